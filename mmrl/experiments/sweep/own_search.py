"""A user's own Tune searcher or scheduler: what a sweep can take, and how it drives them."""

import copy
from typing import Any

from mmrl.compute.cluster import ray_defaults
from mmrl.evaluation.measures import MEASURES
from mmrl.support.errors import UserError

REPORTED = ("merit", *MEASURES)  # of a trial's best round so far, on the validation set


def check_searcher(searcher: Any) -> None:
    ray_defaults()
    from ray.tune.search import Searcher

    if not isinstance(searcher, Searcher):
        raise UserError(
            f"search is {searcher!r}. Give grid, asha, optuna, or an object of Tune's class "
            "Searcher, such as OptunaSearch(). For a random search, give ranges and grid."
        )
    _check_metric(searcher)


def check_scheduler(scheduler: Any) -> None:
    ray_defaults()
    from ray.tune import schedulers

    if not isinstance(scheduler, schedulers.TrialScheduler):
        raise UserError(f"scheduler is {scheduler!r}. Give one of Tune's, such as ASHAScheduler().")
    pausing = (
        schedulers.PopulationBasedTraining,
        schedulers.PopulationBasedTrainingReplay,
        schedulers.HyperBandScheduler,
        schedulers.ResourceChangingScheduler,
    )
    if isinstance(scheduler, pausing):
        raise UserError(
            f"{type(scheduler).__name__} pauses trials or changes them as they run, but a trial "
            "here has one set of settings and runs through. Use one that only stops trials, "
            "such as ASHAScheduler."
        )
    _check_metric(scheduler)


def _check_metric(tool: Any) -> None:
    if tool.metric not in (None, *REPORTED):
        raise UserError(
            f"{type(tool).__name__} has the metric {tool.metric!r}. Leave it out to follow the "
            f"sweep's ranking, or choose from: {', '.join(MEASURES)}."
        )


def aimed_searcher(searcher: Any, domains: dict[str, Any]) -> Any:
    """A copy that knows the space, and aims at the sweep's ranking unless it has its own metric."""
    searcher = copy.deepcopy(searcher)
    aim = searcher.metric or "merit", searcher.mode or "max"
    if not searcher.set_search_properties(*aim, domains):
        raise UserError(
            f"{type(searcher).__name__} does not take the sweep's space. Give it no space of its "
            "own, and let its set_search_properties(metric, mode, config) return True."
        )
    return searcher


def aimed_scheduler(scheduler: Any) -> Any:
    """The same for a scheduler. Where it would pause a trial, the trial goes on."""
    scheduler = copy.deepcopy(scheduler)
    has_mode = getattr(scheduler, "_mode", None)
    scheduler.set_search_properties(
        None if scheduler.metric else "merit", None if has_mode else "max"
    )
    decide = scheduler.on_trial_result

    def stop_or_go_on(*arguments: Any, **options: Any) -> str:
        is_stopped = decide(*arguments, **options) == scheduler.STOP
        return scheduler.STOP if is_stopped else scheduler.CONTINUE

    scheduler.on_trial_result = stop_or_go_on
    return scheduler
