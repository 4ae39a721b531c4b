"""Tuning the rules for 3GPP's procedures on a validation set, and training without Ray."""

import itertools
from contextlib import closing

import numpy as np

from mmrl.environment.suite import open_set
from mmrl.evaluation.measures import MEASURES
from mmrl.evaluation.play import play
from mmrl.evaluation.statistics import mean_of, means
from mmrl.policies.baselines import baseline
from mmrl.policies.card import is_stored, read_card
from mmrl.policies.stored import load_policy
from mmrl.settings.load import changed
from mmrl.storage.files import digest
from mmrl.storage.home import home
from mmrl.support.version import code_version

START = {"offset_db": 3, "hysteresis_db": 0, "filter_k": 4, "track_db": -200, "realign_db": 40}
OFFSETS = {"offset_db": [0, 1, 2, 3, 4, 5, 6, 8, 11]}
TRIGGER = {"offset_db": [1, 3, 5, 8], "filter_k": [0, 2, 4, 6], "time_to_trigger_ms": [0, 80]}
PATIENCE = {"time_to_trigger_ms": [0, 80, 160, 320], "wait_for_link": [False, True]}
BEAMS = [{"realign_db": [20, 25, 30, 40, 200]}, {"track_db": [-200, -3, 0, 3]}]
OWN = {
    "a3-sinr": {"below_db": [0, 1.5, 3, 5, 8, 12], "offset_db": [0, 2, 4]},
    "a3-map": {"weight": [0.3, 0.6, 1, 1.5], "discount": [0.9, 0.95, 0.98]},
}
MRO = [
    {"rounds": [16], "ping_pong_weight": [0.1, 0.25, 0.6]},
    {"offset_db": [2, 4, 6], "filter_k": [2, 4]},
    {"wait_for_link": [False, True]},
]


def played(settings, dataset, policy, split):
    """`policy` is a rule's name, or the folder of a stored policy."""
    simulator = open_set(settings, dataset, split)
    if isinstance(policy, str):
        return play(simulator, baseline(policy, simulator, dataset))
    return play(simulator, load_policy(policy, settings, dataset))


def by_score(measured):
    return measured["score"]


def by_failures(measured):
    return -measured["link_failures"] - 0.3 * measured["ping_pongs"]


def tune(base, dataset, rule, start=START, aims=(by_score,)):
    """The rule's settings that score best, and the validation means of all that were tried. Each
    stage is a grid, with the other settings at their best so far. Further aims add to the latter."""
    section, tried = rule.replace("-", "_"), {}
    own = [OWN[rule]] if rule in OWN else []
    first = MRO if rule == "a3-mro" else [*own, TRIGGER, *own, *BEAMS, PATIENCE, OFFSETS]
    best = changed(base, {f"{section}.{key}": value for key, value in start.items()})
    for aim in aims:
        again = [] if rule == "a3-mro" else [PATIENCE, OFFSETS, {"filter_k": [1, 3, 5, 8]}]
        for stage in again if tried else first:
            best = max(tried, key=lambda one: aim(tried[one]), default=best)
            for values in itertools.product(*stage.values()):
                point = {f"{section}.{key}": one for key, one in zip(stage, values, strict=True)}
                if (settings := changed(best, point)) not in tried:
                    tried[settings] = means(played(settings, dataset, rule, "validation"))
    return max(tried, key=lambda one: by_score(tried[one])), tried


def section_of(settings, rule):
    return getattr(settings, rule.replace("-", "_")).model_dump()


def trained(settings, dataset, seed):
    """The folder of the policy, and the seconds that it took. It is kept for a second call."""
    from mmrl.training.run import Run

    folder = home() / "benchmarks" / digest([settings.recipe(), seed, code_version()])
    if not is_stored(folder):
        with closing(Run(settings, dataset, seed)) as run:
            while not run.done:
                run.train_round()
            run.save_best(folder)
    return folder, read_card(folder)["training"]["seconds"]


def stacked(runs):
    """Each measure, [runs, realisations]."""
    return {name: np.array([run[name] for run in runs]) for name in MEASURES}


def summary(episodes, minus=None, names=MEASURES):
    return {
        name: mean_of(episodes[name], -minus[name]) if minus else mean_of(episodes[name])
        for name in names
    }
