"""After each fault: nothing finished is redone or lost, MLflow is whole, the winner is the same."""

import io
import json
import os
import signal
import time
import zipfile
from contextlib import suppress
from fnmatch import filter as matching

import pytest

from mmrl.runtime.storage.files import children, locate
from mmrl.runtime.storage.locks import LEASE_S
from mmrl.training.policies.card import read_card
from tests.cluster.lab import SWEEP, TRIALS, check_tracked, result_of, runs_of, winner
from tests.cluster.machines import LOOPBACK
from tests.cluster.services import SECRETS

HOME = "s3://lab/home"
SLOW = """
import time
from mmrl.methods.learners.algorithms.paper_dqn import PaperDQNLearner

class Slow(PaperDQNLearner):
    def __init__(self, problem, pause_s):
        super().__init__(problem)
        self.pause_s = pause_s

    def train_round(self):
        time.sleep(self.pause_s)
        return super().train_round()
"""


@pytest.fixture
def check(lab, undisturbed):
    def check(name, home=HOME, written_twice=()):
        assert winner(result_of(name, home)) == winner(undisturbed)
        assert lab.finished(name, home) == TRIALS
        check_tracked(name)
        if isinstance(home, str):
            writes = lab.services.writes(home)
            kept = matching(writes, "*.parquet") + matching(writes, "*/policy.json")
            assert [key for key in kept if writes[key] > 1] == list(written_twice)

    return check


def stamps(home):
    files = [*home.rglob("*.parquet"), *home.glob("sweeps/*/trials/point-*/policy.json")]
    return {file: file.stat().st_mtime_ns for file in files}


def test_a_worker_dies_while_tracing_and_another_while_training(lab, check):
    home = "s3://lab/lost-workers"

    def shards():
        return len(matching(lab.services.keys(home), "*/paths/*.parquet"))

    sweep = lab.sweep("lost-workers", home)
    sweep.until(shards)
    lab.workers.pop(0).pull_the_plug()
    at_the_fault = shards()
    sweep.until(lambda: lab.finished("lost-workers", home))
    lab.workers.pop(0).pull_the_plug()  # the last one, so it was certainly training
    assert at_the_fault < shards()
    assert lab.finished("lost-workers", home) < TRIALS
    lab.add_workers("worker-3", "worker-4")
    sweep.finish()
    check("lost-workers", home)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_the_driver_is_killed(lab, check, how):
    name = how.name.lower()
    sweep = lab.sweep(name)
    sweep.until(lambda: lab.finished(name))
    sweep.popen.children()[0].send_signal(how)
    sweep.finish(130 if how == signal.SIGINT else -9)
    assert lab.finished(name) < TRIALS
    if how == signal.SIGINT:
        _, parent, runs = runs_of(name)
        assert parent.info.status == "KILLED"
        assert "RUNNING" not in [run.info.status for run in runs.values()]
        refusal = lab.sweep(name, HOME, "--set", "link.power_dbm=5").finish(2)
        assert "link.power_dbm was 10 and is now 5" in refusal
    lab.sweep(name).finish()
    check(name)


def test_a_long_trial_survives_sigterm_and_then_its_node(lab):
    (lab.folder / "shared" / "slow.py").write_text(SLOW)
    home, rounds = "s3://lab/long", 40
    folder = locate(home) / "sweeps" / "long"
    settings = ["canyon", "--set=training.algorithm=slow:Slow", f"--set=training.rounds={rounds}"]

    def start(*command):
        variables = {"MMRL_HOME": home, "RAY_ADDRESS": "auto"}
        return lab.head.start("mmrl", *command, *settings, cwd=lab.folder / "shared", **variables)

    def logged():
        """Each trial's run, and the steps of its curve."""
        client, _, runs = runs_of("long")
        ids = [runs[key].info.run_id for key in sorted(runs)]
        curves = (client.get_metric_history(one, "validation_curve/score") for one in ids)
        return {one: sorted(p.step for p in curve) for one, curve in zip(ids, curves, strict=True)}

    def have_passed(number):
        return sum(len(curve) > number for curve in logged().values()) == 2

    command = "sweep", "--param=training.params.pause_s=0.7", "--seeds=2", "--name=long"
    sweep = start(*command)
    sweep.until(lambda: "Training" in sweep.output and have_passed(0))
    sweep.popen.children()[0].terminate()
    assert "Saving 2 trials" in sweep.finish(130)
    _, parent, runs = runs_of("long")
    assert {run.info.status for run in (parent, *runs.values())} == {"KILLED"}
    run_ids, saved = list(logged()), {}
    for file in children(folder / "checkpoints"):
        record = json.loads(zipfile.ZipFile(io.BytesIO(file.read_bytes())).read("checkpoint.json"))
        saved[file.name.removesuffix(".zip")] = record["record"]["curve"]
    assert len(saved) == 2

    sweep = start(*command)
    sweep.until(lambda: have_passed(max(map(len, saved.values()))))
    lab.workers.pop(0).pull_the_plug()
    assert lab.finished("long", home) == 0
    lab.add_workers("worker-5")
    sweep.finish()
    for key, curve in saved.items():  # the very rounds, with their times
        trained = read_card(folder / "trials" / key)["training"]["curve"]
        assert trained[: len(curve)] == curve
    assert logged() == {one: [point["decisions"] for point in trained] for one in run_ids}
    assert not children(folder / "checkpoints")

    start("train", "--set=training.params.pause_s=0").finish()
    (alone,) = children(locate(home) / "policies")
    resumed = read_card(folder / "trials" / "point-0-seed-0")
    assert resumed["model_sha256"] == read_card(alone)["model_sha256"]


