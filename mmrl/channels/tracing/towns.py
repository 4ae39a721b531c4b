"""A town that is generated from a seed, as a scene that no policy can have learned on."""

from itertools import pairwise, product

import numpy as np
import shapely

from mmrl.channels.tracing.blocks import Block

HALF_SIDE_M = 400
_LOT_M = 28  # about the width of a house
_SQUARES = 0.08  # the share of the blocks that are left open
_SETBACK_M = 1.5  # the most by which a house stands back, so that a street is no smooth waveguide


def town(seed: int) -> list[Block]:
    """Return the houses of a skewed grid of streets.

    The seed first picks the kind of town: its blocks are 55 to 110 m long, its streets 8 to 20 m
    wide, and its houses 12 to 28 m high. Its junctions lie up to a quarter of a block off the grid.
    """
    rng = np.random.default_rng(seed)
    block_m, street_m, height_m, skew = rng.uniform([55, 8, 12, 0.03], [110, 20, 28, 0.25])
    count = int(2 * HALF_SIDE_M / block_m) - 1
    along = (np.arange(count + 1) - count / 2) * block_m
    junctions = np.stack(np.meshgrid(along, along, indexing="ij"), axis=-1)
    junctions += rng.uniform(-skew, skew, junctions.shape) * block_m
    cuts = list(pairwise(np.linspace(0, 1, max(round(block_m / _LOT_M), 2) + 1)))
    houses = []
    for east, north in product(range(count), repeat=2):
        if rng.random() < _SQUARES:
            continue
        corners = junctions[east : east + 2, north : north + 2]
        block, kerb_m = _part(corners, (0, 1), (0, 1)), street_m / 2 * rng.uniform(0.7, 1.3)
        for lot in product(cuts, repeat=2):
            built = block.buffer(-kerb_m - rng.uniform(0, _SETBACK_M), join_style="mitre")
            footprint = built & _part(corners, *lot)
            if footprint.area > 1:
                houses.append(Block(footprint, 0, round(height_m * rng.uniform(0.7, 1.3), 1)))
    return houses


def _part(
    corners: np.ndarray, east: tuple[float, float], north: tuple[float, float]
) -> shapely.Polygon:
    """Return the part of a block with corners [2, 2, xy] between two shares of each side."""
    shares = (east[0], north[0]), (east[1], north[0]), (east[1], north[1]), (east[0], north[1])
    return shapely.Polygon(
        [np.einsum("i,j,ijk", [1 - u, u], [1 - v, v], corners) for u, v in shares]
    )
