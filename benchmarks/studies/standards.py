"""The learned policy against the tuned rules, walking and driving. docs/results.md has the result.

Everything is chosen on the validation set. Only the choices meet the test set.
"""

import mmrl
from benchmarks.shared.comparisons import only, own_values, tested, trained, tuned
from benchmarks.studies.settings import means_of, params_of
from mmrl.runtime.compute.cluster import ray_scope
from mmrl.settings.load import changed, load_settings
from mmrl.simulation.suite import open_set
from mmrl.studies.engine.datasets import dataset_for
from mmrl.training.evaluation.play import play_optimum
from mmrl.training.evaluation.statistics import intervals

ENVS = "munich-proactive", "munich-vehicle"
RULES = "a3-map", "cho", "a3", "daps", "greedy-track"
COST, CHIEF = "reward.handover_cost", ("throughput", "outages", "handovers")
OPTIMUM_COSTS = 0, 3, 10, 30, 60, 150
OFFSETS_DB = [-3, -1, 0, 1, 2, 3, 4, 6, 9, 12, 16, 20, 25]
SAGS = [0.3, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 1]


def front_of(env, rule, params):
    """The tests of the thresholds that no other beats in both throughput and handovers."""
    section, others = rule.replace("-", "_"), {"training.algorithm": rule, **params}
    key, values = ("sag", SAGS) if rule == "greedy-track" else ("offset_db", OFFSETS_DB)
    del others[key := f"{section}.{key}"]
    sweep = mmrl.run_sweep(env, {key: values}, overrides=others, rank_by="throughput,handovers")
    front = (load_settings(env, params | point["params"]) for point in reversed(sweep["front"]))
    return [only(CHIEF, tested(settings, rule).intervals()) for settings in front]


def by_cost(points):
    """For each price of a handover, the point that does best at that price."""

    def worth(point):
        measured = point["validation"]
        return measured["score"] - point["params"][COST] * measured["handovers"]

    costs = sorted({point["params"][COST] for point in points})
    return [max((p for p in points if p["params"][COST] == cost), key=worth) for cost in costs]


def rows_of(point):
    return tested(point["settings"], *point["policies"])


def measure_env(env):
    settings, learned = (
        load_settings(env),
        by_cost(list(trained(env, params_of("handover-cost.py")))),
    )
    rules, ours = tuned(env, RULES, rank_by="score"), rows_of(learned[0])
    theirs = {rule: tested(changed(settings, rules[rule]["params"]), rule) for rule in RULES}
    theirs["optimum"] = tested(settings, "optimum")
    if env == "munich-proactive":  # its walks are those of munich
        theirs["paper's rules"] = rows_of(*trained("munich", {"training.algorithm": ["dqn"]}))
    test = open_set(settings, dataset_for(settings), "test")
    return {
        "tuned": {rule: own_values(result) for rule, result in rules.items()},
        "policies": {name: rows.intervals() for name, rows in {"dqn": ours, **theirs}.items()},
        "dqn_minus": {name: ours.minus(rows) for name, rows in theirs.items()},
        "front": [point["params"] | only(CHIEF, rows_of(point).intervals()) for point in learned],
        "optimum_front": [
            {COST: cost} | only(CHIEF, intervals(play_optimum(test, cost)))
            for cost in OPTIMUM_COSTS
        ],
        "rule_fronts": {rule: front_of(env, rule, rules[rule]["params"]) for rule in RULES},
        "neighbourhood": means_of(trained(env, params_of("neighbourhood.py"))),
    }


@ray_scope()
def measure():
    return {env: measure_env(env) for env in ENVS}
