"""Policies that choose where a phone listens, from the environment to the export."""

import shutil
from pathlib import Path

import numpy as np
import onnxruntime
import pytest
import yaml
from gymnasium.utils.env_checker import check_env

import mmrl
from mmrl.channels.dataset.build import build_dataset
from mmrl.channels.dataset.suite import street_settings
from mmrl.methods.lookup import baseline
from mmrl.methods.policy import without_memory
from mmrl.methods.walk import walk
from mmrl.settings.load import load_settings
from mmrl.simulation.suite import open_set
from mmrl.training.evaluation.events import events_in
from tests.modes import SUITE, TINY_3GPP
from tests.worlds import BASELINE, PHONE

pytestmark = [pytest.mark.usefixtures("own"), pytest.mark.xdist_group("modes")]


def log_of(rule, overrides):
    settings = load_settings(TINY_3GPP, PHONE | overrides)
    simulator = open_set(settings, build_dataset(settings), "test")
    return walk(simulator, baseline(rule, simulator)).log


def test_what_each_rule_listens_to():
    calm = {"urgent_db": -40, "every": 1}
    keen = {"a3_promising.halving_db": 3, "a3_promising.rival_db": 100}
    seldom = log_of("a3-in-turn", {"a3_in_turn.every": 4, "a3_in_turn.urgent_db": -40})
    assert np.mean(seldom["listened"] != seldom["data_beam"]) == pytest.approx(0.25, abs=0.06)
    shares = {}
    for rule in ("a3-in-turn", "a3-neighbours", "a3-promising"):
        log = log_of(
            rule, keen | {f"{rule.replace('-', '_')}.{key}": one for key, one in calm.items()}
        )
        apart = (log["listened"].astype(int) - log["data_beam"] + 8) % 16 - 8
        shares[rule] = np.mean(np.abs(apart) <= 2)
    assert shares["a3-in-turn"] + 0.05 < min(shares["a3-neighbours"], shares["a3-promising"])


@pytest.mark.parametrize("algorithm", ["my_listener:Listener", "dqn", "ppo"])
def test_it_is_exported_with_its_choice(algorithm):
    run = mmrl.train(TINY_3GPP, overrides={**PHONE, "training.algorithm": algorithm})
    result = mmrl.evaluate(TINY_3GPP, [run["policy"]], overrides=PHONE, split="validation")
    assert result["policies"][run["policy"]]["score"]["mean"] == pytest.approx(
        run["validation"]["score"]
    )
    outputs = onnxruntime.InferenceSession(Path(run["policy"], "policy.onnx")).get_outputs()
    assert ("listen" in [one.name for one in outputs]) == (algorithm != "ppo")
    assert (run["learner"] == "phone-dqn") == (algorithm == "dqn")
    for other in ({"ue.panels": 0}, {"ue.panels": 2}, {"sites.sectors": 2}):
        with pytest.raises(mmrl.UserError, match="other inputs or actions"):
            mmrl.evaluate(TINY_3GPP, [run["policy"]], overrides=PHONE | other)


def test_a_rule_of_one_state_is_recorded_with_its_beams(own):
    (own / "pair.py").write_text("def rule(state):\n    return 0, 1 + int(state[0]) % 5\n")
    policy = mmrl.train(TINY_3GPP, overrides={**PHONE, "training.algorithm": "pair:rule"})["policy"]
    stored, live, in_turn = mmrl.evaluate(
        TINY_3GPP, [policy, "pair:rule", "always-track"], overrides=PHONE
    )["policies"].values()
    assert stored == live != in_turn


def test_policies_that_know_no_phone_run_with_one():
    trained = mmrl.train(TINY_3GPP)["policy"]
    for env, policy in ((TINY_3GPP, trained), (SUITE, "pretrained")):
        (played,) = mmrl.evaluate(env, [policy], overrides=PHONE)["policies"].values()
        assert played["rate_mbit_s"]["mean"] > 0


@pytest.mark.parametrize(
    ("policy", "overrides", "message"),
    [
        ("my_listener:Listener", {}, "chooses where a phone listens"),
        ("a3-promising", {**PHONE, "ue.listening": "free"}, "ue.listening=bursts"),
        ("optimum", PHONE, "isotropic antenna"),
        (lambda state: (0, 17), PHONE, "beam from 1 to 16"),
    ],
)
def test_refusals(policy, overrides, message):
    with pytest.raises(mmrl.UserError, match=message):
        mmrl.evaluate(TINY_3GPP, [policy], overrides=overrides)


