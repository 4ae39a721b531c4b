"""Tuning every entry on the validation set, each within its number of trials.

Trials go in waves, and each wave is chosen from the results of those before it. So what is tried
does not depend on the order in which trials end, and a second call finds all of it on disk.
"""

import statistics
from collections.abc import Iterator
from typing import Any

from mmrl.channels.dataset.suite import streets_of
from mmrl.channels.place.route import slot_places
from mmrl.experiments.comparison.design import Design, Entry
from mmrl.experiments.datasets import dataset_for
from mmrl.experiments.sweep.plan import Trial
from mmrl.experiments.sweep.running.trials import Trials
from mmrl.experiments.sweep.searching.batches import result_of
from mmrl.experiments.sweep.searching.optuna_search import OptunaStudy, tpe
from mmrl.methods.checks import declaration_of
from mmrl.policies.card import read_card
from mmrl.problem.problem import decision_budget
from mmrl.settings.code import references
from mmrl.support.errors import UserError
from mmrl.support.progress import as_clock, say
from mmrl.support.user_code import Code

FIRST_WAVE = 4  # its first trial has the method's own settings, and the others are random
REPEATS = 100  # known points in a row, before a space is taken to have no new one


class Tuner:
    def __init__(self, entry: Entry, trials: Trials, most_decisions: int) -> None:
        self.entry, self._trials = entry, trials
        self._shortened = _shortened(entry, most_decisions)
        self._study = OptunaStudy(entry.space, 1, tpe(0, FIRST_WAVE))
        self.tried: dict[Trial, dict[str, Any]] = {}  # with the values of the tuned settings
        self._asked: list[tuple[str | None, Trial]] = []
        self.is_spent = entry.fixed is None

    def propose(self, count: int) -> Iterator[Trial]:
        """New trials, until it has so many in all."""
        repeats = 0
        while len(self.tried) < min(count, self.entry.trials) and not self.is_spent:
            name = f"{len(self.tried)}-{repeats}" if self.tried else None
            values = self._study.suggest(name) if name else self.entry.start()
            trial = self._trial_at(values, name)
            repeats += 1
            if trial and trial not in self.tried:
                self.tried[trial], repeats = values, 0
                yield trial
            self.is_spent = repeats > REPEATS or not self.entry.space

    def point_at(self, values: dict[str, Any]) -> int:
        return self._trials.point_at({**(self.entry.fixed or {}), **values})

    def _trial_at(self, values: dict[str, Any], name: str | None) -> Trial | None:
        """`name` is the study's for these values, if it asked for them."""
        try:
            trial = Trial(self.point_at(values | self._shortened), 0)
        except UserError:  # each value is allowed, but not with the others
            if not name:
                raise
            self._study.on_trial_complete(name, None)
            return None
        self._asked.append((name, trial))
        return trial

    def learn(self) -> None:
        results = {trial: result_of(self._trials.plan, trial) for _, trial in self._asked}
        for name, trial in self._asked:
            if name:
                self._study.on_trial_complete(name, results[trial])
            elif result := results[trial]:
                self._study.add_result(self.tried[trial], result)
        self._asked.clear()

    def best(self) -> Trial | None:
        """Of equals, the earliest."""
        results = {one: found for one in self.tried if (found := result_of(self._trials.plan, one))}
        return max(
            results, key=lambda one: (results[one]["merit"], results[one]["score"]), default=None
        )

    def trainings(self) -> list[dict[str, Any]]:
        plan = self._trials.plan
        folders = [plan.policy(one) for one in self.tried if plan.is_finished(one)]
        return [read_card(one)["training"] for one in folders]


def full_decisions(entry: Entry) -> int:
    settings, dataset = streets_of(entry.settings, dataset_for(entry.settings))[0]
    positions = len(slot_places(settings, dataset.trace().route)[0])
    times = declaration_of(entry.settings, Code.named(references(entry.settings))).more_steps
    return entry.settings.training.decisions or times * decision_budget(entry.settings, positions)


def _shortened(entry: Entry, most: int) -> dict[str, int]:
    """The settings that cut a long training down while it is tuned."""
    if not entry.learns or "training.decisions" in entry.space:
        return {}
    if (share := most / full_decisions(entry)) >= 1:
        return {}
    rounds = max(round(share * entry.settings.training.rounds), 1)
    return {"training.decisions": most, "training.rounds": rounds}


def waves(trials: int) -> Iterator[int]:
    """How many trials there are in all after each."""
    count = 0
    while count < trials:
        yield (count := min(count + max(FIRST_WAVE, count // 2), trials))


def tune(design: Design, trials: Trials) -> list[Tuner]:
    tuners = [Tuner(one, trials, design.tuning_decisions) for one in design.entries]
    for count in waves(max(entry.trials for entry in design.entries)):
        # Learners take the longest, so they start first.
        ordered = sorted(tuners, key=lambda one: not one.entry.learns)
        trials.finish([trial for one in ordered for trial in one.propose(count)])
        for one in tuners:
            one.learn()
        if any(one.tried and not one.best() for one in tuners):
            raise trials.unfinished()
        if count <= FIRST_WAVE and trials.has_trained:
            say(f"The rest of the training takes about {as_clock(_seconds_left(design, tuners))}.")
    return tuners


def _seconds_left(design: Design, tuners: list[Tuner]) -> float:
    def left(tuner: Tuner) -> float:
        tuning: float = (tuner.entry.trials - len(tuner.tried)) * (not tuner.is_spent)
        each = tuner.trainings() or [{"seconds": 0}]
        if tuner.entry.learns:
            full = full_decisions(tuner.entry)
            tuning += design.plan.confirm * full / min(full, design.tuning_decisions)
        return tuning * statistics.median(one["seconds"] for one in each)

    return sum(map(left, tuners)) / design.plan.at_once()
