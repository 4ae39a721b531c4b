"""The angles of imported paths. Ours have the elevation from the horizon, and an arrival points
back to where the path came from."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mmrl.channels.dataset.tables import XYZ
from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import say

_TOLERANCE_DEG = 3


def from_deepmimo(paths: pa.Table, is_aodt: bool, folder: Path) -> pa.Table:
    """DeepMIMO's converters disagree. Those from Sionna and Wireless InSite count elevations from
    the zenith. That from AODT counts them from the horizon, and its arrivals point onwards. The
    converter's name decides only where the numbers do not."""
    departure, azimuth, arrival = (
        paths[f"{name}_deg"].to_numpy()
        for name in ("departure_elevation", "arrival_azimuth", "arrival_elevation")
    )
    if from_horizon := _from_horizon(departure, is_aodt, folder):
        say(f"Note: the elevations in {folder} count from the horizon, as those from AODT do.")
    else:
        departure = 90 - departure
    if not _from_horizon(arrival, from_horizon, folder):
        arrival = 90 - arrival
    errors_deg = _errors_deg(paths, azimuth, arrival, at_the_user=True)
    if np.median(errors_deg) > 90 if len(errors_deg) else from_horizon:
        azimuth, arrival = azimuth % 360 - 180, -arrival
    turned = {
        "departure_elevation_deg": departure,
        "arrival_azimuth_deg": azimuth,
        "arrival_elevation_deg": arrival,
    }
    return pa.table({name: turned.get(name, paths[name]) for name in paths.column_names})


def _from_horizon(elevations_deg: np.ndarray, if_open: bool, folder: Path) -> bool:
    below, above = (elevations_deg < -0.001).any(), (elevations_deg > 90.001).any()
    if below and above:
        raise UserError(
            f"The elevations in {folder} go from {np.nanmin(elevations_deg):.1f}° to "
            f"{np.nanmax(elevations_deg):.1f}°, so they count neither from the zenith nor from the "
            "horizon. Convert the scenario again."
        )
    return bool(below or (if_open and not above))


def check_departures(paths: pa.Table, source: Path) -> None:
    """Angles in another convention show where a path does not leave towards its next vertex."""
    angles = (paths[f"departure_{name}_deg"].to_numpy() for name in ("azimuth", "elevation"))
    errors_deg = _errors_deg(paths, next(angles), next(angles), at_the_user=False)
    if len(errors_deg) and (usual := np.median(errors_deg)) > _TOLERANCE_DEG:
        raise UserError(
            f"The paths in {source} leave about {usual:.0f}° away from their next vertex, "
            "so beams would point wrongly. Azimuths must go anticlockwise from the x axis and "
            "elevations up from the horizon, in degrees, whichever way the site faces. If a "
            "table has radians, add --angles radians."
        )


def _errors_deg(
    paths: pa.Table, azimuth_deg: np.ndarray, elevation_deg: np.ndarray, at_the_user: bool
) -> np.ndarray:
    """From the stated direction to that of the next vertex, for the paths that have both."""
    lists = paths["vertices"].combine_chunks()
    counts, flat = pc.list_value_length(lists).to_numpy(), pc.list_flatten(lists)
    vertices = np.column_stack([pc.struct_field(flat, axis).cast("f8") for axis in XYZ])
    known = (counts > 1) & np.isfinite(azimuth_deg + elevation_deg)
    end = (counts.cumsum() - (1 if at_the_user else counts))[known]
    x, y, z = (vertices[end + (-1 if at_the_user else 1)] - vertices[end]).T
    azimuth, elevation = np.radians([azimuth_deg[known], elevation_deg[known]])
    along = np.cos(elevation) * (x * np.cos(azimuth) + y * np.sin(azimuth)) + z * np.sin(elevation)
    cosine = along / np.sqrt(x * x + y * y + z * z).clip(1e-9)
    return np.degrees(np.arccos(cosine.clip(-1, 1)))
