from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mmrl.methods.policy import without_memory
from mmrl.methods.walk import walk
from mmrl.runtime.errors import UserError
from mmrl.settings.load import load_settings
from mmrl.simulation.interference import served_beams
from mmrl.simulation.slot.records import SLOT
from mmrl.training.evaluation.counts import count_walks
from mmrl.training.evaluation.events import events_of
from mmrl.training.evaluation.play import play, play_optimum
from tests.plain_procedures import CAUSES, PlainProcedure
from tests.worlds import (
    BASELINE,
    IDEAL_LINK,
    link_settings,
    random_simulator,
    reports_of,
    simulator_of,
    simulator_with,
)

procedure_settings = st.fixed_dictionaries(
    {
        "handover.procedure": st.sampled_from(["baseline", "cho", "ltm"]),
        "monitoring.t310_ms": st.sampled_from([0, 40, 100]),
        "handover.recovery_ms": st.sampled_from([0, 20, 60]),
        "codebook.step_deg": st.just(20),
    },
    optional={
        "handover.preparation_ms": st.sampled_from([0, 20, 80]),
        "handover.execution_ms": st.sampled_from([0, 20]),
        "handover.ltm_ms": st.sampled_from([0, 60]),
        "handover.candidates": st.sampled_from([1, 2]),
        "handover.margin_db": st.sampled_from([None, 0]),
        "handover.release_db": st.just(8),
        "reward.message_cost": st.just(7),
        "reward.prepared_cost": st.just(0.5),
        "monitoring.n310": st.just(2),
        "monitoring.n311": st.just(2),
        "monitoring.q_in_db": st.just(0),
        "link.load": st.sampled_from([0.3, 1]),
        "link.noise_figure_db": st.just(4),
        "link.wideband": st.just(False),
        "reward.failure_cost": st.just(1000),
        "reward.ping_pong_cost": st.just(31),
        "reward.handover_cost": st.just(3),
    },
)


def same_episode(seed, sites, overrides, to_decision):
    """Plays random actions in the kernel and in the plain rules. Returns the totals of both."""
    simulator = random_simulator(seed, 30, sites, BASELINE | overrides)
    simulator = simulator.copy_with(log=np.zeros((2, 30), SLOT))
    world, rng = simulator.world, np.random.default_rng(seed)
    given = world.loss_phase[1], reports_of(simulator)[1], served_beams(world)
    plain = PlainProcedure(simulator.settings, simulator.trace, *given)
    walkers = simulator.start(np.array([1]), to_decision).walkers
    if to_decision:
        plain.until_decision(None)
    while not plain.over:
        expected = [*plain.state(), *plain.known_reports_db()]
        assert simulator.observe(walkers)[0, : 4 + sites] == pytest.approx(expected, abs=1e-4)
        action = int(rng.integers(simulator.layout.actions)) * (rng.random() < 0.4)
        walkers, reward, slots = simulator.step(walkers, np.array([action]), to_decision)
        expected = plain.until_decision(action) if to_decision else (plain.slot(action), 1)
        assert (reward[0], slots[0]) == pytest.approx(expected, abs=1e-5)
    ours = count_walks(walkers, world.log[1:], simulator.settings)
    return {name: ours[name][0] for name in plain.totals}, plain.totals


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.integers(1, 4), procedure_settings, st.booleans())
def test_the_kernel_matches_the_plain_procedures(seed, sites, overrides, to_decision):
    ours, plain = same_episode(seed, sites, overrides, to_decision)
    assert ours == pytest.approx(plain, abs=1e-4)


@settings(max_examples=120)
@given(
    st.integers(0, 10**6),
    st.integers(1, 4),
    procedure_settings,
    st.just(IDEAL_LINK) | link_settings,
    st.booleans(),
)
def test_so_it_does_under_other_ways_to_count(seed, sites, overrides, link, to_decision):
    ours, plain = same_episode(seed, sites, link | overrides, to_decision)
    assert ours == pytest.approx(plain, abs=1e-4)


@pytest.mark.parametrize("procedure", ["baseline", "cho", "ltm"])
def test_such_episodes_meet_every_kind_of_failure(procedure):
    overrides = {"handover.procedure": procedure, "codebook.step_deg": 20, "link.load": 1}
    overrides |= {"monitoring.t310_ms": 60, "handover.recovery_ms": 20, "link.power_dbm": 15}
    overrides = IDEAL_LINK | overrides | {"handover.due_offset_db": 20}
    met = sum((Counter(same_episode(s, 3, overrides, True)[1]) for s in range(20)), Counter())
    assert all(met[name] for name in CAUSES)
    assert met["ping_pongs"] or procedure != "ltm"
    assert met["link_failures"] > met["handover_failures"]


def story(snrs_db, asks, **settings):
    """The events when the policy asks for the site `asks[slot]`, and otherwise tracks."""
    overrides = {key.replace("__", "."): value for key, value in settings.items()}
    simulator = simulator_with(snrs_db, BASELINE | overrides)
    policy = without_memory(lambda walkers: np.array([asks.get(int(walkers["position"][0]), 0)]))
    policy = policy._replace(peeks=True)
    events = events_of(walk(simulator, policy).log[0], simulator)
    events = [one for one in events if one["event"] not in ("prepare", "release")]
    told = [(round(1000 * one["time_s"]), one["cause"] or one["event"]) for one in events]
    return told, {name: values[0] for name, values in play(simulator, policy).items()}


STEADY, FADES = [[20] * 20, [15] * 20], [[20] * 5 + [-9] * 15, [15] * 20]


