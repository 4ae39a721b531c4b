"""Driving with a lighter layer-3 filter than the default, which an operator may choose.

For each coefficient the rules are tuned again, and the DQN is trained again.
"""

from benchmarks.shared.comparisons import own_values, tested, trained, tuned
from mmrl.runtime.compute.cluster import ray_scope
from mmrl.settings.load import changed

ENV, RULES = "munich-vehicle", ("a3-map", "a3", "daps")
KEY, COEFFICIENTS = "reports.filter_k", [0, 1]


def with_filter(point):
    settings, rules = point["settings"], tuned(ENV, RULES, point["params"], rank_by="score")
    ours = tested(settings, *point["policies"])
    theirs = {rule: tested(changed(settings, rules[rule]["params"]), rule) for rule in RULES}
    return point["params"] | {
        "tuned": {rule: own_values(result) for rule, result in rules.items()},
        "policies": {"dqn": ours.intervals()},
        "dqn_minus": {rule: ours.minus(rows) for rule, rows in theirs.items()},
    }


@ray_scope()
def measure():
    return list(map(with_filter, trained(ENV, {KEY: COEFFICIENTS})))
