"""Playing a policy on a set, and tuning a rule on the validation set, without Ray."""

import pickle

import numpy as np

from mmrl.evaluation.measures import trained_for
from mmrl.evaluation.play import over_streets, play_by_street
from mmrl.evaluation.statistics import mean_of, means
from mmrl.methods.lookup import baseline
from mmrl.policies.stored import load_policy
from mmrl.settings.load import changed
from mmrl.settings.naming import recipe_of
from mmrl.simulation.suite import open_set
from mmrl.storage.cache import cached
from mmrl.storage.files import digest
from mmrl.storage.home import home
from mmrl.support.version import code_version, source_of

# The values that each setting may step through. The first table says when a rule hands over.
TRIGGER = {
    "offset_db": [-2, -1, 0, 1, 2, 3, 4, 5, 6, 8, 11],
    "filter_k": [0, 1, 2, 4, 6, 8],
    "below_db": [-3, 0, 1.5, 3, 5, 8, 12, 25, 80],
    "return_db": [0, 3, 6, 10, 20],
    "trend": [0, 0.25, 0.5, 0.75, 1, 1.5],
    "quick_trend": [-0.25, 0, 0.25, 0.5, 1],
    "weight": [0, 0.05, 0.1, 0.25, 0.5, 1, 1.5, 2, 3],
    "margin": [0, 0.05, 0.1, 0.2, 0.3, 0.45, 0.6],
    "per_db": [0, 0.015, 0.03, 0.05, 0.08, 0.12],
}
EVERYTHING = TRIGGER | {
    "time_to_trigger_ms": [0, 80, 160, 320],
    "discount": [0.8, 0.9, 0.95, 0.98],
    "wait_for_link": [False, True],
    "realign_db": [15, 20, 25, 30, 40, 200],
    "realign_below_db": [-40, -3, 0, 1.5],
    "track_db": [-200, -3, 0, 3],
    "urgent": [0.5, 2, 6, 1000],
    "width": [1.3, 2, 3],
}


def played(settings, dataset, policy, split):
    """`policy` is a rule's name, or the folder of a stored policy."""
    return over_streets(played_by_street(settings, dataset, policy, split))


def played_by_street(settings, dataset, policy, split):
    """The result is kept for a second call, so that a long benchmark can be resumed."""

    def write(out):
        simulator = open_set(settings, dataset, split)
        is_rule = isinstance(policy, str)
        ready = baseline(policy, simulator) if is_rule else load_policy(policy, settings, dataset)
        pickle.dump(play_by_street(simulator, ready), out)

    name = digest(
        [recipe_of(settings), dataset.name, str(policy), split, source_of(code_version())]
    )
    return pickle.loads(cached(home() / "benchmarks" / name, write).read_bytes())


def section_of(settings, rule):
    return getattr(settings, rule.replace("-", "_"))


def with_section(settings, rule, values):
    section = rule.replace("-", "_")
    return changed(settings, {f"{section}.{key}": value for key, value in values.items()})


def climb(start, dataset, rule, ladders):
    """The rule's best settings for the learner's objective, and how many it tried. Each setting
    moves along its ladder for as long as that helps, until a step either way is worse for all."""
    tried = {}

    def worth(settings):
        if settings not in tried:
            measured = means(played(settings, dataset, rule, "validation"))
            tried[settings] = measured[trained_for(measured)]
        return tried[settings]

    best, before = start, None
    while best is not before:
        before = best
        for key in (key for key in ladders if hasattr(section_of(start, rule), key)):
            previous, ladder = None, ladders[key]
            while best is not previous:
                previous, value = best, getattr(section_of(best, rule), key)
                steps = [v for v in ladder if v < value][-1:] + [v for v in ladder if v > value][:1]
                best = max([best, *(with_section(best, rule, {key: v}) for v in steps)], key=worth)
    return best, len(tried)


def stacked(runs):
    """Each measure, [runs, realisations]."""
    return {name: np.array([run[name] for run in runs]) for name in runs[0]}


def summary(episodes, minus=None, names=None):
    return {
        name: mean_of(episodes[name], -minus[name]) if minus else mean_of(episodes[name])
        for name in names or episodes
    }
