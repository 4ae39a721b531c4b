"""The order in which a sweep's trials are tried."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from mmrl.experiments.sweep.plan import FORMAT, Plan, Trial
from mmrl.policies.card import read_card
from mmrl.settings.load import show
from mmrl.storage.files import in_parallel, read_record

FINALISTS = 3  # of a search: the points that get every seed


def merit_of(plan: Plan, trial: Trial) -> float | None:
    """On the validation set, if the trial has finished."""
    finished = plan.is_finished(trial)
    return plan.ranking.merit(read_card(plan.policy(trial))["validation"]) if finished else None


def curve_of_stopped(plan: Plan, trial: Trial) -> list[dict[str, float]]:
    return read_record(plan.stop_note(trial), FORMAT)["curve"]


def is_over(plan: Plan, trial: Trial) -> bool:
    return plan.is_finished(trial) or plan.stop_note(trial).exists()


def first_trials(plan: Plan) -> tuple[Iterator[Trial], int]:
    """The trials still to run before any finalists are chosen, and how many they are."""
    seeds = range(plan.seeds if plan.search == "grid" else 1)
    every = [Trial(point, seed) for seed in seeds for point in range(len(plan.points))]
    over = in_parallel(partial(is_over, plan), every)
    left = [trial for trial, done in zip(every, over, strict=True) if not done]
    if plan.search != "optuna":
        return iter(left), len(left)
    samples = min(plan.samples or max(FINALISTS, len(every) // 3), len(every))
    count = max(0, samples - (len(every) - len(left)))
    return _proposals(plan, {trial.point for trial in left}, count), count


def final_trials(plan: Plan) -> list[Trial]:
    merits = {point: merit_of(plan, Trial(point, 0)) for point in range(len(plan.points))}
    finished = {point: merit for point, merit in merits.items() if merit is not None}
    finalists = sorted(finished, key=lambda point: -finished[point])[:FINALISTS]
    every = [Trial(point, seed) for point in finalists for seed in range(1, plan.seeds)]
    return [trial for trial in every if not is_over(plan, trial)]


def _proposals(plan: Plan, untried: set[int], count: int) -> Iterator[Trial]:
    """Optuna's TPE over the grid. It learns from the merits on disk, so it resumes as well."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    values = {key: list(dict.fromkeys(show(p[key]) for p in plan.points)) for key in plan.points[0]}
    space: dict[str, Any] = {
        # Numbers are searched by their place in the list, so that neighbours inform each other.
        key: optuna.distributions.IntDistribution(0, len(options) - 1)
        if all(type(point[key]) in (int, float) for point in plan.points)
        else optuna.distributions.CategoricalDistribution(range(len(options)))
        for key, options in values.items()
    }
    places = [{key: values[key].index(show(p[key])) for key in values} for p in plan.points]
    sampler = optuna.samplers.TPESampler(seed=len(untried), n_startup_trials=max(2, count // 3))
    study = optuna.create_study(direction="maximize", sampler=sampler)
    untold = set(range(len(places))) - untried
    for _ in range(count):
        for point in sorted(untold):
            if (merit := merit_of(plan, Trial(point, 0))) is not None:
                untold.remove(point)
                result: Any = {"params": places[point], "distributions": space, "value": merit}
                study.add_trial(optuna.trial.create_trial(**result))
        asked = study.ask(space)
        study.tell(asked, state=optuna.trial.TrialState.FAIL)
        # A point that was tried already gives way to the nearest that was not.
        away = {p: sum(abs(places[p][key] - asked.params[key]) for key in space) for p in untried}
        point = min(sorted(away), key=away.__getitem__)
        untried.remove(point)
        untold.add(point)
        yield Trial(point, 0)
