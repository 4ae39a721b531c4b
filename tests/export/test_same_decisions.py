"""A controller that has only its named inputs decides as its policy does in the simulator."""

import shutil
from contextlib import closing

import numpy as np
import onnx
import pytest

import mmrl
from benchmarks.shared.named_inputs import replay
from mmrl.channels.dataset.build import build_dataset
from mmrl.export.controller.contract import FOR_ANY_CELLS, HAND_OVER, contract_of
from mmrl.export.controller.vectors import Caller
from mmrl.export.controller.write import write_controller
from mmrl.methods.registry import baselines_for
from mmrl.runtime.user_code import Code
from mmrl.settings.code import references
from mmrl.settings.load import load_settings
from mmrl.simulation.suite import open_set
from mmrl.training.policies.card import read_card
from mmrl.training.policies.stored import SHIPPED, load_policy
from mmrl.training.run import Run
from tests.commands import ROOT
from tests.modes import LOCAL, MODES, NETWORK, TINY_3GPP

pytestmark = [pytest.mark.usefixtures("ray"), pytest.mark.xdist_group("modes")]
long = pytest.mark.long
TREND = f"{ROOT}/examples/my_trend.py:Trend"
# Links fail often.
HARSH = {"monitoring.q_out_db": 8, "monitoring.q_in_db": 9, "monitoring.t310_ms": 100}


def stored(folder, env, overrides, method):
    settings = load_settings(env, {**overrides, "training.algorithm": method})
    code = Code.named(references(settings))
    with closing(Run(settings, build_dataset(settings), 0, code)) as run:
        run.train_round()
        run.save_best(folder)
    return settings


def check(folder, settings, walks=2):
    """Returns the controller's entry in the card, and the commands."""
    card, dataset = read_card(folder), build_dataset(settings)
    entry = write_controller(folder, card)["controller"]
    street = next(open_set(settings, dataset, "test").streets())
    ids = np.arange(street.sites) + 1
    if entry["id_range"][0] == 0:
        ids = (ids - 1) * (2**35 + 1)  # as long as an NR cell identity
    model = (folder / "controller.onnx").read_bytes()
    played = replay(street, load_policy(folder, settings, dataset), model, ids, walks)
    assert played.ours.tolist() == played.theirs.tolist()

    if card["settings"]["training"]["algorithm"] not in FOR_ANY_CELLS:  # with other columns
        contract = contract_of(card, onnx.load(folder / "policy.onnx"))
        for name in contract.reads:
            some = contract.layout.slices[name]
            ours, theirs = played.our_states[:, some], played.their_states[:, some]
            np.testing.assert_allclose(ours, theirs, atol=1e-4, err_msg=name)
    return entry, played.ours[:, 0]


@pytest.mark.parametrize(
    ("mode", "method", "inputs"),
    [
        ("baseline", "a3", "cell_ids rsrp_dbm serving_id sinr_db phase"),
        ("baseline", TREND, "cell_ids rsrp_dbm serving_id sinr_db phase"),
        ("paper", "nearest", "serving_id sinr_db location"),
        ("levels", "a3", "cell_ids cell_sinr_db serving_id sinr_db"),
    ],
    ids=["a3", "own", "paper", "levels"],
)
def test_a_rule_is_asked_only_for_what_it_reads(mode, method, inputs, tmp_path):
    entry, commands = check(folder := tmp_path / "rule", stored(folder, *MODES[mode], method))
    assert list(entry["inputs"]) == ["time_ms", *inputs.split(), "memory"]
    assert entry["takes_any_ids"] == (method == "a3")
    assert HAND_OVER in commands


def test_the_first_pretrained_policy(tmp_path):
    its_filter = {"reports.filter_k": 4, "reports.filter_period_ms": 80}
    settings = load_settings(TINY_3GPP, its_filter)
    folder = shutil.copytree(SHIPPED["pretrained-v1"], tmp_path / "policy")
    entry, commands = check(folder, settings)
    assert entry["takes_any_ids"]
    assert HAND_OVER in commands


