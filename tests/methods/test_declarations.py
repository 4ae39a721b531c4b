import re
import runpy
import shutil

import pytest

import mmrl
from mmrl.methods.lookup import learner_name
from mmrl.methods.registry import METHODS
from mmrl.settings.load import changed, load_settings, setting_fields
from mmrl.settings.modes import MODES
from mmrl.studies.engine.space import probes_of, space_of
from mmrl.studies.sweep.planning import make_plan
from tests.commands import ROOT, run
from tests.modes import REPORTS, TINY, TINY_3GPP


@pytest.mark.parametrize("name", METHODS)
def test_a_declaration_names_only_what_exists(name):
    method = METHODS[name]
    assert set(method.needs) <= set(MODES)
    assert set(method.reads) <= set(setting_fields())
    for point in probes_of(space_of(method.space())):
        changed(load_settings(TINY_3GPP), point)  # it refuses a value outside a setting's limits


@pytest.mark.parametrize(
    ("env", "learner"),
    [("munich", "route-dqn"), ("munich-proactive", "proactive-dqn"), ("cities", "site-dqn")],
)
def test_dqn_picks_a_variant(env, learner):
    assert learner_name(load_settings(env)) == learner


def test_a_run_says_which_learner_ran(trained, mlflow_client):
    assert trained["learner"] == "route-dqn"
    assert mlflow_client.get_run(trained["run_id"]).data.params["learner"] == "route-dqn"


@pytest.mark.parametrize(
    ("env", "overrides", "key", "values"),
    [
        (TINY, {}, "reward.failure_cost", [0, 100]),
        (TINY, {}, "monitoring.n310", [1, 2]),
        (TINY, {}, "ltm.offset_db", [1, 2]),
        (TINY, {}, "reports.noise_db", [1, 2]),
        (TINY, {}, "users.floor", [0.1, 0.2]),
        (TINY, {"training.algorithm": "nearest"}, "reward.lambda", [1, 2]),
        (TINY, {"training.algorithm": "ppo"}, "training.tries", [1, 2]),
        (TINY_3GPP, {}, "handover.interruption_ms", [0, 40]),
        (TINY_3GPP, {}, "handover.ltm_ms", [20, 40]),
        (TINY_3GPP, {"training.algorithm": "a3"}, "a3.t310_ms", [0, 40]),
    ],
)
def test_a_sweep_that_would_change_nothing_is_refused(env, overrides, key, values):
    with pytest.raises(mmrl.UserError, match=f"{key} would do nothing"):
        make_plan(load_settings(env, overrides), {key: values}, 1)


def test_a_setting_may_matter_at_only_some_points():
    params = {"handover.procedure": ["baseline", "ltm"], "handover.ltm_ms": [20, 40]}
    assert len(make_plan(load_settings(TINY_3GPP), params, 1).points) == 4


def test_a_users_class_declares_its_needs(own):
    with pytest.raises(mmrl.UserError, match="OneAtATime is for many users"):
        mmrl.evaluate("canyon", ["my_network_rule:OneAtATime"])
    with pytest.raises(mmrl.UserError, match="OneAtATime is for many users"):
        mmrl.train("canyon", overrides={"training.algorithm": "my_network_rule:OneAtATime"})


def test_the_examples_keep_to_the_protocols():
    rules = runpy.run_path(ROOT / "examples/my_rule.py")
    learner = runpy.run_path(ROOT / "examples/my_q_table.py")["QTable"]
    assert issubclass(rules["Patient"], mmrl.Rule)
    assert issubclass(rules["PatientBatch"], mmrl.BatchRule)
    assert issubclass(learner, mmrl.Learner)
    assert not issubclass(rules["Patient"], mmrl.Learner | mmrl.BatchRule)


@pytest.mark.parametrize("name", ["simulator", "dataset", "split"])
def test_a_problem_has_no_way_to_the_test_set(dataset, name):
    with pytest.raises(mmrl.UserError, match=f"no attribute '{name}'"):
        mmrl.evaluate(TINY, [lambda state, problem: getattr(problem, name)])


def test_a_new_rule_is_one_file_and_one_line(dataset, tmp_path):
    page = (ROOT / "docs/contributing.md").read_text()
    source, line = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    package = shutil.copytree(ROOT / "mmrl", tmp_path / "mmrl")
    shutil.copytree(ROOT / "envs", tmp_path / "envs")
    (package / "methods/rules/on_reports/best_report.py").write_text(source)
    registry = package / "methods/registry.py"
    registry.write_text(registry.read_text().replace("_LISTED = (", f"_LISTED = ({line},"))
    overrides = {**REPORTS, "best_report.margin_db": 5}
    script = f"""
import mmrl
result = mmrl.evaluate("canyon", ["best-report"], overrides={overrides})
print(result["policies"]["best-report"]["handovers"]["mean"] > 0)
"""
    ran = run("python", "-c", script, cwd=tmp_path)
    assert ran.stdout == "True\n", ran.stderr
