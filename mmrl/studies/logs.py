"""`mmrl record`: walks as logs in Parquet. docs/logs.md describes the columns."""

import json
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mmrl.problem.logs import heard_on
from mmrl.runtime.compute.cluster import ray_scope
from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import progress
from mmrl.runtime.storage.files import Location, atomic_write, children
from mmrl.runtime.user_code import Code
from mmrl.runtime.version import code_version
from mmrl.settings.load import flatten
from mmrl.settings.logs_file import BEAMS, CELLS, EVENTS, NOTES_KEY
from mmrl.settings.migrations import LOGS
from mmrl.settings.modes import require
from mmrl.settings.rsrp import noise_dbm
from mmrl.settings.schema import Settings
from mmrl.simulation.beam_levels import report_slots
from mmrl.simulation.simulator import Simulator
from mmrl.studies.engine.testing import walks_of
from mmrl.studies.sources import Source, prepared
from mmrl.training.evaluation.events import events_of

_EVENTS = pa.schema(
    {
        "walk": pa.int32(),
        "time_s": pa.float64(),
        "event": pa.string(),
        "cause": pa.string(),
        "serving_cell": pa.int16(),
        "target_cell": pa.int16(),
    }
)


@ray_scope()
def record_logs(
    settings: Settings,
    policy: Source,
    split: str,
    count: int | None,
    beams: bool,
    out: Location,
    code: Code,
) -> dict[str, Any]:
    """On a suite, each street of the set gets a folder of its own."""
    require(settings, "mmrl record", "one_user", "no_phone")
    most = getattr(settings.realisations, split)
    if not 1 <= (count := most if count is None else count) <= most:
        raise UserError(f"walks is {count}, but the {split} set has {most}. Give 1 to {most}.")
    if (isinstance(out, Path) and out.is_file()) or children(out):
        raise UserError(f"{out} is not an empty folder. Give a new one, or delete it first.")
    folders, rows = [], dict.fromkeys((CELLS, EVENTS, *[BEAMS] * beams), 0)
    with ExitStack() as until:
        simulator, ready = prepared(settings, [policy], split, code, until)
        ((label, source),) = ready.items()
        scratch = until.enter_context(atomic_write(out))
        advance = until.enter_context(progress("Recording", simulator.realisations // most * count))
        for street in simulator.streets():
            folders.append(_folder_name(street) if settings.is_suite else "")
            (folder := scratch / folders[-1]).mkdir(parents=True)
            notes, log = _notes(street, label), walks_of(source, street, count)[0].log
            with ExitStack() as files:
                writers: dict[str, pq.ParquetWriter] = {}
                for row in range(count):
                    for name, table in _tables(street, row, log[row], beams):
                        if name not in writers:
                            writers[name] = files.enter_context(
                                _writer(folder / name, table, notes)
                            )
                        writers[name].write_table(table)
                        rows[name] += len(table)
                    advance(1)
    result = {
        "out": str(out),
        "format": LOGS.latest,
        "policy": label,
        "split": split,
        "walks": count,
    }
    files_written = [
        str(out / folder / name if folder else out / name) for folder in folders for name in rows
    ]
    return result | {"files": files_written, "rows": rows}


def _folder_name(street: Simulator) -> str:
    safe = "".join(
        letter if letter.isalnum() or letter in "-_" else "-" for letter in street.settings.name
    )
    return f"{street.street_number + 1}-{safe}"


def _notes(street: Simulator, policy: str) -> dict[str, Any]:
    settings, dataset = street.settings, street.dataset
    assert dataset is not None
    return {
        "format": LOGS.latest,
        "environment": settings.name,
        "dataset": dataset.name,
        "split": street.split,
        "policy": policy,
        "cells": street.sites,
        "sites": dataset.site_records(),
        "frequency_ghz": settings.scene.frequency_ghz,
        "noise_dbm": noise_dbm(settings),
        "settings": flatten(settings),
        "mmrl": code_version(),
    }


def _writer(file: Path, first: pa.Table, notes: dict[str, Any]) -> pq.ParquetWriter:
    schema = first.schema.with_metadata({NOTES_KEY: json.dumps(notes | {"table": file.name})})
    return pq.ParquetWriter(file, schema, compression="zstd")


def _tables(
    street: Simulator, row: int, slots: np.ndarray, beams: bool
) -> Iterator[tuple[str, pa.Table]]:
    heard, at = heard_on(street, row), report_slots(street, row)
    to_dbm, interval_s = noise_dbm(street.settings), street.settings.route.interval_s
    serving = slots["site"][(at - 1).clip(0)] + 1  # a report is measured before the slot's action
    with np.errstate(divide="ignore"):
        held_db = 10 * np.log10(slots["snr"][at])
    played = slots["outage"][: street.world.ends[row]].astype(np.float32)
    outages = np.add.reduceat(played, at) / np.diff(at, append=len(played)).astype(np.float32)

    def levels(true_db: np.ndarray, kept: np.ndarray) -> pa.Table:
        report, cell, *beam = index = np.nonzero(kept)
        columns = {
            "walk": np.full(len(cell), row, np.int32),
            "time_s": np.round(at[report] * interval_s, 6),
            "serving_cell": serving[report].astype(np.int16),
            "cell": (cell + 1).astype(np.int16),
        }
        columns |= {"serving_sinr_db": _levels(held_db[report]), "outage_share": outages[report]}
        for numbers in beam:
            azimuths, elevations = street.measured_on().directions[numbers].astype(np.float32).T
            columns |= {"beam": (numbers + 1).astype(np.int32)}
            columns |= {"beam_azimuth_deg": azimuths, "beam_elevation_deg": elevations}
        for whose, all_db in {"measured": heard.measured_db(true_db), "true": true_db}.items():
            level_db = all_db[index]
            columns[f"{whose}_rsrp_dbm"] = _levels(
                level_db + (np.nan if to_dbm is None else to_dbm)
            )
            columns[f"{whose}_sinr_db"] = _levels(level_db - heard.interference_db[report, cell])
        return pa.table(columns)

    best_db = heard.beams_db.max(axis=2)
    yield CELLS, levels(best_db, np.ones(best_db.shape, bool))
    if beams:
        yield BEAMS, levels(heard.beams_db, ~np.isnan(heard.measured_db(heard.beams_db)))
    events = [
        {**event, "walk": row, "serving_cell": event["site"], "target_cell": event["target"]}
        for event in events_of(slots, street, row)
    ]
    yield EVENTS, pa.Table.from_pylist(events, _EVENTS)


def _levels(values_db: np.ndarray) -> pa.Array:
    """Where there is no signal, there is no value."""
    return pa.array(values_db.astype(np.float32), mask=~np.isfinite(values_db))
