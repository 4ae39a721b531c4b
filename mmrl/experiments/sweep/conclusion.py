"""From finished trials to a result: a ranking, a winner and a test for each condition."""

from collections.abc import Iterator
from typing import Any

from mmrl.evaluation.final_test import FinalTest, final_test, is_fully_tested, strongest
from mmrl.evaluation.walks_table import Labelled, join_walks, write_walks
from mmrl.experiments.sweep.conditions import Condition, grouped, label_of
from mmrl.experiments.sweep.insights import axes_of, edges, idle_settings, importance
from mmrl.experiments.sweep.plan import Plan, Trial
from mmrl.experiments.sweep.result import (
    REPORT_FILE,
    RESULT_FILE,
    TABLE_FILE,
    Point,
    best_trial,
    front_points,
    parts_of,
    rank_points,
    settings_to_test,
    table_labels,
)
from mmrl.experiments.sweep.running.trials import Trials
from mmrl.experiments.sweep.searching.batches import final_trials, first_trials, is_over
from mmrl.experiments.sweep.space import ranges_of
from mmrl.methods.checks import learns
from mmrl.methods.lookup import learner_name
from mmrl.policies.card import read_card
from mmrl.settings.migrations import RESULT
from mmrl.storage.files import Location, digest
from mmrl.support.errors import UserError
from mmrl.support.progress import progress, say

Result = dict[str, Any]
Ranked = list[tuple[Condition, list[Point]]]


def rank(trials: Trials, points: list[Point]) -> Ranked:
    """Each condition's points, the best first. One with none within the limits is left out."""
    plan = trials.plan
    if not points:
        raise trials.unfinished()
    ranked, refusals = [], []
    for condition, rows in grouped([one["params"] for one in points], plan.across):
        try:
            ranked.append((condition, rank_points([points[row] for row in rows], plan.ranking)))
        except UserError as refusal:
            refusals.append(refusal)
    if not ranked:  # the limits are at fault, and not the trials
        trials.tracked.catch_up()
        trials.tracked.close(failed=bool(trials.failures))
        raise refusals[0]
    return ranked


def fresh_trials(plan: Plan, winner: Point) -> list[Trial]:
    """Those that confirm a winner. A rule has no seeds."""
    is_random = plan.confirm and learns(plan.variants[winner["point"]], plan.code)
    return [Trial(winner["point"], seed) for seed in plan.fresh_seeds if is_random]


def conclude(trials: Trials, finished: list[Point], ranked: Ranked) -> Result:
    plan, file = trials.plan, trials.plan.folder / RESULT_FILE
    earlier: Result = RESULT.read(file) if file.exists() else {}
    parts = [
        _part(trials, condition, points, parts_of(earlier) if earlier else [])
        for condition, points in ranked
    ]
    points = rank_points(finished, plan.ranking)
    top = next(part for part in parts if part["points"][0]["point"] == points[0]["point"])
    result = {
        "name": plan.name,
        "run_id": trials.tracked.run_id,
        "ranking": plan.ranking.as_json(),
        **{key: value for key, value in top.items() if key not in ("condition", "importance")},
        "points": points,
        "warnings": _warnings(plan, parts),
        "failed": trials.failed(),
        "left_out": _left_out(trials, ranked) if trials.clock.ran_out else [],
    }
    if len(plan.keys) > 1:
        result["importance"] = importance(points, plan.ranking.by)
    if plan.across:
        result["conditions"] = parts
    if result != earlier and (plan.folder / REPORT_FILE).exists():
        (plan.folder / REPORT_FILE).unlink()
    tables = [_table_file(plan, condition) for condition, _ in ranked]
    if all(table.exists() for table in tables):
        join_walks(plan.folder / TABLE_FILE, tables)
    RESULT.write(file, result)
    trials.tracked.log_result(result, best_trial(points[0], plan.ranking))
    return result


