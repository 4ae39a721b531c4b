"""Leads over A3 on the benchmark's tasks, with one uncertain choice of the model changed at a time.

A3 is tuned again under each change, starting from its settings in the benchmark. The other methods
keep theirs, which can only count against them.
"""

from mmrl.runtime.compute.cluster import ray_scope
from mmrl.runtime.user_code import Code
from mmrl.settings.load import changed
from mmrl.studies.benchmark.driver import design_of
from mmrl.studies.benchmark.entries import tuned_entry
from mmrl.studies.benchmark.scores import shipped
from mmrl.studies.benchmark.tasks import find_tasks
from mmrl.studies.engine.entries import tested_only
from mmrl.studies.engine.running.clock import Clock
from mmrl.studies.engine.staleness import name_for_today
from mmrl.studies.engine.study import run_study

TRIALS = 12
KEPT = "outage_share", "rate_mbit_s", "handover_failure_rate"
SHANNON = {"Shannon's rate": {"link.rate": "shannon"}}
SIGHT = {
    "smooth sight": {"scene.transition_m": 10},
    "no sight": {"scene.line_of_sight": "never", "scene.shadow_db": 8, "scene.shared_shadow": 0.5},
}
# For each task, the methods that are set beside A3, and the changes.
CASES = {
    "unseen-streets": (
        ("pretrained", "a3-trend"),
        SHANNON
        | {"paper's outage": {"reward.outage_throughput": 1}}
        | {"narrowband": {"link.wideband": False}, "50 tries": {"monitoring.accesses": 50}},
    ),
    "3gpp-fr1": (("pretrained", "a3-trend"), SIGHT),
    "3gpp-fr2": (("pretrained", "a3-trend"), SIGHT),
    "phone": (
        ("a3-promising",),
        SHANNON
        | {"quick turns": {"ue.turn_deg_s": 180}, "short bursts": {"reports.air_time_ms": 2}},
    ),
}


def kept(intervals):
    return {name: intervals[name] for name in KEPT}


def entries_of(task, methods, column, change):
    """Return A3's entry, and then those of the methods."""
    ours, base = shipped(task)["methods"], changed(task.settings(), change)
    start, task = changed(base, ours["a3"]["params"]), task._replace(name=column)
    a3 = tuned_entry(task, "a3", start, {*task.rules}, TRIALS if change else 1, Code())
    others = (tested_only(m, a3.condition, changed(base, ours[m]["params"])) for m in methods)
    return [a3, *others]


def on_task(name, methods, changes):
    (task,) = find_tasks([name])
    columns = {
        column: entries_of(task, methods, column, change)
        for column, change in {"as shipped": {}, **changes}.items()
    }
    entries = [entry for some in columns.values() for entry in some]
    name = name_for_today(f"robustness-{task.name}", False)
    with run_study(design_of(name, task, entries, Code(), None, True), Clock()) as study:
        tests = {column: study.table.methods(some[0].condition) for column, some in columns.items()}
    return {
        column: {"a3": kept(rows["a3"].intervals())}
        | {method: kept(rows[method].minus(rows["a3"])) for method in methods}
        for column, rows in tests.items()
    }


@ray_scope()
def measure():
    return {name: on_task(name, *case) for name, case in CASES.items()}
