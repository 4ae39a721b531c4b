"""A grid's paths are drawn as the user goes. They must give what stored ones would."""

import numpy as np
import pytest

from mmrl.channels.dataset.build import build_dataset
from mmrl.channels.grid.clusters import AMPLITUDE
from mmrl.channels.grid.model import AZIMUTH_IN, AZIMUTH_OUT, DELAY, ZENITH_IN, ZENITH_OUT
from mmrl.methods.lookup import baseline
from mmrl.methods.walk import walk
from mmrl.settings.load import changed, load_settings
from mmrl.simulation.beam_levels import beam_levels_db
from mmrl.simulation.grid import with_own_links
from mmrl.simulation.interference import served_beams
from mmrl.simulation.radio.antenna import _noise_dbm
from mmrl.simulation.radio.beams import element_gain_db
from mmrl.simulation.radio.drawn import draw_mast
from mmrl.simulation.radio.phone_beams import beam_amplitudes, body_loss_db
from mmrl.simulation.suite import load_split
from tests.modes import GRID, PHONE, USERS

pytestmark = [
    pytest.mark.slow,
    pytest.mark.xdist_group("grid"),
    pytest.mark.filterwarnings("ignore:overflow encountered"),  # of the hash, run by Python
]


def opened(overrides):
    settings = load_settings(GRID, overrides)
    return load_split(settings, build_dataset(settings), "test")


def plain_snrs(street, row, slot, phone_beam=None):
    """Return the SNR of every beam [cells, beams], element by element and over 400 subcarriers."""
    settings, grid = street.settings, with_own_links(street.world, 1).grid
    grid = grid._replace(users=grid.users.view(np.recarray))  # so that Python can run the kernel
    array, place = settings.array, street.tracks.places(row)[slot, :2] @ [1, 1j]
    east, north = round(place.real / grid.step_m), round(place.imag / grid.step_m)
    shift = place - complex(east, north) * grid.step_m
    across, up = (n.ravel() - n.mean() for n in np.indices((array.columns, array.rows)))

    def response(azimuth_deg, elevation_deg):
        azimuth, elevation = np.radians([azimuth_deg, elevation_deg])
        steps = np.outer(np.sin(azimuth) * np.cos(elevation), across) + np.outer(
            np.sin(elevation), up
        )
        return np.exp(2j * np.pi * array.spacing * steps)

    beams = response(*street.world.antenna.directions.T).conj() / np.sqrt(len(up))
    hertz = (
        (np.arange(400) - 199.5) / 400 * 1e6 * settings.link.bandwidth_mhz * settings.link.wideband
    )
    snrs = []
    for mast, facing_deg in zip(grid.mast, grid.facing_deg, strict=True):
        draw_mast(grid, row, east, north, mast)
        paths = grid.latest.paths
        angles = paths[:, AZIMUTH_OUT] - facing_deg, paths[:, ZENITH_OUT]
        gain_db = (
            settings.link.power_dbm - _noise_dbm(settings.link) + element_gain_db(array, *angles)
        )
        azimuth, elevation = np.radians(paths[:, [AZIMUTH_IN, ZENITH_IN]]).T
        nearer = np.cos(elevation) * (shift * np.exp(-1j * azimuth)).real / grid.wavelength_m
        fields = paths[:, AMPLITUDE] * 10 ** (gain_db / 20)
        fields = fields * np.exp(2j * np.pi * (grid.latest.turns / 64 + nearer))
        if phone_beam is not None:
            heading_deg = street.world.phone.headings[row, slot] * (360 / 2**16)
            seen = paths[:, AZIMUTH_IN] - heading_deg, paths[:, ZENITH_IN]
            fields *= beam_amplitudes(settings.ue, *seen)[:, phone_beam]
            fields *= 10 ** (-body_loss_db(settings.ue, *seen) / 20)
        over_band = fields[:, None] * np.exp(-2j * np.pi * np.outer(paths[:, DELAY], hertz))
        snrs.append((abs(beams @ response(*angles).T @ over_band) ** 2).mean(axis=1))
    return np.array(snrs)


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"link.wideband": False},
        {"scene.model": "uma", "sites.spacing_m": 500, "route.indoors": 0.5},
    ],
)
def test_every_beam_and_the_interference_follow_from_the_paths(overrides):
    street, errors_db = opened(overrides), []
    weights = served_beams(street.world)
    for row, report in np.ndindex(4, 3):
        snrs = plain_snrs(street, row, slot := 7 * report * street.world.report_every)
        found_db = beam_levels_db(street, street.world.antenna, row)[7 * report]
        is_strong = snrs > snrs.max(axis=1, keepdims=True) / 10
        errors_db.append((found_db - 10 * np.log10(snrs))[is_strong])
        sent = (snrs * weights).sum(axis=1)
        noise_db = 10 * np.log10(
            street.world.interference_factor[row, slot] / (1 + sent.sum() - sent)
        )
        assert np.percentile(np.abs(noise_db), 90) < 0.3
    assert np.percentile(np.abs(np.concatenate(errors_db)), 90) < 0.5  # a phase has 64 steps


