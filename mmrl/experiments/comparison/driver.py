"""A comparison from start to result. It is one sweep, so the same call resumes it."""

from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import Any

from mmrl.evaluation.statistics import over_seeds
from mmrl.evaluation.walks_table import Labelled, write_walks
from mmrl.experiments.comparison.design import Design
from mmrl.experiments.comparison.page import write_comparison
from mmrl.experiments.comparison.problem_wording import setup_sentences
from mmrl.experiments.comparison.summary import Tested, differences, distributions
from mmrl.experiments.comparison.testing import Test, play_all
from mmrl.experiments.comparison.tuning import Tuner, tune
from mmrl.experiments.comparison.wording import settings_in_use
from mmrl.experiments.datasets import dataset_for
from mmrl.experiments.sweep.conditions import label_of
from mmrl.experiments.sweep.insights import edges
from mmrl.experiments.sweep.plan import Trial, space_as_json
from mmrl.experiments.sweep.result import COMPARISON_FILE, REPORT_FILE, TABLE_FILE, table_labels
from mmrl.experiments.sweep.running.clock import Clock
from mmrl.experiments.sweep.running.tracked import as_metric, means_under
from mmrl.experiments.sweep.running.trials import Trials, opened
from mmrl.methods.lookup import learner_name
from mmrl.policies.card import read_card
from mmrl.policies.stored import PRETRAINED, SHIPPED
from mmrl.settings.migrations import COMPARISON
from mmrl.storage.files import Location
from mmrl.support.progress import counted, progress, say, without_repeats
from mmrl.support.version import code_version

_SOME_OUTAGE = 0.01  # twice next to nothing is no sign


@without_repeats()
def run_comparison(design: Design, out: Location | None, clock: Clock) -> dict[str, Any]:
    _announce(design)
    with opened(design.plan, clock) as trials:
        plan, tuners = trials.plan, tune(design, trials)
        finals = _confirmed(trials, tuners)
        tests = [_tests(trials, *pair) for pair in zip(tuners, finals, strict=True)]
        every = [test._replace(measuring=design.measuring) for some in tests for test in some]
        played = iter(play_all(every, plan.folder / "tests", plan.base.resources.cpus))
        tested = [
            Tested(tuner.entry, [next(played) for _ in some])
            for tuner, some in zip(tuners, tests, strict=True)
        ]
        trials.tracked.catch_up()
        with progress("Writing the page", 1):
            results = [_result(trials, *one) for one in zip(tuners, finals, tested, strict=True)]
            record = {
                "name": plan.name,
                "run_id": trials.tracked.run_id,
                "ranking": plan.ranking.as_json(),
                "trials": max(entry.trials for entry in design.entries),
                "tuning_decisions": design.tuning_decisions,
                "confirm": plan.confirm,
                "results": results,
                "differences": differences(tested, design.measures),
                "measures": design.measures,
                "failed": trials.failed(),
            }
            for_page = _for_page(design, trials, tested)
            write_walks(plan.folder / TABLE_FILE, _labelled(finals, tested))
            COMPARISON.write(plan.folder / COMPARISON_FILE, record | for_page)
            files = write_comparison(plan.folder, out)
        _track(trials, results, finals, tested)
        used = [one for some in (*finals, *(tuner.tried for tuner in tuners)) for one in some]
        return record | trials.counts(used) | files


def _announce(design: Design) -> None:
    tuned = [one for one in design.entries if one.fixed is not None]
    tuning = sum(one.trials if one.space else 1 for one in tuned)
    fresh = design.plan.confirm * sum(one.learns for one in tuned)
    say(
        f"The comparison {design.plan.name} has up to {counted(tuning, 'trial')} to tune"
        f"{f', and {fresh} to confirm' * bool(fresh)}."
    )
    for entry in design.entries:
        for note in filter(None, [entry.caveat]):
            say(f"Note: {note}")
        if entry.fixed and not entry.space:
            say(f"Note: {entry.method} has no ranges to tune in, so it keeps its settings.")


def _confirmed(trials: Trials, tuners: list[Tuner]) -> list[list[Trial]]:
    """Each entry's trials to test: a rule's best, or fresh seeds of a learner's best point."""

    def wanted(tuner: Tuner) -> list[Trial]:
        if (best := tuner.best()) is None:
            return []
        if not tuner.entry.learns:
            return [best]
        point = tuner.point_at(tuner.tried[best])  # at its full length
        return [Trial(point, seed) for seed in trials.plan.fresh_seeds]

    finals = list(map(wanted, tuners))
    trials.finish(trial for some in finals for trial in some)
    if not all(trials.plan.is_finished(trial) for some in finals for trial in some):
        raise trials.unfinished()  # leaving a failed seed out would flatter its method
    return finals


