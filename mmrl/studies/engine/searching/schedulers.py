"""The Tune scheduler of a sweep, which stops or pauses its trials."""

from typing import Any

from ray.tune.experiment import Trial
from ray.tune.schedulers import ASHAScheduler, HyperBandScheduler

from mmrl.studies.engine.plan import Plan
from mmrl.studies.engine.searching.own_search import aimed_scheduler


def scheduler_of(plan: Plan) -> Any:
    if plan.search == "asha":
        return ASHAScheduler(
            "percent", "merit", "max", max_t=101, grace_period=20, reduction_factor=3
        )
    if plan.search == "hyperband":
        rounds = max(settings.training.rounds for settings in plan.variants)
        return _pausing_safely(
            HyperBandScheduler(metric="merit", mode="max", max_t=rounds, stop_last_trials=False)
        )
    return plan.scheduler and _pausing_safely(aimed_scheduler(plan.scheduler, plan.ranking))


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
