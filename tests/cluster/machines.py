"""Machines made of namespaces: each has its own network, host name, processes, home and temp."""

import itertools
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

import psutil

from mmrl.runtime.compiled import cache_folder
from tests.commands import ROOT, environment, wait_for

HUB = "10.77.0.1"  # this process, on a bridge inside its own network namespace
LOOPBACK = {"127.0.0.1", "[::1]", "[::ffff:127.0.0.1]"}
_numbers = itertools.count(2)


def sh(*command):
    return subprocess.run(command, check=True, text=True, stdout=subprocess.PIPE).stdout


def make_network():
    assert list(psutil.net_if_stats()) == ["lo"], "use `make test-cluster`, which isolates these"
    # Left to itself, a bridge borrows a cable's MAC address, and changes it when that cable goes.
    # The other machines would then lose the hub until their ARP entries expired.
    add_hub = "link add hub address 02:00:00:00:00:01 type bridge"
    for command in ("link set lo up", add_hub, "link set hub up"):
        sh("ip", *command.split())
    sh("ip", "address", "add", f"{HUB}/24", "dev", "hub")


class Process:
    """A command whose output goes to a file."""

    def __init__(self, command, folder, variables, cwd=ROOT):
        self._log = folder / f"{len(list(folder.glob('*.log')))}.log"
        with self._log.open("w") as log:
            self.popen = psutil.Popen(
                # A shell's background jobs ignore Ctrl-C, and pass that on.
                ["env", "--default-signal=INT", *map(str, command)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=cwd,
                env=environment(**variables),
            )

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    def until(self, condition):
        def met():
            assert self.popen.poll() is None, self.output
            return condition()

        wait_for(met, 300)

    def finish(self, status=0):
        with suppress(psutil.TimeoutExpired):
            self.popen.wait(400)
        assert self.popen.returncode == status, self.output
        return self.output

    def commands(self):
        """Of the processes that it has started."""
        for process in self.popen.children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                yield " ".join(process.cmdline())

    def kill(self):
        for process in (*self.popen.children(recursive=True), self.popen):
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self.popen.wait()


class Machine:
    def __init__(self, name, folder, variables):
        number = next(_numbers)
        self.name, self.address, self._folder = name, f"10.77.0.{number}", folder
        self._cable, self.private = f"cable{number}", folder / "p"
        self.private.mkdir(exist_ok=True)
        self._variables = {
            "HOME": str(self.private / "home"),
            "XDG_CACHE_HOME": str(self.private / "home" / ".cache"),
            "TMPDIR": str(self.private),
            **variables,
        }
        flags = ["--net", "--mount", "--uts", "--pid", "--mount-proc", "--kill-child"]
        init = "while true; do sleep 1000 & wait; done"
        self._box = psutil.Popen(["unshare", *flags, "bash", "-c", init], stderr=subprocess.DEVNULL)
        wait_for(lambda: len(self._box.children(recursive=True)) > 1)
        self.init = self._box.children()[0]
        peer = ["peer", "name", "eth0", "netns", str(self.init.pid)]
        sh("ip", "link", "add", self._cable, "up", "master", "hub", "type", "veth", *peer)
        hosts = folder / f"hosts{number}"
        hosts.write_text(f"127.0.0.1 localhost\n{self.address} {name}\n")
        for command in (
            f"hostname {name}",
            f"mount --bind {hosts} /etc/hosts",
            f"mount -t tmpfs private {self.private}",
            f"ip address add {self.address}/24 dev eth0",
            "ip link set lo up",
            "ip link set eth0 up",
            f"ip route add default via {HUB}",
        ):
            self.start(*command.split()).finish()
        self.inside(self.private / "home").mkdir()
        kernels = Path(cache_folder())  # or every machine would compile them
        shutil.copytree(kernels, self.inside(self.private / "home/.cache/mmrl" / kernels.name))

    def inside(self, path):
        """A path of this machine, as the tests can reach it."""
        return Path(f"/proc/{self.init.pid}/root{path}")

    def start(self, *command, cwd=ROOT, **variables):
        enter = ["nsenter", f"--target={self.init.pid}", "-n", "-m", "-u", "-p", f"--wdns={cwd}"]
        return Process([*enter, *command], self._folder, {**self._variables, **variables})

    def listening(self):
        """The address and port of each TCP socket that takes connections."""
        lines = self.start("ss", "-Hltn").finish().splitlines()
        return {tuple(line.split()[3].rsplit(":", 1)) for line in lines}

    def pull_the_plug(self):
        """Its peers get no word: the cable goes first."""
        sh("ip", "link", "delete", self._cable)
        self.init.kill()
        self._box.wait()
