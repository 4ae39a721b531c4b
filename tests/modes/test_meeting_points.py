"""Any method in any mix of modes is refused before any work, or works from end to end."""

import tempfile

import pytest
from hypothesis import example, given, note, settings
from hypothesis import strategies as st

import mmrl
from mmrl.methods.registry import BASELINES, LEARNERS
from tests.commands import ROOT
from tests.modes import (
    DISTRICT,
    GRID,
    INSTANT,
    LEVELS,
    LOCAL,
    MIXED,
    NETWORK,
    NETWORKS,
    REPORTS,
    SUITE,
    TINY,
    TINY_3GPP,
    USERS,
)
from tests.worlds import IDEAL_LINK, PHONE

pytestmark = [pytest.mark.usefixtures("ray"), pytest.mark.xdist_group("modes")]
OWN = [f"{ROOT}/examples/my_{name}" for name in ("rule.py:PatientBatch", "q_table.py:QTable")]
OWN.append(f"{ROOT}/examples/my_network_rule.py:OneAtATime")
OWN += [
    f"{ROOT}/examples/my_{name}"
    for name in ("trigger.py:BySpeed", "candidates.py:WhenWeak", "xapp.py:Robust")
]
CHANNELS = {
    "paper": (TINY, {}),
    "reports": (TINY, REPORTS),
    "3gpp": (TINY_3GPP, {}),
    "suite": (SUITE, {}),
    "both nodes": (TINY_3GPP, IDEAL_LINK),
    "a suite in the network": (SUITE, NETWORK),
    "district": (DISTRICT, {}),
    "grid": (GRID, {}),
    "a suite with a grid": (MIXED, {}),
    "networks": (NETWORKS, {}),
    "levels": (LEVELS, {}),
    "levels under a procedure": (LEVELS, {"handover.procedure": "baseline"}),
}
CHANGES = [INSTANT, LOCAL, USERS, {"handover.procedure": "ltm"}, {"handover.procedure": "cho"}]
CHANGES += [AVERAGES := {"observation.averages": True}, PHONE, {"sites.sectors": 2}]
SHORT = {"training.decisions": 1000, "training.rounds": 1}


def finished(results):
    return {policy["name"] for policy in results["policies"] if policy["state"] == "finished"}


@settings(max_examples=40)
@given(
    st.sampled_from(list(CHANNELS)),
    st.lists(st.sampled_from(CHANGES), max_size=3),
    st.one_of(*map(st.sampled_from, (list(BASELINES), list(LEARNERS), OWN))),
)
@example("suite", [USERS], "learned-gain")
@example("levels under a procedure", [LOCAL], "dqn")
@example("a suite in the network", [USERS, AVERAGES], "learned-gain")
@example("3gpp", [AVERAGES], "dqn")
@example("district", [{"observation.view": "route"}], "dqn")
@example("district", [PHONE], "dqn")
@example("district", [USERS, PHONE, {"sites.sectors": 2}], "learned-gain")
@example("district", [USERS], "cells-ridge")
@example("grid", [{"observation.view": "route"}], "dqn")
@example("grid", [PHONE], "dqn")
@example("grid", [USERS], "learned-gain")
@example("grid", [], "a3-map")
@example("grid", [], "from-logs")
@example("grid", [], "beams-hold")
@example("a suite with a grid", [], "dqn")
@example("3gpp", [USERS], "beams-hold")
@example("reports", [PHONE], "a3-promising")
@example("3gpp", [], "ltm")
@example("networks", [], "a3-dqn")
@example("networks", [], "dqn")
@example("grid", [USERS], "learned-offsets")
@example("district", [USERS], "a3-mlb")
@example("district", [USERS], "a3-mro")
@example("3gpp", [PHONE, {"handover.procedure": "ltm"}], "learned-candidates")
@example("levels under a procedure", [], "a3-dqn")
@example("suite", [USERS], OWN[3])
@example("3gpp", [USERS, {"handover.procedure": "cho"}], OWN[4])
@example("levels under a procedure", [], OWN[5])
@example("paper", [USERS], OWN[1])
@example("a suite in the network", [], "dqn")
@example("3gpp", [USERS, INSTANT], OWN[2])
@pytest.mark.long
def test_it_is_refused_at_once_or_all_ways_agree(channels, changes, method):
    env, rules = CHANNELS[channels]
    rules = rules | {key: value for one in changes for key, value in one.items()}
    before = mmrl.list_results()
    try:
        run = mmrl.train(env, overrides={**rules, **SHORT, "training.algorithm": method})
    except mmrl.UserError as refusal:
        note(str(refusal))
        assert not str(refusal).startswith(tuple(SHORT)), "then no case would ever run"
        if method in OWN:  # what a user's code asks for shows only when it runs
            assert finished(mmrl.list_results()) == finished(before)
        else:
            assert mmrl.list_results() == before
        return
    code = [method] * (method in OWN)
    with tempfile.TemporaryDirectory() as out:
        mmrl.export_policy(run["run_id"], out=out)
        policies = [run["policy"], out, *[method] * (method in (*BASELINES, OWN[0], *OWN[2:]))]
        played = mmrl.evaluate(env, policies, overrides=rules, split="validation", code=code)
    for measures in played["policies"].values():
        means = {name: one["mean"] for name, one in measures.items()}
        assert means == pytest.approx(run["validation"])
