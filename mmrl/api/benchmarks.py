"""The benchmark."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from mmrl.api.arguments import output_file
from mmrl.channels.dataset.build import is_all_traced
from mmrl.runtime.compute.cluster import ray_scope
from mmrl.runtime.progress import say
from mmrl.runtime.storage.files import locate, write_record
from mmrl.settings.load import Overrides
from mmrl.studies.benchmark.driver import asked, code_of, run_benchmark
from mmrl.studies.benchmark.scores import FORMAT
from mmrl.studies.benchmark.tasks import Task, find_tasks


def benchmark(
    method: str | Callable,
    *,
    tasks: Sequence[str] = (),
    trials: int | None = None,
    out: str | Path | None = None,
    overrides: Overrides | None = None,
) -> dict[str, Any]:
    """Runs a method on the frozen tasks, and sets it among ours. The same call resumes.

    Args:
        method: The name of one of ours, `"rllib:NAME"`, or your own as `"module:Name"` or as a
            class in a file.
        tasks: Their names, such as `"unseen-streets"` or `"unseen-streets-v1"`. The default is
            all eight of version 2.
        trials: How many settings it may try on each task, from its `ranges`. The default is 64 for
            a rule, and 4 for a learner or a predictor.
        out: The JSON file to write. Its page goes beside it. The default is in `MMRL_HOME`.
        overrides: Settings of the method, such as `{"training.params.margin_db": 3}`. Those of
            the tasks cannot be changed.

    Returns:
        A dict with these keys, where an interval is a dict of `mean`, `low` and `high`:

        - `tasks`: for each one, its "status": "scored", "unfit", "failed" or "over budget". It has
          the intervals "value" and "normalised", or a "reason". It also has the tuned "params",
          the "budget" and what was "used" of it, the check of the "channels", and the "run_ids".
        - `normalised`, `normalised_over`: the interval of the overall figure, and the fixed set of
          tasks that it is over. It is `None` unless the method has a value on each of them.
        - `method`, `trials`, `overrides`, `code`, `versions`: what ran, and its hashes.
        - `warnings`, `failed`: such as that the channels differ; and the tasks without a result.
        - `file`, `report`, `files`: the JSON file, its page, and its figures and tables.
        - `name`, `run_id`: the study's name, which `load_results` takes, and its MLflow run.

    Examples:
        >>> result = mmrl.benchmark("a3", tasks=["paper"])
        >>> result["tasks"]["paper-v2"]["status"]
        'unfit'
    """
    from mmrl.report.benchmark_page import write_benchmark_page  # matplotlib is slow to import

    file, chosen = output_file(out, "a result", ".json") if out else None, find_tasks(tasks)
    request = asked(method, chosen, trials, overrides or {})
    with ray_scope():
        _say_the_grids_first(request, chosen)
        result, study = run_benchmark(request, chosen, code_of(request))
    if file:
        write_record(file, FORMAT, result)
    file = file or locate(study["file"])
    page = write_benchmark_page(result, file.parent / f"{file.name.rpartition('.')[0]}.html")
    return result | study | {"file": str(file), **page}


def _say_the_grids_first(request: Mapping[str, Any], tasks: Sequence[Task]) -> None:
    """Tracing takes long, so the grids' rows come before it. The whole study then reuses them."""
    from mmrl.report.benchmark_table import as_share

    places = {task.name: task.settings() for task in tasks}
    grids = [task for task in tasks if places[task.name].scene.model]
    if not grids or all(own.scene.model or is_all_traced(own) for own in places.values()):
        return
    for task in grids:
        result, _ = run_benchmark(request, [task], code_of(request))
        if share := result["tasks"][task.name]["normalised"]:
            say(f"On {task.name}, {request['method']} has {as_share(share)}. Tuned A3 has 0.")
    say("The other tasks need their streets traced, which is done only once.")
