"""The manual's tables of what the code declares: the state, the methods and the measures."""

from benchmarks.manual.cells import table
from mmrl.methods.catalogue import KINDS, summary_of
from mmrl.methods.learners.stock import Stock
from mmrl.methods.registry import METHODS
from mmrl.settings.load import load_settings
from mmrl.settings.modes import MODES
from mmrl.simulation import state
from mmrl.simulation.counters import MEANINGS
from mmrl.training.evaluation.measures import MEASURES

ENVIRONMENTS = "munich", "munich-proactive", "munich-3gpp", "cities", "munich-crowd", "munich-phone"


def names(some):
    return ", ".join(f"`{name}`" for name in some)


@table
def fields(part):
    yield "field", "shape", "what it holds", "who knows it"
    for one in (one for one in state.FIELDS if one.part == getattr(state, part)):
        shape = " × ".join(
            {"sites": "S", "beams": "B"}.get(axis, str(state.HISTORY)) for axis in one.axes
        )
        meaning = f"{one.meaning[0].upper()}{one.meaning[1:]}."
        yield f"`{one.name}`", shape or "1", meaning, one.known_by


@table
def counters():
    yield "counter", "what it holds for the last period"
    yield from ((f"`{name}`", meaning) for name, meaning in MEANINGS._asdict().items())


@table
def measures():
    yield "measure", "what it is", "better"
    for name, one in MEASURES.items():
        meaning = f"{one.meaning[0].upper()}{one.meaning[1:]}."
        needs = f" It needs {names(one.needs)}." * bool(one.needs)
        yield f"`{name}`", meaning + needs, "more" if one.more_is_better else "less"


@table
def methods(kind):
    yield "name", "what it does"
    for name, one in KINDS[kind.removesuffix("s")].items():
        yield f"`{name}`", summary_of(one)


@table
def what_fits():
    """Methods that run on the same nodes and in the same environments share a row."""
    every, rows = {env: load_settings(env) for env in ENVIRONMENTS}, {}
    for name, one in (METHODS | {Stock.name: Stock}).items():
        fits = [env for env, settings in every.items() if not one.refusal(settings)]
        lacks = [env for env in every if env not in fits]
        where = f"all but {names(lacks)}" if len(lacks) < len(fits) else names(fits)
        is_of_logs = "recorded_levels" in one.needs
        where = where or ("your own logs" if is_of_logs else "none, until you set a procedure")
        node = one.runs_on[0] if len(one.runs_on) == 1 else "either"
        rows.setdefault((where if lacks else "all", node), []).append(name)
    yield "methods", "environments", "node"
    yield from ((names(some), *row) for row, some in sorted(rows.items()))


@table
def modes():
    yield "mode", "what it means"
    yield from ((f"`{name}`", one.meaning) for name, one in MODES.items())
