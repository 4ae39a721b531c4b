import sys
from pathlib import Path

import pytest

from tests.commands import call, mmrl_json, run


@pytest.mark.slow
@pytest.mark.long
def test_the_demo_on_a_new_home(tmp_path, monkeypatch):
    work, home = tmp_path / "work", {"MMRL_HOME": str(tmp_path / "home")}
    work.mkdir()
    (long := tmp_path / ("as-long-as-slurms-" * 4)).mkdir()
    command = "mmrl", "demo", "--quick", "--set=resources.cpus=1"
    demo = run(*command, cwd=work, TMPDIR=str(long), **home)
    assert demo.returncode == 0, demo.stderr
    for words in (
        "Winner: reward.lambda=",
        "strongest baseline",
        "radio-map",
        "policy.onnx",
        "mmrl ui",
    ):
        assert words in demo.stdout
    assert not any(noise in demo.stderr for noise in ("WARN", "INFO", "Warning"))
    assert not list(work.iterdir())

    monkeypatch.chdir(work)
    monkeypatch.setenv("MMRL_HOME", home["MMRL_HOME"])
    assert Path(mmrl_json("trace", "canyon")["dataset"], "paths").is_dir()
    mmrl_json("export", "--out", "best")
    policies = ["--policy", "best", "--policy", "radio-map"]
    result = mmrl_json("evaluate", "canyon", *policies)
    score = result["policies"]["best"]["score"]
    assert score["low"] < score["mean"] < score["high"]
    assert score["mean"] > result["policies"]["radio-map"]["score"]["mean"]


def test_train(trained):
    result = mmrl_json("train", "canyon", "--seed", "0", "--set", "reward.lambda=1e2")
    assert {"run_id", "policy", "decisions", "train_seconds"} <= set(result)
    assert result["validation"] == trained["validation"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("trace munic", "Did you mean munich"),
        ("train munich --set reward.lambda=-1", "reward.lambda is -1"),
        ("train munich --set reward.lambda", "has no value"),
        ("sweep munich --param [red]x=1,2", "Unknown setting [red]x"),
        ("evaluate munich --policy nothing", "not a baseline"),
    ],
)
def test_a_mistake_ends_with_status_2(arguments, message):
    result = call(*arguments.split(), "--json")
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
    assert "Traceback" not in result.stderr


def test_a_mistake_does_so_in_a_process_of_its_own_too():
    result = run("mmrl", "trace", "munich", "--set", "resources.cpus=9999", "--json")
    assert (result.returncode, result.stdout) == (2, "")
    assert "resources.cpus is 9999, but this machine has" in result.stderr
    assert "Traceback" not in result.stderr


def test_doctor(ray):
    assert mmrl_json("doctor")["failed"] == []


def test_help_loads_nothing_heavy():
    code = "import sys, mmrl.cli\ntry: mmrl.cli.app(['--help'])\nfinally: print(*sys.modules)"
    words = set(run(sys.executable, "-c", code).stdout.split())
    assert "reproduce" in words
    assert not words & {"ray", "torch", "sionna", "mlflow", "numpy", "numba"}
