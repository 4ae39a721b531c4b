"""The Tune scheduler of a sweep, which stops or pauses its trials."""

from typing import Any

from ray.tune.experiment import Trial
from ray.tune.schedulers import ASHAScheduler, FIFOScheduler, HyperBandScheduler

from mmrl.studies.engine.plan import Plan
from mmrl.studies.engine.searching.own_search import aimed_scheduler


def scheduler_of(plan: Plan, is_search: bool) -> Any:
    if not (is_search and (plan.scheduler or plan.search in ("asha", "hyperband"))):
        return sparing_new_workers(FIFOScheduler(), plan.at_once())
    if plan.search == "asha":
        asha = ASHAScheduler(
            "percent", "merit", "max", max_t=101, grace_period=20, reduction_factor=3
        )
        return sparing_new_workers(asha, plan.at_once())
    if plan.search == "hyperband":
        rounds = max(settings.training.rounds for settings in plan.variants)
        return _pausing_safely(
            HyperBandScheduler(metric="merit", mode="max", max_t=rounds, stop_last_trials=False)
        )
    return _pausing_safely(aimed_scheduler(plan.scheduler, plan.ranking))


def sparing_new_workers(scheduler: Any, workers: int) -> Any:
    """Tune hands a free worker to the first trial that waits, and ends the worker that was starting
    for that trial. If trials are shorter than such a start, no second worker would ever be ready.
    So the free worker passes over as many trials as there are workers still to come."""
    in_order = scheduler.choose_trial_to_run

    def choose(tune_controller: Any) -> Trial | None:
        trials = tune_controller.get_trials()
        starting = workers - 1 - sum(trial.status == Trial.RUNNING for trial in trials)
        waiting = [trial for trial in trials if trial.status == Trial.PENDING]
        return waiting[: max(starting, 0) + 1][-1] if waiting else in_order(tune_controller)

    scheduler.choose_trial_to_run = choose
    return scheduler


def _pausing_safely(scheduler: Any) -> Any:
    decide, choose = scheduler.on_trial_result, scheduler.choose_trial_to_run

    def decide_safely(tune_controller: Any, trial: Trial, result: dict[str, Any]) -> str:
        """A trial that could not go on after a pause has none."""
        decision = decide(tune_controller, trial, result)
        is_lost = decision == scheduler.PAUSE and not result["can_resume"]
        return scheduler.CONTINUE if is_lost else decision

    def choose_safely(tune_controller: Any) -> Trial | None:
        """If the last trial of a rung fails or ends, HyperBand lets the others wait for ever."""
        if chosen := choose(tune_controller):
            return chosen
        live = [trial for trial in tune_controller.get_live_trials() if not trial.is_finished()]
        return live[0] if live and all(trial.status == Trial.PAUSED for trial in live) else None

    scheduler.on_trial_result, scheduler.choose_trial_to_run = decide_safely, choose_safely
    return scheduler
