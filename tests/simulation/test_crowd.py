import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pettingzoo.test import parallel_api_test, parallel_seed_test

import mmrl
from mmrl.settings.load import changed, load_settings
from mmrl.simulation.coupling import true_coupling
from mmrl.simulation.crowd import Crowd
from mmrl.simulation.simulator import read_only
from mmrl.simulation.slot.records import SLOT
from mmrl.simulation.state import USERS, Layout
from mmrl.simulation.tracks import tracks_of
from mmrl.training.evaluation.counts import count_crowds, count_walks
from tests.plain_crowd import PlainCrowd
from tests.plain_rules import steering
from tests.worlds import (
    BASELINE,
    CROWD,
    MATCHED_DB,
    PROACTIVE,
    link_settings,
    random_simulator,
    reports_of,
    simulator_of,
)

EXACT = {**PROACTIVE, "array.element": "isotropic", "reports.air_time_ms": 0, "link.load": 1}
# Half a wavelength apart, eight columns have a null at 30°, and this much at 15° from a beam.
AT_15_DEG = (
    np.sin(4 * np.pi * np.sin(np.radians(15))) / np.sin(np.pi / 2 * np.sin(np.radians(15))) / 8
) ** 2


def second_slot(links, **settings):
    """Each user stands still, and stays. `links` are rows of user, site, SNR and azimuth."""
    users = 1 + max(link[0] for link in links)
    paths = [(site, user, 10 * np.log10(snr) - MATCHED_DB, az, 0) for user, site, snr, az in links]
    simulator = simulator_of(paths, users + 1, 2, {**EXACT, "users.count": users, **settings})
    simulator = simulator.copy_with(
        locations=read_only(np.arange(users, dtype="i4")[:, None].repeat(users + 1, 1))
    )
    before = simulator.start(np.array([0]), True).walkers
    after, rewards, _ = simulator.step(before, np.full(users, 3), True)
    return (
        before["snr"],
        after["throughput"] - before["throughput"],
        rewards,
        simulator.observe(before),
    )


def test_a_site_shares_its_time_and_one_without_users_is_silent():
    sinrs, throughputs, rewards, states = second_slot(
        [(0, 1, 255, 0), (1, 1, 15, 30), (1, 2, 14, 0)]
    )
    assert sinrs == pytest.approx([255, 15])
    assert throughputs == pytest.approx([4, 2])
    assert rewards == pytest.approx(np.log([4, 2]))
    first = Layout(2, USERS)(states[0])
    assert (first.site_users.tolist(), first.site_numbers.tolist()) == ([2, 0], [1, 2])


@pytest.mark.parametrize("load", [0, 0.5, 1])
def test_a_site_interferes_with_the_mean_over_its_users_beams(load):
    links = [(0, 1, 1000, 0), (1, 1, 1000, 15), (2, 1, 1000, 30), (3, 1, 60, 0), (3, 2, 500, 0)]
    sinrs, throughputs, _, _ = second_slot(links, **{"link.load": load})
    sinr = 500 / (1 + load * 60 * (1 + AT_15_DEG + 0) / 3)
    assert sinrs == pytest.approx([1000, 1000, 1000, sinr], rel=1e-6)
    assert throughputs == pytest.approx([*[np.log2(1001) / 3] * 3, np.log2(1 + sinr)], rel=1e-6)


def same_walks(seed, users, sites, overrides, slots=14):
    simulator = random_simulator(
        seed, slots, sites, {**BASELINE, "users.count": users, **overrides}
    )
    simulator = simulator.copy_with(log=np.zeros((2 * users, slots), SLOT))
    world, rng = simulator.world, np.random.default_rng(seed)
    given = world.loss_phase[1], reports_of(simulator)[users:], world.locations[users:]
    plain = PlainCrowd(simulator.settings, simulator.trace, *given)
    walkers = simulator.start(np.array([1]), False).walkers
    for _ in range(slots):
        assert simulator.observe(walkers)[:, :4] == pytest.approx(
            np.array(plain.states()), abs=1e-4
        )
        actions = rng.integers(simulator.layout.actions, size=users) * (rng.random(users) < 0.4)
        walkers, rewards, _ = simulator.step(walkers, actions, False)
        assert rewards == pytest.approx(plain.slot(actions.tolist()), abs=1e-5)
    assert simulator.finished(walkers).all()
    ours = count_walks(walkers, world.log[users:], simulator.settings)
    for name in plain.users[0].totals:
        assert ours[name] == pytest.approx([user.totals[name] for user in plain.users], abs=1e-4)


crowd_settings = st.fixed_dictionaries(
    {
        "handover.procedure": st.sampled_from(["baseline", "cho", "ltm"]),
        "link.load": st.sampled_from([0, 0.4, 1]),
        "monitoring.t310_ms": st.sampled_from([20, 100]),
        "handover.recovery_ms": st.sampled_from([0, 40]),
        "handover.execution_ms": st.sampled_from([0, 40]),
        "codebook.step_deg": st.just(20),
        "reward.failure_cost": st.just(50),
    }
)


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(2, 5), st.integers(1, 3), crowd_settings)
def test_the_kernel_matches_the_plain_rules(seed, users, sites, overrides):
    same_walks(seed, users, sites, overrides)


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(2, 5), st.integers(1, 3), crowd_settings, link_settings)
def test_so_it_does_when_messages_wait(seed, users, sites, overrides, link):
    same_walks(seed, users, sites, overrides | link)