def test_the_environment_takes_pairs_if_asked():
    overrides = {**PHONE, "ue.walk_s": 0.1}
    assert mmrl.make_env(TINY_3GPP, overrides=overrides).action_space.n == 5
    env = mmrl.make_env(TINY_3GPP, overrides=overrides, listens=True)
    check_env(env, skip_render_check=True)
    env.reset(seed=0)
    steps = [env.step([0, 9]) for _ in range(4)]
    assert env.fields(steps[1][0]).beam_ages_slots[8] == 1
    assert [step[2:4] for step in steps[-2:]] == [(False, False), (False, True)]
    envs = mmrl.make_vector_env(TINY_3GPP, 3, overrides=overrides, listens=True)
    envs.reset(seed=0)
    assert envs.step(envs.action_space.sample())[0] in envs.observation_space
    with pytest.raises(ValueError, match="from 0 to 16"):
        envs.step(np.full((3, 2), [0, 17]))


def test_a_walk_that_starts_anywhere_is_told_and_drawn_where_it_is():
    overrides = {**PHONE, "ue.walk_s": 1}
    settings = load_settings(TINY_3GPP, overrides)
    simulator = open_set(settings, build_dataset(settings), "test")
    log = walk(simulator, without_memory(lambda states: states[:, 1].astype(int) % 3 + 1)).log
    (event, *_) = events_in(log, simulator, 3)
    assert event["x"] == pytest.approx(simulator.tracks.places(3)[event["slot"], 0], abs=0.01)
    env, frames = mmrl.make_env(TINY_3GPP, overrides=overrides, render_mode="rgb_array"), []
    for realisation in (0, 3):
        env.reset(options={"realisation": realisation})
        frames.append(env.render()[30:])
    assert np.mean(frames[0] != frames[1]) > 0.05


def test_an_archive_meets_a_phone_and_sectors(own):
    source = (
        "def rule(state, problem):\n    return int(problem.fields(state).reports_db.argmax()) + 1\n"
    )
    (own / "best.py").write_text(source)
    local = {"observation.view": "local"}
    policy = mmrl.train(TINY_3GPP, overrides=local | {"training.algorithm": "best:rule"})["policy"]
    both = mmrl.evaluate(
        TINY_3GPP, [policy, "best:rule"], overrides=local | PHONE, code=["best:rule"]
    )
    assert both["policies"][policy] == both["policies"]["best:rule"]
    with pytest.raises(mmrl.UserError, match="--code best:rule"):
        mmrl.evaluate(TINY_3GPP, [policy], overrides=local | {"sites.sectors": 2})


def test_a_street_keeps_its_sectors_to_itself(own):
    shutil.copytree(SUITE.parents[1], "modes")
    first = load_settings(SUITE).suite.train[0].name
    (file,) = own.glob(f"modes/**/{first}.yaml")
    street = yaml.safe_load(file.read_text())
    file.write_text(yaml.safe_dump(street | {"sites": street.get("sites", {}) | {"sectors": 3}}))
    for overrides, others in (({}, 1), ({"sites.sectors": 2}, 2)):
        streets = street_settings(load_settings("modes/suite/suite.yaml", overrides))
        assert [one.sites.sectors for one in (streets[0], streets[-1])] == [
            overrides.get("sites.sectors", 3),
            others,
        ]


def test_imported_paths_with_angles_of_arrival_take_a_phone_and_sectors():
    file = SUITE.parents[2] / "formats/1-channels/paths.yaml"
    rules = {**BASELINE, "obstacles.density_per_m2": 0, "sites.sectors": 2}
    rules["link.rate"] = "shannon"  # NR's is at its peak here with any antenna
    rates = [
        mmrl.evaluate(file, ["a3"], overrides=rules | more)["policies"]["a3"]["rate_mbit_s"]["mean"]
        for more in ({}, {"ue.panels": 4, "ue.listening": "free", "ue.body_db": 0})
    ]
    assert rates[1] > rates[0] + 100  # 3 dB, although these paths come steeply from above
