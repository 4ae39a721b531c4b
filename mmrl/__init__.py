"""Learn when a millimetre-wave user should track its beam and when it should hand over.

The names in `__all__` are the public API; everything else is private. Importing the package
registers its environments with Gymnasium and RLlib, and loads neither.
"""

from typing import TYPE_CHECKING, Any

from mmrl import _registration
from mmrl.runtime.errors import UserError

if TYPE_CHECKING:
    from mmrl.api import (
        benchmark,
        compare,
        delete_result,
        evaluate,
        export_policy,
        fit,
        list_events,
        list_methods,
        list_results,
        load_results,
        make_env,
        make_parallel_env,
        make_vector_env,
        new_env,
        play,
        record,
        repeat,
        reproduce,
        run_sweep,
        trace,
        train,
        write_report,
    )
    from mmrl.cli.sweep import sweep_script
    from mmrl.methods.interfaces import BatchRule, Learner, Predictor, Rule
    from mmrl.problem.problem import Problem
    from mmrl.simulation.state import Fields

__all__ = [
    "BatchRule",
    "Fields",
    "Learner",
    "Predictor",
    "Problem",
    "Rule",
    "UserError",
    "benchmark",
    "compare",
    "delete_result",
    "evaluate",
    "export_policy",
    "fit",
    "list_events",
    "list_methods",
    "list_results",
    "load_results",
    "make_env",
    "make_parallel_env",
    "make_vector_env",
    "new_env",
    "play",
    "record",
    "repeat",
    "reproduce",
    "run_sweep",
    "sweep_script",
    "trace",
    "train",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'mmrl' has no attribute {name!r}")
    from importlib import import_module

    return getattr(import_module("mmrl.cli.sweep" if name == "sweep_script" else "mmrl.api"), name)


_registration.install()
