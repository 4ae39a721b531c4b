"""Tuning each entry on the validation set, within its number of trials.

Trials go in waves, and each wave is chosen from the results of those before it. So what is tried
does not depend on the order in which trials end, and a second call finds all of it on disk.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from mmrl.channels.dataset.suite import streets_of
from mmrl.channels.place.route import slot_places
from mmrl.methods.checks import declaration_of
from mmrl.problem.budget import SLOTS_PER_DECISION, decision_budget
from mmrl.runtime.errors import UserError
from mmrl.runtime.user_code import Code
from mmrl.settings.code import references
from mmrl.studies.engine.datasets import dataset_for
from mmrl.studies.engine.entries import LENGTH_KEYS, Entry
from mmrl.studies.engine.plan import Trial
from mmrl.studies.engine.running.failure import Failure
from mmrl.studies.engine.running.trials import Trials
from mmrl.studies.engine.searching.batches import Batch, result_of
from mmrl.studies.engine.searching.optuna_search import OptunaStudy, tpe
from mmrl.studies.engine.space import points_of
from mmrl.studies.engine.testing import Contender
from mmrl.training.policies.card import read_card
from mmrl.training.policies.stored import SHIPPED

FIRST_WAVE = 4  # its first trial has the method's own settings
_REPEATS = 100  # known points in a row, before a space is taken to have no new one


class Tuner:
    """The search of one entry. If its trials suffice for every setting, it tries them all.
    Otherwise the rest of the first wave is random, and Optuna's TPE sampler picks the others."""

    def __init__(self, entry: Entry, trials: Trials) -> None:
        self.entry, self._trials = entry, trials
        self._full, self._short = _lengths(entry)
        self.tried: dict[Trial, dict[str, Any]] = {}  # with the values of the tuned settings
        self.finals: list[Trial] = []  # those that are tested
        self.is_grid = entry.tries_all
        self._grid = points_of(entry.space, 1)
        self._sampler = OptunaStudy(entry.space, 1, tpe(0, FIRST_WAVE))
        self._asked: list[tuple[str | None, Trial]] = []  # this wave, by the sampler's names

    def next_wave(self) -> list[Trial]:
        """Learn from the last wave, which is over, and return the next. The last is empty."""
        self._learn()
        before, repeats = len(self.tried), 0
        wanted = min(before + max(FIRST_WAVE, before // 2), self.entry.trials) * (not self.failure)
        while len(self.tried) < wanted and repeats <= _REPEATS:
            name = None if self.is_grid or not self.tried else f"{len(self.tried)}-{repeats}"
            if not self.tried:
                values: Any = self.entry.start()
            elif (
                values := self._sampler.suggest(name) if name else next(self._grid, None)
            ) is None:
                break
            trial, repeats = self._trial_at(values, name), repeats + 1
            if trial and trial not in self.tried:
                self.tried[trial], repeats = values, 0
        return list(self.tried)[before:]

    def _point_at(self, values: dict[str, Any]) -> int:
        return self._trials.point_at({**(self.entry.fixed or {}), **values})

    def _trial_at(self, values: dict[str, Any], name: str | None) -> Trial | None:
        """`name` is the sampler's for these values, if it asked for them."""
        try:
            trial = Trial(self._point_at(values | self._short), 0)
        except UserError:  # each value is allowed, but not with the others
            if not self.tried:
                raise
            if name:
                self._sampler.on_trial_complete(name, None)
            return None
        self._asked.append((name, trial))
        return trial

    def _result(self, trial: Trial) -> dict[str, float] | None:
        return result_of(self._trials.plan, trial, self.entry.ranking)

    def _learn(self) -> None:
        for name, trial in () if self.is_grid else self._asked:
            if name:
                self._sampler.on_trial_complete(name, self._result(trial))
            elif result := self._result(trial):
                self._sampler.add_result(self.tried[trial], result)
        self._asked.clear()

    def best(self) -> Trial | None:
        """Return the best finished trial. A tie goes to the score, and then to the first."""
        results = {trial: result for trial in self.tried if (result := self._result(trial))}
        return max(results, key=lambda t: (results[t]["merit"], results[t]["score"]), default=None)

    @property
    def params(self) -> dict[str, Any]:
        """The tuned settings."""
        return self.tried[best] if (best := self.best()) else self.entry.start()

    @property
    def failure(self) -> Failure | None:
        """Why the entry has no result. One leak is enough, since few walks may not show it with
        every setting."""
        failures = self._trials.failures
        failed = [failures[trial] for trial in self.tried if trial in failures]
        causes = [cause for cause in failed if cause.is_leak or len(failed) == len(self.tried)]
        return next(iter(causes + [failures[t] for t in self.finals if t in failures]), None)

    def choose(self) -> list[Trial]:
        """Return the trials to test. The best trial was also picked for its luck, so a method
        that depends on its seed is trained again, in full."""
        if self.entry.fixed is not None and not self.failure:
            point = self._point_at(self.params | self._full)
            self.finals = [Trial(point, seed) for seed in self.entry.seeds or [0]]
        return self.finals

    def contender(self) -> Contender:
        entry, trials = self.entry, self._trials
        named = entry.method, entry.condition
        if self.finals:
            point = self.finals[0].point
            return Contender(
                *named, trials.plan.variants[point], trials.datasets[point], self.finals
            )
        policy = SHIPPED.get(entry.variant.method, entry.variant.method)
        return Contender(*named, entry.settings, dataset_for(entry.settings), policy=policy)

    def trainings(self, trials: Iterable[Trial]) -> list[dict[str, Any]]:
        """Return what the cards of the finished ones among these trials say of their training."""
        plan = self._trials.plan
        return [read_card(plan.policy(t))["training"] for t in trials if plan.is_finished(t)]


def tune(tuners: Sequence[Tuner], trials: Trials, stops_at_failure: bool) -> None:
    """Run all waves as one batch. An entry waits only for its own trials."""
    running: set[Trial] = set()

    def stream() -> Iterator[Trial | None]:
        # Learners take the longest, so they start first.
        ordered = sorted(tuners, key=lambda tuner: not tuner.entry.learns)
        waves: dict[Tuner, list[Trial]] = {tuner: [] for tuner in ordered}
        while waves:
            tuner = next((tuner for tuner in waves if running.isdisjoint(waves[tuner])), None)
            if tuner is None:
                yield None
            elif stops_at_failure and tuner.failure:
                return
            elif not (wave := tuner.next_wave()):
                del waves[tuner]
            else:
                waves[tuner] = wave
                for trial in (t for t in wave if t not in running and t not in trials.failures):
                    running.add(trial)
                    yield trial

    trials.run(Batch(stream(), sum(tuner.entry.most_trials for tuner in tuners), running.discard))


def _lengths(entry: Entry) -> tuple[dict[str, int], dict[str, int]]:
    """Return the settings of a trial that is tested, and those of a tuning trial. A learner's is
    shorter. A rule's has no test set, which it might otherwise play to store its policy."""
    if not entry.learns:
        return {}, {"realisations.test": 0} if entry.space and entry.trials > 1 else {}
    if (most := entry.tuning_decisions) is None or LENGTH_KEYS & entry.space.keys():
        return {}, {}
    training = entry.settings.training
    street, dataset = streets_of(entry.settings, dataset_for(entry.settings))[0]
    usual = decision_budget(entry.settings, len(slot_places(street, dataset.trace().route)[0]))
    if training.slots or entry.trains_by_slots:
        key, most = "training.slots", most * SLOTS_PER_DECISION
        length = training.slots or usual * SLOTS_PER_DECISION
    else:
        declared = declaration_of(entry.settings, Code.named(references(entry.settings)))
        key, length = "training.decisions", training.decisions or usual * declared.more_steps
    full = {key: length} if entry.trains_by_slots else {}
    if most >= length:
        return full, full
    return full, {key: most, "training.rounds": max(round(most / length * training.rounds), 1)}


def most_of(key: str, trainings: Iterable[dict[str, Any]]) -> int | None:
    """Return the largest count of some trainings, or None if one of them was not counted."""
    counts = [training.get(key) for training in trainings]
    return None if None in counts else max(filter(None, counts), default=0)
