"""Policies for many users, on `munich-crowd` and on `cities`. docs/results.md has the result.

Everything is chosen on the validation set. Only the choices meet the test set.
"""

import numpy as np

from benchmarks.rule_tuning import (
    START,
    played,
    section_of,
    stacked,
    summary,
    trained,
    tune,
    with_section,
)
from benchmarks.settings import SEEDS
from benchmarks.standards import untuned
from benchmarks.timing import in_processes
from mmrl.channels.dataset.build import build_dataset
from mmrl.evaluation.measures import OF_CROWDS
from mmrl.evaluation.statistics import share_of_way
from mmrl.settings.load import changed

CHIEF = (*OF_CROWDS, "handovers", "ping_pongs", "link_failures")
TRIGGER = [
    {"offset_db": [1, 3], "filter_k": [2, 4, 6]},
    {"offset_db": [0, 1, 2, 4]},
    {"track_db": [0], "realign_db": [25, 40]},
    {"time_to_trigger_ms": [80]},
    {"wait_for_link": [True]},
    {"realign_db": [20, 30]},
]
PRICES = {"margin": [0.3, 0.6], "per_db": [0.05, 0.12]}
STAGES = {
    "a3": TRIGGER,
    "load-aware": [{"weight": [0.05, 0.2], "offset_db": [1, 3]}, {"filter_k": [2, 6]}, TRIGGER[2]],
    "a3-sinr": [{"below_db": [10, 25], "offset_db": [1]}, TRIGGER[2]],
    "interference-aware": [
        PRICES,
        {"latest": [0, 0.6]},
        {"width": [0.9, 2]},
        {"sidelobes": [0.01, 0.1]},
        {"urgent": [0, 2]},
        {"margin": [0.15, 0.45]},
    ],
    "channel-search": [{"margin": [0.3, 0.5], "per_db": [0.07]}],
}
IN_CITIES = {"users.count": 20, "realisations.validation": 6, "realisations.test": 10}
IN_CITIES |= {"training.algorithm": "learned-gain", "training.rounds": 2}
COUNTS, WALKS_OF_USERS = (5, 10, 40), 600


def tuned_rule(base, dataset, rule, stages):
    start = with_section(base, rule, START) if rule in ("a3", "a3-sinr", "load-aware") else base
    best, tried = tune(start, dataset, rule, stages, lambda measured: measured[OF_CROWDS[0]])
    return section_of(best, rule), len(tried), stacked([played(best, dataset, rule, "test")])


def learned(settings, dataset, seed):
    folder, _ = trained(settings, dataset, seed)
    return folder, played(settings, dataset, folder, "test")


def compared(ours, theirs):
    zeros = np.zeros_like(ours["score"][:1])
    everyone = {"learned-gain": ours, **theirs}
    return {
        "policies": {name: summary(one, names=CHIEF) for name, one in everyone.items()},
        "learned_over": {
            name: {key: share_of_way(ours[key], zeros, one[key]) for key in OF_CROWDS}
            for name, one in theirs.items()
        },
    }


def contest(base, stages):
    """The result, the settings with the tuned rules, and the first seed's policy."""
    dataset = build_dataset(base)
    rules = in_processes(tuned_rule, [(base, dataset, *pair) for pair in stages.items()])
    rules = dict(zip(stages, rules, strict=True))
    runs = in_processes(learned, [(base, dataset, seed) for seed in range(SEEDS)])
    result = compared(stacked([one for _, one in runs]), {n: one[2] for n, one in rules.items()})
    result["tuned"] = {name: {"points": one[1], **one[0]} for name, one in rules.items()}
    for name, (values, _, _) in rules.items():
        base = with_section(base, name, values)
    return result, base, runs[0][0]


def with_users(settings, folder, count):
    """The policy and the rules stay as they were for 20 users."""
    settings = changed(
        settings, {"users.count": count, "realisations.test": WALKS_OF_USERS // count}
    )
    dataset = build_dataset(settings)
    ours, *theirs = (
        stacked([played(settings, dataset, one, "test")])
        for one in (folder, "a3", "interference-aware")
    )
    return compared(ours, dict(zip(("a3", "interference-aware"), theirs, strict=True)))


def measure():
    result, tuned, folder = contest(untuned("munich-crowd"), STAGES)
    build_dataset(changed(tuned, {"realisations.test": WALKS_OF_USERS // min(COUNTS)}))
    counts = in_processes(with_users, [(tuned, folder, count) for count in COUNTS])
    cities = changed(untuned("cities"), IN_CITIES)
    start = with_section(cities, "interference-aware", section_of(tuned, "interference-aware"))
    stages = {"a3": TRIGGER[:3], "interference-aware": [PRICES]}
    return {
        "munich-crowd": result,
        "counts": dict(zip(COUNTS, counts, strict=True)),
        "cities": contest(start, stages)[0],
    }
