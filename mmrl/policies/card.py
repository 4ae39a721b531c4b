"""The card of a stored policy: what it was trained on, how to call it, and how it scored."""

import hashlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mmrl.channels.dataset.faults import tracer_of
from mmrl.channels.dataset.read import Dataset
from mmrl.channels.dataset.recordings import Recordings
from mmrl.environment.observation import details_of
from mmrl.environment.reports import FR1_PERIOD_MS
from mmrl.environment.simulator import Simulator
from mmrl.environment.slot.records import NO_ACTION
from mmrl.environment.state import FIRST_REPORT, LOCATION, SERVING_SITE, SNR_DB, SNR_FLOOR_DB, row
from mmrl.settings.load import changed, flatten, settings_from
from mmrl.settings.schema import MODEL_REVISION, Settings
from mmrl.storage.files import Location, read_record, write_record
from mmrl.support.errors import UserError
from mmrl.support.version import code_version

FORMAT = 2
MODEL_FILE, ARCHIVE_FILE, CARD_FILE = "policy.onnx", "policy.zip", "policy.json"
_NEW_IN_FORMAT_2 = {
    "model",
    "step_by",
    "code",
    "acts_for",
}  # a card without them is written as format 1
RULES = ("link", "array", "codebook", "tracking", "handover", "monitoring", "reports")
_HEADROOM_DB = 10
_MOST_RECORDED_DB = 200.0


class Form(NamedTuple):
    """How a policy is stored, and how it is called."""

    is_onnx: bool
    values_are: str | None = None  # what its output `q_values` holds, if it has one
    memory_size: int = 0
    step_by: str = "decision"
    acts_for: str = "user"


def state_limits(simulator: Simulator, form: Form) -> tuple[list[float], list[float]]:
    """The lowest and highest of each column that a stored policy answers for."""
    settings, world = simulator.settings, simulator.world
    reports = simulator.reported_sites
    most_db = _MOST_RECORDED_DB
    if not (world.antenna.recorded or world.listed):  # no beam gets more than its paths in phase
        in_phase = np.bincount(simulator.trace.link, np.abs(world.antenna.path_up).max(axis=0))
        most_db = float(np.ceil(20 * np.log10(in_phase.max()))) + _HEADROOM_DB
    sees_all = world.every_slot or form.step_by == "slot"
    snr_db = max(most_db, 0) if sees_all else settings.link.threshold_db
    report_db = max(most_db, 0) + 6 * settings.reports.noise_db
    last = 0 if world.listed else simulator.positions - 1
    serving, details = 1 if world.listed else simulator.sites, details_of(simulator, report_db)
    return (
        row(0, 1, SNR_FLOOR_DB, 0, [SNR_FLOOR_DB] * reports) + [one.low for one in details],
        row(last, serving, snr_db, 1, [report_db] * reports) + [one.high for one in details],
    )


def write_card(
    folder: Path,
    simulator: Simulator,
    dataset: Dataset,
    training: dict[str, Any],
    validation: dict[str, float],
    form: Form,
    more: dict[str, Any],
) -> None:
    """Of `more`, what is empty is left out."""
    more = {
        "model": not form.is_onnx and ARCHIVE_FILE,
        "step_by": form.step_by == "slot" and "slot",
        "acts_for": form.acts_for == "network" and "network",
        "assumes": simulator.world.listed and assumptions(simulator.settings),
        **more,
    }
    card = {
        "environment": simulator.settings.name,
        "input": _inputs(simulator, form),
        "outputs": _outputs(simulator, form),
        "validation": validation,
        "dataset": dataset.name,
        "paths_checksum": dataset.paths_checksum,
        "model_sha256": _sha256(folder / model_file(more)),
        "code_version": code_version(),
        "model_revision": MODEL_REVISION,
        "tracer": tracer_of(dataset.folder),
        "sites": _sites(simulator, dataset),
        "settings": simulator.settings.dump(),
        "training": training,
    }
    store_card(folder, card | {key: value for key, value in more.items() if value})


def assumptions(settings: Settings) -> dict[str, Any]:
    """What a policy of the local view takes for granted, on any street."""
    others = "scene.frequency_ghz", "route.interval_s", "realisations.fading"
    flat = flatten(settings)
    return {key: flat[key] for key in flat if key in others or key.partition(".")[0] in RULES}


