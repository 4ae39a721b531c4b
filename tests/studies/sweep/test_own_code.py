import sys
from functools import partial
from pathlib import Path

import pytest

import mmrl
from tests.commands import ROOT, as_resumed, call, mmrl_json
from tests.modes import TINY_3GPP

PARAMS = {"training.params.patience": [0, 2]}
RULE = {"training.algorithm": "my_rule:Patient"}


@pytest.mark.long
def test_an_edited_file_never_resumes(own, trials_here):
    sweep = partial(mmrl.run_sweep, "canyon", PARAMS, overrides=RULE)
    first, named = sweep(), sweep(name="edited")
    assert (sweep(), sweep(name="edited")) == (as_resumed(first), as_resumed(named))
    assert len(first["points"][0]["seeds"]) == 1
    file = own / "my_rule.py"
    file.write_text(file.read_text().replace("return 0 if tracks else", "return 0 if True else"))
    with pytest.raises(
        mmrl.UserError, match=r"my_rule\.py was edited since the sweep edited began"
    ):
        sweep(name="edited")
    second = sweep()
    assert second["name"] != first["name"]
    assert second["best"]["test"] == second["baselines"]["always-track"] != first["best"]["test"]


@pytest.mark.long
def test_list_report_and_export_import_nothing(own, trials_here):
    file = own / "my_rule.py"
    file.write_text(source := file.read_text() + "\nopen('ran', 'w').close()\n")
    result = mmrl.run_sweep("canyon", PARAMS, overrides=RULE)
    (own / "ran").unlink()
    del sys.modules["my_rule"]
    mmrl_json("list")
    mmrl_json("report", result["name"], "--out=page.html")
    mmrl_json("export", result["name"], "--out=best", "--top=2")
    tested = mmrl_json("evaluate", "canyon", "--policy=best")["policies"]["best"]
    assert "--code my_rule:Patient" in call("repeat", result["run_id"]).stderr
    assert not (own / "ran").exists()
    assert tested == result["best"]["test"]
    assert (own / "best/code/my_rule.py").read_text() == source
    assert mmrl_json("repeat", result["run_id"], "--code=best/code/my_rule.py:Patient")["same"]


@pytest.mark.long
def test_a_failure_in_a_worker_shows_the_users_traceback(own, capfd):
    (own / "frail.py").write_text("def rule(state, site):\n    return 2 // site\n")
    params, rule = {"training.params.site": [0, 1]}, {"training.algorithm": "frail:rule"}
    result = mmrl.run_sweep("canyon", params, overrides=rule)
    (failure,) = result["failed"]
    assert 'frail.py", line 2, in rule\n    return 2 // site' in failure["error"]
    assert failure["error"] in capfd.readouterr().err
    assert result["best"]["params"] == {"training.params.site": 1}
    assert "ZeroDivisionError" in Path(result["report"]).read_text()


READERS = {
    "at import": "SITE = int(open('site.txt').read())\ndef rule(state, x):\n    return SITE",
    "by numpy": "import numpy\ndef rule(state, x):\n    return int(numpy.loadtxt('site.txt'))",
    "if it exists": (
        "def rule(state, x):\n    try:\n        return int(open('other.txt').read())\n"
        "    except OSError:\n        return 1"
    ),
    "by a C library": (
        "from pyarrow.csv import read_csv\ndef rule(state, x, file):\n"
        "    return int(read_csv(file).column_names[0])"
    ),
}


@pytest.mark.parametrize("how", READERS)
def test_a_changed_data_file_never_gives_the_old_figures(own, trials_here, no_figures, how):
    (own / "reads.py").write_text(READERS[how])
    (own / "site.txt").write_text("1\n")
    rule = {
        "training.algorithm": "reads:rule",
        "realisations.validation": 3,
        "realisations.test": 3,
    }
    rule |= {"training.params.file": "site.txt"} if how == "by a C library" else {}
    sweep = partial(mmrl.run_sweep, "canyon", {"training.params.x": [0]}, overrides=rule)
    first, file = sweep(), "other.txt" if how == "if it exists" else "site.txt"
    (own / file).write_text("3\n")
    second = sweep()
    assert second["best"]["test"]["score"] != first["best"]["test"]["score"]
    assert sweep() == as_resumed(second)
    with pytest.raises(mmrl.UserError, match=f"reads {file}, which changed"):
        sweep(name=first["name"])


def test_a_file_that_the_code_writes_is_not_its_data(own, trials_here, no_figures):
    count = "file = Path('count')\nfile.write_text(file.read_text() + '.')"
    (own / "counts.py").write_text(f"from pathlib import Path\n{count}\nrule = lambda state, x: x")
    (own / "count").write_text("")
    rule = {"training.algorithm": "counts:rule"}
    sweep = partial(mmrl.run_sweep, "canyon", {"training.params.x": [0]}, overrides=rule)
    first = sweep()
    (own / "count").write_text("more")
    assert sweep() == as_resumed(first)


@pytest.mark.long
def test_a_leak_in_one_trial_leaves_a_sweep_without_a_winner(own):
    rule = {"training.algorithm": f"{ROOT}/tests/mistakes.py:MixesWalks"}
    with pytest.raises(mmrl.UserError, match="played beside it"):
        mmrl.run_sweep(TINY_3GPP, {"training.params.margin_db": [4, 1000]}, overrides=rule)
