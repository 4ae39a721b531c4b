"""Paths from any tracer, as tables in the columns of our own datasets."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mmrl.channels.dataset.tables import XYZ
from mmrl.channels.place.route import MAX_SLOTS
from mmrl.importers.channels.paths.paths import MOST_PATHS, REALS, Paths, paths_table
from mmrl.importers.tables.folders import tables_in
from mmrl.importers.tables.headers import plain
from mmrl.importers.tables.notation import stated
from mmrl.importers.tables.read import read_table
from mmrl.importers.tables.table import Table
from mmrl.runtime.errors import UserError
from mmrl.settings.sections.place import MAX_SITES

_REQUIRED = REALS[:4]
_END_M = 1  # how far a path's end may be from its site or its user


def has_paths(headers: Sequence[str]) -> bool:
    return any(re.match("gainre$|gainim$|departure(az|el)|aod", plain(one)) for one in headers)


def table_named(folder: Path, name: str) -> Path | None:
    found = [one for one in tables_in(folder) if one.name.lower().partition(".")[0] == name]
    if len(found) > 1:
        raise UserError(f"{folder} has both {found[0].name} and {found[1].name}. Remove one.")
    return found[0] if found else None


def read_path_tables(
    tables: list[Table], route: Path | None, sites: Path | None, height_m: float
) -> Paths:
    """Without the table of the route or of the sites, the ends of the paths locate them."""
    source = tables[0].path
    if not 0 < (count := sum(len(table) for table in tables)) <= MOST_PATHS:
        raise UserError(f"{source} has {count:,} paths. Give 1 to {MOST_PATHS:,}.")
    tables = [table for table in tables if len(table)]
    each = [_reals(table) for table in tables]
    reals = {name: np.concatenate([one[name] for one in each]) for name in REALS}
    counts, vertices = map(np.concatenate, zip(*map(_vertices, tables), strict=True))
    site, position = (
        np.concatenate([table.whole_numbers(table.need(name)) for table in tables])
        for name in ("site", "position")
    )
    ends = np.full((2, count, 3), np.nan)
    ends[:, counts > 0] = vertices[
        np.array([counts.cumsum() - counts, counts.cumsum() - 1])[:, counts > 0]
    ]
    numbers, spots, facing_deg = _coordinates(sites, "site", site, ends[0], None, source)
    positions, points, _ = _coordinates(route, "position", position, ends[1], height_m, source)
    if len(numbers) > MAX_SITES or not 2 <= len(points) <= MAX_SLOTS:
        raise UserError(
            f"{source} has {len(numbers):,} sites and {len(points):,} positions. Give up to "
            f"{MAX_SITES} sites, and 2 to {MAX_SLOTS:,} positions."
        )
    if (gaps := np.diff(positions) > 1).any():
        raise UserError(
            f"{route or source} has no point for position {positions[gaps.argmax()] + 1}. Each "
            "position is one slot, so list them all in a table called route."
        )
    site = _indices(tables, "site", site, numbers, ends[0], spots)
    point = _indices(tables, "position", position, positions, ends[1], points)
    if np.abs(reals["departure_azimuth_deg"]).max() <= 2 * np.pi and not stated().angles:
        _refuse_radians(reals, counts, source)
    if stated().angles == "radians":
        reals |= {name: np.degrees(reals[name]) for name in reals if name.endswith("_deg")}
    listed = [
        {"name": str(number), **dict(zip(XYZ, spot, strict=True))}
        | ({"facing_deg": facing} if np.isfinite(facing) else {})
        for number, spot, facing in zip(numbers, spots.tolist(), facing_deg.tolist(), strict=True)
    ]
    return Paths(points, listed, paths_table(points, site, point, reals, counts, vertices))


def _refuse_radians(reals: dict[str, np.ndarray], vertex_counts: np.ndarray, source: Path) -> None:
    """Vertices show the unit later on. An elevation of over 1.6 cannot be in radians."""
    elevation, azimuth = (
        np.abs(reals[f"departure_{name}_deg"]).max() for name in ("elevation", "azimuth")
    )
    if not vertex_counts.any() and elevation <= 1.571 and max(elevation, azimuth) > 0:
        raise UserError(
            f"No angle in {source} is above 6.3, so they may be radians. Add --angles radians or "
            "--angles degrees."
        )


def columns_of(tables: list[Table]) -> dict[str, Any]:
    """Those of the paths that are read, each with its role, and the others."""
    roles = {plain(name): name for name in ("site", "position", *REALS, "vertices")}
    headers = dict.fromkeys(header for table in tables for header in table.headers if header)
    used = {header: roles[plain(header)] for header in headers if plain(header) in roles}
    return {"columns_used": used, "columns_left_out": [one for one in headers if one not in used]}


def _reals(table: Table) -> dict[str, np.ndarray]:
    reals = {name: table.numbers(table.need(name)) for name in _REQUIRED}
    for name in REALS[len(_REQUIRED) :]:
        column, unknown = table.find(plain(name)), np.full(len(table), np.nan)
        reals[name] = unknown if column is None else table.numbers(column, may_lack=True)
    gain, elevation = np.hypot(reals["gain_re"], reals["gain_im"]), reals[REALS[3]]
    table.refuse(gain > 1, lambda row: f"the gain is {gain[row]:g}. Give an amplitude, not dB.")
    table.refuse(
        np.abs(elevation) > 90.001,
        lambda row: (
            f"the elevation is {elevation[row]:g}°. Count it from the horizon, not the zenith."
        ),
    )
    return reals


def _vertices(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """How many each path has, and all of them [n, 3]."""
    if (column := table.find("vertices")) is None:
        return np.zeros(len(table), int), np.empty((0, 3))
    cells = table.cells[column].combine_chunks()
    try:
        parts = pc.list_flatten(cells)
        vertices = np.column_stack([pc.struct_field(parts, axis).cast("f8") for axis in XYZ])
        counts = pc.list_value_length(cells).fill_null(0).to_numpy().astype(int)
    except (pa.ArrowException, TypeError):  # text, or lists of lists
        rows = [_parsed(cell, table, row) for row, cell in enumerate(cells.to_pylist())]
        counts, vertices = np.array([len(row) for row in rows]), np.concatenate(rows)
    path = np.repeat(np.arange(len(counts)), counts)
    broken = np.bincount(path, ~np.isfinite(vertices).all(axis=1), len(counts)) > 0
    table.refuse(broken | (counts == 1), lambda _: "vertices needs two or more whole points.")
    return counts, vertices


def _parsed(cell: object, table: Table, row: int) -> np.ndarray:
    try:
        points = json.loads(cell.replace("'", '"') or "[]") if isinstance(cell, str) else cell or []
        points = [[one[axis] for axis in XYZ] if isinstance(one, dict) else one for one in points]  # type: ignore[union-attr]
        return np.array(points, float).reshape(len(points), 3)
    except (ValueError, TypeError, KeyError, RecursionError):
        raise UserError(
            f"{table.where(row)}: vertices should read [[x, y, z], [x, y, z], ...]."
        ) from None


def _coordinates(
    file: Path | None,
    key: str,
    used: np.ndarray,
    ends: np.ndarray,
    height_m: float | None,
    source: Path,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The ascending numbers of the sites or of the positions, their points, and any facings."""
    name = "sites" if key == "site" else "route"
    if file is None:
        if not (known := np.isfinite(ends[:, 0])).any():
            raise UserError(
                f"{source} has no vertices, so it does not say where each {key} is. Give a table "
                f"of {key}, x, y and z with --{name}."
            )
        numbers, first = np.unique(used[known], return_index=True)
        return numbers, ends[known][first], np.full(len(numbers), np.nan)
    table = read_table(file, lambda headers: bool({"x", "xm"} & set(map(plain, headers))))
    if not table:
        raise UserError(f"{file} is no table with the columns {key}, x, y and z, in metres.")
    rows = len(table)
    coordinates = [table.numbers(table.need(axis)) for axis in "xy"]
    is_level = height_m is not None and table.find("zm?") is None
    coordinates.append(np.full(rows, height_m) if is_level else table.numbers(table.need("z")))
    numbers = table.whole_numbers(table.need(key))
    again = ~np.isin(np.arange(rows), order := np.unique(numbers, return_index=True)[1])
    table.refuse(again, lambda row: f"{key} {numbers[row]} is listed twice. Remove one.")
    facing_deg = np.full(rows, np.nan)
    if (bearing := table.find("(bearing|azimuth|heading|direction)(deg)?")) is not None:
        facing_deg = 90 - table.numbers(bearing, may_lack=True)
    if (facing := table.find("facing(deg)?")) is not None:
        facing_deg = table.numbers(facing, may_lack=True)
    return numbers[order], np.column_stack(coordinates)[order], facing_deg[order]


def _indices(
    tables: list[Table],
    key: str,
    used: np.ndarray,
    numbers: np.ndarray,
    ends: np.ndarray,
    coordinates: np.ndarray,
) -> np.ndarray:
    """Where the number of each path's site or position stands among `numbers`."""
    index = np.searchsorted(numbers, used).clip(max=len(numbers) - 1)
    faults = {
        f"its {key} is not among those listed, which go from {numbers[0]} to {numbers[-1]}.": (
            numbers[index] != used
        ),
        f"its vertices do not reach its {key}. List the site, each interaction, and the user.": (
            np.linalg.norm(ends - coordinates[index], axis=1) > _END_M
        ),
    }
    for cause, wrong in faults.items():
        parts = np.split(wrong, np.cumsum([len(table) for table in tables[:-1]], dtype=int))
        for table, part in zip(tables, parts, strict=True):
            if part.any():
                raise UserError(f"{table.where(int(part.argmax()))}: {cause}")
    return index
