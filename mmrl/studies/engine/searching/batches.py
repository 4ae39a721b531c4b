"""The order in which a sweep's trials are tried."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, Protocol

from mmrl.runtime.storage.files import Location, children, in_parallel, read_record, write_record
from mmrl.studies.engine.plan import CHECKPOINTS, FORMAT, Plan, Trial
from mmrl.studies.engine.ranking import Ranking
from mmrl.studies.engine.searching.own_search import MERITS
from mmrl.studies.engine.searching.proposals import Proposals
from mmrl.training.policies.card import read_card

FINALISTS = 3  # of a search: the points that get every seed; with two objectives, all the front


class Standing(NamedTuple):
    """How far an unfinished trial has come."""

    curve: list[dict[str, float]]
    best: dict[str, float]  # the validation measures of its best round
    latest: dict[str, float]  # and of its last


class Pauses(Protocol):
    """A search that hands its trials out again and again, for some rounds at a time."""

    until: int  # the round after which a trial that begins now is paused

    def seat_of(self, trial: Trial) -> int:
        """A trial that replaces another takes its seat, and so its share of the progress bar."""

    def paused(self, trial: Trial, standing: Standing) -> None: ...


class Batch(NamedTuple):
    """Trials that Tune runs together."""

    trials: Iterator[Trial | None]  # None: the searcher waits for a result
    size: int  # at most
    ended: Callable[[Trial], None] = lambda trial: None
    is_search: bool = False  # the plan's searcher and scheduler apply
    listed: list[Trial] | None = None  # all of them, if they are known in advance
    pauses: Pauses | None = None

    @classmethod
    def of(cls, trials: list[Trial], is_search: bool = False) -> "Batch":
        return cls(iter(trials), len(trials), is_search=is_search, listed=trials)


def result_of(plan: Plan, trial: Trial, ranking: Ranking | None = None) -> dict[str, float] | None:
    """Return the validation measures and their merit, if the trial finished or was stopped."""
    measures = None
    if plan.is_finished(trial):
        measures = read_card(plan.policy(trial))["validation"]
    elif plan.stop_note(trial).exists():
        measures = read_record(plan.stop_note(trial), FORMAT).get("validation")
    merits = (ranking or plan.ranking).merits(measures) if measures else []
    return measures and measures | dict(zip(MERITS, merits, strict=False))


def record_stop(plan: Plan, trial: Trial, standing: Standing) -> None:
    note = {"curve": standing.curve, "validation": standing.best}
    write_record(plan.stop_note(trial), FORMAT, note)
    remove_checkpoint(plan.checkpoint(trial))


def remove_spent_checkpoints(plan: Plan) -> None:
    """A worker may have died before it deleted one, or have written one as it was stopped."""
    for file in children(plan.folder / CHECKPOINTS):
        if (trial := Trial.named(file.name.removesuffix(".zip"))) and is_over(plan, trial):
            remove_checkpoint(file)


def remove_checkpoint(file: Location) -> None:
    with suppress(FileNotFoundError):
        file.unlink()


def curve_of_stopped(plan: Plan, trial: Trial) -> list[dict[str, float]]:
    return read_record(plan.stop_note(trial), FORMAT)["curve"]


def is_over(plan: Plan, trial: Trial) -> bool:
    return plan.is_finished(trial) or plan.stop_note(trial).exists()


def first_size(plan: Plan) -> int:
    """How many trials there are before any finalists are chosen."""
    if not plan.is_adaptive:
        return len(plan.points) * (plan.seeds if plan.search == "grid" else 1)
    samples = plan.samples or max(FINALISTS, len(plan.points) // 3)
    return samples if plan.is_open else min(samples, len(plan.points))


def first_trials(plan: Plan) -> Batch:
    """The trials still to run before any finalists are chosen."""
    seeds = range(plan.seeds if plan.search == "grid" else 1)
    every = [Trial(point, seed) for seed in seeds for point in range(len(plan.points))]
    over = in_parallel(partial(is_over, plan), every)
    left = [trial for trial, done in zip(every, over, strict=True) if not done]
    if not plan.is_adaptive:
        return Batch.of(left, is_search=True)
    if (count := (samples := first_size(plan)) - (len(every) - len(left))) <= 0:
        return Batch.of([])
    proposals = Proposals(plan, {trial.point for trial in left}, samples, partial(result_of, plan))
    return Batch(proposals.trials(count), count, proposals.ended, is_search=True)


def final_trials(plan: Plan) -> Batch:
    firsts = [Trial(point, 0) for point in range(len(plan.points) * (plan.search != "grid"))]
    results: dict[int, Any] = {t.point: result_of(plan, t) for t in firsts if plan.is_finished(t)}
    finalists = sorted(results, key=lambda point: -results[point]["merit"])[:FINALISTS]
    if plan.ranking.second and results:
        finalists = [list(results)[index] for index in plan.ranking.front(list(results.values()))]
    every = [Trial(point, seed) for point in finalists for seed in range(1, plan.seeds)]
    left = [trial for trial in every if not is_over(plan, trial)]
    return Batch.of(left)
