"""Buildings as upright blocks with flat roofs."""

from collections import Counter

import numpy as np
import shapely

from mmrl.channels.tracing.blocks import Block
from mmrl.importers.geodata.features import Feature, has, is_building, polygons
from mmrl.importers.maps.heights import extent

HEADROOM_M = 2.2  # one can walk under what is higher
_PASSAGE_WIDTH_M, _PASSAGE_HEIGHT_M = 3.0, 3.5
_HIGHEST_ARCADE_M = 7.0
_SLIVER_M = 0.25


def is_underground(tags: dict[str, str]) -> bool:
    sized = extent(tags, 1).source != "default"
    below = tags.get("layer", "").startswith("-") or tags.get("building:levels") == "0"
    return (below and not sized) or tags.get("location") == "underground"


def make_blocks(outlines: list[Feature], ways: list[Feature], default_m: float) -> list[Block]:
    """Shapes are in metres."""
    buildings = [one for one in outlines if is_building(one.tags)]
    parts = [one for one in outlines if not is_building(one.tags)]
    tree = shapely.STRtree([part.shape for part in parts])
    inherited_m = np.full(len(parts), float(default_m))
    blocks: list[Block] = []

    def add(shape: shapely.Geometry, bottom_m: float, top_m: float) -> None:
        blocks.extend(Block(one, bottom_m, top_m) for one in polygons(shape) if one.area > 0.01)

    for shape, tags in buildings:
        bottom_m, top_m, _ = extent(tags, default_m)
        own = [
            index
            for index in sorted(tree.query(shape, "intersects"))
            if parts[index].shape.intersection(shape).area > parts[index].shape.area / 2
        ]
        if own:
            inherited_m[own] = top_m
            # Parts stand in for their outline where they are. Under a part that starts high up,
            # such as a dome, the outline still has to carry it.
            starts = {index: extent(parts[index].tags, top_m).bottom_m for index in own}
            low = [parts[i].shape for i in own if starts[i] <= max(_HIGHEST_ARCADE_M, bottom_m)]
            shape = shape.difference(shapely.union_all(low)) if low else shape
            shape = shape.buffer(-_SLIVER_M, join_style="mitre").buffer(
                _SLIVER_M, join_style="mitre"
            )
        add(shape, bottom_m, top_m)
    for (shape, tags), top_m in zip(parts, inherited_m, strict=True):
        add(shape, *extent(tags, top_m)[:2])
    return _with_passages(blocks, ways)


def _with_passages(blocks: list[Block], ways: list[Feature]) -> list[Block]:
    strips = [
        shape.buffer(_PASSAGE_WIDTH_M / 2, cap_style="square", join_style="mitre")
        for shape, tags in ways
        if tags.get("tunnel") == "building_passage"
    ]
    tree, opened = shapely.STRtree(strips), []
    for block in blocks:
        crossing = sorted(tree.query(block.footprint, "intersects"))
        if not crossing or block.bottom_m >= HEADROOM_M:
            opened.append(block)
            continue
        passage = shapely.union_all([strips[index] for index in crossing])
        ceiling_m = min(_PASSAGE_HEIGHT_M, block.top_m - 0.3)
        for shape, bottom_m in (
            (block.footprint.difference(passage), block.bottom_m),
            (block.footprint.intersection(passage), max(ceiling_m, block.bottom_m)),
        ):
            opened += [
                Block(one, bottom_m, block.top_m) for one in polygons(shape) if one.area > 0.01
            ]
    return opened


def height_sources(outlines: list[Feature]) -> Counter[str]:
    return Counter(extent(tags, 1).source for _, tags in outlines if is_building(tags))


def is_walkable(tags: dict[str, str]) -> bool:
    """Whether a way is a street or a path in the open air."""
    closed = {"motorway", "motorway_link", "construction", "proposed", "corridor", "elevator"}
    hidden = any(has(tags, key) for key in ("tunnel", "indoor", "covered"))
    below = any(tags.get(key, "").startswith("-") for key in ("layer", "level"))
    return tags["highway"] not in closed and not hidden and not below
