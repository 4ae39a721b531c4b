"""Several cells on one mast. Paths are traced between isotropic antennas, so the cells share them,
and differ only in where their panels face. From here on, each cell counts as a site."""

from pathlib import Path

import numpy as np

from mmrl.channels.dataset.read import Trace
from mmrl.channels.grid.layout import Layout
from mmrl.channels.place.sites import Panels
from mmrl.runtime.storage.cache import cached_array
from mmrl.runtime.storage.files import digest
from mmrl.settings.schema import Settings
from mmrl.settings.sections.place import Sites

_APART_M = 2.5  # from a mast on a street to where its cells are drawn


def cells_of(sites: Sites, masts: Panels) -> tuple[np.ndarray, Panels]:
    """The mast of each cell, and the cells: those of one mast after another."""
    if not sites.has_sectors:
        return np.arange(len(masts.positions)), masts
    turns_deg = sites.sector_turns_deg()
    mast = np.repeat(np.arange(len(turns_deg)), [len(one) for one in turns_deg])
    return mast, Panels(masts.positions[mast], masts.facing_deg[mast] + np.concatenate(turns_deg))


def cell_spots(settings: Settings, cells: Panels) -> np.ndarray:
    """Return where pictures show the cells, [cells, 2]. Those of one mast stand a little way out,
    each towards where it faces."""
    out_m = Layout(settings).spacing_m / 6 if settings.scene.model else _APART_M
    facing = np.radians(cells.facing_deg)
    out = out_m * settings.sites.has_sectors * np.column_stack([np.cos(facing), np.sin(facing)])
    return cells.positions[:, :2] + out


def with_sectors(
    sites: Sites, trace: Trace, loss_phase: np.ndarray, split: str, cache: Path | None
) -> tuple[Trace, np.ndarray]:
    """The paths and their realisations, with those of a mast repeated for each of its cells."""
    if not sites.has_sectors:
        return trace, loss_phase
    mast, cells = cells_of(sites, trace.sites)
    of_path, position = np.divmod(trace.link, len(trace.route))
    each = [np.flatnonzero(of_path == one) for one in mast]
    path, cell = np.concatenate(each), np.repeat(np.arange(len(mast)), [len(one) for one in each])
    repeated = {
        name: column[path]
        for name in ("gain", "departure_deg", "images", "arrival_deg")
        if len(column := getattr(trace, name))
    }
    trace = trace._replace(sites=cells, link=cell * len(trace.route) + position[path], **repeated)
    if cache is None or not len(path):
        return trace, np.ascontiguousarray(loss_phase[:, path])
    shape = len(loss_phase), len(path), 2
    file = cache / f"sectors-{split}-{digest([mast.tolist(), shape])}.npy"
    return trace, cached_array(file, np.uint8, shape, (one[path] for one in loss_phase))
