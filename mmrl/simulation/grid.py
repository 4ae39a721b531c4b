"""The tables of a grid, which `radio/drawn.py` works with."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.constants import speed_of_light

from mmrl.channels.dataset.read import Trace
from mmrl.channels.grid.large_scale import FIGURES
from mmrl.channels.grid.layout import Layout
from mmrl.channels.grid.model import PARAMETERS, model_of
from mmrl.settings.schema import Settings
from mmrl.simulation.radio.antenna import oxygen_db_km
from mmrl.simulation.radio.band import pair_rows
from mmrl.simulation.radio.drawn import Grid, MastPaths
from mmrl.simulation.radio.lanes import LANES
from mmrl.simulation.radio.records import Antenna
from mmrl.simulation.sectors import cells_of
from mmrl.simulation.slot.records import World

_STEP_S = 0.1  # a slow user's paths are drawn anew about this often
_MOST_PATHS = 500_000  # in the tables at once, which then take about 200 MB


def grid_of(settings: Settings, trace: Trace, users: np.ndarray) -> Grid:
    """Return the grid for these users, whose tables of links `with_own_links` has yet to make."""
    scene, link, layout = settings.scene, settings.link, Layout(settings)
    paths, cells = 1 + 2 * scene.clusters, len(trace.sites.facing_deg)
    latest = MastPaths(
        np.zeros(4, int),
        np.zeros((2, FIGURES)),
        np.zeros((paths, PARAMETERS)),
        np.zeros(paths, np.uint8),
        np.zeros(paths, complex),
        np.zeros(pair_rows(np.zeros(paths))[-1]),
        np.zeros(paths + LANES),
    )
    return Grid(
        model_of(settings),
        users,
        trace.route[:, :2] @ [1, 1j],
        layout.raster_m,
        cells_of(settings.sites, layout.panels())[0],
        trace.sites.facing_deg.copy(),
        min(float(settings.tracing.spacing_m or 1), settings.route.speed_m_s * _STEP_S),
        speed_of_light / (scene.frequency_ghz * 1e9),
        1e6 * link.bandwidth_mhz * link.wideband,
        oxygen_db_km(scene.frequency_ghz) / 1000 * link.oxygen,
        min(len(users), max(_MOST_PATHS // (cells * paths), settings.users.count)),
        np.zeros((0, 3), int),
        np.zeros((0, 2), np.uint8),
        latest,
    )


@lru_cache(maxsize=4)
def _spans_and_rows(links: int, paths: int) -> tuple[np.ndarray, np.ndarray]:
    firsts = np.arange(links) * paths
    spans = np.column_stack([firsts, firsts + paths, 0 * firsts])
    return spans, pair_rows(np.repeat(firsts, paths))


def with_own_links(world: World, held_rows: int | None = None) -> World:
    """Return a grid's world with empty tables of links, which it shares with no other. Whoever
    changes a world's antenna, its users or what its cells send, must call this. Memory is taken
    only by the links that are drawn.

    Args:
        world: Any world. One with stored paths or levels is returned as it is.
        held_rows: For how many users there is room, if not for as many as before.
    """
    if (grid := world.grid) is None:
        return world
    links = (held_rows or grid.held_rows) * world.sites
    spans, pairs_at = _spans_and_rows(links, len(grid.latest.paths))
    paths, pairs = len(pairs_at) - 1, pairs_at[-1]
    shared: dict[str, Any] = {
        "spans": spans,
        "pairs_at": pairs_at,
        "turns": np.zeros(paths, np.uint8),
        "turns_per_m": np.zeros(paths, complex),
        "overlaps": np.zeros(pairs * bool(grid.bandwidth_hz)),
    }

    def emptied(antenna: Antenna) -> Antenna:
        up, across = (len(antenna.path_up), paths), (paths, antenna.beam_across.shape[1])
        return antenna._replace(path_up=np.zeros(up), path_across=np.zeros(across), **shared)

    if phone := world.phone:
        phone = phone._replace(
            azimuths=np.zeros(paths, np.uint16),
            elevations=np.zeros(paths, np.uint8),
            measuring=phone.measuring._replace(antenna=emptied(phone.measuring.antenna)),
        )
    grid = grid._replace(
        held_rows=links // world.sites,
        drawn_for=np.zeros((links, 3), int),
        clear=np.zeros((paths, 2), np.uint8),
        latest=MastPaths(*map(np.zeros_like, grid.latest)),
    )
    grid.clear.flags.writeable = False
    sending = world.sending._replace(pairs=np.zeros(pairs * bool(len(world.sending.pairs))))
    return world._replace(grid=grid, antenna=emptied(world.antenna), phone=phone, sending=sending)


def with_antenna(world: World, antenna: Antenna) -> World:
    """Return the world in which to scan these beams, for one walk at a time and with no phone."""
    silent = world.sending._replace(pairs=np.empty(0))
    return with_own_links(world._replace(antenna=antenna, phone=None, sending=silent), 1)


def visiting_everywhere(world: World, visits: int) -> World:
    """Return the world of one isotropic antenna, which goes to each location in turn in each of so
    many realisations. On a grid it is a typical user, and stops anywhere in a location's square."""
    grid, shifts = world.grid, world.shifts[:0, :0]
    if grid is not None:
        typical = np.zeros(visits, grid.users.dtype)
        for name in "height_m", "loss_db", "indoor_m":
            typical[name] = np.median(grid.users[name])
        typical["fading"] = np.arange(visits)
        within = np.random.default_rng(0).uniform(-0.5, 0.5, (visits, world.positions, 2))
        shifts = (within @ [1, 1j] * grid.raster_m).astype(np.complex64)
        grid, shifts.flags.writeable = grid._replace(users=typical), False
    everywhere = world._replace(
        grid=grid,
        phone=None,
        users=1,
        loss_phase=world.loss_phase[:visits],
        locations=world.locations[:0, :0],
        shifts=shifts,
        slots=world.positions,
        ends=np.full(visits, world.positions),
    )
    return with_own_links(everywhere, 1)
