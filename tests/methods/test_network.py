import json
from pathlib import Path

import numpy as np
import onnxruntime
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mmrl
from mmrl.methods.lookup import baseline
from mmrl.methods.network.moves import Candidates
from mmrl.simulation.coupling import true_coupling
from tests.browser import needs_chromium, new_page
from tests.commands import call
from tests.worlds import BASELINE, CROWD, DRIVEN, PROACTIVE, random_simulator, simulator_with

GEOMEAN = "user_throughput_geomean"


def plain_throughputs(coupling, sites):
    """`sites` holds each user's, from 0."""
    users = range(len(sites))
    on = {site: [user for user in users if sites[user] == site] for site in set(sites)}
    for user, own in enumerate(sites):
        heard = sum(coupling[on[site], site, user].mean() for site in on if site != own)
        yield np.log2(1 + coupling[user, own, user] / (1 + heard)) / len(on[own])


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(2, 7), st.sampled_from(["route", "local"]))
def test_what_each_move_brings(seed, users, view):
    overrides = {"users.count": users, "link.load": 1, "observation.view": view}
    overrides["link.rate"] = "shannon"
    simulator = random_simulator(seed, 9, 4, {**BASELINE, **overrides, "link.power_dbm": 25})
    walkers = simulator.start(np.array([0]), False).walkers
    seen = simulator.layout(simulator.observe(walkers[None]))
    moves, sites = Candidates(np, seen, simulator.settings), walkers["site"]
    (coupling,) = true_coupling(simulator, walkers)[:, :, : moves.on.shape[2]]
    (now,), (after,) = moves.throughputs(coupling[None].astype(float))
    assert now == pytest.approx(list(plain_throughputs(coupling, sites)), rel=1e-3, abs=1e-3)
    for user, place in np.ndindex(after.shape[:2]):
        taken = moves.members[0, user, place] > 0
        assert not taken.any() or (taken[user] and (sites[taken] == sites[user]).all())
        moved = np.where(taken, int(seen.site_numbers[0, user, place]) - 1, sites)
        assert after[user, place] == pytest.approx(
            list(plain_throughputs(coupling, moved)), rel=1e-3, abs=1e-3
        )


def test_the_rules_and_the_yardstick(dataset):
    names = ["a3", "load-aware", "channel-search", "interference-aware", "pretrained"]
    beams = {f"{rule}.realign_db": 40 for rule in ("a3", "load_aware")}
    alike = mmrl.evaluate("canyon", names, overrides=CROWD | beams | {"load_aware.weight": 0})
    assert alike["policies"]["a3"] == alike["policies"]["load-aware"]
    assert alike["first_minus"]["channel-search"][GEOMEAN]["mean"] < 0


@pytest.mark.parametrize(("weight", "action"), [(0, 3), (0.7, 3), (0.9, 2)])
def test_load_aware_leaves_a_site_of_four_for_an_empty_one(weight, action):
    """Four users are 6 dB. They must make up the 1 dB of the reports, and the 4 dB of event A3."""
    overrides = {**BASELINE, "users.count": 4, "load_aware.weight": weight}
    simulator = simulator_with([[20] * 9, [19] * 9], overrides)
    states = simulator.observe(simulator.start(np.array([0]), True).walkers)
    decide = baseline("load-aware", simulator).start(4)
    assert decide(states, np.arange(4)).tolist() == [action] * 4


@pytest.fixture
def result(trials_here):
    params = {"training.algorithm": ["learned-gain", "interference-aware"]}
    return mmrl.run_sweep("canyon", params, overrides=CROWD, seeds=1, name="crowd")


@pytest.mark.long
def test_a_sweep_ranks_by_fairness_and_exports_for_any_number_of_users(result, tmp_path):
    assert result["ranking"]["rank_by"] == GEOMEAN
    assert set(result["baselines"]) == {"a3", "a3-sinr", "load-aware", "interference-aware"}
    exported = mmrl.export_policy("crowd", out=tmp_path, top=2)["policies"]
    for one, point in zip(exported, result["points"], strict=True):
        assert one["registered"]
        assert json.loads(Path(one["card"]).read_text())["acts_for"] == "network"
        again = mmrl.evaluate("canyon", [one["model"]], overrides=CROWD, split="validation")
        measured = again["policies"][one["model"]][GEOMEAN]["mean"]
        assert measured == pytest.approx(point["validation"][GEOMEAN], rel=0.02)
        session = onnxruntime.InferenceSession(one["model"])
        assert session.get_inputs()[0].shape[:2] == ["batch", "users"]
        more = mmrl.evaluate("canyon", [one["model"]], overrides={**CROWD, "users.count": 9})
        assert more["policies"][one["model"]]["handovers"]["mean"] > 0
        with pytest.raises(mmrl.UserError, match=r"many users|users\.count"):
            mmrl.evaluate("canyon", [one["model"]], overrides=DRIVEN)


