"""A sweep from start to result. The same call resumes it."""

import math
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from mmrl.evaluation.measures import first_measures
from mmrl.experiments.sweep.conclusion import conclude, fresh_trials, rank
from mmrl.experiments.sweep.conditions import grouped
from mmrl.experiments.sweep.plan import FRESH_SEED, Plan
from mmrl.experiments.sweep.result import REPORT_FILE, finished_points
from mmrl.experiments.sweep.running.clock import Clock
from mmrl.experiments.sweep.running.trials import Trials, opened
from mmrl.experiments.sweep.searching.batches import Batch, final_trials, first_size, first_trials
from mmrl.experiments.sweep.searching.population import Population
from mmrl.simulation.suite import open_set
from mmrl.storage.files import Location, atomic_write
from mmrl.support.errors import UserError
from mmrl.support.progress import counted, progress, say

Page = Callable[[Location, dict[str, Any]], str]  # from a sweep's folder and result, to HTML


def run_plan(plan: Plan, page: Page, clock: Clock | None = None) -> dict[str, Any]:
    """Trains every trial, ranks the points, tests the winners and reports."""
    if plan.search == "pbt" and clock and clock.budget_s < math.inf:
        raise UserError(
            "The search pbt finishes no trial before its last generation, so it cannot keep to a "
            "budget. Leave that out, and lower training.decisions."
        )
    confirming = plan.confirm * max(len(grouped(plan.points, plan.across)), 1)
    _announce(plan, confirming)
    with opened(plan, clock or Clock()) as trials:
        plan, clock = trials.plan, trials.clock
        clock.trials_kept = confirming and -(-confirming // plan.at_once())
        first = _population(trials) if plan.search == "pbt" else first_trials(plan)
        trials.run(first, meanwhile=partial(_get_ready_to_conclude, trials))
        trials.run(final_trials(plan))
        finished = finished_points(plan, clock.ran_out)
        ranked, clock.trials_kept = rank(trials, finished), 0
        fresh = [one for _, points in ranked for one in fresh_trials(plan, points[0])]
        trials.finish(fresh)
        trials.tracked.catch_up()
        result, report = conclude(trials, finished, ranked), plan.folder / REPORT_FILE
        if not report.exists():
            with progress("Writing the report", 1), atomic_write(report) as scratch:
                scratch.write_text(page(plan.folder, result), "utf-8")
        trials.tracked.log_file(report)
        used = [one for one in plan.begun_trials() if one.seed < FRESH_SEED] + fresh
        shown = {"measures": first_measures(*plan.variants), "report": str(report)}
        return {**result, **trials.counts(used), **shown}


def _population(trials: Trials) -> Batch:
    stopped = partial(trials.tracked.trial_ended, error=None)
    return Population(trials.plan, trials.point_at, stopped).batch()


def _get_ready_to_conclude(trials: Trials) -> None:
    """Loads the simulator's kernels and matplotlib, which the test and the report will need."""
    open_set(trials.plan.variants[0], trials.datasets[0], "test").start(np.zeros(1, int), True)
    import_module("mmrl.experiments.report.write")


def _announce(plan: Plan, confirming: int) -> None:
    size = counted(first_size(plan), "trial")
    if plan.search != "grid" and plan.seeds > 1:
        size += f", and then {counted(plan.seeds - 1, 'more seed')} for each of the best points"
    say(f"The sweep {plan.name} has {size}{f', and {confirming} to confirm' * bool(confirming)}.")


def train_plan(plan: Plan) -> None:
    """Trains every trial of a grid, for a caller that needs them all and picks no winner."""
    with opened(plan, Clock()) as trials:
        trials.run(first_trials(trials.plan))
        trials.tracked.catch_up()
        if trials.failures:
            raise trials.unfinished()
