"""Our methods on the benchmark's tasks. It writes the results that ship with the package.

Each method keeps the settings that its environment file has tuned for it, so it takes one trial
here. METHODS in the environment names some, with commas between them; the others keep their rows.
"""

import os

from benchmarks.shared.comparisons import only, tested
from mmrl.methods.registry import LEARNERS, UNTRAINED
from mmrl.runtime.compute.cluster import ray_scope
from mmrl.runtime.storage.files import write_record
from mmrl.runtime.user_code import Code
from mmrl.runtime.version import code_version, source_of
from mmrl.settings.load import changed
from mmrl.studies.benchmark.driver import run_benchmark
from mmrl.studies.benchmark.scores import FORMAT, SHIPPED_FILE, shipped
from mmrl.studies.benchmark.tasks import find_tasks
from mmrl.training.policies.stored import SHIPPED

KEPT = "status", "reason", "value", "normalised", "test", "params", "used"


def rounded(value):
    if isinstance(value, dict):
        return {key: rounded(one) for key, one in value.items()}
    if isinstance(value, list):
        return list(map(rounded, value))
    return float(f"{value:.7g}") if isinstance(value, float) else value


def anchors_of(task):
    def samples(anchor):
        rows = tested(changed(task.settings(), anchor.rules), anchor.method)
        return rows.samples(task.measure)[0].tolist()

    return {"zero": samples(task.zero), "one": samples(task.one)}


@ray_scope()
def main():
    names = os.environ.get("METHODS", ",".join([*UNTRAINED, *SHIPPED, *LEARNERS])).split(",")
    tasks = find_tasks(filter(None, os.environ.get("TASKS", "").split(",")))
    overrides = {"resources.cpus": int(os.environ.get("CPUS", 0)) or None}
    table = shipped() if SHIPPED_FILE.exists() else {}
    table |= {
        t.name: {"anchors": anchors_of(t), "methods": {}} for t in tasks if t.name not in table
    }
    write_record(SHIPPED_FILE, FORMAT, {"tasks": rounded(table)})
    for name in names:
        result, _ = run_benchmark(
            {"method": name, "trials": 1, "overrides": overrides}, tasks, Code()
        )
        for task, score in result["tasks"].items():
            table[task]["methods"][name] = only(KEPT, score) | {"mmrl": source_of(code_version())}
            print(name, task, score["value"] or score["reason"], flush=True)
        write_record(SHIPPED_FILE, FORMAT, {"tasks": rounded(table)})


if __name__ == "__main__":
    main()