def _sites(simulator: Simulator, dataset: Dataset) -> list[dict[str, Any]]:
    if simulator.settings.is_suite:
        return []
    if isinstance(dataset, Recordings):
        return dataset.record["sites"]
    sites = np.column_stack(simulator.trace.sites).round(3).tolist()
    return [dict(zip(("x", "y", "z", "facing_deg"), site, strict=True)) for site in sites]


def store_card(folder: Location, card: dict[str, Any]) -> None:
    write_record(folder / CARD_FILE, FORMAT if _NEW_IN_FORMAT_2 & card.keys() else 1, card)


def model_file(card: dict[str, Any]) -> str:
    return ARCHIVE_FILE if card.get("model") else MODEL_FILE


def _rows(form: Form) -> str:
    return "batch, users" if form.acts_for == "network" else "batch"


def _inputs(simulator: Simulator, form: Form) -> dict[str, Any]:
    _, most = state_limits(simulator, form)
    is_asked_always = simulator.world.every_slot or form.step_by == "slot"
    above = "" if is_asked_always else ", above which nothing is decided"
    inputs = {
        "state": f"float32 [{_rows(form)}, {simulator.state_size}]",
        "columns": row(
            f"location index: the slot along the route, 0 to {most[LOCATION]}",
            f"serving site: 1 to {most[SERVING_SITE]}",
            f"SNR on the held beam in dB: at most {most[SNR_DB]:g}{above}; -inf for no signal",
            "tracking flag: 1 if the previous slot tracked, else 0",
            [
                f"filtered report of site {site} in dB: at most {most_db:g}; -inf if not heard"
                for site, most_db in enumerate(most[FIRST_REPORT:][: simulator.reported_sites], 1)
            ],
        )
        + [one.meaning for one in details_of(simulator, 0)],
    }
    if simulator.world.listed:
        inputs["view"] = (
            "local: the location is always 0, and sites are numbered anew in each slot. The "
            "serving site is 1. The others that are heard follow, by the sum of the report and the "
            "latest measurement, the best first. An empty place has -inf for levels, and else 0."
        )
    if form.memory_size:
        when = "every slot from location 0" if form.step_by == "slot" else "every decision"
        inputs["memory"] = (
            f"float32 [{_rows(form)}, {form.memory_size}]: zeros at first, and then the "
            f"previous call's next_memory; call the policy at {when}"
        )
    return inputs


def _outputs(simulator: Simulator, form: Form) -> dict[str, str]:
    outputs, memory_size = {}, form.memory_size
    if values := form.values_are:
        outputs["q_values"] = (
            f"float32 [batch, {simulator.actions}]: each action's {values}; NaN for a state out of "
            "range"
        )
    stay = f"{simulator.shown_sites + 1} stays on the held beam; " * simulator.world.every_slot
    outputs["action"] = (
        f"int64 [{_rows(form)}]: 0 tracks the beam; j trains fully on site j (a handover, or a "
        f"realignment if j is serving); {stay}{NO_ACTION} for a state out of range"
    )
    if simulator.settings.handover.can_fail:
        outputs["action"] += "; a handover is only asked for, and a realignment cancels it"
    if memory_size:
        outputs["next_memory"] = (
            f"float32 [{_rows(form)}, {memory_size}]: unchanged if the action is -1"
        )
    return outputs


def is_stored(folder: Location) -> bool:
    return (folder / CARD_FILE).exists()


def read_card(folder: Location) -> dict[str, Any]:
    """The card of a policy whose model is the one that the card describes."""
    card = read_record(folder / CARD_FILE, FORMAT)
    model = folder / model_file(card)
    if not model.exists() or _sha256(model) != card.get("model_sha256"):
        raise UserError(
            f"{model} is missing, or is not the model that {CARD_FILE} describes. "
            "Copy or export the policy again."
        )
    return card


def settings_of(record: dict[str, Any]) -> Settings:
    """Those of a card or a plan, for use here: its machine may have had more CPUs than this one."""
    return as_recorded(settings_from({**record["settings"], "resources": {}}), record)


def is_outdated(record: dict[str, Any]) -> bool:
    return record.get("model_revision", 1) < MODEL_REVISION


def as_recorded(settings: Settings, record: dict[str, Any]) -> Settings:
    """Settings that mean today what they meant when the card or plan was written."""
    if is_outdated(record) and settings.reports.sites and not settings.reports.filter_period_ms:
        return changed(settings, {"reports.filter_period_ms": FR1_PERIOD_MS})
    return settings


def _sha256(file: Location) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()