@pytest.mark.long
def test_a_phone_has_its_beams_gain_on_each_path():
    street, errors_db = opened(PHONE | {"reports.wide_beams": True}), []
    log, weights = walk(street, baseline("a3", street)).log, served_beams(street.world)
    for row, slot in zip(*np.nonzero(log["snr"][:, ::13]), strict=True):
        played = log[row, 13 * slot]
        snrs = plain_snrs(street, row, 13 * slot, played["data_beam"] - 1)
        others = np.delete((snrs * weights).sum(axis=1), played["site"]).sum()
        errors_db.append(
            10 * np.log10(played["snr"] * (1 + others) / snrs[played["site"], played["beam"]])
        )
    assert len(errors_db) > 30 and np.percentile(np.abs(errors_db), 90) < 0.5


@pytest.mark.parametrize("overrides", [{}, pytest.param(USERS | PHONE, marks=pytest.mark.long)])
def test_a_walk_does_not_depend_on_which_links_are_held(overrides):
    street = opened(overrides)
    cramped = street.copy_with(grid=street.world.grid._replace(held_rows=1))
    logs = [walk(one, baseline("a3", one)).log for one in (street, cramped, street)]
    assert logs[0]["events"].any() and (logs[0] == logs[1]).all() and (logs[0] == logs[2]).all()


def test_two_users_at_one_spot_meet_the_same_shadow_in_any_realisation():
    street = opened({"scene.clusters": 0})
    same = {name: getattr(street.world, name)[[0, 0, 0, 0]] for name in ("locations", "shifts")}
    for array in same.values():
        array.flags.writeable = False
    moved = street.copy_with(**same)
    first, last = (beam_levels_db(moved, moved.world.antenna, row) for row in (0, 3))
    assert first == pytest.approx(last, abs=1e-3) and np.ptp(first[:, 0, 0]) > 5


def test_fading_follows_the_motion():
    """At 4 GHz, a walker moves a fifth of a wavelength in a slot, and a car two wavelengths."""
    narrow = {"scene.model": "uma", "sites.spacing_m": 500, "link.wideband": False}
    narrow |= {"scene.line_of_sight": "never", "scene.shadow_db": 0, "reports.period_ms": 20}
    changes_db = []
    for speed_m_s in 0.1, 8.3:
        street = opened(narrow | {"route.speed_m_s": speed_m_s})
        levels_db = beam_levels_db(street, street.world.antenna, 0)[..., 4]
        changes_db.append(np.median(np.abs(np.diff(levels_db, axis=0))))
    assert changes_db[0] < 0.7 and changes_db[1] > 3


def test_speeds_share_a_dataset_and_more_realisations_keep_the_first():
    settings = load_settings(GRID)
    dataset, first = build_dataset(settings), opened({}).tracks
    more = changed(settings, {"realisations.test": 120, "route.speed_m_s": 12.5})
    assert build_dataset(more) == dataset
    slow = load_split(more, dataset, "test").tracks
    assert (slow.users[:4] == first.users).all() and len(set(slow.users["x"])) == 120
    assert slow.steps(2) == pytest.approx(first.steps(2) / 2, abs=1e-4)
    assert build_dataset(changed(settings, {"scene.seed": 1})).folder != dataset.folder
