"""The tables of docs/drive-tests.md."""

from benchmarks.manual.cells import table
from benchmarks.results import load
from mmrl.training.evaluation.measures import written

REPLAYS = {
    "source": "`a3` on the traced street",
    "cells a3": "`a3` on the cells' levels",
    "cells logged": "`logged` on the cells' levels",
    "beams a3": "`a3` on the beams' levels",
    "beams logged": "`logged` on the beams' levels",
}


@table
def replay():
    yield "policy", "Handovers (per min)", "Time in outage (%)", "Link failures (per min)"
    for name, title in REPLAYS.items():
        figures = load("drive_tests")["replay"][name]
        yield title, *(written(key, figures[key]) for key in figures if key != "walks")


def setting(found):
    return "{margin_db:g}, {time_to_trigger_ms}, {filter_k}".format(**found)


@table
def fits():
    yield "true", "fitted to ours", "matched", "fitted to ns-3's", "matched"
    for pair in zip(*load("drive_tests")["fit"].values(), strict=True):
        fitted = (log["fitted"] for log in pair)
        cells = (cell for fit in fitted for cell in (setting(fit), f"{fit['matched_share']:.0%}"))
        yield setting(pair[0]["true"]), *cells


@table
def log_rows():
    yield "rows", "`new`", "`fit`"
    for run in load("log_rows"):
        costs = ("{seconds:.0f} s, {peak_gb:.1f} GB".format(**run[key]) for key in ("new", "fit"))
        yield f"{run['rows']:,}", *costs
