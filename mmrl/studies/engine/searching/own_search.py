"""A user's own Tune searcher or scheduler: what a sweep can take, and how it drives them."""

import copy
from typing import Any

from mmrl.runtime.compute.cluster import ray_defaults
from mmrl.runtime.errors import UserError
from mmrl.studies.engine.plan import SEARCHES
from mmrl.studies.engine.ranking import Ranking
from mmrl.training.evaluation.measures import MEASURES

MERITS = ("merit", "second_merit")  # in each of the ranking's objectives
REPORTED = (MERITS[0], *MEASURES)  # of a trial's best round so far, on the validation set


def is_sampler(searcher: Any) -> bool:
    """Whether it is one of Optuna's, which is slow to import."""
    return any(base.__name__ == "BaseSampler" for base in type(searcher).__mro__)


def check_searcher(searcher: Any) -> None:
    if is_sampler(searcher):
        return
    ray_defaults()
    from ray.tune.search import Searcher

    if not isinstance(searcher, Searcher):
        raise UserError(
            f"search is {searcher!r}. Give {', '.join(SEARCHES)}, one of Optuna's samplers, or a "
            "Searcher of Tune's, such as OptunaSearch(). For a random search, give ranges and grid."
        )
    _check_metric(searcher)


def check_scheduler(scheduler: Any) -> None:
    ray_defaults()
    from ray.tune import schedulers

    if not isinstance(scheduler, schedulers.TrialScheduler):
        raise UserError(f"scheduler is {scheduler!r}. Give one of Tune's, such as ASHAScheduler().")
    changing = (
        schedulers.PopulationBasedTraining,
        schedulers.PopulationBasedTrainingReplay,
        schedulers.ResourceChangingScheduler,
        schedulers.HyperBandForBOHB,
    )
    if isinstance(scheduler, changing):
        raise UserError(
            f"{type(scheduler).__name__} changes a trial or its searcher in ways that mmrl could "
            'not record. Use search="pbt", HyperBandScheduler or ASHAScheduler.'
        )
    _check_metric(scheduler)


def holds_trials(scheduler: Any) -> bool:
    """Whether it is HyperBand, whose trials wait for each other."""
    return any(base.__name__ == "HyperBandScheduler" for base in type(scheduler).__mro__)


def _check_metric(tool: Any) -> None:
    if tool.metric not in (None, *REPORTED):
        raise UserError(
            f"{type(tool).__name__} has the metric {tool.metric!r}. Leave it out to follow the "
            f"sweep's ranking, or choose from: {', '.join(MEASURES)}."
        )


def aim_for(tool: Any, ranking: Ranking) -> tuple[str, str]:
    """The metric and the mode of a searcher or a scheduler. What it leaves open follows from the
    ranking, and from which way its measure is better."""
    mode = getattr(tool, "mode", None) or getattr(tool, "_mode", None)
    metric = tool.metric or (ranking.by if mode == "min" else "merit")
    better = "max" if metric == "merit" or MEASURES[metric].more_is_better else "min"
    if mode not in (None, better) and not tool.metric:
        raise UserError(
            f"{type(tool).__name__} has mode={mode!r} and no metric, so it would seek the worst "
            f"{metric}. Leave the mode out, or give it a metric."
        )
    return metric, mode or better


def measures_sought(searcher: Any, scheduler: Any, ranking: Ranking) -> list[str]:
    """Return the measures that the user's searcher and scheduler go by."""
    tools = [tool for tool in (searcher, scheduler) if tool is not None and not is_sampler(tool)]
    if ranking.second and any(
        tool.metric or type(tool).__name__ != "OptunaSearch" for tool in tools
    ):
        raise UserError(
            f"{type(tools[0]).__name__} would seek only one of the two measures. Use grid, optuna, "
            "or one of Optuna's samplers, such as NSGAIISampler()."
        )
    return [name for name, _ in (aim_for(tool, ranking) for tool in tools) if name != "merit"]


def aimed_searcher(searcher: Any, domains: dict[str, Any], ranking: Ranking) -> Any:
    """A copy that knows the space, and aims at the sweep's ranking unless it has its own metric."""
    searcher = copy.deepcopy(searcher)
    aim = (list(MERITS), ["max", "max"]) if ranking.second else aim_for(searcher, ranking)
    if not searcher.set_search_properties(*aim, domains):
        raise UserError(
            f"{type(searcher).__name__} does not take the sweep's space. Give it no space of its "
            "own, and let its set_search_properties(metric, mode, config) return True."
        )
    return searcher


def aimed_scheduler(scheduler: Any, ranking: Ranking) -> Any:
    """The same for a scheduler."""
    scheduler = copy.deepcopy(scheduler)
    metric, mode = aim_for(scheduler, ranking)
    has_mode = getattr(scheduler, "_mode", None)
    scheduler.set_search_properties(
        None if scheduler.metric else metric, None if has_mode else mode
    )
    return scheduler