def test_a_site_with_many_beams_brings_their_mean():
    links = [(user, 1, 1000, 5 * user - 70) for user in range(29)] + [
        (29, 1, 60, 0),
        (29, 2, 500, 0),
    ]
    array = load_settings("canyon").array
    gains = [
        abs(np.vdot(steering(array, 0, 0), steering(array, az, 0))) ** 2 for az in range(-70, 71, 5)
    ]
    assert second_slot(links)[0][29] == pytest.approx(500 / (1 + 60 * np.mean(gains)), rel=1e-6)


def test_users_go_both_ways_turn_round_and_keep_their_groups(canyon):
    many = changed(canyon, {**PROACTIVE, "users.count": 12, "users.duration_s": 40})
    route = np.arange(60)[:, None] * [1.0, 0, 0]
    places = tracks_of(many, route, "test", 50, None).locations.reshape(50, 12, 40)
    steps = np.diff(places)
    assert set(steps.ravel()) == {-1, 1}
    assert abs(steps.mean()) < 0.1
    assert (places.min(), places.max()) == (0, 59)
    assert np.ptp(places[:, :5], axis=1).max() <= 10 < np.ptp(places[:, 5:10], axis=1).mean()
    assert np.array_equal(
        tracks_of(many, route, "test", 2, None).locations, places[:2].reshape(24, 40)
    )
    assert not np.array_equal(
        tracks_of(many, route, "train", 2, None).locations, places[:2].reshape(24, 40)
    )


def test_fairness_is_over_users_and_whole_seconds(canyon):
    many = changed(canyon, {**PROACTIVE, "users.count": 2, "route.interval_s": 0.5})
    log = np.zeros((2, 5), SLOT)
    log["throughput"] = [[0, 8, 1, 1, 99], [0, 0, 5, 5, 99]]
    walkers = random_simulator(0, 5, 1, {}).start(np.arange(2), False).walkers
    measured = count_crowds(walkers, log, many)
    assert measured["user_throughput_geomean"] == pytest.approx([(4 * 1 * 0.05 * 5) ** 0.25])
    assert measured["user_throughput_p5"] == pytest.approx([0.15])


def test_two_users_and_two_sites_in_sionnas_own_channels(canyon, dataset):
    from mmrl.channels.tracing.city import City

    true_phases = {**PROACTIVE, "users.count": 2, "link.load": 1, "realisations.fading": "motion"}
    trace, many = dataset.trace(), changed(canyon, true_phases)
    simulator = Crowd(many, trace, np.zeros((1, len(trace.gain), 2), np.uint8))
    places = np.array([[5], [52]], "i4")
    simulator = simulator.copy_with(locations=places.repeat(10, 1))
    walkers = simulator.start(np.array([0]), False).walkers
    assert walkers["site"][0] != walkers["site"][1]

    scene, array = City(many.scene).scene, many.array
    from sionna import rt  # only after mmrl has chosen its backend

    scene.tx_array = rt.PlanarArray(num_rows=8, num_cols=8, pattern="tr38901", polarization="V")
    scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    for user, (site, place) in enumerate(zip(walkers["site"], places[:, 0], strict=True)):
        facing = [float(np.radians(trace.sites.facing_deg[site])), 0, 0]
        scene.add(rt.Transmitter(f"site{user}", trace.sites.positions[site].tolist(), facing))
        scene.add(rt.Receiver(f"user{user}", trace.route[place].tolist()))
    paths = rt.PathSolver()(scene, max_depth=2, refraction=False, samples_per_src=100_000)
    h = paths.cir(normalize_delays=False, out_type="numpy")[0].sum(
        axis=(1, 4, 5)
    )  # [user, site, 64]
    elements = np.array(scene.tx_array.normalized_positions).T
    azimuth, elevation = np.radians(simulator.world.antenna.directions[walkers["beam"]]).T
    towards = [
        np.cos(elevation) * np.cos(azimuth),
        np.cos(elevation) * np.sin(azimuth),
        np.sin(elevation),
    ]
    beams = np.exp(-2j * np.pi * elements @ towards).T / np.sqrt(array.rows * array.columns)
    snrs = 10 ** ((10 + 94) / 10) * np.abs((h * beams).sum(axis=2)) ** 2
    sinrs = np.diag(snrs) / (1 + np.diag(snrs[:, ::-1]))
    assert (np.diag(snrs) / sinrs).max() > 1.5  # the interference matters
    assert 10 * np.log10(walkers["snr"] / sinrs) == pytest.approx([0, 0], abs=0.3)
    coupled = true_coupling(simulator, walkers)[0, [0, 1], walkers["site"]].T
    assert 10 * np.log10(coupled / snrs) == pytest.approx(0, abs=0.5)


def test_pettingzoos_own_tests(dataset):
    def make():
        return mmrl.make_parallel_env("canyon", overrides=CROWD)

    parallel_api_test(make(), num_cycles=150)
    parallel_seed_test(make)
    env = make()
    states, _ = env.reset(seed=1)
    assert env.state_space.contains(env.state())
    assert env.state().tolist() == np.concatenate(list(states.values())).tolist()
    with pytest.raises(ValueError, match="user_99"):
        env.step({"user_99": 0})


def test_a_vector_environment_has_each_user_as_one(dataset):
    envs = mmrl.make_vector_env("canyon", 12, overrides=CROWD, autoreset_mode="SameStep")
    drawn = envs.reset(seed=0)[1]["realisation"].reshape(2, 6)
    assert (drawn == drawn[:, :1]).all()
    assert [envs.step(np.zeros(12, int))[3].sum() for _ in range(120)].count(12) == 1
    with pytest.raises(mmrl.UserError, match="multiple of 6"):
        mmrl.make_vector_env("canyon", 8, overrides=CROWD)
    with pytest.raises(mmrl.UserError, match="make_parallel_env"):
        mmrl.make_env("canyon", overrides=CROWD)
