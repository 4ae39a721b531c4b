"""The picture of a new environment: its street from above, or its recorded levels."""

from pathlib import Path

import numpy as np
import shapely
from matplotlib.collections import PatchCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from shapely.plotting import patch_from_polygon

from mmrl.channels.grid.drop import draw_drop, places_of
from mmrl.channels.grid.layout import Layout, as_xy
from mmrl.channels.place.sites import Panels
from mmrl.importers.maps.area import Area
from mmrl.importers.maps.blocks import HEADROOM_M
from mmrl.settings.schema import Settings
from mmrl.simulation.sectors import cell_spots, cells_of

_ROUTE, _UNSEEN, _SITE = "#0072b2", "#d55e00", "#006b4f"
_MOST_LINES, _TRACKS = 10, 40
_HEIGHTS = LinearSegmentedColormap.from_list("heights", ["#e8e2d6", "#6f665a"])


def draw_map(
    file: Path, area: Area, settings: Settings, route: np.ndarray, sites: Panels, seen: np.ndarray
) -> None:
    everything = np.vstack([route, sites.positions])[:, :2]
    half_m = np.ptp(everything, axis=0).max() * 0.55 + 30
    centre = (everything.min(axis=0) + everything.max(axis=0)) / 2
    view = shapely.box(*(centre - half_m), *(centre + half_m))
    figure = Figure((9, 8.6), layout="constrained")
    axes = figure.subplots()
    blocks = sorted((b for b in area.blocks if view.intersects(b.footprint)), key=lambda b: b.top_m)
    patches = [patch_from_polygon(block.footprint) for block in blocks]
    buildings = PatchCollection(patches, cmap=_HEIGHTS, edgecolor="#5c554b", linewidth=0.3)
    if blocks:
        buildings.set(array=[block.top_m for block in blocks], clim=(0, blocks[-1].top_m))
        buildings.set_alpha([0.35 if block.bottom_m >= HEADROOM_M else 1 for block in blocks])
        axes.add_collection(buildings)
        figure.colorbar(buildings, shrink=0.5, label="Height (m); faint where one can walk under")
    for street in filter(view.intersects, area.streets):
        axes.plot(*street.xy, color="#c9d3dc", linewidth=0.8, zorder=0)
    if is_area := settings.route.is_area:
        axes.plot(*route.T[:2], ".", color=_ROUTE, markersize=2, label="traced point")
    else:
        axes.plot(*route.T[:2], color=_ROUTE, linewidth=2, label="route")
        axes.plot(*route[0, :2], "o", color=_ROUTE, markersize=8, label="start")
    if not seen.all():
        lack = "no path" if settings.scene.channels else "no site in sight"
        axes.plot(
            *route[~seen].T[:2], ".", color=_UNSEEN, markersize=2 if is_area else 5, label=lack
        )
    x, y, _ = sites.positions.T
    east, north = np.cos(np.radians(sites.facing_deg)), np.sin(np.radians(sites.facing_deg))
    axes.quiver(x, y, east, north, color=_SITE, scale=30, width=0.004, zorder=3)
    axes.plot(x, y, "s", color=_SITE, markersize=5, label="site, and its facing")
    names = [""] * len(x)  # a mast's name stands at its first cell
    counts = [len(turns) for turns in settings.sites.sector_turns_deg()]
    for site, first in zip(settings.sites.positions or (), np.cumsum([0, *counts]), strict=False):
        names[first] = site.name or ""
    outline = [withStroke(linewidth=3, foreground="white")]
    for i, name in enumerate(names):
        behind = (-13 * east[i], -13 * north[i])
        label = axes.annotate(
            f"{i + 1} {name}".strip(), (x[i], y[i]), behind, textcoords="offset points"
        )
        label.set(color=_SITE, ha="center", va="center", path_effects=outline, parse_math=False)
    axes.set(
        xlim=view.bounds[::2], ylim=view.bounds[1::2], aspect=1, xlabel="x (m)", ylabel="y (m)"
    )
    axes.set_title(settings.name, parse_math=False)
    axes.set_title(area.credit or "", loc="right", fontsize=7, parse_math=False)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(file, format="png", dpi=130)


