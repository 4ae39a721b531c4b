"""No command gives a result that a leak or a mistake of the user's method has made."""

import shutil
import sys
from pathlib import Path

import pytest

import mmrl
from mmrl.studies.engine import staleness
from tests.commands import ROOT
from tests.modes import PHONE, SUITE, TINY, TINY_3GPP

pytestmark = pytest.mark.usefixtures("mistakes", "trials_here", "no_figures")
COMMANDS = {
    "evaluate": lambda method: mmrl.evaluate(TINY_3GPP, [method]),
    "play": lambda method: mmrl.play(TINY_3GPP, method),
    "train": lambda method: mmrl.train(TINY_3GPP, overrides={"training.algorithm": method}),
    "sweep": lambda method: mmrl.run_sweep(TINY_3GPP, {"training.algorithm": [method]}),
    "compare": lambda method: mmrl.compare(TINY_3GPP, [method], trials=2),
}
OPENS, REMEMBERS, MIXES = "environment of its own", "remembers other walks", "played beside it"


@pytest.fixture
def mistakes(own):
    shutil.copy(ROOT / "tests/mistakes.py", own)


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("OpensTheTestSet", OPENS),
        ("SharesATable", REMEMBERS),
        ("WritesATableOnce", REMEMBERS),
        ("MixesWalks", MIXES),
    ],
)
def test_a_leaking_rule_is_refused_each_time(command, name, message):
    for _ in range(1 if command in ("evaluate", "play") else 2):  # workers serve many trials
        with pytest.raises(mmrl.UserError, match=message):
            COMMANDS[command](f"mistakes:{name}")


@pytest.mark.parametrize(("env", "overrides"), [(SUITE, {}), (TINY_3GPP, {"users.count": 3})])
def test_it_is_refused_in_other_modes_too(env, overrides):
    overrides = {**overrides, "observation.view": "local", "training.params.margin_db": 0}
    with pytest.raises(mmrl.UserError, match=MIXES):
        mmrl.evaluate(env, ["mistakes:MixesWalks"], overrides=overrides)
    assert mmrl.evaluate(env, ["mistakes:Plain"], overrides=overrides)["policies"]


@pytest.mark.parametrize(("name", "message"), [("StepsItsOwn", OPENS), ("NeverForgets", REMEMBERS)])
def test_a_leaking_learner_is_refused(name, message):
    with pytest.raises(mmrl.UserError, match=message):
        COMMANDS["train"](f"mistakes:{name}")
    assert mmrl.make_env(TINY, split="test").reset()[0].shape == (4,)


@pytest.mark.parametrize(
    "name", ["HasItsOwnTable", "draws_and_logs", "draws_without_a_seed", "DrawsWhereItIsWeak"]
)
def test_chance_and_a_walks_own_memory_are_no_leak(name):
    (measures,) = COMMANDS["evaluate"](f"mistakes:{name}")["policies"].values()
    assert measures["handovers"]["mean"] > 0


def test_steps_that_were_not_counted_are_no_number(own):
    assert COMMANDS["train"]("mistakes:Idle")["decisions"] is None
    study = mmrl.compare(TINY, ["mistakes:Idle"], confirm=1, out="idle.html")
    assert (study["results"][0]["decisions"], study["results"][0]["tuning_decisions"]) == (
        None,
    ) * 2
    assert "not counted" in (own / "idle-files/budget.tex").read_text()


@pytest.mark.parametrize("key", ["route.waypoints", "sites.positions", "suite.test", "scene.name"])
@pytest.mark.parametrize(("env", "overrides"), [(SUITE, {}), (TINY, {"policy.knows": "nothing"})])
def test_a_setting_does_not_tell_a_place_that_is_kept_back(key, env, overrides):
    def asks(state, problem):
        problem.setting("link.power_dbm"), problem.setting(key)
        return 0

    with pytest.raises(mmrl.UserError, match=rf"problem.setting\('{key}'\)"):
        mmrl.evaluate(env, [asks], overrides=overrides)


def test_an_action_that_is_no_pair_of_numbers_is_explained():
    with pytest.raises(mmrl.UserError, match=r"returned \(0, \[2, 3\]\).*a pair of that and one"):
        mmrl.evaluate(TINY_3GPP, [lambda state: (0, [2, 3])], overrides=PHONE)


