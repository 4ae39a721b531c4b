"""Our methods as plain values, for `mmrl list --methods` and the manual."""

import inspect
from typing import Any

from mmrl.methods.declaration import Declared
from mmrl.methods.learners.stock import Stock
from mmrl.methods.registry import BASELINES, LEARNERS, METHODS, PREDICTORS, YARDSTICKS
from mmrl.methods.variants import STANDARD_SETS

KINDS: dict[str, dict[str, Any]] = {
    "rule": BASELINES,
    "predictor": PREDICTORS,
    "learner": LEARNERS | {Stock.name: Stock},
    "yardstick": YARDSTICKS,
}


def summary_of(method: type[Declared]) -> str:
    return " ".join(str(inspect.getdoc(method)).partition("\n\n")[0].split())


def _entry(kind: str, method: type[Declared], fixed: dict[str, Any]) -> dict[str, Any]:
    return {
        "kind": kind,
        "summary": summary_of(method),
        "needs": list(method.needs),
        "runs_on": list(method.runs_on),
        "fixed": fixed,
        "ranges": {key: values for key, values in method.space().items() if key not in fixed},
    }


def catalogue() -> dict[str, dict[str, Any]]:
    entries = {
        name: _entry(kind, method, {}) for kind in KINDS for name, method in KINDS[kind].items()
    }
    for name, fixed in STANDARD_SETS.items():
        entries[name] = entry = _entry("rule", METHODS["a3"], fixed)
        entry["summary"] = f"It is `a3` with set {name[-1]} of TR 36.839."
        entry["needs"].append("procedure")
    return entries
