"""A benchmark's JSON file and its page, and checking such a file by doing it all again."""

import math
import uuid
from collections.abc import Mapping, Sequence
from typing import Any

from mmrl.experiments.benchmark.driver import asked, run_benchmark
from mmrl.experiments.benchmark.scores import FORMAT, shipped
from mmrl.experiments.benchmark.table import as_share, room_of, table_of
from mmrl.experiments.benchmark.tasks import Task, find_tasks
from mmrl.experiments.benchmark.tracked import BENCHMARK_FILE, track_result
from mmrl.storage.files import Location, digest, read_record, write_record
from mmrl.storage.home import home
from mmrl.storage.locks import locked
from mmrl.support.errors import UserError
from mmrl.support.progress import say
from mmrl.support.user_code import Code
from mmrl.support.version import code_version, source_of

_KEYS = "method", "trials", "overrides", "tasks", "normalised", "code", "versions"
_COMPARED = "status", "value", "normalised", "params", "fingerprint", "budget", "used"


def only_ours(names: Sequence[str]) -> dict[str, Any]:
    """The result of running nothing. Each task has the scores of our methods."""
    ours = shipped()
    tasks = {task.name: ours[task.name]["methods"] for task in find_tasks(names)}
    return {"method": None, "tasks": tasks, "normalised": None, "normalised_over": list(tasks)}


def benchmark_to_file(
    request: Mapping[str, Any],
    tasks: Sequence[Task],
    code: Code,
    out: Location | None,
    afresh: bool = False,
) -> dict[str, Any]:
    name = uuid.uuid4().hex[:12] if afresh else digest([request["method"], code.hashes()])
    folder = home() / "benchmark" / name
    result = run_benchmark(request, tasks, code, folder)
    own = folder / "results" / digest(result)
    write_record(own / BENCHMARK_FILE, FORMAT, result)
    if out:
        write_record(out, FORMAT, result)
    file = out or own / BENCHMARK_FILE
    page = write_benchmark_page(result, file.parent / f"{file.name.rpartition('.')[0]}.html")
    with locked(folder):
        run_id = track_result(result, folder, own / BENCHMARK_FILE)
    return result | {"file": str(file), "run_id": run_id, **page}


def write_benchmark_page(result: Mapping[str, Any], out: Location) -> dict[str, str]:
    import matplotlib  # it is slow to import

    from mmrl.experiments.benchmark.figure import standings
    from mmrl.experiments.report.pages import Drawing, rendered, write_page
    from mmrl.experiments.report.style import STYLE
    from mmrl.experiments.report.tables import TextTable

    def table(caption: str, headers: list[str], rows: list[list[str]], keys: int = 1) -> TextTable:
        return TextTable(caption, headers[:keys], headers[keys:], rows, [headers, *rows])

    tasks = find_tasks(result["tasks"])
    tables = {
        "normalised": table("Normalised: mean and 95% interval", *table_of(result, "normalised")),
        "values": table("In each task's own measure", *table_of(result, "value")),
        "room": table("How much room each task has left", *room_of(tasks), keys=5),
    }
    with matplotlib.rc_context(STYLE):
        caption = "The best methods on each task, and this run, with 95% intervals."
        drawings = [Drawing("standings", "standings", caption, standings(result))]
        values = {"result": result, "tasks": tasks, "tables": tables, "drawings": drawings}
        page = rendered("benchmark.html", **values, as_share=as_share)
        return write_page(out, page, drawings, tables, {})


def repeat_benchmark(file: Location, code: Code) -> dict[str, Any]:
    record = read_record(file, FORMAT)
    if not all(key in record for key in _KEYS) or not _is_well_formed(record):
        raise UserError(f"{file} is not a result of `mmrl benchmark`. Give one, or a run's id.")
    if source_of(was := record["versions"]["mmrl"]) != source_of(code_version()):
        say(f"Note: the result is from mmrl {was}, and this is {code_version()}.")
    tasks, code = find_tasks(record["tasks"]), code.for_record(record["code"], str(file))
    request = asked(record["method"], tasks, record["trials"], record["overrides"])
    now = benchmark_to_file(request, tasks, code, None, afresh=True)
    differing = [
        name
        for name, one in now["tasks"].items()
        if not all(_is_same(record["tasks"][name].get(key), one.get(key)) for key in _COMPARED)
    ]
    same = not differing and _is_same(record["normalised"], now["normalised"])
    made = {key: now[key] for key in ("file", "run_id", "failed")}
    return {"repeats": str(file), **made, "differing": differing, "same": same}


def _is_well_formed(record: Mapping[str, Any]) -> bool:
    kinds = {"method": str, "trials": int, "overrides": dict, "tasks": dict, "code": dict}
    if not all(isinstance(record[key], kind) for key, kind in kinds.items()):
        return False
    parts = [record["versions"], *record["tasks"].values(), *record["code"].values()]
    if not (record["tasks"] and all(isinstance(one, dict) for one in parts)):
        return False
    texts = [record["versions"].get("mmrl"), *(c.get("sha256") for c in record["code"].values())]
    return all(isinstance(one, str) for one in texts)


def _is_same(before: Any, now: Any) -> bool:
    if isinstance(before, dict) and isinstance(now, dict):
        return all(_is_same(before.get(key), now[key]) for key in now.keys() - {"seconds"})
    if isinstance(before, float) and isinstance(now, float):
        return math.isclose(before, now, rel_tol=1e-6, abs_tol=1e-9)
    return bool(before == now)