@needs_chromium
@pytest.mark.long
def test_the_report_shows_all_users(result, tmp_path):
    files = Path(mmrl.write_report("crowd", out=tmp_path / "page.html")["files"])
    assert {"users.pdf", "loads.pdf"} <= {file.name for file in files.iterdir()}
    assert (files / "events.csv").read_text().splitlines()[0].endswith(",user")
    with new_page(offline=True) as page:
        faults = []
        page.on("pageerror", lambda error: faults.append(error))
        page.goto((tmp_path / "page.html").as_uri())
        page.fill("#slot", "119")
        assert "geometric mean" in page.inner_text("#answer .lead")
    assert not faults


def test_own_policies_for_one_user_and_for_the_network(own):
    def best_report(state):
        return 2 * int(state[5] > state[4] + 3)

    class Alike:
        acts_for = "network"

        def act_batch(self, xp, states, memory):
            return 2 * (states[..., 5] > states[..., 4] + 3), memory

    gaps = mmrl.evaluate("canyon", [best_report, Alike], overrides=CROWD)["first_minus"]["Alike"]
    assert gaps[GEOMEAN] == gaps["handovers"] == {"mean": 0, "low": 0, "high": 0}
    run = mmrl.train(
        "canyon", overrides={**CROWD, "training.algorithm": "my_network_rule:OneAtATime"}
    )
    live, recorded = mmrl.evaluate(
        "canyon", ["my_network_rule:OneAtATime", run["policy"]], overrides=CROWD
    )["policies"].values()
    assert live == recorded
    assert live["handovers"]["mean"] > 0
    Alike.act_batch = lambda self, xp, states, memory: (states[:, 0, 0], memory)
    with pytest.raises(mmrl.UserError, match=r"actions of shape \(\d+, 6\)"):
        mmrl.evaluate("canyon", [Alike], overrides=CROWD)


def test_instant_handovers_and_own_rewards_work_too(own):
    overrides = {**PROACTIVE, "users.count": 4, "link.load": 1, "handover.interruption_ms": 300}
    result = mmrl.evaluate("canyon", ["interference-aware", "a3"], overrides=overrides)
    assert all(one["interruption_ms"]["mean"] > 0 for one in result["policies"].values())
    (own / "own.py").write_text("def reward(slot):\n    return slot['location']")
    env = mmrl.make_parallel_env("canyon", overrides={**overrides, "reward.function": "own:reward"})
    states, _ = env.reset(seed=0)
    assert env.step({})[1] == {agent: state[0] for agent, state in states.items()}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("train munich-crowd --set=training.algorithm=dqn", "dqn is for one user"),
        ("train munich-crowd --set=training.algorithm=paper-dqn", "learned-gain, rllib:NAME"),
        ("train munich-crowd --set=observation.view=route", "observation.view=local"),
        ("train munich-crowd --set=obstacles.speed_m_s=1", "need one user who walks a whole route"),
        ("train munich --set=users.count=3", "needs observation.view=local"),
        ("evaluate munich-3gpp --policy=a3-mlb", "is for many users"),
        ("evaluate munich-crowd --policy=optimum", "channel-search"),
        ("evaluate munich-3gpp --policy=load-aware", "is for many users"),
        ("sweep munich-crowd --param=users.count=1,2", "cannot hold both"),
        (f"sweep munich --param=reward.lambda=1 --rank-by={GEOMEAN}", "is for many users"),
    ],
)
def test_what_does_not_fit_is_refused_at_the_start(arguments, cause):
    result = call(*arguments.split())
    assert result.returncode == 2
    assert cause in " ".join(result.stderr.split())
