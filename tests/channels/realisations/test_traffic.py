import numpy as np
import pytest
import shapely

from mmrl.channels.dataset.build import build_dataset
from mmrl.channels.dataset.read import read_street
from mmrl.channels.dataset.tasks import realiser
from mmrl.channels.place.ground import Street
from mmrl.channels.realisations.knife_edge import path_loss_db, split_paths
from mmrl.channels.realisations.traffic import Traffic
from mmrl.settings.load import changed

MOVING = {"obstacles.speed_m_s": 2, "realisations.train": 2, "realisations.validation": 2}


def test_they_keep_their_speed_their_distance_and_the_open_ground(canyon):
    corner = shapely.LineString([(0, 0), (40, 0), (40, 40)])
    house = shapely.box(10, 3, 20, 30)
    xy = np.mgrid[-15:55:0.5, -15:55:0.5].reshape(2, -1).T + 0.25
    xy = xy[~shapely.contains_xy(house, *xy.T)]
    street = Street(np.c_[xy, np.zeros(len(xy))], shapely.distance(corner, shapely.points(xy)))
    traffic = Traffic(changed(canyon, {"route.interval_s": 0.1}), np.array(corner.coords), street)
    rng = np.random.default_rng(0)
    starts = traffic.points[rng.integers(len(traffic.points), size=300)]
    speeds = rng.uniform(-10, 10, 300)
    places = traffic.places(np.c_[starts, np.ones((300, 3)), speeds], np.arange(400))
    assert places[0] == pytest.approx(starts)
    paces = np.linalg.norm(np.diff(places, axis=0), axis=2) / 0.1 / np.abs(speeds)
    assert (paces.max(), np.median(paces)) == pytest.approx((1, 1), abs=0.01)
    away_m = shapely.distance(corner, shapely.points(places[..., :2]))
    assert np.ptp(away_m, axis=0).max() < 0.2
    assert not shapely.contains_xy(house.buffer(-0.2), places[..., 0], places[..., 1]).any()


def test_each_path_meets_the_obstacles_of_its_own_slot(canyon, dataset):
    settings = changed(canyon, MOVING)
    moving, trace = build_dataset(settings), dataset.trace()
    assert moving.folder == dataset.folder
    obstacles = realiser(moving, settings).draw("test", 3).obstacles
    assert np.array_equal(obstacles, moving.obstacles("test", 3))
    traffic = Traffic(settings, trace.route, read_street(dataset.folder))
    segments, stored_db = (
        split_paths(trace.vertices, trace.vertex_count),
        moving.split("test", 4) / 4,
    )
    losses_db = []
    for slot in (0, 17, 59):
        frozen = np.c_[traffic.places(obstacles, np.array([slot]))[0], obstacles[:, 3:6]]
        losses_db.append(path_loss_db(segments, frozen, 0.299792458 / 28).clip(0, 63.75))
        its = trace.link % 60 == slot
        assert stored_db[3, its, 0] == pytest.approx(losses_db[-1][its], abs=0.15)
    assert np.abs(losses_db[0] - losses_db[1]).max() > 5
