"""A suite of whole networks, and the policy that learned on one."""

import json

import numpy as np
import pytest
import torch

import mmrl
from mmrl.export.controller.vectors import Caller
from mmrl.methods.learners.algorithms.a3_dqn import PRETRAINED_WEIGHTS
from mmrl.methods.registry import own_sections
from mmrl.settings.load import load_settings
from mmrl.settings.naming import recipe_of
from mmrl.training.policies.card import read_card, settings_of
from mmrl.training.policies.stored import PRETRAINED
from tests.modes import GRID, INSTANT, LEVELS, NETWORKS, TINY_3GPP, USERS
from tests.worlds import PHONE

pytestmark = pytest.mark.xdist_group("modes")


@pytest.mark.usefixtures("ray")
def test_each_network_of_a_suite_plays_as_it_does_alone():
    streets = mmrl.evaluate(NETWORKS, ["a3"])["streets"]
    alone = {"tiny-3gpp": (TINY_3GPP, {}), "fr1": (GRID, {"scene.frequency_ghz": 3.5})}
    for name, (env, rules) in alone.items():
        expected = mmrl.evaluate(env, ["a3"], overrides=rules | {"realisations.test": 8})
        assert streets[name]["policies"] == expected["policies"]


@pytest.mark.usefixtures("ray")
@pytest.mark.long
def test_walks_with_and_without_a_phone_share_one_environment():
    alone = mmrl.make_env(TINY_3GPP, overrides={"ue.panels": 4, "observation.view": "local"})
    envs = mmrl.make_vector_env(NETWORKS, 3)
    states, _ = envs.reset(options={"realisation": np.array([0, 8, 16])})
    state, _ = alone.reset(options={"realisation": 0})
    for _ in range(50):
        assert states[2].tolist() == state[: states.shape[1]].tolist()
        states, state = envs.step(np.zeros(3, int))[0], alone.step(0)[0]


@pytest.mark.parametrize(
    ("first", "overrides", "message"),
    [
        ("{env: 3gpp-fr2}", {"route.speed_m_s": 5}, "route belongs to each network"),
        ("{env: 3gpp-fr2, reward.lambda: 1}", {}, "reward.lambda holds for the whole suite"),
        ("{env: 3gpp-fr2, link.lode: 1}", {}, "Unknown setting link.lode"),
        ("{env: 3gpp-fr2, route.interval_s: 0.01}", {}, "differ in route.interval_s"),
        ("{env: 3gpp-fr2, ue.panels: 2}", {}, "Put a network without a phone first"),
        ("{link.load: 1}", {}, "write each as {env: NAME}"),
        ("3gpp-fr2", {}, "either streets or whole networks"),
    ],
)
def test_a_mix_that_could_mislead_is_refused(first, overrides, message, tmp_path):
    others = "validation: [{env: 3gpp-fr1}], test: [{env: 3gpp-fr1, name: other}]"
    (file := tmp_path / "mix.yaml").write_text(f"suite: {{train: [{first}], {others}}}")
    with pytest.raises(mmrl.UserError, match=message):
        load_settings(file, overrides)


def test_an_override_of_the_link_reaches_every_network():
    networks = load_settings(NETWORKS, {"link.load": 0.5}).networks()
    assert {network.link.load for network in networks} == {0.5}
    assert networks[0].link.power_dbm == 30 != networks[-1].link.power_dbm


def test_pretrained_is_what_training_on_networks_gives():
    card, rules = read_card(PRETRAINED), dict.fromkeys([*own_sections(), "name"])
    assert recipe_of(settings_of(card)) | rules == recipe_of(load_settings("networks")) | rules
    assert {"with a phone", "without beams", "traced districts"} <= card["trained_on"][
        "kinds"
    ].keys()
    model = (PRETRAINED / "policy.onnx").read_bytes()
    assert torch.load(PRETRAINED_WEIGHTS)["context.bias"].numpy().tobytes() in model


@pytest.mark.usefixtures("ray")
@pytest.mark.parametrize(
    ("env", "rules"),
    [
        (TINY_3GPP, {"route.interval_s": 0.01, "reports.period_ms": 200}),
        (TINY_3GPP, INSTANT),
        (LEVELS, {}),
        pytest.param(
            TINY_3GPP, USERS | PHONE | {"handover.procedure": "ltm"}, marks=pytest.mark.long
        ),
        pytest.param(GRID, {}, marks=pytest.mark.long),
    ],
)
def test_pretrained_runs_with_no_settings_to_copy(env, rules):
    ours, a3 = mmrl.evaluate(env, ["pretrained", "a3"], overrides=rules)["policies"].values()
    assert ours["handovers"]["mean"] > 0
    assert ours["outage_share"]["mean"] <= a3["outage_share"]["mean"] + 0.04


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    mmrl.export_policy("pretrained", out=(out := tmp_path_factory.mktemp("pretrained")))
    return out


def answers_to(folder, levels_dbm, sinrs_db):
    caller = Caller((folder / "controller.onnx").read_bytes())
    link = {"cell_ids": [7, 9], "serving_id": 7, "phase": 0, "target_id": -1, "t310_ms": 0}
    return [
        caller(link | {"time_ms": 20 * slot, "rsrp_dbm": levels, "sinr_db": db, "last_sinr_db": db})
        for slot, (levels, db) in enumerate(zip(levels_dbm, sinrs_db, strict=True))
    ]


def test_its_decisions_do_not_change_with_the_absolute_level(exported):
    levels_dbm = np.round(np.linspace([-90, -102], [-102, -90], 200))
    sinrs_db = levels_dbm[:, 0] - levels_dbm[:, 1]
    weak, strong = (answers_to(exported, levels_dbm + db, sinrs_db) for db in (0, 30))
    first, second = ([answer["cell_id"][0] for answer in some].index(9) for some in (weak, strong))
    assert 90 < first < 190
    assert abs(first - second) <= 1
    assert not any(answer["is_fallback"] for answer in weak)


def test_in_a_network_unlike_any_it_knows_it_is_plain_a3_and_says_so(exported):
    """The RSRP leaps by 40 dB from each report to the next."""
    levels_dbm = [[-100 + 40 * (slot // 4 % 2), -110] for slot in range(150)]
    last = answers_to(exported, levels_dbm, [5] * 150)[-1]
    plain = json.loads((exported / "policy.json").read_text())["settings"]["a3_dqn"]
    assert last["is_fallback"] == 1
    for name in ("offset_db", "hysteresis_db", "time_to_trigger_ms"):
        assert set(last[name]) == {plain[name]}


@pytest.mark.usefixtures("ray")
@pytest.mark.long
def test_training_goes_on_from_pretrained():
    rules = {"training.algorithm": "a3-dqn", "training.learning_rate": 1e-9, "a3_dqn.track_db": -3}
    run = mmrl.train(GRID, overrides=rules | {"a3_dqn.from_pretrained": True})
    shipped = mmrl.evaluate(GRID, ["pretrained"], split="validation")["policies"]["pretrained"]
    assert run["validation"]["score"] == pytest.approx(shipped["score"]["mean"])
    with pytest.raises(mmrl.UserError, match="Only pretrained and a3-dqn"):
        mmrl.export_policy("pretrained-v1", out="unused", like=GRID)
