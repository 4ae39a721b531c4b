"""Running the real command, in a process of its own or in this one."""

import gc
import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import closing, contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path

ROOT = Path(__file__).parents[1]
BIN = Path(sys.executable).parent


def environment(**variables):
    """A variable that is None is left out."""
    given = {**os.environ, "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}", **variables}
    return {name: value for name, value in given.items() if value is not None}


def run(*command, cwd=None, **variables):
    return subprocess.run(
        list(map(str, command)),
        capture_output=True,
        text=True,
        cwd=cwd,
        env=environment(**variables),
        timeout=600,
    )


@contextmanager
def as_a_process():
    """Lets a command take over the streams and signals, and gives them back. Yields its output."""
    from mmrl.runtime.progress import console

    result = subprocess.CompletedProcess("mmrl", None)
    handler, thresholds = signal.getsignal(signal.SIGTERM), gc.get_threshold()
    with tempfile.TemporaryDirectory() as folder:
        out, err = Path(folder, "out"), Path(folder, "err")
        try:
            with out.open("w") as o, err.open("w") as e, redirect_stdout(o), redirect_stderr(e):
                yield result
        finally:
            console.file = None
            signal.signal(signal.SIGTERM, handler)
            gc.set_threshold(*thresholds)
        result.stdout, result.stderr = out.read_text(), err.read_text()


def call(*arguments):
    """`mmrl ...` in this process, which has its libraries loaded and its Ray running."""
    from mmrl.cli.commands import app

    with as_a_process() as result:
        try:
            app(list(map(str, arguments)), prog_name="mmrl")
        except SystemExit as ending:
            result.returncode = ending.code
    return result


def mmrl_json(*arguments):
    result = call(*arguments, "--json")
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.2)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def as_resumed(sweep):
    """What a second call of a finished sweep returns."""
    return sweep | {"trained": 0, "reused": sweep["trained"] + sweep["reused"]}


def in_this_process(patch):
    """Makes studies run their trials and tests here, and not in Ray's workers."""
    from mmrl import UserError
    from mmrl.studies.engine.running import on_tune
    from mmrl.studies.engine.running.failure import Failure
    from mmrl.training.run import Run

    def run_trials(study, batch):
        for trial in batch.trials:
            plan, channels = study.plan, study.datasets[trial.point]
            settings = plan.variants[trial.point]
            try:
                with closing(Run(settings, channels, trial.seed, plan.code)) as run:
                    while not run.done:
                        run.train_round()
                    run.save_best(plan.policy(trial))
            except UserError as error:
                study.failures[trial] = Failure.of(error)
            batch.ended(trial)

    patch.setattr(on_tune, "run_trials", run_trials)
    patch.setattr(
        "mmrl.studies.engine.testing.run_tasks",
        lambda play, calls, _: [play(*one) for one in calls],
    )