@pytest.mark.parametrize(
    "rules", ["", pytest.param("route: {interval_s: 0.01}\nreports: {period_ms: 200}", marks=long)]
)
def test_the_pretrained_policy_at_the_periods_of_any_network(rules, tmp_path):
    (file := tmp_path / "mine.yaml").write_text(f"format: 2\nextends: {TINY_3GPP}\n{rules}")
    mmrl.export_policy("pretrained", out=(folder := tmp_path / "policy"), like=file)
    entry, commands = check(folder, load_settings(file))
    assert {"offset_db", "is_fallback"} <= entry["outputs"].keys()
    assert not entry["inputs"].keys() & {"beam_ids", "azimuth_deg", "location", "speed_m_s"}
    assert HAND_OVER in commands


@pytest.mark.parametrize(
    ("mode", "more", "method", "outputs"),
    [
        ("baseline", {}, f"{ROOT}/examples/my_trigger.py:BySpeed", "offset_db"),
        ("cho", LOCAL, f"{ROOT}/examples/my_candidates.py:WhenWeak", "candidates"),
        pytest.param("ltm-local", HARSH, "a3-dqn", "is_fallback", marks=long),
        pytest.param("suite-cho", {}, "learned-candidates", "candidates", marks=long),
    ],
    ids=["parameters", "candidates", "a3-dqn", "learned-candidates"],
)
def test_a_method_that_leaves_the_trigger_to_a3(mode, more, method, outputs, tmp_path):
    env, overrides = MODES[mode]
    entry, commands = check(folder := tmp_path / "m", stored(folder, env, overrides | more, method))
    assert outputs in entry["outputs"]
    assert ("speed_m_s" in entry["inputs"]) == method.endswith("BySpeed")
    assert HAND_OVER in commands or method == "a3-dqn"  # which has hardly trained


@pytest.mark.parametrize(
    ("mode", "rule"),
    [
        ("baseline", "a3"),
        pytest.param("suite", "a3", marks=long),
        *(pytest.param("baseline", rule, marks=long) for rule in ("a3-speed", "a5", "a2-a4")),
    ],
)
def test_a_rule_of_a_small_street_takes_32_cells(mode, rule, tmp_path):
    settings = stored(folder := tmp_path / "rule", *MODES[mode], rule)
    if settings.is_suite:  # there it is stored as the actions that it took
        write_controller(folder, read_card(folder))
    else:
        check(folder, settings)
    caller, commands = Caller((folder / "controller.onnx").read_bytes()), []
    cells = {"cell_ids": np.arange(32) + 100, "rsrp_dbm": np.linspace(-112, -80, 32)}
    link = {"serving_id": 100, "sinr_db": 0, "phase": 0, "target_id": -1, "t310_ms": 0}
    for slot in range(20):
        answer = caller(cells | link | {"time_ms": 20 * slot})
        commands.append((answer["refusal"][0], answer["command"][0], answer["cell_id"][0]))
    assert commands[-1] == (0, HAND_OVER, 131)


@pytest.mark.parametrize(
    ("mode", "more"),
    [
        (
            "ltm-local",
            NETWORK | HARSH | {"observation.averages": True, "observation.neighbours": 1},
        ),
        pytest.param("cho", HARSH | {"observation.averages": True}, marks=long),
        pytest.param(
            "baseline",
            HARSH | {"reports.wide_beams": False, "observation.averages": True},
            marks=long,
        ),
        pytest.param("users", HARSH | LOCAL, marks=long),
        pytest.param("both-nodes", HARSH | {"handover.recovery_ms": 0}, marks=long),
        pytest.param("suite-instant", {}, marks=long),
    ],
)
def test_every_field_while_links_fail(mode, more, tmp_path):
    """PPO reads them all, and an untrained one hands over wildly."""
    env, overrides = MODES[mode]
    settings = stored(folder := tmp_path / "ppo", env, overrides | more, "ppo")
    _, commands = check(folder, settings)
    assert len(set(commands)) > 1


@long
@pytest.mark.parametrize("mode", ["paper", "reports", "baseline", "cho", "users", "phone-sectors"])
def test_every_baseline_and_the_learner(mode, tmp_path):
    checked, learners = 0, [] if mode == "users" else ["dqn"]
    for method in (*baselines_for(load_settings(*MODES[mode])), *learners):
        settings = stored(folder := tmp_path / method, *MODES[mode], method)
        card = read_card(folder)
        if card.get("acts_for") or (
            settings.has_phone and (method == "dqn" or "listen" in card["outputs"])
        ):
            assert (
                "has no controller.onnx, since it"
                in write_controller(folder, card)["no_controller"]
            )
        else:
            check(folder, settings, walks=1)
            checked += 1
    assert checked >= 2
