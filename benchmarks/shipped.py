"""Our methods on the benchmark's tasks. It writes the results that ship with the package.

Each method keeps the settings that its environment file has tuned for it, so it takes one trial
here. METHODS in the environment names some, with commas between them; the others keep their rows.
"""

import os

from mmrl.compute.cluster import ray_scope
from mmrl.experiments.benchmark.attempts import play_anchors
from mmrl.experiments.benchmark.driver import attempted
from mmrl.experiments.benchmark.scores import FORMAT, SHIPPED_FILE, score_of, shipped
from mmrl.experiments.benchmark.tasks import find_tasks
from mmrl.methods.registry import LEARNERS, UNTRAINED
from mmrl.policies.stored import SHIPPED
from mmrl.storage.files import write_record
from mmrl.storage.home import home
from mmrl.support.user_code import Code
from mmrl.support.version import code_version, source_of


def rounded(value):
    if isinstance(value, dict):
        return {key: rounded(one) for key, one in value.items()}
    if isinstance(value, list):
        return list(map(rounded, value))
    return float(f"{value:.7g}") if isinstance(value, float) else value


@ray_scope()
def main():
    names = os.environ.get("METHODS", ",".join([*UNTRAINED, SHIPPED, *LEARNERS])).split(",")
    tasks = find_tasks(filter(None, os.environ.get("TASKS", "").split(",")))
    cpus, folder = int(os.environ.get("CPUS", 0)) or None, home() / "benchmark" / "shipped"
    table = shipped() if SHIPPED_FILE.exists() else {}
    for task in (task for task in tasks if task.name not in table):
        zero, one = play_anchors([(task, task.zero), (task, task.one)], folder, cpus)
        table[task.name] = {"anchors": {"zero": zero.tolist(), "one": one.tolist()}, "methods": {}}
    for name in names:
        request = {"method": name, "trials": 1, "overrides": {"resources.cpus": cpus}}
        scores, attempts = attempted(request, tasks, Code(), folder)
        for one in attempts:
            score = score_of(one, table[one.task.name]["anchors"])
            scores[one.task.name] = score | {"mmrl": source_of(code_version())}
        for task, score in scores.items():
            table[task]["methods"][name] = score
            print(name, task, score["value"] or score["reason"], flush=True)
        write_record(SHIPPED_FILE, FORMAT, {"tasks": rounded(table)})


if __name__ == "__main__":
    main()
