"""Blocks and their ground, written as a Mitsuba scene that Sionna opens as it is."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from mmrl.channels.tracing.meshes import Mesh, joined, write_ply
from mmrl.settings.sections.place import WALL_M

_SHAPE = """\
  <bsdf type="itu-radio-material" id="{material}">
    <string name="type" value="{material}"/>
    <float name="thickness" value="{thickness_m}"/>
  </bsdf>
  <shape type="ply" id="{name}">
    <string name="filename" value="{name}.ply"/>
    <boolean name="face_normals" value="true"/>
    <ref id="{material}" name="bsdf"/>
  </shape>
"""


class Block(NamedTuple):
    footprint: shapely.Polygon
    bottom_m: float
    top_m: float


def write_scene(folder: Path, blocks: list[Block], ground: shapely.Polygon, credit: str) -> None:
    folder.mkdir(parents=True)
    _write_ply(folder / "buildings.ply", [_faces(block) for block in blocks])
    _write_ply(folder / "ground.ply", [_level(ground, 0)])
    shapes = _SHAPE.format(name="buildings", material="brick", thickness_m=WALL_M)
    shapes += _SHAPE.format(name="ground", material="concrete", thickness_m=WALL_M)
    comment = f"  <!-- {credit.encode('ascii', 'xmlcharrefreplace').decode()} -->\n" * bool(credit)
    (folder / "scene.xml").write_text(f'<scene version="2.1.0">\n{comment}{shapes}</scene>\n')


def _level(area: shapely.Polygon, z: float) -> np.ndarray:
    """Triangles [n, 3, 3] that face up."""
    pieces = shapely.orient_polygons(shapely.constrained_delaunay_triangles(area))
    corners = shapely.get_coordinates(pieces).reshape(-1, 4, 2)[:, :3]
    return np.dstack([corners, np.full(corners.shape[:2], z)])


def _faces(block: Block) -> np.ndarray:
    """Triangles [n, 3, 3] that face outwards."""
    faces = []
    # On a grid of millimetres, no two corners become one in Sionna's single precision.
    for area in shapely.get_parts(shapely.set_precision(block.footprint, 1e-3)):
        if area.is_empty:
            continue
        faces.append(_level(area, block.top_m))
        if block.bottom_m:
            faces.append(_level(area, block.bottom_m)[:, ::-1])
        for ring in shapely.get_rings(shapely.orient_polygons(area)):
            xy = shapely.get_coordinates(ring)
            low, high = (np.insert(xy, 2, z, axis=1) for z in (block.bottom_m, block.top_m))
            faces.append(np.stack([low[:-1], low[1:], high[1:]], axis=1))
            faces.append(np.stack([low[:-1], high[1:], high[:-1]], axis=1))
    return np.concatenate(faces) if faces else np.empty((0, 3, 3))


def _write_ply(file: Path, solids: list[np.ndarray]) -> None:
    """A solid's faces share their corners, which is how Sionna finds the edges that diffract."""
    found = [np.unique(faces.reshape(-1, 3), axis=0, return_inverse=True) for faces in solids]
    write_ply(file, joined([Mesh(corners, index.reshape(-1, 3)) for corners, index in found]))
