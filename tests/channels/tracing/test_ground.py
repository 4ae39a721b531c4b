import itertools

import numpy as np
import pytest

import mmrl
from mmrl.channels.tracing.ground import added_ground, ground_of
from mmrl.channels.tracing.meshes import Mesh

FACES = np.array([(0, 1, 3), (0, 3, 2)])


def level(west, south, east, north, z=0.0):
    return Mesh(np.array([(x, y, z) for y in (south, north) for x in (west, east)], float), FACES)


def wall(x):
    return Mesh(np.array([(x, y, z) for z in (0, 20) for y in (-40, 40)], float), FACES)


WALLS = [wall(x) for x in (-40, -10, 10, 40)]


@pytest.mark.parametrize("count", [1, 2, 5])
def test_tiles_are_ground_but_roads_and_roofs_are_not(count):
    edges = np.linspace(-50, 50, count + 1)
    tiles = [level(west, -50, east, 50) for west, east in itertools.pairwise(edges)]
    others = [level(-50, -3, 50, 3, 0.02), level(50, -9, 60, 9, 5), *WALLS * 3]
    assert ground_of([*tiles, *others]) == list(range(count))


def test_a_missing_ground_is_added_unless_the_scene_lies_on_its_side():
    parts = [level(0, 0, 5, 5), *WALLS]
    assert ground_of(parts) == []
    assert ground_of([*parts, added_ground(parts)]) == [5]
    upright = [level(-50, -50, 50, 50), *WALLS]
    turned = [one._replace(vertices=one.vertices[:, [0, 2, 1]]) for one in upright]
    with pytest.raises(mmrl.UserError, match="Z up"):
        added_ground(turned)
