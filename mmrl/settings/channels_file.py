"""The file of a user's own channels, which `mmrl new --channels` writes. docs/channels.md has its
layout. Like a scene, it is kept in MMRL_HOME under a hash of its contents."""

import hashlib
import io
import json
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mmrl.settings.scene_file import stored_scene
from mmrl.settings.schema import Section, Settings
from mmrl.storage.files import Location, atomic_write, check_format
from mmrl.storage.home import home
from mmrl.storage.text import check_file
from mmrl.support.errors import UserError

FORMAT = 1
RECORD = "channels.json"
_FILE_MB = 2000
_OF_TRACING = {
    "scene": ("ground_material", "wall_thickness_m", "scattering"),
    "tracing": ("depth", "rays", "diffraction", "paths", "min_gain_db", "search_m", "retrace"),
    "sites": ("count", "height_m", "seed"),
}
_OF_CARRYING = {"tracing": ("spacing_m",), "realisations": ("fading",)}
_OF_WALKING = ("length_m", "speed_m_s", "stop_every_m", "stop_s", "acceleration_m_s2", "pace")
_OF_GEOMETRY = {
    "route": ("waypoints", "height_m"),
    "sites": ("positions",),
    "tracing": ("range_m",),
    "obstacles": ("density_per_m2", "shapes", "street_m", "loss_db", "speed_m_s"),
    "array": ("rows", "columns", "spacing", "element"),
    "codebook": ("azimuth_deg", "elevation_deg"),
    "link": ("power_dbm",),
    "reports": ("wide_beams",),
}


def write_channels(path: Path, record: dict[str, Any], tables: dict[str, bytes]) -> None:
    """Nothing is dated, so equal channels have equal bytes."""
    with zipfile.ZipFile(path, "w") as out:
        text = json.dumps({"format": FORMAT, **record})
        for name, data in {RECORD: text.encode(), **tables}.items():
            out.writestr(zipfile.ZipInfo(name), data)


def unpack_channels(path: Location) -> tuple[dict[str, Any], dict[str, bytes]]:
    """The record, and the bytes of each Parquet table."""
    try:
        with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as archive:
            if sum(one.file_size for one in archive.infolist()) > _FILE_MB * 10**6:
                raise ValueError
            files = {name: archive.read(name) for name in archive.namelist()}
        record = json.loads(files.pop(RECORD))
        found = record.pop("format")
    except (FileNotFoundError, zipfile.BadZipFile, KeyError, ValueError):
        raise UserError(
            f"{path} is missing, damaged, or not from `mmrl new --channels`. Delete it if it is "
            "in MMRL_HOME, and run that command again."
        ) from None
    check_format(path, found, FORMAT)
    return record, files


def store_channels(path: Path) -> str:
    """Returns the file's reference."""
    check_file(path, _FILE_MB)
    reference = f"sha256:{hashlib.sha256(data := path.read_bytes()).hexdigest()[:24]}"
    if not (stored := stored_scene(home(), reference)).exists():
        unpack_channels(path)
        with atomic_write(stored) as scratch:
            scratch.write_bytes(data)
    return reference


def need_geometry(settings: Settings, what: str) -> None:
    if settings.scene.levels:
        raise UserError(f"{what} needs geometry, and recorded levels have none.")


def refuse_unused(settings: Settings) -> None:
    """A sweep over a setting that imported channels ignore would show a flat line."""
    for key, reason in _unused(settings):
        raise UserError(f"{key} does nothing here, because {reason}. Leave it out.")


def _unused(settings: Settings) -> Iterator[tuple[str, str]]:
    traced = "scene.channels were traced elsewhere"
    if settings.scene.building_material not in ("brick", "concrete"):  # the two defaults
        yield "scene.building_material", traced
    groups: list[tuple[dict, str]] = [
        (_OF_TRACING, traced),
        (_OF_CARRYING, "only mmrl's own paths follow the motion"),
    ]
    if settings.scene.levels:
        groups.append((_OF_GEOMETRY, "recorded levels have no geometry, antennas or obstacles"))
    if settings.scene.levels == "sinr":
        keys = "noise_dbm_hz", "bandwidth_mhz", "noise_figure_db", "load"
        groups.append(({"link": keys}, "an SINR includes the noise and the interference"))
    if settings.route.waypoints is None:
        groups.append(({"route": _OF_WALKING}, "scene.channels have their own slots"))
    for sections, reason in groups:
        for name, keys in sections.items():
            section: Section = getattr(settings, name)
            for key in keys:
                if getattr(section, key) != type(section).model_fields[key].default:
                    yield f"{name}.{key}", reason
