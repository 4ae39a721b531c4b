"""`mmrl new --tracks`: the settings of an area whose users have tracks of their own."""

from pathlib import Path
from typing import Any

import numpy as np

from mmrl.importers.maps.area import Area
from mmrl.importers.routes.recorded import read_tracks, write_tracks
from mmrl.importers.routes.streets import DISTRICT_M, find_streets
from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import say
from mmrl.settings.sections.radio import MAX_USERS

STREETS = "streets"
_USERS, _LONGEST_S = 20, 60


def district(
    tracks: str | Path, area: Area, most_m: float | None, seed: int, file: Path
) -> tuple[dict[str, Any], list[np.ndarray]]:
    """Return the settings, and the corners of each street or track. Recorded tracks are written to
    `file`."""
    tree: dict[str, Any] = {"handover": {"procedure": "baseline"}}
    if tracks == STREETS:
        streets = find_streets(area, most_m or DISTRICT_M, seed)
        tree |= {"users": {"count": _USERS, "duration_s": 30}, "route": {"streets": streets}}
        return tree, [np.array(street["corners"]) for street in streets]
    if most_m:
        raise UserError("--length does nothing for recorded tracks. Set users.duration_s instead.")
    write_tracks(file, recorded := read_tracks(Path(tracks).expanduser(), area))
    if len(recorded) > MAX_USERS:
        say(f"Note: each realisation draws {MAX_USERS:,} of the {len(recorded):,} tracks.")
    usual_s = np.median([np.ptp(track.times_s) for track in recorded])
    users = {
        "count": min(len(recorded), MAX_USERS),
        "duration_s": int(np.clip(usual_s, 1, _LONGEST_S)),
    }
    return tree | {"users": users, "route": {"tracks": file.name}}, [track.xy for track in recorded]
