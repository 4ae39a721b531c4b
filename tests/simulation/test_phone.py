"""The phone in the slot, on made-up paths and beside plain formulas."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mmrl
from mmrl.channels.dataset.build import build_dataset
from mmrl.methods.lookup import baseline
from mmrl.methods.walk import walk
from mmrl.settings.load import changed, load_settings
from mmrl.simulation.interference import served_beams
from mmrl.simulation.phone import headings_deg
from mmrl.simulation.radio.phone_beams import beam_amplitudes, bearings_deg, body_loss_db
from mmrl.simulation.radio.records import TURN
from mmrl.simulation.slot.listen import _half
from mmrl.simulation.suite import open_set
from tests.modes import LEVELS, MODES, TINY_3GPP
from tests.plain_crowd import PlainCrowd
from tests.plain_phone import PlainPhone, PlainUserWithPhone
from tests.worlds import BASELINE, MATCHED_DB, PHONE, link_settings, random_simulator, simulator_of

ISOTROPIC = {"ue.panels": 1, "ue.rows": 1, "ue.columns": 1, "ue.beams": 1, "ue.body_db": 0}
ISOTROPIC |= {"ue.element": "isotropic", "ue.listening": "free", "ue.orientation": "turning"}
PLAIN = {**BASELINE, "ue.panels": 4, "ue.orientation": "fixed", "ue.body_db": 0}
PLAIN |= {"array.element": "isotropic", "reports.noise_db": 0, "reports.filter_k": 0}
STAY = 4  # with two sites


def facing_beams(beams_by_slot, overrides=None):
    """Each site has one path at 10 dB, which arrives along the phone's given beam in each slot."""
    slots, overrides = len(beams_by_slot[0]), PLAIN | (overrides or {})
    probe = simulator_of([(1, 0, -90, 0, 0, 0, 0)], slots, len(beams_by_slot), overrides)
    heading = probe.world.phone.headings[0, 0] * (360 / TURN)
    bearings = bearings_deg(probe.settings.ue) + heading
    paths = [
        (site + 1, slot, 10 - MATCHED_DB - 3 * site, 0, 0, bearings[beam - 1], 0)
        for (site, slot), beam in np.ndenumerate(beams_by_slot)
    ]
    return simulator_of(paths, slots, len(beams_by_slot), overrides)


def played(simulator, beams):
    """The fields before each slot, and each slot's reward."""
    walkers, states, rewards = simulator.start(np.zeros(1, int), False).walkers, [], []
    for beam in beams:
        states.append(simulator.observe(walkers)[0])
        walkers, reward, _ = simulator.step(walkers, np.array([[STAY - 1, beam]]), False)
        rewards.append(reward[0])
    return simulator.layout(np.array(states)), np.array(rewards)


