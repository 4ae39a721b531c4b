"""Tuning and testing in this process. A trial of `mmrl compare` also stores its policy, which for a
rule on a suite means playing the whole test set. These only play the validation set."""

from pathlib import Path

import mmrl
from mmrl.runtime.user_code import Code
from mmrl.settings.load import changed
from mmrl.studies.engine.datasets import dataset_for
from mmrl.studies.engine.entries import entry_of
from mmrl.studies.engine.searching.optuna_search import OptunaStudy, tpe
from mmrl.studies.engine.searching.own_search import MERITS
from mmrl.studies.engine.table import Rows
from mmrl.studies.engine.testing import Test, play_test

SEEDS = 10_000, 10_001, 10_002


def played(settings, *policies, split="test"):
    """The rows of a test. Each policy counts as one seed."""
    tests = (Test(policy, settings, dataset_for(settings), split=split) for policy in policies)
    return Rows(dict(enumerate(map(play_test, tests))))


def least_outage(settings, rule, trials, fixed=None):
    """Return the rule's best values, from the ranges and the sampler of `mmrl compare`. The first
    trial has the environment's own."""
    entry = entry_of(settings, rule, {}, fixed or {}, {*(fixed or ())}, Code(), ())
    study, tried = OptunaStudy(entry.space, 1, tpe(0, max(trials // 4, 4))), []
    for number in range(trials):
        values = study.suggest(str(number)) if number else entry.start()
        rows = played(changed(entry.settings, values), rule, split="validation")
        tried.append((outage := rows.samples("outage_share").mean(), values))
        if number:
            study.on_trial_complete(str(number), {MERITS[0]: -outage})
        else:
            study.add_result(values, {MERITS[0]: -outage})
    return (fixed or {}) | min(tried, key=lambda trial: trial[0])[1]


def trained(env, overrides):
    """Return the folder of each seed's policy."""
    return [Path(mmrl.train(env, overrides=overrides, seed=seed)["policy"]) for seed in SEEDS]
