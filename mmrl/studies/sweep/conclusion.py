"""From a sweep's finished trials to its result: each condition's ranking, winner and test."""

from typing import Any, NamedTuple

from mmrl.methods.checks import is_seeded
from mmrl.methods.lookup import learner_name
from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import say
from mmrl.runtime.user_code import Code
from mmrl.settings.migrations import RESULT
from mmrl.studies.engine.conditions import Condition, grouped, label_of
from mmrl.studies.engine.plan import REPORT_FILE, RESULT_FILE, Plan, Trial
from mmrl.studies.engine.running.mirror import means_under
from mmrl.studies.engine.running.trials import Trials
from mmrl.studies.engine.searching.batches import final_trials, first_trials, is_over
from mmrl.studies.engine.space import ranges_of
from mmrl.studies.engine.staleness import other_mmrl
from mmrl.studies.engine.study import tested_table
from mmrl.studies.engine.testing import Contender
from mmrl.studies.fidelity import fidelities
from mmrl.studies.sweep.insights import axes_of, edges, idle_settings, importance
from mmrl.studies.sweep.result import (
    Point,
    best_trial,
    front_points,
    parts_of,
    rank_points,
    settings_to_test,
)
from mmrl.studies.sweep.rivals import (
    FRESH,
    WINNER,
    is_fully_tested,
    rivals_of,
    strongest,
    summary_of,
)
from mmrl.training.policies.card import CARD_FILE, model_file, read_card

Result = dict[str, Any]


class Winner(NamedTuple):
    """The best point of one condition."""

    condition: Condition
    points: list[Point]  # all of that condition, the best first
    trial: Trial  # its best seed
    card: dict[str, Any]
    fresh: list[Trial]  # those that are to confirm it


def winners_of(trials: Trials, points: list[Point]) -> list[Winner]:
    """Rank each condition's points. One with none within the limits is left out."""
    plan = trials.plan
    if not points:
        raise trials.unfinished()
    winners, refusals = [], []
    for condition, rows in grouped([point["params"] for point in points], plan.across):
        try:
            ranked = rank_points([points[row] for row in rows], plan.ranking)
        except UserError as refusal:
            refusals.append(refusal)
            continue
        best = best_trial(ranked[0], plan.ranking)
        has_seeds = plan.confirm and is_seeded(plan.variants[best.point], plan.code)
        fresh = [Trial(best.point, seed) for seed in plan.fresh_seeds if has_seeds]
        winners.append(Winner(condition, ranked, best, read_card(plan.policy(best)), fresh))
    if not winners:  # the limits are at fault, and not the trials
        trials.mirror.catch_up()
        trials.mirror.close(failed=bool(trials.failures))
        raise refusals[0]
    return winners


def conclude(trials: Trials, finished: list[Point], winners: list[Winner]) -> Result:
    plan, file = trials.plan, trials.plan.folder / RESULT_FILE
    earlier: Result = RESULT.read(file) if file.exists() else {}
    summaries = _stored_tests(plan, winners, earlier) or _tests(trials, winners)
    trials.mirror.catch_up()
    parts = [_part(trials, *pair) for pair in zip(winners, summaries, strict=True)]
    points = rank_points(finished, plan.ranking)
    top = next(part for part in parts if part["points"][0]["point"] == points[0]["point"])
    result = {
        "name": plan.name,
        "run_id": trials.mirror.run_id,
        "ranking": plan.ranking.as_json(),
        **{key: value for key, value in top.items() if key not in ("condition", "importance")},
        "points": points,
        "warnings": _warnings(plan, parts),
        "failed": trials.failed(),
        "left_out": _left_out(trials, winners) if trials.clock.ran_out else [],
    }
    if found := fidelities((w.condition, plan.variants[w.trial.point]) for w in winners):
        result["fidelity"] = found
    if len(plan.keys) > 1:
        result["importance"] = importance(points, plan.ranking.by)
    if plan.across:
        result["conditions"] = parts
    if result != earlier and (plan.folder / REPORT_FILE).exists():
        (plan.folder / REPORT_FILE).unlink()
    RESULT.write(file, result)
    _log(trials, result, winners)
    return result


def _tests(trials: Trials, winners: list[Winner]) -> list[Result]:
    """Take the sweep's one look at the test set. The report needs the simulator in this process
    anyway, so it is taken here."""
    plan, contenders = trials.plan, []
    for winner in winners:
        settings = settings_to_test(plan.folder, winner.card)
        dataset = trials.datasets[winner.trial.point]
        contenders.append(
            best := Contender(WINNER, winner.condition, settings, dataset, [winner.trial])
        )
        if fresh := list(filter(plan.is_finished, winner.fresh)):
            contenders.append(best._replace(method=FRESH, trials=fresh))
        contenders += rivals_of(best)
    table = tested_table(trials, contenders, Code(), here=True)
    return [summary_of(table.methods(winner.condition), plan.base.is_suite) for winner in winners]


