"""The manual's tables of the benchmark, and of learning from logs."""

from statistics import fmean

from benchmarks.manual.cells import table
from benchmarks.results import load
from mmrl.report.benchmark_table import as_share, best_of, cell, rows_of, shortfall
from mmrl.studies.benchmark.result import only_ours
from mmrl.studies.benchmark.scores import aggregate, shipped
from mmrl.studies.benchmark.tasks import find_tasks, short_name
from mmrl.training.evaluation.measures import MEASURES, written


@table
def benchmark():
    """Those methods that fit the most tasks come first."""
    tasks, rows = find_tasks(), []
    yield "method", *(short_name(task.name) for task in tasks), "mean"
    for row in rows_of(only_ours(())):
        fitting = [task for task in tasks if row.scores[task.name]["normalised"]]
        mean = aggregate(fitting, row.scores)
        cells = [cell(task, row.scores[task.name], "normalised", False) for task in tasks]
        rows.append(((-len(fitting), -mean["mean"]), [f"`{row.method}`", *cells, as_share(mean)]))
    yield from (cells for _, cells in sorted(rows))


@table
def benchmark_scales():
    yield "task", "measure", "0 is", "1 is", "steps"
    for task in find_tasks():
        anchors = shipped()[task.name]["anchors"]
        zero, one = (written(task.measure, fmean(anchors[end])) for end in ("zero", "one"))
        ends = f"{zero}: `{task.zero.method}`", f"{one}: {task.one.meaning}"
        yield f"`{task.name}`", MEASURES[task.measure].label, *ends, f"{task.steps:,}"


@table
def benchmark_distances():
    yield "task", "our best", "normalised", "short of the reference by"
    for task in find_tasks():
        name, best = best_of(shipped()[task.name]["methods"])
        value, share = written(task.measure, best["value"]["mean"]), best["normalised"]
        yield f"`{task.name}`", f"{value}: `{name}`", as_share(share), shortfall(share)


def spread(name, one):
    return written(name, one["mean"], one["high"] - one["mean"]).removesuffix("%")


@table
def from_logs():
    result, names = load("logs"), ("outage_share", "rate_mbit_s")
    policies = result["policies"]
    rows = {
        "`a3`": policies["a3"],
        "`pretrained-v1`": policies["pretrained"],
        "**`from-logs`**": result["drives"]["20"],
        **{f"with drives logged at {speed} m/s": one for speed, one in result["speeds"].items()},
        "from the latest report alone": policies["no memory"],
        "with one offset for each site": policies["no places"],
        "added to `pretrained-v1`": policies["on pretrained"],
        "`a3-map`": policies["a3-map"],
    }
    yield "method", *(MEASURES[name].label for name in names), "share of the way"
    for label, one in rows.items():
        means = (written(name, one["test"][name]["mean"]).removesuffix("%") for name in names)
        yield label, *means, as_share(one["way"])


@table
def predictors(kind, data, *names):
    rows = load("predictors")[data.replace("_", " ")]["policies"]
    yield "method", *(MEASURES[name].label for name in names)
    for method, one in rows.items():
        if method.startswith((kind, "a3")):
            yield (
                f"`{method}`",
                *(spread(n, one["test"][n]) if n in one["test"] else "" for n in names),
            )
