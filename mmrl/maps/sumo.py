"""One vehicle or person of a SUMO floating car data (FCD) file."""

import html
import re
from collections import defaultdict
from pathlib import Path

import numpy as np
import pyproj

from mmrl.maps.table import number
from mmrl.maps.times import seconds_of
from mmrl.storage.text import read_text, xml_elements
from mmrl.support.errors import UserError, suggest
from mmrl.support.progress import say

_NETWORK_MB = 500


def read_vehicle(text: str, path: Path, name: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Its x and y [n, 2], and their times. Without a name, it is the one that goes farthest."""
    rows: dict[str, list] = defaultdict(list)
    for step in xml_elements(text, path):
        if step.tag == "timestep":
            for one in (child for child in step if child.tag in ("vehicle", "person")):
                rows[one.get("id", "")].append((step.get("time", ""), one.get("x"), one.get("y")))
            step.clear()
    if not rows:
        raise UserError(f"{path} has no vehicle or person. Run SUMO for longer.")

    def points(name: str) -> np.ndarray:
        places = ((f"{path}, {name} at time {time}", x, y) for time, x, y in rows[name])
        return np.array([(number(x, "x", at), number(y, "y", at)) for at, x, y in places])

    if name is None:
        name = max(rows, key=lambda name: np.hypot(*np.diff(points(name), axis=0).T).sum())
        if len(rows) > 1:
            say(
                f"Note: of the {len(rows):,} vehicles in {path}, {name} goes farthest and was "
                "taken. Choose another with --vehicle."
            )
    elif name not in rows:
        raise UserError(f"{path} has no vehicle {name}. {suggest(name, list(rows)[:1000])}")
    times = [time for time, _, _ in rows[name]]
    return points(name), seconds_of(times, False, lambda index: f"{path}, step {index + 1}")


def on_earth(text: str, path: Path, points: np.ndarray) -> np.ndarray | None:
    """The points in degrees, if the file's header names a network that lies beside it and has a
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
        east, north = (points - np.array(location["netOffset"].split(","), float)).T
        return np.column_stack(pyproj.Proj(projection)(east, north, inverse=True))
    except (KeyError, ValueError, pyproj.exceptions.ProjError) as error:
        raise UserError(f"{network} has a location that cannot be read: {error}") from None
