"""A sweep from start to result. The same call resumes it."""

import math
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import counted, progress, say
from mmrl.runtime.storage.files import Location, atomic_write
from mmrl.simulation.suite import open_set
from mmrl.studies.engine.conditions import grouped
from mmrl.studies.engine.plan import FRESH_SEED, REPORT_FILE, Plan
from mmrl.studies.engine.running.clock import Clock
from mmrl.studies.engine.running.trials import Trials, opened
from mmrl.studies.engine.searching.batches import Batch, final_trials, first_size, first_trials
from mmrl.studies.engine.searching.population import Population
from mmrl.studies.sweep.conclusion import conclude, winners_of
from mmrl.studies.sweep.result import finished_points
from mmrl.training.evaluation.measures import first_measures

Page = Callable[[Location, dict[str, Any]], str]  # from a sweep's folder and result, to HTML


def run_plan(plan: Plan, page: Page, clock: Clock | None = None) -> dict[str, Any]:
    """Train every trial, rank the points, confirm and test the winners, and report."""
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
        _refuse_leaks(trials)
        trials.run(final_trials(plan))
        finished = finished_points(plan, clock.ran_out)
        winners, clock.trials_kept = winners_of(trials, finished), 0
        trials.finish(fresh := [trial for winner in winners for trial in winner.fresh])
        _refuse_leaks(trials)
        result, report = conclude(trials, finished, winners), plan.folder / REPORT_FILE
        if not report.exists():
            with progress("Writing the report", 1), atomic_write(report) as scratch:
                scratch.write_text(page(plan.folder, result), "utf-8")
        trials.mirror.log_file(report)
        used = [trial for trial in plan.begun_trials() if trial.seed < FRESH_SEED] + fresh
        shown = {"measures": first_measures(*plan.variants), "report": str(report)}
        return {**result, **trials.counts(used), **shown}


def _population(trials: Trials) -> Batch:
    stopped = partial(trials.mirror.trial_ended, error=None)
    return Population(trials.plan, trials.point_at, stopped).batch()


def _get_ready_to_conclude(trials: Trials) -> None:
    """Load the simulator's kernels and matplotlib, which the test and the report will need."""
    open_set(trials.plan.variants[0], trials.datasets[0], "test").start(np.zeros(1, int), True)
    import_module("matplotlib.figure")


def _announce(plan: Plan, confirming: int) -> None:
    size = counted(first_size(plan), "trial")
    if plan.search != "grid" and plan.seeds > 1:
        size += f", and then {counted(plan.seeds - 1, 'more seed')} for each of the best points"
    say(f"The sweep {plan.name} has {size}{f', and {confirming} to confirm' * bool(confirming)}.")


def _refuse_leaks(trials: Trials) -> None:
    """A leak holds for the whole method, although few walks may not show it with every setting."""
    if any(failure.is_leak for failure in trials.failures.values()):
        raise trials.unfinished()
