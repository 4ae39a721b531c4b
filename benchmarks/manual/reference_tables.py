"""The manual's tables of what the code declares: the state, the methods and the measures."""

import inspect

from benchmarks.manual.cells import table
from mmrl.evaluation.measures import MEASURES
from mmrl.methods.learners.stock import Stock
from mmrl.methods.registry import BASELINES, LEARNERS, METHODS, YARDSTICKS
from mmrl.settings.load import load_settings, show
from mmrl.settings.modes import MODES
from mmrl.simulation import state

ENVIRONMENTS = "munich", "munich-proactive", "munich-3gpp", "cities", "munich-crowd", "munich-phone"
KINDS = {"rules": BASELINES, "learners": LEARNERS | {Stock.name: Stock}, "yardsticks": YARDSTICKS}


def names(some):
    return ", ".join(f"`{name}`" for name in some)


@table
def fields(part):
    yield "field", "shape", "what it holds", "unit", "who knows it"
    for one in (one for one in state.FIELDS if one.part == getattr(state, part)):
        shape = " × ".join(
            {"sites": "S", "beams": "B"}.get(axis, str(state.HISTORY)) for axis in one.axes
        )
        meaning = f"{one.meaning[0].upper()}{one.meaning[1:]}."
        yield f"`{one.name}`", shape or "1", meaning, one.values.unit, one.known_by


@table
def measures():
    yield "measure", "what it is", "unit", "better", "only with"
    for name, one in MEASURES.items():
        meaning = f"{one.meaning[0].upper()}{one.meaning[1:]}."
        unit = "0 to 1" if one.unit == "%" else one.unit
        yield f"`{name}`", meaning, unit, "more" if one.more_is_better else "less", names(one.needs)


@table
def methods(kind):
    yield "name", "what it does"
    for name, one in KINDS[kind].items():
        yield f"`{name}`", " ".join(inspect.getdoc(one).partition("\n\n")[0].split())


@table
def what_fits():
    yield "method", "needs", "runs on", *(f"`{env}`" for env in ENVIRONMENTS)
    every = list(map(load_settings, ENVIRONMENTS))
    for name, one in (METHODS | {Stock.name: Stock}).items():
        yield (
            f"`{name}`",
            names(one.needs),
            names(one.runs_on),
            *("✓" * (not one.refusal(s)) for s in every),
        )


@table
def modes():
    yield "mode", "what it means"
    yield from ((f"`{name}`", one.meaning) for name, one in MODES.items())


@table
def ranges():
    def tried(values):
        return values if isinstance(values, str) else ", ".join(map(show, values))

    yield "setting", "tuned in", "by"
    rows = {}
    for name, one in (BASELINES | KINDS["learners"]).items():
        for key, values in one.ranges.items():
            rows.setdefault((key, tried(values)), []).append(name)
    yield from ((f"`{key}`", f"`{values}`", names(by)) for (key, values), by in rows.items())
