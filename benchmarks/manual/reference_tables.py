"""The manual's tables of what the code declares: the state, the methods and the measures."""

import inspect

import mmrl
from benchmarks.manual.cells import table
from mmrl.methods.catalogue import KINDS, summary_of
from mmrl.settings.modes import MODES
from mmrl.simulation import state
from mmrl.simulation.counters import MEANINGS
from mmrl.training.evaluation.measures import MEASURES

_KNOWN_ONLY = {"UE": " (UE)", "network": " (network)"}


def sentence(text):
    return f"{text[0].upper()}{text[1:]}."


def summary(thing):
    """Return the first paragraph of its docstring, on one line."""
    return " ".join(inspect.getdoc(thing).partition("\n\n")[0].split())


def call(name, function):
    """Return a call with the arguments that have no default."""
    given = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    needed = [p.name for p in given if p.default is p.empty and p.kind is not p.VAR_KEYWORD]
    return f"`{name}({', '.join([*needed, *['…'] * (len(needed) < len(given))])})`"


@table
def fields():
    yield "field", "what it holds"
    for field in state.FIELDS:
        sizes = ({"sites": "S", "beams": "B"}.get(axis, str(state.HISTORY)) for axis in field.axes)
        shape = f" [{'×'.join(sizes)}]" * bool(field.axes)
        yield (
            f"`{field.name}`{shape}",
            sentence(field.meaning + _KNOWN_ONLY.get(field.known_by, "")),
        )


@table
def counters():
    yield "counter", "what it holds for the last period"
    yield from ((f"`{name}`", meaning) for name, meaning in MEANINGS._asdict().items())


@table
def measures():
    yield "measure", "what it is"
    for name, measure in MEASURES.items():
        yield f"`{name}`" + " ↑" * measure.more_is_better, sentence(measure.meaning)


@table
def methods(kind):
    yield "name", "what it does"
    for name, one in KINDS[kind.removesuffix("s")].items():
        yield f"`{name}`", summary_of(one)


@table
def modes():
    yield "mode", "what it means"
    yield from ((f"`{name}`", mode.meaning) for name, mode in MODES.items())


@table
def functions():
    yield "function", "what it does"
    for name in filter(str.islower, mmrl.__all__):
        yield call(name, function := getattr(mmrl, name)), summary(function)


@table
def problem():
    yield "`problem.`", "what it gives"
    yield "`sites`, `actions`, `users`, `beams`", "How many of each there are."
    yield "`route`, `site_positions`", "The coordinates in metres, where the method may know them."
    yield "`seed`, `rounds`, `steps_per_round`", "The training's seed and budget."
    for name in ("fields", "setting", "mean_rates", "make_env", "make_vector_env"):
        yield call(name, method := getattr(mmrl.Problem, name)), summary(method)