def _stored_tests(plan: Plan, winners: list[Winner], earlier: Result) -> list[Result] | None:
    """Return the tests that another mmrl made of these very winners, if it made them all."""
    if not (earlier and other_mmrl(plan.name)):
        return None
    parts = {(p["best"]["trial"], p["best"].get("model_sha256")): p for p in parts_of(earlier)}
    summaries = []
    for winner in winners:
        part = parts.get((winner.trial.key, winner.card["model_sha256"]), {})
        seeds = [trial.seed for trial in winner.fresh]
        is_confirmed = not seeds or part.get("confirmed", {}).get("seeds") == seeds
        if not (is_confirmed and is_fully_tested(part, settings_to_test(plan.folder, winner.card))):
            return None
        keys = "baselines", "winner_minus", "optimum", "streets", *["confirmed"] * bool(seeds)
        summaries.append({"test": part["best"]["test"]} | {k: part[k] for k in keys if k in part})
    return summaries


def _part(trials: Trials, winner: Winner, tested: Result) -> Result:
    plan, (condition, points, trial, card, _) = trials.plan, winner
    for note in card.get("notes", ()):
        say(f"Note: {note}")
    if plan.confirm and not winner.fresh:
        say("Note: the winner is a rule, which has no seeds, so its test needs no confirming.")
        tested["confirmed"] = {"seeds": [], **{k: tested[k] for k in ("test", "winner_minus")}}
    part: Result = {
        "condition": condition,
        "best": {
            **{key: points[0][key] for key in ("params", "schedule") if key in points[0]},
            "seed": trial.seed,
            "trial": trial.key,
            "learner": learner_name(plan.variants[trial.point]),
            "run_id": trials.mirror.run_id_of(trial),
            "policy": str(plan.policy(trial)),
            "model_sha256": card["model_sha256"],
            "validation": points[0]["validation"],
            "test": tested.pop("test"),
        },
        **tested,
        "strongest_baseline": strongest(tested["baselines"]),
        "points": points,
        "warnings": _doubts(plan, points),
    }
    if plan.ranking.second:
        part["front"] = front_points(points, plan.ranking)
    if plan.across and len(plan.keys) - len(plan.across) > 1:
        shares = importance(points, plan.ranking.by)
        part["importance"] = {key: shares[key] for key in shares if key not in plan.across}
    return part


def _log(trials: Trials, result: Result, winners: list[Winner]) -> None:
    plan, mirror = trials.plan, trials.mirror
    for winner, part in zip(winners, parts_of(result), strict=True):
        mirror.log_metrics(winner.trial, means_under("test", part["best"]["test"]))
    mirror.mark_best(winner.trial for winner in winners)
    metrics = means_under("test", result["best"]["test"])
    metrics |= means_under("confirmed", result.get("confirmed", {}).get("test", {}))
    for name, measures in result["baselines"].items():
        metrics |= means_under(f"test_baselines/{name}", measures)
    mirror.log_metrics(None, metrics)
    best = next(winner for winner in winners if winner.trial.key == result["best"]["trial"])
    mirror.set_tag("mmrl.best_trial", plan.label(best.trial))
    mirror.log_file(plan.folder / RESULT_FILE)
    for name in (model_file(best.card), CARD_FILE):
        mirror.log_file(plan.policy(best.trial) / name)


def _doubts(plan: Plan, points: list[Point]) -> list[str]:
    # Members of a population can all have kept the same round of an ancestor.
    idle, winner = [] if plan.search == "pbt" else idle_settings(points), points[0]
    tried = axes_of([point["params"] for point in points]) | ranges_of(plan.space)
    space = {key: tried[key] for key in tried if key not in idle}
    return [
        *(f"{key} changed no measure at all, so its best value means nothing." for key in idle),
        *edges(winner["params"], space, plan.variants[winner["point"]]),
    ]


def _warnings(plan: Plan, parts: list[Result]) -> list[str]:
    found = [
        f"With {label_of(part['condition'])}: {text}" if plan.across else text
        for part in parts
        for text in part["warnings"]
    ]
    ranked = [part["condition"] for part in parts]
    return found + [
        f"There is no winner with {label_of(condition)}: no point finished and kept to the limits."
        for condition, _ in grouped(list(map(plan.values_at, range(len(plan.points)))), plan.across)
        if condition not in ranked
    ]


def _left_out(trials: Trials, winners: list[Winner]) -> list[str]:
    """Return what the budget had no time for."""
    plan = trials.plan
    first = first_trials(plan)
    wanted = [*(first.listed or ()), *(final_trials(plan).listed or ())]
    wanted += [trial for winner in winners for trial in winner.fresh]
    left = [plan.label(t) for t in wanted if not (is_over(plan, t) or t in trials.failures)]
    return left + [f"{first.size} more points of the search"] * (first.listed is None)
