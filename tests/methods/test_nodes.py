"""A policy gets only what its node knows, and can do only what its node can."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mmrl
from mmrl.methods.lookup import baseline
from mmrl.methods.policy import simulator_for
from mmrl.methods.registry import baselines_for
from mmrl.settings.load import load_settings
from mmrl.simulation.slot.records import AZIMUTH_DEG
from tests.modes import NETWORK, TINY_3GPP, USERS
from tests.simulation.test_link import DEAD, dip, story
from tests.worlds import BASELINE, random_simulator, simulator_with


def on(node):
    return {"policy.runs_on": node}


@pytest.mark.parametrize(
    ("node", "second", "events", "site"),
    [
        ("ue", 1, ["report", "command", "handover"], 2),
        ("ue", 3, ["report", "command", "handover"], 2),
        ("network", 1, ["report", "cancel"], 1),
        ("network", 3, ["report", "report", "command", "handover"], 3),
    ],
)
def test_only_the_network_can_call_a_handover_back(node, second, events, site):
    levels = [[20] * 20, [15] * 20, [10] * 20]
    assert [one for _, one in story(levels, {5: 2, 6: second}, on(node))[0]] == events
    simulator = simulator_with(levels, BASELINE | on(node))
    walkers = simulator.start(np.array([0]), False).walkers
    for action in (0, 2, second, 0, 0, 0, 0, 0):
        if action == 3:
            assert simulator.layout(simulator.observe(walkers)).action_mask[0, 3] == (node != "ue")
        walkers = simulator.step(walkers, np.array([action]), False).walkers
    assert walkers["site"] + 1 == site


@pytest.mark.parametrize(("node", "command_ms"), [("ue", 440), ("network", 700)])
def test_only_the_ue_can_leave_a_dead_link_for_a_candidate(node, command_ms):
    overrides = {"handover.procedure": "cho", "monitoring.beam_failure_ms": 0, **on(node)}
    assert (command_ms, "command") in story([dip(300), [15] * 160], {22: 2}, overrides)[0]


def states_and_actions(simulator, rule):
    policy = baseline(rule, simulator)
    simulator, decide, seen = simulator_for(policy, simulator), policy.start(1), []
    walkers = simulator.start(np.array([0]), False).walkers
    while not simulator.finished(walkers).all():
        actions = decide(states := simulator.observe(walkers), np.arange(1))
        seen.append([*states[0], *actions])
        walkers = simulator.step(walkers, actions, False).walkers
    return np.array(seen)


@pytest.mark.parametrize("rule", ["a3", "a3-sinr"])
def test_the_network_hears_nothing_through_a_dead_link(rule):
    """From slot 20 to 34, the neighbour and the depth of the fade differ, and so does T310."""
    first = [dip(300, 35), [10] * 20 + [DEAD] * 15]
    second = [[20] * 20 + [-12] * 15, [10] * 20 + [30] * 15]

    def seen(levels, node, more):
        return states_and_actions(simulator_with(levels, BASELINE | on(node) | more), rule)

    slower = {"monitoring.n310": 3}
    assert np.array_equal(seen(first, "network", {}), seen(second, "network", slower))
    assert not np.array_equal(seen(first, "ue", {})[:, -1], seen(second, "ue", slower)[:, -1])


def test_the_network_knows_how_old_its_news_are():
    levels = [[20] * 19 + [17] + [DEAD] * 6 + [5] * 4, [10] * 20 + [0] * 10]
    simulator = simulator_with(levels, BASELINE | on("network") | {"monitoring.beam_failure_ms": 0})
    fields = simulator.layout(states_and_actions(simulator, "a3")[:, :-1])
    assert fields.snr_db[19:27] == pytest.approx([17] * 7 + [5], abs=1e-3)
    assert fields.report_age_slots[19:27].tolist() == [1, 2, 3, 4, 5, 6, 7, 0]
    assert fields.reports_db[19:27, 1] == pytest.approx([10] * 7 + [0], abs=0.01)


def test_a_rule_in_the_network_takes_up_a_report_that_comes_late():
    """The link is dead in the slot of each report from the tenth on, and alive in between."""
    flickering = [[20] * 20 + [-9, 0] * 10, [10] * 40]
    own = {"a3.filter_k": 0, "a3.offset_db": 3, **on("network")}
    actions = states_and_actions(simulator_with(flickering, BASELINE | own), "a3")[:, -1]
    assert np.flatnonzero(actions == 2)[0] == 21


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.sampled_from(["route", "local"]))
def test_what_a_node_cannot_know_leaves_its_state_as_it_was(seed, view):
    simulator = random_simulator(
        seed, 30, 3, BASELINE | {"observation.view": view, "users.count": 3}
    )
    walkers = simulator.step(simulator.start(np.array([0]), True).walkers, np.zeros(3, int), True)[
        0
    ]
    timed, others_left = walkers.copy(), walkers.copy()
    timed["t310"] += 5
    others_left["site"][1:] = walkers["site"][0] if any(np.diff(walkers["site"])) else -1
    turned = simulator.world.measured.copy()
    turned.view(np.float16)[..., AZIMUTH_DEG:] += 5
    turned.flags.writeable = False

    def sees(node, changed, **world):
        before = simulator.on_node(node).observe(walkers)[0]
        return any(simulator.on_node(node).copy_with(**world).observe(changed)[0] != before)

    assert [sees(node, timed) for node in ("ue", "network")] == [True, False]
    assert not sees("ue", walkers, measured=turned)
    others_left["site"] %= 3
    assert not sees("ue", others_left)
    assert sees("network", walkers, measured=turned)


@pytest.mark.parametrize(
    ("overrides", "node", "rules"),
    [
        ({}, "ue", {"a3", "a3-sinr", "a3-mro", "a3-map"}),
        ({"handover.procedure": "ltm"}, "network", {"a3", "a3-sinr", "a3-mro", "ltm"}),
        (
            {"users.count": 5, "observation.averages": True},
            "network",
            {"a3", "a3-sinr", "a3-trend", "load-aware", "interference-aware"},
        ),
    ],
)
def test_the_default_baselines_share_one_node(overrides, node, rules):
    loaded = load_settings("munich-3gpp", overrides)
    assert (loaded.node, set(baselines_for(loaded))) == (node, rules)


class Watchful:
    uses_fields = ("t310_slots",)

    def __init__(self, problem):
        self.fields = problem.fields

    def act_batch(self, xp, states, memory):
        return 1 * (self.fields(states).t310_slots > 0), memory


class Careless(Watchful):
    runs_on, uses_fields = "network", ()


@pytest.mark.parametrize(
    ("method", "overrides", "cause"),
    [
        ("a3-map", NETWORK, "a3-map runs on the UE, and not on the network"),
        ("ltm", on("ue"), "ltm runs on the network, and not on the UE"),
        ("interference-aware", USERS | on("ue"), "Set policy.runs_on=network"),
        ("pretrained", NETWORK, "runs on the UE, and not on the network"),
        (Watchful, NETWORK, "uses t310_slots, which the network cannot know"),
        (Careless, on("ue"), "runs on the network, and not on the UE"),
    ],
)
def test_a_method_that_its_node_cannot_run_is_refused_before_any_work(method, overrides, cause):
    with pytest.raises(mmrl.UserError, match=cause):
        mmrl.evaluate("munich-3gpp", [method], overrides=overrides)


@pytest.mark.xdist_group("modes")
def test_a_method_goes_to_its_own_node_and_is_told_what_it_lacks_there(ray, capsys):
    with pytest.raises(mmrl.UserError, match="t310_slots, which the network cannot know"):
        mmrl.evaluate(TINY_3GPP, [Careless])
    assert (
        "Careless runs on the network, and other policies here on the UE" in capsys.readouterr().err
    )
