"""Our own results, and checking a benchmark's JSON file by doing it all again."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import say
from mmrl.runtime.storage.files import Location, read_record
from mmrl.runtime.user_code import Code
from mmrl.runtime.version import code_version, source_of
from mmrl.studies.benchmark.driver import asked, run_benchmark
from mmrl.studies.benchmark.scores import FORMAT, shipped
from mmrl.studies.benchmark.tasks import find_tasks, overall_tasks

_KEYS = "method", "trials", "overrides", "tasks", "normalised", "code", "versions"
_COMPARED = "status", "value", "normalised", "params", "fingerprint", "budget", "used"


def only_ours(names: Sequence[str]) -> dict[str, Any]:
    """Return the result of running nothing. Each task has the scores of our methods."""
    tasks = {task.name: shipped(task)["methods"] for task in find_tasks(names)}
    over = [task.name for task in overall_tasks()]
    return {"method": None, "tasks": tasks, "normalised": None, "normalised_over": over}


def repeat_benchmark(file: Location, code: Code) -> dict[str, Any]:
    record = read_record(file, FORMAT)
    if not all(key in record for key in _KEYS) or not _is_well_formed(record):
        raise UserError(f"{file} is not a result of `mmrl benchmark`. Give one, or a run's id.")
    if source_of(was := record["versions"]["mmrl"]) != source_of(code_version()):
        say(f"Note: the result is from mmrl {was}, and this is {code_version()}.")
    tasks, code = find_tasks(record["tasks"]), code.for_record(record["code"], str(file))
    request = asked(record["method"], tasks, record["trials"], record["overrides"])
    now, made = run_benchmark(request, tasks, code, afresh=True)
    differing = [
        name
        for name, score in now["tasks"].items()
        if not all(_is_same(record["tasks"][name].get(key), score.get(key)) for key in _COMPARED)
    ]
    is_of_other_tasks = record.get("normalised_over") != now["normalised_over"]
    same = not differing and (
        is_of_other_tasks or _is_same(record["normalised"], now["normalised"])
    )
    return {
        "repeats": str(file),
        **made,
        "failed": now["failed"],
        "differing": differing,
        "same": same,
    }


def _is_well_formed(record: Mapping[str, Any]) -> bool:
    kinds = {"method": str, "trials": int, "overrides": dict, "tasks": dict, "code": dict}
    if not all(isinstance(record[key], kind) for key, kind in kinds.items()):
        return False
    parts = [record["versions"], *record["tasks"].values(), *record["code"].values()]
    if not (record["tasks"] and all(isinstance(part, dict) for part in parts)):
        return False
    texts = [record["versions"].get("mmrl"), *(c.get("sha256") for c in record["code"].values())]
    return all(isinstance(text, str) for text in texts)


def _is_same(before: Any, now: Any) -> bool:
    if isinstance(before, dict) and isinstance(now, dict):
        return all(_is_same(before.get(key), now[key]) for key in now.keys() - {"seconds", "slots"})
    if isinstance(before, float) and isinstance(now, float):
        return math.isclose(before, now, rel_tol=1e-6, abs_tol=1e-9)
    return bool(before == now)
