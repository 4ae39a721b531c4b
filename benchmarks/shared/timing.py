"""Timing commands and functions in new processes."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing import get_context
from pathlib import Path

import psutil

from mmrl.runtime.storage.home import home

CORES = 2
MMRL = str(Path(sys.executable).with_name("mmrl"))


def in_processes(function, calls):
    """The results of `function(*call)`, from CORES new processes."""
    with ProcessPoolExecutor(CORES, get_context("spawn")) as pool:
        return list(pool.map(function, *zip(*calls, strict=True)))


def seconds_of(function, *arguments):
    start = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - start


def peak_gb():
    """Return the most memory that this process has held. `getrusage` would count its parent's."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e9


@contextmanager
def new_home(with_datasets=False):
    """An MMRL_HOME with no runs and no cache, which may share the datasets of the real one."""
    with tempfile.TemporaryDirectory(dir=home(), prefix="benchmark-") as folder:
        if with_datasets:
            shutil.copytree(home() / "datasets", Path(folder, "datasets"), copy_function=os.link)
        yield folder


def run_mmrl(folder, *arguments, watch_memory=False):
    """Runs a command on CORES CPUs. Returns its JSON with `seconds` added, and if asked the peak
    of private memory in its largest process. Mapped files are shared, and do not count."""
    command = [MMRL, *arguments, "--set", f"resources.cpus={CORES}", "--json"]
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile() as out:
        process = psutil.Popen(command, stdout=out, env={**os.environ, "MMRL_HOME": str(folder)})
        while watch_memory and process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                for one in (process, *process.children(recursive=True)):
                    memory = one.memory_info()
                    peak = max(peak, memory.rss - memory.shared)
            time.sleep(0.2)
        if process.wait():
            raise subprocess.CalledProcessError(process.returncode, command)
        out.seek(0)
        return {**json.load(out), "seconds": time.perf_counter() - start, "peak_gb": peak / 1e9}
