"""The public functions. Each returns what its command prints with `--json`.

Each function makes what it lacks and reuses what exists: `train` traces the street first, but only
once. A mistake raises `UserError`, whose message names the cause and the cure.
"""

from mmrl.api.benchmarks import benchmark
from mmrl.api.environments import make_env, make_parallel_env, make_vector_env
from mmrl.api.logs import fit, record
from mmrl.api.policies import evaluate, list_events, play, train
from mmrl.api.results import delete_result, list_methods, list_results, load_results, repeat
from mmrl.api.streets import new_env, trace
from mmrl.api.studies import compare, export_policy, reproduce, run_sweep, write_report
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
    "trace",
    "train",
    "write_report",
]
