"""The environment of recorded levels."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from mmrl.channels.dataset.imported import record_of
from mmrl.channels.dataset.recordings import split_recordings
from mmrl.channels.dataset.tables import lists
from mmrl.importers.channels.levels.bands import bands_of
from mmrl.importers.channels.levels.choices import Choices
from mmrl.importers.channels.levels.read import read_levels
from mmrl.importers.channels.made import Made
from mmrl.importers.output.picture import draw_levels
from mmrl.importers.tables.table import Table
from mmrl.runtime.progress import say
from mmrl.settings.load import was_asked_for
from mmrl.settings.schema import Settings
from mmrl.settings.sections.radio import Handover

_INTERRUPTION_MS = 40  # the execution of a handover in 3GPP TR 36.839
_DECISIONS = 200_000
_RULES = "a3", "cho", "daps", "a3_map", "from_logs"
_AS_RECORDED = {"noise_db": 0, "filter_k": 0, "air_time_ms": 0}


def levels_environment(
    sources: list[Path | Table],
    source: Path,
    interval_s: float | None,
    asked: Settings,
    choices: Choices,
) -> Made:
    """Every site's level is known in every slot, so the policy gets reports and decides always."""
    levels = read_levels(sources, source, asked.scene.levels, interval_s, choices)
    recordings = list(levels.recordings.values())
    beams, interval_ms = recordings[0].shape[2], 1000 * levels.interval_s
    is_rsrp = levels.quantity == "rsrp"
    sets = split_recordings(len(recordings), 0)
    bands = bands_of(levels.radios, ghz := asked.scene.frequency_ghz)
    if not was_asked_for(asked, "scene.frequency_ghz"):
        ghz = bands.frequency_ghz or ghz
        if is_rsrp and not bands.frequency_ghz:
            say(
                f"Note: the log names no band, so its noise is that of NR at {ghz:g} GHz. For "
                "another band, add --set scene.frequency_ghz=GHZ."
            )
    tree: dict[str, Any] = {
        "scene": {"levels": levels.quantity, "sample_s": levels.interval_s, "frequency_ghz": ghz},
        "realisations": {split: len(members) for split, members in sets.items()},
        "link": {"decide_every_slot": True},
        "tracking": {"best_beam": True},
        "reports": {"sites": len(levels.cells), "period_ms": round(interval_ms, 6), **_AS_RECORDED},
        "training": {"discount": 0.9, "decisions": _DECISIONS, "rounds": 5},
        # A learner's handover needs no preparation, so the rules get none either.
        **{rule: {"preparation_ms": 0, "t310_ms": 0} for rule in _RULES},
    }
    if is_rsrp:
        tree["link"]["bandwidth_mhz"] = bands.subcarrier_mhz
    if beams == 1:
        say("Note: these levels have no beams, so there is nothing to track, and only handovers.")
        interruption_ms = min(
            _INTERRUPTION_MS, round(interval_ms * Handover().training_fraction, 2)
        )
        tree["tracking"] = {"beam_test_us": 0}
        tree["handover"] = {"training_fraction": 0, "interruption_ms": interruption_ms}
    record = {
        "levels": levels.quantity,
        "sites": [{"name": cell} for cell in levels.cells],
        "beams": beams,
        "carriers": bands.carriers,
        "subcarrier_ratios": bands.subcarrier_ratios if is_rsrp else [1] * len(levels.cells),
        "positions": max(map(len, recordings)),
        "recordings": len(recordings),
    }
    flat = np.concatenate([one.ravel() for one in recordings])
    columns = {
        "recording": list(levels.recordings),
        "slots": np.array([len(one) for one in recordings], np.int32),
        "level_db": lists(flat, [one.size for one in recordings]),
    }
    understood = {
        "levels": levels.quantity,
        "columns_used": levels.columns_used,
        "columns_left_out": levels.columns_left_out,
        "cells": levels.cells,
        "recording_slots": {name: len(one) for name, one in levels.recordings.items()},
        "level_range_db": [round(float(end(flat)), 2) for end in (np.nanmin, np.nanmax)],
    }
    return Made(tree, record, {"levels": pa.table(columns)}, understood)


def survey_levels(settings: Settings, tables: dict[str, pa.Table], picture: Path) -> dict[str, Any]:
    record, table = record_of(settings), tables["levels"]
    names = [site["name"] for site in record["sites"]]
    first = table["level_db"][0].values.to_numpy().reshape(-1, len(names), record["beams"])
    best = dict(zip(names, np.fmax.reduce(first, axis=2).T, strict=True))
    draw_levels(picture, settings, table["recording"][0].as_py(), best)
    return {
        "buildings": 0,
        "route_m": None,
        "sites": len(names),
        "slots": record["positions"],
        "beams": record["beams"],
        "recordings": settings.realisations.model_dump(exclude={"seed"}),
    }
