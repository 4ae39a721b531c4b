"""`mmrl new --grid`: one of 3GPP's networks becomes an environment file and a picture."""

import tempfile
from pathlib import Path
from typing import Any

import shapely

from mmrl.channels.grid.layout import Layout
from mmrl.importers.geodata.coordinates import read_coordinates
from mmrl.importers.maps.area import Area
from mmrl.importers.maps.frame import Frame
from mmrl.importers.output.deliver import check_options, deliver
from mmrl.importers.output.picture import draw_grid
from mmrl.importers.sites.site_list import read_sites
from mmrl.importers.tables.headers import OF_A_SITE
from mmrl.runtime.errors import UserError, suggest
from mmrl.settings.code import refuse_code
from mmrl.settings.grid import layout_defaults
from mmrl.settings.load import Overrides, overridden, settings_from
from mmrl.settings.merging import with_defaults
from mmrl.settings.sections.models import MODELS

_EARTH_M = 1e8  # beyond any coordinate in metres


def new_grid(
    model: str, sites: int | Path, out: Path, seed: int, force: bool, overrides: Overrides
) -> dict[str, Any]:
    """The file states the layout, so that the user sees what to change."""
    check_options(out, None, overrides)
    if (model := model.lower()) not in MODELS:
        raise UserError(f"--grid is {model}. Give uma, umi or rma. {suggest(model, MODELS)}")
    frame, placed = None, dict[str, Any](count=sites)
    if isinstance(sites, Path):
        given = read_coordinates(sites, OF_A_SITE)
        if given.unit.startswith("degrees") and len(given.points):
            frame = Frame.around(given.points)
        ground = Area([], shapely.box(-_EARTH_M, -_EARTH_M, _EARTH_M, _EARTH_M), frame=frame)
        placed = {"positions": read_sites(sites, ground, [], MODELS[model].mast_m)}
    tree = overridden({"scene": {"model": model, "seed": seed}, "sites": placed}, overrides)
    settings = settings_from({"name": out.stem[:100], **tree})
    refuse_code(settings.dump(), out)
    tree = with_defaults(tree, layout_defaults(tree))
    layout = Layout(settings)
    out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="mmrl-") as folder:
        draw_grid(Path(folder, f"{out.stem}.png"), settings, layout)
        deliver(tree, frame, Path(folder), out, force)
    return {
        "environment": str(out),
        "picture": str(out.with_name(f"{out.stem}.png")),
        "grid": model,
        "masts": len(layout.masts),
        "sites": settings.sites.cells,
        "spacing_m": round(layout.spacing_m, 1),
        "wraps_around": layout.wraps_around,
        "credit": None,
    }
