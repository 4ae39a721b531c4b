"""How faithful the replay of a log is: `logged` in the replay, beside what the log itself shows."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from mmrl.channels.dataset.recordings import ONE_SET, changes_in, has_one_set, has_serving_cells
from mmrl.methods.bounds.logged import Logged
from mmrl.settings.modes import LONGEST_SAMPLE_S, fits
from mmrl.settings.schema import Settings
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.slot.records import HANDOVER
from mmrl.simulation.suite import open_split
from mmrl.studies.engine.conditions import Condition, label_of
from mmrl.studies.engine.datasets import dataset_for

Figures = dict[str, float | None]
_WORDS = {  # of each figure: its name, its form, and by how much the replay may differ
    "handovers_per_min": ("handovers", "{:.2f} handovers a minute", 0.1),
    "sinr_db": ("SINR", "a median SINR of {:.1f} dB", None),
    "outage_share": ("outage", "{:.2%} outage", 0.25),
}
_SMALL_OUTAGE = 0.005  # a difference under this says nothing


def fidelities(
    conditions: Iterable[tuple[Condition, Settings]], split: str = "test"
) -> list[dict[str, Any]]:
    """Return an entry for each condition that replays a log. It has the figures of the `log` and
    of the `replay` if the log names its serving cell, and `sentences` for a reader."""
    logs = {
        label_of(condition): (condition, settings)
        for condition, settings in reversed(list(conditions))
        if settings.scene.levels and not settings.is_suite
    }
    return [_fidelity(*pair, split) for pair in reversed(logs.values())]


def _fidelity(condition: Condition, settings: Settings, split: str) -> dict[str, Any]:
    found: dict[str, Any] = {"condition": condition, "log": None, "replay": None}
    sentences = ["This log does not name its serving cell, so its replay cannot be checked."]
    if has_serving_cells(settings):
        found |= _figures(open_split(settings, dataset_for(settings), split))
        sentences = list(_in_words(found["log"], found["replay"]))
    if not fits(settings, "close_samples"):
        sentences.append(
            f"The samples are {settings.scene.sample_s:g} s apart. Link failures, short outages "
            f"and ping-pongs need one every {LONGEST_SAMPLE_S:g} s, so those measures are left "
            "out. Each sample holds until the next, which flatters a policy that acts at once."
        )
    if has_one_set(settings):
        sentences.append(
            ONE_SET + " One drive gives no intervals." * (settings.realisations.test == 1)
        )
    where = f"With {label_of(condition)}: " * bool(condition)
    return found | {"sentences": [where + sentences[0], *sentences[1:]]}


def _figures(street: Simulator) -> dict[str, Figures]:
    settings, logged, slots = street.settings, street.logged, Logged.walks(street).log
    played = np.arange(slots.shape[1]) < street.world.ends[:, None]
    minutes = played.sum() * settings.route.interval_s / 60
    handovers = sum(len(changes_in(serving)) for serving in logged["serving"])
    log: Figures = {"handovers_per_min": handovers / minutes, "sinr_db": None, "outage_share": None}
    is_linked = played & (slots["snr"] > 0)
    if (has_sinr := np.isfinite(logged.get("sinr_db", np.nan)) & played).any():
        is_lost = played & ~(logged["serving"] > 0)
        is_out = logged.get("outage", is_lost | (logged["sinr_db"] < settings.monitoring.q_out_db))
        is_judged = played if "outage" in logged else has_sinr | is_lost
        log["sinr_db"] = float(np.median(logged["sinr_db"][has_sinr]))
        log["outage_share"], is_linked = float(is_out[is_judged].mean()), is_linked & has_sinr
    sinrs_db = 10 * np.log10(slots["snr"][is_linked])
    replay: Figures = {
        "handovers_per_min": float((slots["events"] & HANDOVER > 0).sum() / minutes),
        "sinr_db": float(np.median(sinrs_db)) if len(sinrs_db) else None,
        "outage_share": float(slots["outage"][played].mean()),
    }
    return {"log": log, "replay": replay}


def _in_words(log: Figures, replay: Figures) -> Iterator[str]:
    of_log, of_replay, unlike = [], [], []
    for key, (name, form, allowed) in _WORDS.items():
        if (shown := log[key]) is not None and (played := replay[key]) is not None:
            of_log.append(form.format(shown))
            of_replay.append(form.format(played))
            if allowed and abs(played - shown) > max(allowed * shown, _SMALL_OUTAGE):
                unlike.append(name)
    yield f"The log itself has {', '.join(of_log)}."
    yield f"In the replay, logged has {', '.join(of_replay)}."
    if log["sinr_db"] is None:
        yield "The log has no SINR of its serving cell, so the SINR and the outage are unchecked."
    if unlike:
        yield (
            f"The replay is not faithful in its {' and its '.join(unlike)}. Compare policies with "
            "logged, and not with the log's own figures."
        )