def _part(
    trials: Trials, condition: Condition, points: list[Point], earlier: list[Result]
) -> Result:
    plan, winner = trials.plan, best_trial(points[0], trials.plan.ranking)
    card = read_card(plan.policy(winner))
    for note in card.get("notes", ()):
        say(f"Note: {note}")
    tested = _tested(trials, condition, winner, fresh_trials(plan, points[0]), card, earlier)
    part = {
        "condition": condition,
        "best": {
            "params": points[0]["params"],
            **({"schedule": points[0]["schedule"]} if "schedule" in points[0] else {}),
            "seed": winner.seed,
            "trial": winner.key,
            "learner": learner_name(plan.variants[winner.point]),
            "run_id": trials.tracked.run_id_of(winner),
            "policy": str(plan.policy(winner)),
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
        part["importance"] = {key: one for key, one in shares.items() if key not in plan.across}
    return part


def _tested(
    trials: Trials,
    condition: Condition,
    winner: Trial,
    wanted: list[Trial],
    card: Result,
    earlier: list[Result],
) -> Result:
    """The sweep's one look at the test set, unless an earlier call had the same policies."""
    plan, fresh = trials.plan, list(filter(trials.plan.is_finished, wanted))
    settings, folders = settings_to_test(plan.folder, card), list(map(plan.policy, fresh))
    models = digest([read_card(one)["model_sha256"] for one in folders])
    for was in earlier:
        best, confirmed = was["best"], was.get("confirmed", {})
        is_same = (best["trial"], best.get("model_sha256")) == (winner.key, card["model_sha256"])
        is_same = is_same and (not fresh or confirmed.get("models") == models)
        if is_same and is_fully_tested(was, settings):
            keys = "baselines", "winner_minus", "optimum", "streets", *["confirmed"] * bool(fresh)
            tested = {"test": best["test"]} | {key: was[key] for key in keys if key in was}
            break
    else:
        with progress("Testing the winner", 1):
            dataset = trials.datasets[winner.point]
            test = final_test(plan.policy(winner), settings, dataset, fresh=folders)
            write_walks(_table_file(plan, condition), _labelled(test, condition, winner, fresh))
            tested = test.summary
    if fresh:
        tested["confirmed"] |= {"seeds": [one.seed for one in fresh], "models": models}
    elif plan.confirm and not wanted:
        say("Note: the winner is a rule, which has no seeds, so its test needs no confirming.")
        tested["confirmed"] = {"seeds": [], **{k: tested[k] for k in ("test", "winner_minus")}}
    return tested


def _table_file(plan: Plan, condition: Condition) -> Location:
    return plan.folder / "tests" / f"{digest(condition)}.parquet"


def _labelled(
    test: FinalTest, condition: Condition, winner: Trial, fresh: list[Trial]
) -> Iterator[Labelled]:
    yield table_labels("winner", condition, winner.seed), test.winner
    for trial, played in zip(fresh, test.fresh, strict=True):
        yield table_labels("fresh seeds", condition, trial.seed), played
    yield from ((table_labels(name, condition), played) for name, played in test.baselines.items())


def _doubts(plan: Plan, points: list[Point]) -> list[str]:
    # Members of a population can all have kept the same round of an ancestor.
    idle, winner = [] if plan.search == "pbt" else idle_settings(points), points[0]
    tried = axes_of([one["params"] for one in points]) | ranges_of(plan.space)
    space = {key: one for key, one in tried.items() if key not in idle}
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
        f"There is no winner with {label_of(one)}: no point finished and kept to the limits."
        for one, _ in grouped(list(map(plan.values_at, range(len(plan.points)))), plan.across)
        if one not in ranked
    ]


def _left_out(trials: Trials, ranked: Ranked) -> list[str]:
    """What the budget had no time for."""
    plan = trials.plan
    first = first_trials(plan)
    wanted = [*(first.listed or ()), *(final_trials(plan).listed or ())]
    wanted += [one for _, points in ranked for one in fresh_trials(plan, points[0])]
    left = [plan.label(t) for t in wanted if not (is_over(plan, t) or t in trials.failures)]
    return left + [f"{first.size} more points of the search"] * (first.listed is None)