def _tests(trials: Trials, tuner: Tuner, finals: list[Trial]) -> list[Test]:
    plan, entry = trials.plan, tuner.entry
    if not finals:
        policy = PRETRAINED if entry.variant.method == SHIPPED else entry.variant.method
        return [Test(policy, entry.settings, dataset_for(entry.settings))]
    return [Test(plan.policy(t), plan.variants[t.point], trials.datasets[t.point]) for t in finals]


def _result(trials: Trials, tuner: Tuner, finals: list[Trial], tested: Tested) -> dict[str, Any]:
    plan, entry, best = trials.plan, tuner.entry, tuner.best()
    params, warnings = tuner.tried[best] if best else {}, list(filter(None, [entry.caveat]))
    validation = read_card(plan.policy(best))["validation"] if best else None
    if best and validation:
        if len(tuner.tried) > 1:
            warnings += edges(params, entry.space, plan.variants[best.point])
        if len(tuner.tried) > 1 and _was_too_short(validation, map(plan.policy, finals)):
            warnings.append(
                "Its best tuning trial had over twice the outage of its full trainings, so the "
                "trials were too short to choose its settings. Raise --tuning-decisions."
            )
        if not plan.ranking.allows(validation):
            warnings.append("None of its trials kept to the limits, so this is the nearest one.")
    decisions = [training["decisions"] for training in tuner.trainings()]
    return {
        "method": entry.method,
        "runs": entry.variant.method,
        "fixed": entry.variant.fixed,
        "condition": entry.condition,
        "test": over_seeds(tested.counts),
        "learner": learner_name(entry.settings) if entry.learns else None,
        "params": params,
        "ranges": space_as_json(entry.space),
        "validation": validation,
        "trials": len(tuner.tried),
        "most_trials": entry.trials,
        "tuning_seconds": sum(one["seconds"] for one in tuner.trainings()),
        "tuning_decisions": None if None in decisions else max(decisions, default=0),
        "seeds": [one.seed for one in finals if entry.learns],
        "decisions": read_card(plan.policy(finals[0]))["training"]["decisions"] if finals else 0,
        "policies": [str(plan.policy(one)) for one in finals],
        "run_ids": [trials.tracked.run_id_of(one) for one in finals],
        "warnings": warnings,
    }


def _labelled(finals: list[list[Trial]], tested: list[Tested]) -> Iterator[Labelled]:
    for trials, (entry, seeds) in zip(finals, tested, strict=True):
        for trial, played in zip_longest(trials, seeds):
            seed = trial.seed if trial else 0
            yield table_labels(entry.method, entry.condition, seed), played.streets


def _was_too_short(tuned: dict[str, float], finals: Iterable[Location]) -> bool:
    outages = max(read_card(one)["validation"]["outage_share"] for one in finals)
    return tuned["outage_share"] > 2 * outages + _SOME_OUTAGE


def _for_page(design: Design, trials: Trials, tested: list[Tested]) -> dict[str, Any]:
    """So that the page can be written again from the record alone."""
    entries, code = design.entries, design.plan.code
    return {
        "environment": design.plan.base.name,
        "code_version": code_version(),
        "code": code.hashes() | design.measuring.hashes(),
        "can_fail": any(entry.settings.handover.can_fail for entry in entries),
        "datasets": sorted({one.name for one in trials.datasets}),
        "setup": setup_sentences(entries),
        "settings": settings_in_use(entries, code),
        "distributions": list(map(distributions, tested)),
    }


def _track(
    trials: Trials, results: list[dict[str, Any]], finals: list[list[Trial]], tested: list[Tested]
) -> None:
    tracked, metrics = trials.tracked, dict[str, float]()
    for result, some, played in zip(results, finals, tested, strict=True):
        where = [result["method"], *filter(None, [label_of(result["condition"])])]
        metrics |= means_under("/".join(["test", *map(as_metric, where)]), result["test"])
        for trial, counts in zip(some, played.counts, strict=False):
            tracked.log_metrics(trial, means_under("test", over_seeds([counts])))
    tracked.log_metrics(None, metrics)
    for name in (COMPARISON_FILE, TABLE_FILE, REPORT_FILE):
        tracked.log_file(trials.plan.folder / name)
