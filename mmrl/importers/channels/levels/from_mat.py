"""The recording in a MATLAB file."""

from pathlib import Path

import numpy as np

from mmrl.importers.channels.levels.choices import Choices
from mmrl.importers.channels.levels.headers import header_of, quantities_in
from mmrl.importers.channels.levels.recording import Cell, Findings, Recording, Series
from mmrl.importers.channels.levels.rows import no_times
from mmrl.importers.channels.levels.units import UNITS, in_decibels
from mmrl.importers.channels.matrices import mat_shapes, read_mat
from mmrl.importers.tables.times import read_times
from mmrl.runtime.errors import UserError
from mmrl.settings.sections.place import MAX_SITES


def from_mat(
    path: Path, quantity: str, choices: Choices, sample_s: float | None, findings: Findings
) -> Recording:
    """The longest axis is the time. The others are the cells and the beams, in that order."""
    shapes = mat_shapes(path)
    if unused := sorted(choices.keys() - {"time", *UNITS}):
        raise UserError(f"--column {unused[0]} does nothing for {path}: it is no table.")
    clock = next((name for name in shapes if header_of(name).role == "time"), None)
    clock = choices["time"].names if "time" in choices else clock
    arrays = [name for name in shapes if name != clock and np.prod(shapes[name]) > 1]
    named = [name for name in arrays if quantity in quantities_in(name)] or arrays
    if quantity in choices:
        named = [name for name in arrays if name == choices[quantity].names]
    if len(named) != 1 or len(shapes[named[0]]) > 3:
        raise UserError(
            f"{path} should have one array called {quantity}, of cells × time or cells × beams × "
            f"time. It has {', '.join(f'{name} {shapes[name]}' for name in shapes) or 'none'}. "
            f"To choose one, add --column {quantity}=NAME."
        )
    levels = read_mat(path, name := named[0]).astype(float)
    if sorted(levels.shape)[-2] > MAX_SITES or levels.shape.count(max(levels.shape)) > 1:
        raise UserError(
            f"{path}: {name} has the shape {levels.shape}. One axis must be the longest, for "
            f"the time, and the others may have up to {MAX_SITES}."
        )
    levels = np.moveaxis(levels, int(np.argmax(levels.shape)), -1)
    levels = levels.reshape(len(levels), -1, samples := levels.shape[-1])

    def where(index: int) -> str:
        return f"{path}, sample {index % samples + 1:,}"

    def unit(role: str, name: str) -> str:
        return (choices[role].unit if role in choices else "") or header_of(name).unit

    flat = in_decibels(levels.ravel(), quantity, unit(quantity, name), name, where, findings)
    levels, times_s, bare = flat.reshape(levels.shape), np.arange(samples) * (sample_s or 0), ""
    findings.seen |= dict.fromkeys(shapes)
    findings.used[name] = f"{quantity.upper()}, {unit(quantity, name) or UNITS[quantity]}"
    if clock and ("time" in choices or np.prod(shapes[clock]) == samples):
        texts = read_mat(path, clock).ravel().astype(str).tolist()
        times = read_times(texts, unit("time", clock), where)
        times_s, first = np.unique(times.seconds, return_index=True)
        if not len(times_s) == len(texts) == samples:
            raise UserError(f"{path}: {clock} needs a time of its own for each of the samples.")
        levels, bare = levels[..., first], "" if times.unit else clock
        findings.used[clock] = f"time, {times.unit or 's'}"
    elif not sample_s:
        raise UserError(no_times(path))
    series = [
        Series(Cell(str(cell + 1)), str(beam + 1), times_s, levels[cell, beam])
        for cell, beam in np.ndindex(levels.shape[:2])
    ]
    return Recording("", where(0), times_s, series, clock=bare)