def test_mlflow_is_down_for_a_while(lab, check):
    sweep = lab.sweep("no-mlflow")
    sweep.until(lambda: lab.finished("no-mlflow"))
    lab.services.mlflow.kill()
    try:
        assert lab.finished("no-mlflow") < TRIALS
        sweep.until(lambda: "MLflow does not answer" in sweep.output)
        assert lab.finished("no-mlflow") == TRIALS
    finally:
        lab.services.start_mlflow()
    sweep.finish()
    check("no-mlflow")


def test_s3_is_down_for_longer_than_a_lock_lasts(lab, check):
    """To try a longer outage, set S3_OUTAGE_S=120."""
    sweep = lab.sweep("no-s3")
    sweep.until(lambda: lab.finished("no-s3"))
    with lab.services.s3_refusing():
        time.sleep(float(os.environ.get("S3_OUTAGE_S", LEASE_S + 2)))
        assert sweep.popen.poll() is None, sweep.output
    assert lab.finished("no-s3") < TRIALS
    sweep.finish()
    check("no-s3")


def test_a_trial_that_always_fails_and_a_full_disk(lab, check, undisturbed):
    home = lab.folder / "shared" / "home"
    loser = next(p for p in undisturbed["points"][::-1] if p["point"])
    key, label = f"point-{loser['point']}-seed-1", f"{loser['params']['reward.lambda']:g} seed=1"
    in_the_way = home / "sweeps" / "mount" / "trials" / key
    in_the_way.parent.mkdir(parents=True)
    in_the_way.touch()

    sweep = lab.sweep("mount", home)
    sweep.until(lambda: lab.finished("mount", home))
    ballast = home.parent / "ballast"
    with suppress(OSError), ballast.open("wb", buffering=0) as file:
        while True:
            file.write(bytes(2**20))
    output = sweep.finish(1)
    assert "No space left on worker" in output
    assert "Make room, and run the same command" in output
    assert "Traceback" not in output
    assert lab.finished("mount", home) < TRIALS - 1
    assert "RUNNING" not in [run.info.status for run in runs_of("mount")[2].values()]
    ballast.unlink()
    before = stamps(home)

    assert f"Failed: lambda={label}: NotADirectoryError" in lab.sweep("mount", home).finish(1)
    statuses = {trial: run.info.status for trial, run in runs_of("mount")[2].items()}
    assert statuses.pop(key) == "FAILED"
    assert list(statuses.values()) == ["FINISHED"] * (TRIALS - 1)
    assert winner(result_of("mount", home)) == winner(undisturbed)

    in_the_way.unlink()
    lab.sweep("mount", home).finish()
    check("mount", home)
    assert before.items() <= stamps(home).items()
    assert not list(home.rglob("*.partial"))


def test_two_sweeps_at_once_in_a_new_bucket_and_then_truncated_shards(lab, check):
    home, names = "s3://lab/two", ("first", "second")
    for sweep in [lab.sweep(name, home) for name in names]:
        sweep.finish()
    for name in names:
        check(name, home)

    writes = lab.services.writes(home)
    cut = [matching(writes, pattern)[0] for pattern in ("*/paths/*.parquet", "*/test/*.parquet")]
    whole = [(locate(home) / key).read_bytes() for key in cut]
    for key, data, size in zip(cut, whole, (1000, 0), strict=True):
        (locate(home) / key).write_bytes(data[:size])
    lab.sweep("first", home).finish()
    assert [(locate(home) / key).read_bytes() for key in cut] == whole
    check("first", home, written_twice=cut)


def test_two_sweeps_at_once_on_a_laptop_listen_on_loopback_only(laptop, undisturbed, folder):
    home, names = folder / "laptop", ("left", "right")
    alone = {"MMRL_HOME": str(home), "MLFLOW_TRACKING_URI": ""}
    command = ["mmrl", "sweep", "canyon", *SWEEP, "--set", "resources.cpus=1", "--name"]
    sweeps = [laptop.start(*command, name, **alone) for name in names]
    sweeps[0].until(lambda: any(home.glob("sweeps/*/trials/point-*")))
    addresses = {address for address, _ in laptop.listening()}
    outputs = "".join(sweep.finish() for sweep in sweeps)
    assert addresses
    assert addresses <= LOOPBACK
    assert outputs.count("Tracing paths ...") == 1
    for name in names:
        assert winner(result_of(name, home)) == winner(undisturbed)
        check_tracked(name, f"sqlite:///{home}/mlflow.db")


def test_no_secret_reached_a_log_the_bucket_or_mlflow(lab, laptop, undisturbed):
    files = list(lab.folder.rglob("*.log"))
    for machine in (lab.head, laptop, *lab.workers):
        files += machine.inside(machine.private).glob("**/logs/**/*")
    texts = {str(file): file.read_bytes() for file in files if file.is_file()}
    for key in matching(lab.services.keys("s3://lab/mlflow"), "*.json"):
        texts[key] = (locate("s3://lab/mlflow") / key).read_bytes()
    texts["database"] = lab.services.database_dump().encode()
    assert b"reward.lambda" in texts["database"]
    assert any("raylet" in name for name in texts)
    leaks = [
        (secret, name)
        for secret, value in SECRETS.items()
        for name, text in texts.items()
        if value.encode() in text
    ]
    assert leaks == []