def draw_grid(file: Path, settings: Settings, layout: Layout) -> None:
    """Draw a grid's ground and its cells, with the first tracks of the training set."""
    figure = Figure((9, 8.6), layout="constrained")
    axes, times_s = figure.subplots(), np.linspace(0, settings.users.duration_s, 300)
    edge = "the edge, which " + ("wraps around" if layout.wraps_around else "turns users back")
    axes.fill(*as_xy(layout.outline()).T, facecolor="#f4f1ea", edgecolor="#5c554b", label=edge)
    drops = (
        draw_drop(settings, layout, "train", i) for i in range(-(-_TRACKS // settings.users.count))
    )
    tracks = np.vstack([places_of(drop, settings.route, layout, times_s) for drop in drops])[
        :_TRACKS
    ]
    axes.plot(*as_xy(tracks.ravel()).T, ".", color=_ROUTE, markersize=1)
    axes.plot(*as_xy(tracks[:, 0]).T, "o", color=_ROUTE, markersize=4, label="a track's start")
    cells = cells_of(settings.sites, layout.panels())[1]
    axes.plot(*as_xy(layout.masts).T, "s", color=_SITE, markersize=5, label="mast, and its cells")
    for number, spot in enumerate(cell_spots(settings, cells), 1):
        axes.plot(*np.transpose([cells.positions[number - 1, :2], spot]), color=_SITE)
        disc = {"boxstyle": "circle,pad=0.15", "color": _SITE}
        axes.text(
            spot[0],
            spot[1],
            str(number),
            color="white",
            ha="center",
            va="center",
            size=8,
            bbox=disc,
        )
    axes.set(aspect=1, xlabel="x (m)", ylabel="y (m)")
    axes.set_title(settings.name, parse_math=False)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(file, format="png", dpi=130)


def draw_levels(
    file: Path,
    settings: Settings,
    recording: str,
    levels: dict[str, np.ndarray],
    tracks: dict[str, np.ndarray],
) -> None:
    """Draw the strongest cells of one recording, with a thick line while one serves. Beside them
    goes the GPS track, if `tracks` has one."""
    has_fix = "latitude" in tracks and np.isfinite(tracks["latitude"]).any()
    figure = Figure((9 + 3.5 * has_fix, 4.5), layout="constrained")
    axes, *maps = figure.subplots(
        1, 1 + has_fix, width_ratios=[2, 1][: 1 + has_fix], squeeze=False
    )[0]
    slots = len(next(iter(levels.values())))
    serving = tracks.get("serving", np.zeros(slots))
    times_s = np.arange(slots) * (settings.scene.sample_s or settings.route.interval_s)
    ranks = {
        (number, name): ((serving == number).sum(), np.nanmax(level_db))
        for number, (name, level_db) in enumerate(levels.items(), 1)
        if np.isfinite(level_db).any()
    }
    for ground in maps:
        ground.plot(tracks["longitude"], tracks["latitude"], color="0.8", linewidth=0.7)
        ground.set(
            xlabel="Longitude (°)", ylabel="Latitude (°)", title="The track, by serving cell"
        )
        ground.set_aspect(1 / np.cos(np.radians(np.nanmean(tracks["latitude"]))), "datalim")
        ground.ticklabel_format(useOffset=False)
        ground.locator_params(nbins=3)
    for number, name in sorted(sorted(ranks, key=ranks.__getitem__)[-_MOST_LINES:]):
        label, serves = f"cell {name[:20]} (site {number})", serving == number
        (line,) = axes.plot(times_s, levels[name], ".-", linewidth=0.5, markersize=1, label=label)
        axes.plot(
            times_s, np.where(serves, levels[name], np.nan), lw=2, c=line.get_color(), zorder=3
        )
        for ground in maps:
            spots = tracks["longitude"][serves], tracks["latitude"][serves]
            ground.plot(*spots, ".", markersize=3, color=line.get_color())
    quantity = "SINR (dB)" if settings.scene.levels == "sinr" else "RSRP (dBm)"
    axes.set(xlabel="Time (s)", ylabel=quantity)
    thick = ". A thick line is the serving cell." * bool((serving > 0).any())
    axes.set_title(f"The recording {recording[:40]}{thick}", parse_math=False)
    for text in (
        figure.legend(loc="outside right upper", frameon=False).get_texts() if ranks else ()
    ):
        text.set_parse_math(False)
    figure.savefig(file, format="png", dpi=130)
