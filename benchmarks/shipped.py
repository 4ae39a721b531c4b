"""Our methods on the benchmark's tasks. It writes the results that ship with the package.

    python -m benchmarks.shipped                       # every entry of ENTRIES
    python -m benchmarks.shipped a3-trend phone logs   # one method, on the tasks that are named

An entry is a plain call of `mmrl.benchmark`, with its default budget. A task without a file gets
its anchors first, which are tuned in the same way.
"""

import sys

import mmrl
from mmrl.runtime.compute.cluster import ray_scope
from mmrl.runtime.storage.files import write_record
from mmrl.runtime.storage.home import home
from mmrl.runtime.storage.locks import locked
from mmrl.runtime.user_code import Code
from mmrl.runtime.version import code_version, source_of
from mmrl.settings.load import changed
from mmrl.studies.benchmark import scores
from mmrl.studies.benchmark.driver import BASELINE, design_of
from mmrl.studies.benchmark.entries import tuned_entry
from mmrl.studies.benchmark.tasks import find_tasks
from mmrl.studies.engine.entries import default_trials
from mmrl.studies.engine.running.clock import Clock
from mmrl.studies.engine.staleness import name_for_today
from mmrl.studies.engine.study import run_study
from mmrl.training.evaluation.measures import pooled

ONE_USER = ["3gpp-fr1", "3gpp-fr2", "unseen-streets", "phone"]
ENTRIES = {
    "a3": [*ONE_USER, "logs", "many-users", "offsets"],
    "pretrained": ONE_USER,  # it learned in the district of `logs`
    "a3-trend": [*ONE_USER, "logs"],
    "examples/my_a3.py:A3": [*ONE_USER, "logs", "many-users"],
    "a3-promising": ["phone"],
    "cells-net": ["logs"],
    "interference-aware": ["many-users"],
    "a3-mro": ["offsets"],
    "learned-offsets": ["offsets"],
    "multi-connectivity": ["paper"],
    "nearest": ["paper"],
    "planned-site": ["paper"],
    "learned-handover": ["paper"],
    "dqn": ["paper", "3gpp-fr1", "unseen-streets"],
}
KEPT = "status", "value", "normalised", "test", "params", "used"


def rounded(value):
    if isinstance(value, dict):
        return {key: rounded(part) for key, part in value.items()}
    if isinstance(value, list):
        return list(map(rounded, value))
    return float(f"{value:.7g}") if isinstance(value, float) else value


def store(task, record):
    write_record(scores.RESULTS / f"{task.name}.json", scores.FORMAT, rounded(record))


def measured(tasks, end):
    """Return, for each task, the test samples of one of its anchors, and its tuned settings."""
    entries = []
    for task in tasks:
        method, _, rules = getattr(task, end)
        base, trials = changed(task.settings(), rules), default_trials(method, Code())
        entries.append(tuned_entry(task, method, base, {*task.rules, *rules}, trials, Code()))
    name = name_for_today("-".join(["anchor", end, *(task.name for task in tasks)])[:70], False)
    with run_study(design_of(name, tasks[0], entries, Code(), None, True), Clock()) as study:
        rows = (study.table[entry.method, entry.condition] for entry in entries)
        samples = [own.samples(t.measure)[0].tolist() for t, own in zip(tasks, rows, strict=True)]
        return zip(samples, (tuner.params for tuner in study.tuners), strict=True)


def anchor(tasks):
    if new := [task for task in tasks if not (scores.RESULTS / f"{task.name}.json").exists()]:
        ends = zip(new, measured(new, "zero"), measured(new, "one"), strict=True)
        for task, (zero, params), (one, _) in ends:
            store(task, {"anchors": {"zero": zero, "one": one, "params": params}, "methods": {}})


@ray_scope()
def enter(method, names):
    anchor(tasks := find_tasks(names))
    result = mmrl.benchmark(method, tasks=names)
    for task in tasks:
        score = result["tasks"][task.name]
        print(method, task.name, score["normalised"] or score["reason"], flush=True)
        if score["normalised"]:
            row = {key: score[key] for key in KEPT} | {"mmrl": source_of(code_version())}
            if task.settings().is_suite:
                row |= by_street(result["name"], task)
            with locked(home() / "benchmarks"):
                record = scores.shipped(task)
                record["methods"][method.rpartition("/")[2]] = row
                store(task, record)


def by_street(study, task):
    """Return the names of a suite's test streets, and the samples of the measure on them."""
    table = mmrl.load_results(study)
    own = table[table["condition"].str.endswith(task.name) & (table["method"] != BASELINE)]
    means = own.groupby("street", sort=False).mean(numeric_only=True)
    samples = pooled({name: column.to_numpy() for name, column in means.items()})[task.measure]
    return {"streets": list(means.index), "samples": samples.tolist()}


if __name__ == "__main__":
    for method, names in [(sys.argv[1], sys.argv[2:])] if sys.argv[1:] else ENTRIES.items():
        enter(method, names)
