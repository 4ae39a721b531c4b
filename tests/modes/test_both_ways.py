"""A rule has the same figures as a sweep's winner and under `evaluate`, in every mode."""

import shutil
from contextlib import closing
from pathlib import Path

import pytest

import mmrl
from mmrl.channels.dataset.build import build_dataset
from mmrl.methods.registry import BASELINES, baselines_for
from mmrl.runtime.storage.files import read_record, write_record
from mmrl.settings.load import changed, load_settings
from mmrl.simulation.suite import open_set
from mmrl.studies.engine.space import Range, space_of
from mmrl.training.evaluation.play import play
from mmrl.training.evaluation.statistics import intervals
from mmrl.training.policies.stored import load_policy
from mmrl.training.run import Run
from tests.modes import FOLDER, INSTANT, LOCAL, MODES, SUITE, TINY_3GPP

pytestmark = [pytest.mark.usefixtures("ray"), pytest.mark.xdist_group("modes")]
FIRST = "paper", "reports", "baseline", "users", "levels"  # the other modes vary these


@pytest.mark.parametrize(
    "mode", [pytest.param(one, marks=[pytest.mark.long] * (one not in FIRST)) for one in MODES]
)
def test_every_rule_both_ways(mode, tmp_path):
    (env, overrides), played = MODES[mode], []
    for rule in BASELINES:
        try:
            evaluated = mmrl.evaluate(env, [rule], overrides=overrides)["policies"][rule]
        except mmrl.UserError as refusal:
            assert str(refusal).startswith(rule)
            continue
        settings = load_settings(env, {**overrides, "training.algorithm": rule})
        with closing(Run(settings, dataset := build_dataset(settings), 0)) as run:
            run.train_round()
            run.save_best(tmp_path / rule)
        stored = load_policy(tmp_path / rule, settings, dataset, "test")
        assert intervals(play(open_set(settings, dataset, "test"), stored)) == evaluated, rule
        played.append(rule)
    assert len(played) >= 4


@pytest.mark.parametrize("mode", ["reports", "baseline", "cho", "users"])
@pytest.mark.long
def test_every_rule_is_stored_at_the_far_end_of_its_ranges(mode, tmp_path):
    base = load_settings(*MODES[mode])
    for rule in (BASELINES[name] for name in baselines_for(base)):
        space = space_of(rule.space())
        far = {k: (one.extremes() if type(one) is Range else one)[-1] for k, one in space.items()}
        settings = changed(base, {**far, "training.algorithm": rule.name})
        with closing(Run(settings, build_dataset(settings), 0)) as run:
            run.train_round()
            run.save_best(tmp_path / rule.name)
        assert (tmp_path / rule.name / "policy.onnx").exists()


def test_a_stored_rule_keeps_its_settings_and_its_node_on_a_suite():
    own = {"a3.offset_db": 9, "policy.runs_on": "network"}
    policy = mmrl.train(SUITE, overrides=own | {"training.algorithm": "a3"})["policy"]
    stored, usual = mmrl.evaluate(SUITE, [policy, "a3"])["policies"].values()
    assert stored == mmrl.evaluate(SUITE, ["a3"], overrides=own)["policies"]["a3"]
    assert stored != usual


@pytest.mark.parametrize("env", [TINY_3GPP, SUITE])
def test_a_learner_on_its_own_node_is_recorded_and_replayed_there(env, own):
    (own / "central.py").write_text(
        "from my_q_table import QTable\n\nclass Central(QTable):\n    runs_on = 'network'\n"
        "    def values(self, state):\n        return self.q[0, 0]\n"
        "    def act(self, state):\n        return 1 + int(state[2] * 7) % 3\n"
    )
    rules = {"monitoring.q_out_db": 5, "monitoring.q_in_db": 6}
    policy = mmrl.train(env, overrides=rules | {"training.algorithm": "central:Central"})["policy"]
    replayed = mmrl.evaluate(env, [policy], overrides=rules)
    assert replayed == mmrl.evaluate(env, [policy], overrides=rules, code=["central:Central"])


def test_a_rule_on_a_suite_is_told_what_it_lacks_for_onnx(own):
    rule = {"training.algorithm": "my_handover:Margin"}
    card = Path(mmrl.train(SUITE, overrides=rule)["policy"], "policy.json")
    assert "since it has no act_batch" in card.read_text()


@pytest.mark.long
def test_daps_as_the_winner_on_a_suite(trials_here, no_figures, home):
    def sweep():
        overrides = {**INSTANT, "training.algorithm": "daps"}
        return mmrl.run_sweep(SUITE, {"daps.offset_db": [1, 3]}, overrides=overrides, name="daps")

    best = sweep()["best"]
    both = mmrl.evaluate(SUITE, ["daps", "a3"], overrides=INSTANT | best["params"])["policies"]
    assert best["test"] == both["daps"]
    assert both["daps"]["interruption_ms"]["mean"] == 0 < both["a3"]["interruption_ms"]["mean"]
    stored = read_record(file := home / "sweeps/daps/result.json", 2)
    write_record(file, 1, stored | {"best": best | {"test": both["a3"]}})  # as mmrl once did
    assert sweep()["best"]["test"] == both["daps"]


def test_recorded_actions_are_only_for_their_own_test_streets(own):
    shutil.copytree(FOLDER, "modes")
    learner = {"training.algorithm": "my_q_table:QTable"}
    policy = mmrl.train("modes/suite/suite.yaml", overrides=learner)["policy"]
    replayed = mmrl.evaluate("modes/suite/suite.yaml", [policy])
    assert replayed == mmrl.evaluate("modes/suite/suite.yaml", [policy], code=["my_q_table:QTable"])
    with pytest.raises(mmrl.UserError, match="--code my_q_table:QTable"):
        mmrl.evaluate("modes/suite/other-test.yaml", [policy])
    street = own / "modes/suite/south-side.yaml"
    street.write_text(street.read_text().replace("route: {", "route: {speed_m_s: 20, "))
    with pytest.raises(mmrl.UserError, match="--code my_q_table:QTable"):
        mmrl.evaluate("modes/suite/suite.yaml", [policy])


@pytest.mark.parametrize("asked", ["mean_rates()", "route", "site_positions"])
def test_the_local_view_keeps_the_street_to_itself(asked):
    def rule(state, problem):
        return 0 * len(eval(f"problem.{asked}"))

    assert mmrl.evaluate(TINY_3GPP, [rule])["policies"]["rule"]["handovers"]["mean"] == 0
    with pytest.raises(mmrl.UserError, match="which the local view does not show"):
        mmrl.evaluate(TINY_3GPP, [rule], overrides=LOCAL)
