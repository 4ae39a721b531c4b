"""cluster/slurm.sbatch on a real Slurm with two nodes."""

import os
import re

import pytest
import requests

from tests.cluster.lab import SWEEP, check_tracked, result_of, runs_of, winner
from tests.cluster.machines import HUB, Machine, Process, sh
from tests.commands import ROOT, wait_for

CONFIGURATION = """
ClusterName=lab
SlurmctldHost={host}({hub})
SlurmUser=root
AuthInfo=socket={folder}/munge.socket,cred_expire=5
StateSaveLocation={folder}/state
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/p/slurmd.pid
SlurmdSpoolDir={folder}/p/spool
SlurmdParameters=config_overrides
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=3000
SchedulerParameters=sched_interval=2
NodeName=node1 NodeAddr={addresses[0]} CPUs=8 RealMemory=16000
NodeName=node2 NodeAddr={addresses[1]} CPUs=8 RealMemory=16000
PartitionName=all Nodes=ALL Default=YES
"""


@pytest.fixture(scope="module")
def nodes(folder, services):
    os.environ["SLURM_CONF"] = str(folder / "slurm.conf")
    nodes = [Machine(name, folder, {}) for name in ("node1", "node2")]
    names = {"host": os.uname().nodename, "addresses": [node.address for node in nodes]}
    (folder / "slurm.conf").write_text(CONFIGURATION.format(hub=HUB, folder=folder, **names))
    sh("mungekey", "--create", f"--keyfile={folder}/munge.key")
    files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
    munge = Process(["munged", "-Ff", f"--socket={folder}/munge.socket", *files], folder, {})
    munge.until((folder / "munge.socket").exists)
    controller = Process(["slurmctld", "-D"], folder, {})
    for node in nodes:
        node.start("slurmd", "-D")
    controller.until(lambda: sh("sinfo", "-hNo", "%t").split() == ["idle", "idle"])
    yield nodes
    for node in nodes:
        node.pull_the_plug()
    controller.kill()
    munge.kill()


class Job:
    def __init__(self, node, home, options, *command):
        self._output = home.with_name(f"{command[-1]}.out")
        sbatch = ["sbatch", "--parsable", f"--output={self._output}", *options.split()]
        variables = {"MMRL_HOME": str(home), "MMRL_SCRATCH": str(node.private)}
        script = ROOT / "cluster" / "slurm.sbatch"
        self.id = node.start(*sbatch, script, *command, **variables).finish().strip()

    @property
    def output(self):
        return self._output.read_text() if self._output.exists() else ""

    @property
    def state(self):
        return re.search(r"JobState=(\w+)", sh("scontrol", "show", "job", self.id))[1]

    def until(self, condition):
        def met():
            assert self.state in ("PENDING", "RUNNING", "COMPLETING"), self.output
            return condition()

        wait_for(met, 600)

    def finish(self, state="COMPLETED"):
        wait_for(lambda: self.state not in ("PENDING", "RUNNING", "COMPLETING"), 600)
        assert self.state == state, self.output
        return self.output


def check_clean(nodes):
    for node in nodes:
        wait_for(lambda node=node: len(node.init.children(recursive=True)) == 1, 30)
        assert [port for _, port in node.listening()] == ["6818"]  # slurmd's
        assert not list(node.inside(node.private).glob("mmrl-*"))


def test_two_jobs_at_once(nodes, folder):
    home, sweep = folder / "shared" / "two", ["mmrl", "sweep", "canyon", *SWEEP, "--name"]
    wide = Job(nodes[0], home, "--nodes=2 --cpus-per-task=1 --mem=4G", *sweep, "wide")
    narrow = Job(nodes[0], home, "--cpus-per-task=4 --mem-per-cpu=1200", *sweep, "narrow")
    wide.until(lambda: "Training" in wide.output)
    assert narrow.state == "RUNNING"
    for node in nodes:  # Prometheus is what Ray would serve without a token
        for _, port in node.listening():
            try:
                answer = requests.get(f"http://{node.address}:{port}/metrics", timeout=2)
            except requests.RequestException:
                continue
            assert answer.status_code in (401, 403, 404), (port, answer.text[:200])
    assert "Ray has 2 of 2 nodes, and 2 CPUs" in wide.finish()
    assert "Ray has 1 of 1 nodes, and 2 CPUs" in narrow.finish()  # what its memory allows
    assert winner(result_of("wide", home)) == winner(result_of("narrow", home))
    for name in ("wide", "narrow"):
        check_tracked(name)
    check_clean(nodes)


def test_a_requeue_and_then_a_time_limit(nodes, folder):
    home = folder / "shared" / "long"
    sweep = ["mmrl", "sweep", "canyon", "--param", "reward.lambda=10,100", "--seeds", "6"]
    sweep += ["--set", "training.decisions=200000", "--name", "long"]
    job = Job(nodes[0], home, "--cpus-per-task=1 --time=10 --signal=B:USR1@60", *sweep)

    def stamps():
        return {f: f.stat().st_mtime_ns for f in home.glob("sweeps/*/trials/point-*/policy.json")}

    job.until(stamps)
    before = stamps()
    sh("scontrol", "requeue", job.id)
    job.until(lambda: job.output.count("Training 1") == 2)
    sh("scontrol", "update", f"JobId={job.id}", "TimeLimit=2")
    job.until(lambda: job.output.count("Ray has") == 3)
    sh("scontrol", "update", f"JobId={job.id}", "TimeLimit=10")
    assert "The time limit is near" in job.finish()
    assert before.items() < stamps().items()
    _, parent, runs = runs_of("long")
    assert [run.info.status for run in (parent, *runs.values())] == ["FINISHED"] * 13
    check_clean(nodes)


def test_a_failed_command_fails_the_job(nodes, folder):
    job = Job(nodes[0], folder / "shared" / "wrong", "", "mmrl", "trace", "munic")
    assert "Did you mean munich" in job.finish("FAILED")
    check_clean(nodes)


def test_too_little_memory_is_named(nodes, folder):
    job = Job(nodes[0], folder / "shared" / "small", "--mem=2G", "mmrl", "list")
    assert "A node has 2048 MB, and needs 3000. Give sbatch --mem=6G" in job.finish("FAILED")
    check_clean(nodes)
