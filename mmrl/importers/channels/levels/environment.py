"""The environment of recorded levels."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from mmrl.channels.dataset.imported import record_of
from mmrl.channels.dataset.recordings import TRACKS, changes_in, split_recordings
from mmrl.channels.dataset.tables import lists
from mmrl.channels.realisations.draw import SPLITS
from mmrl.importers.channels.levels.bands import bands_of
from mmrl.importers.channels.levels.link_fit import fit_link
from mmrl.importers.channels.levels.read import Levels
from mmrl.importers.channels.made import Made
from mmrl.importers.output.picture import draw_levels
from mmrl.runtime.progress import say
from mmrl.settings.load import was_asked_for
from mmrl.settings.schema import Settings
from mmrl.settings.sections.radio import Handover

_INTERRUPTION_MS = 40  # the execution of a handover in 3GPP TR 36.839
_DECISIONS = 200_000
_RULES = "a3", "cho", "daps", "a3_map", "from_logs"
_AS_RECORDED = {"noise_db": 0, "filter_k": 0, "air_time_ms": 0}


def levels_environment(levels: Levels, asked: Settings) -> Made:
    """Every site's level is known in every slot, so the policy gets reports and decides always."""
    levels.findings.tell()
    drives = list(levels.recordings.values())
    recordings = [drive.levels_db for drive in drives]
    tracks = [name for name in TRACKS if any(name in drive.tracks for drive in drives)]
    beams, interval_ms = recordings[0].shape[2], 1000 * levels.interval_s
    is_rsrp = levels.quantity == "rsrp"
    sets = split_recordings(len(recordings), 0, levels.has_sets)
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
    if fit := fit_link(drives, bands) if is_rsrp else None:
        tree["link"] |= {"load": fit.load, "noise_figure_db": fit.noise_figure_db}
    if "serving" in tracks:  # a live network's cell edge is no outage
        tree["reward"] = {"outage_throughput": None}
    if not levels.has_sets:
        tree["policy"] = {"knows": "nothing"}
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
        "has_sets": levels.has_sets,
        "tracks": tracks,
    }
    flat = np.concatenate([levels_db.ravel() for levels_db in recordings])
    columns = {
        "recording": list(levels.recordings),
        "slots": np.array(list(map(len, recordings)), np.int32),
        "level_db": lists(flat, list(map(np.size, recordings))),
    }
    for name in tracks:
        values = [drive.tracks.get(name, np.full(len(drive.levels_db), np.nan)) for drive in drives]
        columns[name] = lists(np.concatenate(values), list(map(len, values)))
    used, seen = levels.findings.used, levels.findings.seen
    understood = {
        "levels": levels.quantity,
        "columns_used": used,
        "columns_left_out": [header for header in seen if header not in used],
        "cells": levels.cells,
        "programs": levels.programs,
        "has_sets": levels.has_sets,
        "logged_handovers": (
            sum(len(changes_in(drive.tracks.get("serving", np.empty(0)))) for drive in drives)
            if "serving" in tracks
            else None
        ),
        "link_fit": fit and fit._asdict(),
        "recording_slots": dict(zip(levels.recordings, map(len, recordings), strict=True)),
        "level_range_db": [round(float(end(flat)), 2) for end in (np.nanmin, np.nanmax)],
    }
    return Made(tree, record, {"levels": pa.table(columns)}, understood)


def survey_levels(settings: Settings, tables: dict[str, pa.Table], picture: Path) -> dict[str, Any]:
    record, table = record_of(settings), tables["levels"]
    names = [site["name"] for site in record["sites"]]
    shown = int(np.argmax(table["slots"]))
    tracks = {name: table[name][shown].values.to_numpy() for name in record["tracks"]}
    first = table["level_db"][shown].values.to_numpy().reshape(-1, len(names), record["beams"])
    best = dict(zip(names, np.fmax.reduce(first, axis=2).T, strict=True))
    draw_levels(picture, settings, table["recording"][shown].as_py(), best, tracks)
    return {
        "buildings": 0,
        "route_m": None,
        "sites": len(names),
        "slots": record["positions"],
        "beams": record["beams"],
        "recordings": {split: getattr(settings.realisations, split) for split in SPLITS},
    }
