"""The vehicles, persons and containers of a SUMO floating car data (FCD) file."""

import html
import re
from collections import defaultdict
from pathlib import Path

import numpy as np
import pyproj

from mmrl.importers.tables.numbers import number
from mmrl.importers.tables.times import seconds_of
from mmrl.runtime.errors import UserError, suggest
from mmrl.runtime.progress import say
from mmrl.runtime.storage.text import read_text, xml_elements

_NETWORK_MB = 500
_KINDS = ("vehicle", "person", "container")  # each kind has ids of its own
Mover = tuple[str, str]  # its kind and its id


def _rows(text: str, path: Path) -> dict[Mover, list]:
    rows: dict[Mover, list] = defaultdict(list)
    steps = (element for element in xml_elements(text, path) if element.tag == "timestep")
    for count, step in enumerate(steps):
        for mover in (child for child in step if child.tag in _KINDS):
            row = count, step.get("time", ""), mover.get("x"), mover.get("y")
            rows[mover.tag, mover.get("id", "")].append(row)
        step.clear()
    if not rows:
        raise UserError(f"{path} has no vehicle or person. Run SUMO for longer.")
    return rows


def _stays(rows: list, name: str, path: Path) -> list[np.ndarray]:
    """SUMO takes a vehicle out of a jam and puts it back farther on, and may reuse an id."""
    fixes = ((f"{path}, {name} at time {time}", x, y) for _, time, x, y in rows)
    points = np.array([(number(x, "x", at), number(y, "y", at)) for at, x, y in fixes])
    apart = np.diff([row[0] for row in rows])
    return np.split(points, np.flatnonzero(apart > apart.min(initial=2**62)) + 1)


def _times_s(rows: list, path: Path) -> np.ndarray:
    return seconds_of([row[1] for row in rows], "s", lambda at: f"{path}, step {rows[at][0] + 1}")


def read_all_movers(text: str, path: Path) -> tuple[list[np.ndarray], np.ndarray]:
    """Return x and y [n, 2] for each stay of each vehicle and person, and all their times."""
    rows = _rows(text, path)
    lines = [line for mover in rows for line in _stays(rows[mover], mover[1], path)]
    return lines, _times_s([row for own in rows.values() for row in own], path)


def read_vehicle(text: str, path: Path, name: str | None) -> tuple[list[np.ndarray], np.ndarray]:
    """Return the same for one of them. Without a name, it is the one that goes farthest."""
    rows = _rows(text, path)

    def lines(mover: Mover) -> list[np.ndarray]:
        return _stays(rows[mover], mover[1], path)

    def length(mover: Mover) -> float:
        return sum(np.hypot(*np.diff(line, axis=0).T).sum() for line in lines(mover))

    mover = max(rows, key=length) if name is None else _named(name, list(rows), path)
    if name is None and len(rows) > 1:
        say(
            f"Note: of the {len(rows):,} that move in {path}, the {' '.join(mover)} goes farthest "
            "and was taken. Choose another with --vehicle."
        )
    return lines(mover), _times_s(rows[mover], path)


def _named(name: str, movers: list[Mover], path: Path) -> Mover:
    found = [one for one in movers if name == one[1]]
    found = found or [one for one in movers if name == ":".join(one)]
    if not found:
        ids = [one[1] for one in movers[:1000]]
        raise UserError(f"{path} has no vehicle {name}. {suggest(name, ids)}")
    if len(found) > 1:
        raise UserError(
            f"In {path}, {' and '.join(f'a {kind}' for kind, _ in found)} have the id {name}. Give "
            f"{' or '.join(f'--vehicle {kind}:{name}' for kind, _ in found)}."
        )
    return found[0]


def on_earth(text: str, path: Path, lines: list[np.ndarray]) -> list[np.ndarray] | None:
    """The lines in degrees, if the file's header names a network that lies beside it and has a
    projection. SUMO's metres count from a corner of that network."""
    named = re.search(r'<net-file value="([^"]*)"', text[:100_000])
    network = named and path.with_name(re.split(r"[/\\]", html.unescape(named[1]))[-1] or "-")
    if not (network and network.is_file()):
        return None
    elements = xml_elements(read_text(network, _NETWORK_MB), network)
    location = next((one.attrib for one in elements if one.tag == "location"), {})
    if not (projection := location.get("projParameter", "")).startswith("+proj"):
        return None
    try:
        offset, project = np.array(location["netOffset"].split(","), float), pyproj.Proj(projection)
        metres = ((line - offset).T for line in lines)
        return [np.column_stack(project(east, north, inverse=True)) for east, north in metres]
    except (KeyError, ValueError, pyproj.exceptions.ProjError) as error:
        raise UserError(f"{network} has a location that cannot be read: {error}") from None