def handovers(method):
    return mmrl.compare(TINY_3GPP, [method])["results"][0]["test"]["handovers"]["mean"]


@pytest.mark.parametrize(
    "listing",
    ["glob.glob('drives/*.txt')", "[*Path('drives').rglob('*.txt')]", "os.listdir('drives')"],
)
def test_a_new_file_in_a_folder_that_a_rule_lists_gives_new_figures(own, listing):
    (own / "drives").mkdir()
    (own / "drives/first.txt").touch()
    (own / "lists.py").write_text(
        "import glob, os\nfrom pathlib import Path\nfrom mistakes import Plain\n"
        "class Rule(Plain):\n    ranges = {}\n    def __init__(self, problem):\n"
        f"        super().__init__(problem, 1000 * (len({listing}) - 1))\n"
    )
    assert handovers("lists:Rule") > 0
    (own / "notes.txt").touch()
    assert mmrl.compare(TINY_3GPP, ["lists:Rule"])["trained"] == 0
    (own / "drives/second.txt").touch()
    assert handovers("lists:Rule") == 0


def test_an_edited_module_in_another_folder_gives_new_figures(own):
    (elsewhere := own / "elsewhere").mkdir()
    sys.path.append(str(elsewhere))
    (elsewhere / "near.py").write_text("from far import MARGIN\n")
    (elsewhere / "far.py").write_text("MARGIN = 0\n")
    (own / "imports.py").write_text(
        "import near\nfrom mistakes import Plain\n"
        "class Rule(Plain):\n    ranges = {}\n    def __init__(self, problem):\n"
        "        super().__init__(problem, near.MARGIN)\n"
    )
    assert handovers("imports:Rule") > 0
    (elsewhere / "far.py").write_text("MARGIN = 1000\n")
    assert handovers("imports:Rule") == 0


def test_trials_of_two_versions_never_share_a_ranking(monkeypatch, capfd):
    def sweep(methods, **options):
        return mmrl.run_sweep(TINY, {"training.algorithm": methods}, **options)

    named, unnamed = sweep(["nearest"], name="of one version"), sweep(["radio-map"])
    plan = Path(named["report"]).with_name("sweep.json")
    before = plan.read_bytes()
    for module in ("staleness", "record"):
        monkeypatch.setattr(f"mmrl.studies.engine.{module}.code_version", lambda: "9.9")
    with pytest.raises(mmrl.UserError, match="two versions must not mix"):
        sweep(["nearest", "always-track"], name="of one version")
    assert plan.read_bytes() == before
    assert sweep(["nearest"], name="of one version")["best"] == named["best"]
    assert "and not from this one" in capfd.readouterr().err
    anew = sweep(["radio-map"])
    assert (anew["name"] != unnamed["name"], anew["trained"]) == (True, 1)
    assert (sweep(["radio-map"])["name"], staleness.other_mmrl(anew["name"])) == (
        anew["name"],
        None,
    )


def test_a_page_leaves_no_old_file_of_ours_and_loses_none_of_the_users(own):
    mmrl.compare(TINY, ["nearest", "always-track"], out="study.html")
    (mine := own / "study-files/mine.tex").write_text("mine")
    assert (own / "study-files/differences.tex").exists()
    mmrl.compare(TINY, ["nearest"], out="study.html")
    assert not [*own.glob("study-files/differences.*"), *own.glob("study-files/iqm.*")]
    (edited := own / "study-files/results.tex").write_text("edited")
    with pytest.raises(mmrl.UserError, match=r"results.tex is yours, or was edited"):
        mmrl.compare(TINY, ["always-track"], out="study.html")
    assert (mine.read_text(), edited.read_text()) == ("mine", "edited")


def test_an_export_does_the_same(own):
    def export(method):
        run = COMMANDS["train"](method)
        return mmrl.export_policy(run["run_id"], out="best")

    assert export("a3")["controller"]
    (mine := own / "best/mine.txt").write_text("mine")
    export("mistakes:HasItsOwnTable")
    names = {file.name for file in (own / "best").iterdir()}
    assert names == {"policy.json", "policy.zip", "README.html", "code", "mine.txt"}
    (edited := own / "best/code/mistakes.py").write_text("edited")
    with pytest.raises(mmrl.UserError, match=r"mistakes.py is yours, or was edited"):
        export("mistakes:HasItsOwnTable")
    assert (mine.read_text(), edited.read_text()) == ("mine", "edited")