@pytest.mark.parametrize(
    ("procedure", "command_ms", "arrival_ms"),
    [("baseline", 140, 180), ("cho", 100, 140), ("ltm", 100, 120)],
)
def test_the_times_of_a_handover(procedure, command_ms, arrival_ms):
    events, totals = story(STEADY, {5: 2}, handover__procedure=procedure)
    assert events == [(100, "report"), (command_ms, "command"), (arrival_ms, "handover")]
    assert totals["interruption_ms"] == arrival_ms - command_ms == 20 * totals["outages"]


def test_a_lost_command_costs_the_recovery_and_only_cho_needs_none():
    """That is how TR 36.839 counts it."""
    events, totals = story(FADES, {5: 2}, **IDEAL_LINK)
    assert events[2:] == [(140, "command lost"), (340, "recovery")]
    assert (totals["handovers"], totals["interruption_ms"]) == (0, 200)
    assert story(FADES, {5: 2}, **IDEAL_LINK, handover__procedure="ltm")[1]["failures_command"] == 1
    assert story(FADES, {5: 2}, handover__procedure="cho")[0][-1] == (140, "handover")


def test_t310_runs_out_without_a_handover():
    events, totals = story(FADES, {}, **IDEAL_LINK, monitoring__t310_ms=60, monitoring__n310=2)
    assert events == [(120, "t310 start"), (180, "T310 ran out"), (380, "recovery")]
    assert (totals["link_failures"], totals["handover_failures"]) == (1, 0)


def test_a_target_that_has_faded_fails_on_arrival():
    events, _ = story([[20] * 20, [15] * 8 + [-9] * 12], {5: 2}, handover__t304_ms=0)
    assert events[2:] == [(180, "target too weak")]


def test_the_objective_is_the_sum_of_the_rewards():
    prices = {"lambda": 7, "failure_cost": 50, "ping_pong_cost": 31, "handover_cost": 3}
    overrides = {f"reward.{key}": price for key, price in prices.items()}
    simulator, rng = random_simulator(1, 60, 3, BASELINE | overrides, 100), np.random.default_rng(0)
    walks = walk(simulator, without_memory(lambda states: rng.integers(4, size=len(states))))
    counts = count_walks(walks.walkers, walks.log, simulator.settings)
    assert all(counts[name].any() for name in ("link_failures", "ping_pongs", "outages"))
    assert counts["objective"] == pytest.approx(walks.rewards)


def test_a_realignment_cancels_a_preparation():
    assert story(STEADY, {5: 2, 6: 1}, policy__runs_on="network")[0] == [
        (100, "report"),
        (120, "cancel"),
    ]


@pytest.mark.parametrize(("load", "sinr"), [(0, 100), (0.5, 100 / 6), (1, 100 / 11)])
def test_sinr_by_hand(load, sinr):
    overrides = {"link.load": load, "link.power_dbm": 17, "link.noise_figure_db": 7}
    simulator = simulator_with([[20, 20], [10, 10]], BASELINE | overrides)
    (state,) = simulator.observe(simulator.start(np.array([0]), False).walkers)
    assert state[2] == pytest.approx(10 * np.log10(sinr), abs=1e-4)
    assert state[4:6] == pytest.approx([20, 10], abs=0.01)  # a report has no interference


def test_a_site_interferes_on_the_beams_that_it_serves_on():
    paths = [(1, 0, -100, 20, 0), (1, 1, -100, 20, 0), (1, 2, -100, 40, 0), (1, 3, -120, -60, 0)]
    weights = served_beams(simulator_of([*paths, (2, 3, -100, 0, -10)], 4, 2).world)
    assert {(site, beam): weights[site, beam] for site, beam in np.argwhere(weights)} == (
        pytest.approx({(0, 12 * 37 + 22): 2 / 3, (0, 12 * 37 + 26): 1 / 3, (1, 10 * 37 + 18): 1})
    )


@settings(max_examples=40)
@given(st.integers(0, 10**6), procedure_settings, st.just({}) | link_settings)
def test_no_walk_beats_the_bound(seed, overrides, link):
    simulator = random_simulator(seed, 8, 2, BASELINE | overrides | link, realisations=1)
    walkers = simulator.start(np.array([0]), False).walkers
    walkers = simulator.step(walkers, np.array([0]), False).walkers
    for _ in range(7):  # every sequence of actions
        actions = np.tile(np.arange(simulator.layout.actions), (len(walkers), 1))
        walkers = simulator.try_actions(walkers, actions, False).walkers.ravel()
    best = (walkers["throughput"] - 100 * walkers["outages"]).max()
    assert best <= play_optimum(simulator)["score"][0] + 1e-6


BY_THROUGHPUT = {"reward.outage_throughput": 1}


def test_the_bound_is_tight_where_nothing_is_made_easier():
    overrides = {**BASELINE, "tracking.beam_test_us": 0, "handover.preparation_ms": 0}
    simulator = simulator_with(
        [[20] * 6 + [-3] * 9, [-3] * 6 + [20] * 9], overrides | BY_THROUGHPUT
    )
    policy = without_memory(lambda states: 2 * (states[:, 0] == 6))
    assert play(simulator, policy)["score"] == pytest.approx(play_optimum(simulator)["score"])


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"handover.procedure": "cho", "reports.sites": 0}, "needs reports"),
        ({**BASELINE, "handover.preparation_ms": 50}, "is 50, which is no whole number"),
        ({**BASELINE, "route.interval_s": 1}, "slots of 1000 ms are too long"),
        ({**BASELINE, "handover.fallback": True}, "are for instant handovers"),
        ({"monitoring.q_in_db": -9}, "at least q_out_db"),
    ],
)
def test_settings_that_do_not_fit(overrides, cause):
    with pytest.raises(UserError, match=cause):
        load_settings("canyon", overrides)