@pytest.mark.parametrize(
    ("rule", "overrides"),
    [
        ("a3-trend", {"observation.view": "local"}),
        ("a3-map", {}),
        ("ltm", {"handover.procedure": "ltm", "monitoring.q_out_db": 5, "monitoring.q_in_db": 6}),
        ("cho", {"handover.procedure": "cho", "reports.wide_beams": False, "sites.sectors": 2}),
    ],
)
def test_one_isotropic_element_with_free_listening_is_no_phone(ray, rule, overrides):
    without = load_settings(TINY_3GPP, {**overrides, "observation.averages": True})
    walks, states = [], []
    for rules in (without, changed(without, ISOTROPIC)):
        simulator = open_set(rules, build_dataset(rules), "test")
        walks.append(log := walk(simulator, baseline(rule, simulator)).log)
        walkers, seen = simulator.start(np.arange(len(log)), False).walkers, []
        for slot in range(simulator.slots):
            seen.append(simulator.observe(walkers))
            walkers = simulator.step(walkers, np.full(len(log), slot % 40 // 37 * 2), False)[0]
        states.append(np.array(seen))
    assert np.diff(walks[0]["site"]).any()
    for name in set(walks[0].dtype.names) - {"data_beam"}:
        assert np.array_equal(walks[0][name], walks[1][name]), name
    assert np.array_equal(states[0], states[1][..., : states[0].shape[-1]])


phone_settings = st.fixed_dictionaries(
    {
        "handover.procedure": st.sampled_from(["baseline", "cho", "ltm"]),
        "link.load": st.sampled_from([0, 1]),
        "link.wideband": st.booleans(),
        "ue.burst_ms": st.sampled_from([20, 40]),
        "ue.forget_ms": st.sampled_from([60, 1600]),
        "monitoring.t310_ms": st.just(40),
        "handover.recovery_ms": st.just(20),
    }
)


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(1, 3), phone_settings, link_settings)
def test_the_kernel_matches_the_plain_phone_alone_and_in_a_crowd(seed, users, overrides, link):
    small = {"ue.panels": 2, "ue.beams": 2, "codebook.step_deg": 30, "users.count": users}
    simulator = random_simulator(seed, 14, 3, BASELINE | PHONE | small | overrides | link)
    world, rng = simulator.world, np.random.default_rng(seed)
    own = zip(world.phone.headings * (360 / TURN), world.phone.errors_db, strict=True)
    given = simulator.settings, simulator.trace, world.loss_phase[0]
    if users == 1:
        plain = PlainPhone(*next(own), *given, None, served_beams(world))
    else:
        kinds = [partial(PlainUserWithPhone, *pair) for pair in own][:users]
        plain = PlainCrowd(*given, [None] * users, world.locations[:users], kinds)
    walkers = simulator.start(np.array([0]), False).walkers
    for _ in range(simulator.slots):
        each = [plain] if users == 1 else plain.users
        expected = np.array([[*user.state(), *user.known_reports_db()] for user in each])
        assert simulator.observe(walkers)[:, :7] == pytest.approx(expected, abs=1e-4)
        assert walkers["data_beam"].tolist() == [user.data_beam for user in each]
        actions = rng.integers(5, size=(users, 2)) * (rng.random((users, 2)) < 0.4)
        walkers, rewards, _ = simulator.step(walkers, actions, False)
        assert rewards == pytest.approx(plain.slot(actions[0] if users == 1 else actions), abs=1e-5)


def test_listening_elsewhere_costs_data_and_on_the_data_beam_nothing():
    fields, rewards = played(facing_beams([[2] * 6, [10] * 6]), [2, 2, 7, 2, 0])
    assert set(fields.data_beam) == {2}
    assert rewards[1:] / rewards[1] == pytest.approx([1, 0.75, 1, 0.75])
    assert fields.beam_ages_slots[:, 6].tolist() == [0, 1, 2, 1, 2]


def test_a_policy_that_does_not_choose_listens_in_turn():
    simulator = facing_beams([[2] * 40, [10] * 40], {"ue.burst_ms": 40})
    listened = walk(simulator, baseline("a3", simulator)).log["listened"][0]
    assert not listened[1::2].any()
    assert sorted(listened[2::2][:16]) == list(range(1, 17))


def test_the_phone_follows_a_path_only_once_it_has_listened_there():
    fields, _ = played(facing_beams([[2] * 3 + [11] * 9, [5] * 12]), [2] * 6 + [11] * 6)
    assert fields.data_beam[[2, 7, 11]].tolist() == [2, 11, 11]
    assert (fields.data_beam[3:7] != 11).all()
    assert fields.snr_db[3:7].max() < fields.snr_db[2] - 10
    assert fields.snr_db[7] == pytest.approx(fields.snr_db[2], abs=1)


def test_a_measurement_ages_and_is_forgotten():
    simulator = facing_beams([[2] * 14, [10] * 14], {"ue.forget_ms": 160, "link.power_dbm": -8})
    fields, _ = played(simulator, [2] * 14)
    assert fields.measurement_beams[0].tolist() == [2, 10]
    assert fields.measurement_ages_slots[:10, 1].tolist() == list(range(10))
    assert fields.measurement_ages_slots[:, 0].max() == 2
    assert fields.reports_db[9, 1] > -10
    assert (fields.reports_db[10:, 1] == -40).all()


def test_signal_and_interference_come_through_the_data_beam():
    rng = np.random.default_rng(1)
    low, high = [-110, -60, -20, -180, -5], [-95, 60, 0, 180, 30]
    paths = [(1 + i % 3, i // 33, *rng.uniform(low, high)) for i in range(66)]
    overrides = PLAIN | {"link.load": 0.5, "ue.body_db": 30}
    loss_phase = rng.integers(64, size=(1, len(paths), 2), dtype="u1")
    simulator = simulator_of(paths, 2, 3, overrides, loss_phase)
    world, phone, trace = simulator.world, simulator.settings.ue, simulator.trace
    (walker,) = simulator.step(simulator.start(np.zeros(1, int), False)[0], np.array([4]), False)[0]

    azimuth, elevation = (trace.arrival_deg - [world.phone.headings[0, 1] * (360 / TURN), 0]).T
    gains = beam_amplitudes(phone, azimuth, elevation)[:, walker["data_beam"]]
    gains *= 10 ** (-(body_loss_db(phone, azimuth, elevation) + loss_phase[0, :, 0] / 4) / 20)
    fields = gains * np.exp(2j * np.pi * loss_phase[0, :, 1] / 64)
    antenna = world.antenna
    on_beams = antenna.path_up.repeat(antenna.azimuths, 0) * (
        antenna.beam_across @ antenna.path_across.T
    )
    snrs = np.array(
        [np.abs(on_beams @ (fields * (trace.link == 2 * s + 1))) ** 2 for s in range(3)]
    )
    heard = (snrs * served_beams(world)).sum(1)
    noise = 1 + 0.5 * (heard.sum() - heard[walker["site"]])
    assert noise > 3
    assert walker["noise"] == pytest.approx(noise, rel=0.05)
    assert walker["snr"] == pytest.approx(snrs[walker["site"], walker["beam"]] / noise, rel=0.1)


def test_the_headings(ray):
    settings = load_settings(TINY_3GPP, {**PHONE, "ue.walk_s": 2, "realisations.test": 100})
    simulator = open_set(settings, build_dataset(settings), "test")

    def headings(orientation):
        turned = changed(settings, {"ue.orientation": orientation})
        return headings_deg(turned, simulator.tracks, 100, "test")

    assert set(np.round(headings("route")[:, 0][::7] % 360 / 90)) <= {0, 1, 2, 3}
    ahead = np.diff(simulator.tracks.places(np.arange(100))[:, 40:61:20, 0])[:, 0]
    straight = np.abs(ahead) > 4.9
    assert np.cos(np.radians(headings("route")[straight, 50])) * np.sign(
        ahead[straight]
    ) == pytest.approx(1, abs=0.1)
    assert np.ptp(headings("fixed"), axis=1).max() == 0 < headings("fixed").std()
    rates = np.diff(headings("turning") - headings("route")) / 0.02
    assert np.sqrt(np.mean(rates**2)) == pytest.approx(200, rel=0.15)
    walkers = simulator.step(simulator.start(np.arange(100), False)[0], np.zeros(100, int), False)[
        0
    ]
    gyroscope = simulator.layout(simulator.observe(walkers)).turn_rate_deg_s
    assert gyroscope == pytest.approx(np.diff(headings("turning"))[:, 0] / 0.02, abs=0.3)


@given(st.floats(-60_000, 60_000).filter(bool))
def test_reports_are_rounded_as_numpy_rounds_them(value):
    assert _half(value) == np.float16(value).view(np.uint16)


def test_sectors_are_the_cells_that_would_be_traced_apart():
    paths = [(1, slot, -90, azimuth, 0) for slot, azimuth in enumerate([0, 120, 240, 20])]
    simulator = simulator_of(paths, 4, 1, {"sites.count": 1, "sites.sectors": 3})
    walkers = simulator.start(np.zeros(3, int), False).walkers
    snrs = []
    for _ in range(3):
        walkers["snr"] = 0  # so that the action counts
        after = simulator.step(walkers, np.arange(1, 4), False)
        walkers = after.walkers
        snrs.append(walkers["earlier_snr"][:, 0])
    assert simulator.sites == 3
    assert np.argmax(snrs[1:], axis=1).tolist() == [1, 2]
    assert np.max(snrs[1:], axis=1) == pytest.approx(10 ** ((MATCHED_DB + 8 - 90) / 10))


def test_sectors_and_a_phone_need_no_second_trace(ray):
    plain = build_dataset(load_settings(TINY_3GPP))
    assert build_dataset(load_settings(*MODES["phone-sectors"])) == plain


@pytest.mark.parametrize(
    ("env", "overrides", "message"),
    [
        (TINY_3GPP, {"ue.panels": [0, 360]}, "same bearing"),
        (TINY_3GPP, {"ue.panels": -1}, "number of panels from 0 to 8"),
        (TINY_3GPP, {"ue.panels": 2.5}, "number of panels"),
        (TINY_3GPP, {"ue.panels": [0, 900]}, "-360 to 360"),
        (TINY_3GPP, {"ue.panels": 8, "ue.beams": 9}, "too many"),
        (TINY_3GPP, {"ue.panels": 2, "ue.columns": 1}, "Set beams to 1"),
        ("munich", {"ue.panels": 2, "handover.fallback": True}, "handover.fallback"),
        (TINY_3GPP, {"users.count": 2, "obstacles.speed_m_s": 1}, "the one moment at which"),
        (LEVELS, {"ue.panels": 2}, "no angles of arrival"),
        ("munich", {"sites.count": 100, "sites.sectors": 6}, "600 cells"),
    ],
)
def test_what_makes_no_sense_is_refused(env, overrides, message):
    with pytest.raises(mmrl.UserError, match=message):
        load_settings(env, overrides)


@pytest.mark.parametrize("arrival", [(), (np.nan, np.nan)])
def test_paths_without_angles_of_arrival_are_refused(arrival):
    with pytest.raises(mmrl.UserError, match="angles of arrival"):
        simulator_of([(1, 0, -90, 0, 0, *arrival)], 2, 1, PLAIN)
