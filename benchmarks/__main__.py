"""Runs benchmarks one after another. Each result is kept in benchmarks/results, and printed."""

import argparse
import importlib
import json
import os
import platform
import sys
from pathlib import Path

from benchmarks.results import save
from mmrl.runtime.compute.cluster import local_cpus
from mmrl.runtime.progress import say
from mmrl.runtime.version import code_version

SPEED = ("startup", "stepping", "realisation", "sweep", "rule_trials", "dataset", "race", "latency")
FOUND = {file.stem: file.parent.name for file in sorted(Path(__file__).parent.glob("*/[!_]*.py"))}
FOLDERS = {name: one for name, one in FOUND.items() if one in ("speed", "accuracy", "studies")}
SLOW = [name for name in FOLDERS if name not in SPEED]


def machine():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    return {"processor": names[0] if names else platform.processor(), "cpus": local_cpus()}


def main():
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument(
        "names", nargs="*", help=f"default: {' '.join(SPEED)}; also: {' '.join(SLOW)}"
    )
    names = parser.parse_args().names or SPEED
    if unknown := set(names) - {*SPEED, *SLOW}:
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}")
    with os.fdopen(os.dup(1), "w") as out:
        os.dup2(sys.stderr.fileno(), 1)  # whatever a library prints stays out of the JSON
        origin = {"machine": machine(), "code_version": code_version()}
        results = dict(origin)
        for name in names:
            results[name] = importlib.import_module(f"benchmarks.{FOLDERS[name]}.{name}").measure()
            say(f"{name}: kept in {save(name, origin, results[name])}")
        print(json.dumps(results, indent=2), file=out)


if __name__ == "__main__":
    main()
