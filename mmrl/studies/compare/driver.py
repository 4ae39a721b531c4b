"""`mmrl compare`: the study, and the record that its page is written from."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from mmrl.channels.dataset.recordings import has_one_set
from mmrl.methods.lookup import learner_name
from mmrl.runtime.progress import counted, progress, say, without_repeats
from mmrl.runtime.storage.files import Location
from mmrl.runtime.version import code_version
from mmrl.settings.migrations import COMPARISON
from mmrl.studies.compare.setup import settings_in_use, setup_sentences
from mmrl.studies.compare.summary import differences, distributions
from mmrl.studies.engine.conditions import label_of
from mmrl.studies.engine.plan import COMPARISON_FILE, REPORT_FILE, TABLE_FILE, Plan, space_as_json
from mmrl.studies.engine.running.clock import Clock
from mmrl.studies.engine.running.mirror import as_metric, means_under
from mmrl.studies.engine.study import Design, Study, run_study
from mmrl.studies.engine.tuning import Tuner, most_of
from mmrl.studies.fidelity import fidelities
from mmrl.studies.sweep.insights import edges
from mmrl.training.policies.card import read_card

Page = Callable[[Location], dict[str, Any]]  # from the study's folder, to the files that it wrote
_SOME_OUTAGE = 0.01  # twice next to nothing is no sign
_UNEQUAL = 1.5  # times the slots of another learner


@without_repeats()
def run_comparison(design: Design, measures: list[str], page: Page, clock: Clock) -> dict[str, Any]:
    _announce(design)
    with run_study(design, clock) as study:
        trials, plan = study.trials, study.trials.plan
        with progress("Writing the page", 1):
            results = [_result(study, tuner) for tuner in study.tuners]
            _warn_of_unequal_slots(results)
            record = {
                "name": plan.name,
                "run_id": trials.mirror.run_id,
                "ranking": plan.ranking.as_json(),
                "trials": max(entry.trials for entry in design.entries),
                "tuning_decisions": design.entries[0].tuning_decisions,
                "confirm": plan.confirm,
                "results": results,
                "differences": differences(study.table, design.entries, measures),
                "measures": measures,
                "failed": trials.failed(),
                "fidelity": fidelities(
                    (entry.condition, entry.settings) for entry in design.entries
                ),
            }
            COMPARISON.write(plan.folder / COMPARISON_FILE, record | _for_page(design, study))
            files = page(plan.folder)
        metrics: dict[str, float] = {}
        for result in results:
            where = [result["method"], *filter(None, [label_of(result["condition"])])]
            metrics |= means_under("/".join(["test", *map(as_metric, where)]), result["test"])
        trials.mirror.log_metrics(None, metrics)
        for name in (COMPARISON_FILE, TABLE_FILE, REPORT_FILE):
            trials.mirror.log_file(plan.folder / name)
        used = [trial for tuner in study.tuners for trial in (*tuner.tried, *tuner.finals)]
        return record | trials.counts(used) | files


def _announce(design: Design) -> None:
    tuning = sum(entry.most_trials for entry in design.entries)
    fresh = sum(len(entry.seeds) for entry in design.entries)
    say(
        f"The comparison {design.plan.name} has up to {counted(tuning, 'trial')} to tune"
        f"{f', and {fresh} to confirm' * bool(fresh)}."
    )
    for entry in design.entries:
        if entry.caveat:
            say(f"Note: {entry.caveat}")
        if entry.fixed and not (entry.space or has_one_set(entry.settings)):
            say(f"Note: {entry.method} has no ranges to tune in, so it keeps its settings.")


def _result(study: Study, tuner: Tuner) -> dict[str, Any]:
    plan, entry, best = study.trials.plan, tuner.entry, tuner.best()
    validation = read_card(plan.policy(best))["validation"] if best else None
    tuning, final = tuner.trainings(tuner.tried), tuner.trainings(tuner.finals)
    return {
        "method": entry.method,
        "runs": entry.variant.method,
        "fixed": entry.variant.fixed,
        "condition": entry.condition,
        "test": study.table[entry.method, entry.condition].intervals(),
        "learner": learner_name(entry.settings) if entry.learns else None,
        "params": tuner.params,
        "ranges": space_as_json(entry.space),
        "validation": validation,
        "trials": len(tuner.tried),
        "most_trials": entry.trials,
        "tried_all": tuner.is_grid,
        "tuning_seconds": sum(training["seconds"] for training in tuning),
        "tuning_decisions": most_of("decisions", tuning),
        "tuning_slots": most_of("slots", tuning),
        "seeds": list(entry.seeds),
        "decisions": most_of("decisions", final),
        "slots": most_of("slots", final),
        "policies": [str(plan.policy(trial)) for trial in tuner.finals],
        "run_ids": list(map(study.trials.mirror.run_id_of, tuner.finals)),
        "warnings": [*filter(None, [entry.caveat]), *_doubts(plan, tuner, validation)],
    }


def _doubts(plan: Plan, tuner: Tuner, validation: dict[str, float] | None) -> Iterator[str]:
    if not validation:
        return
    if len(tuner.tried) > 1:
        yield from edges(tuner.params, tuner.entry.space, plan.variants[tuner.finals[0].point])
        finals = (read_card(plan.policy(trial))["validation"] for trial in tuner.finals)
        outage = max(final["outage_share"] for final in finals)
        if tuner.entry.learns and validation["outage_share"] > 2 * outage + _SOME_OUTAGE:
            yield (
                "Its best tuning trial had over twice the outage of its full trainings, so the "
                "trials were too short to choose its settings. Raise --tuning-decisions."
            )
    if not plan.ranking.allows(validation):
        yield "None of its trials kept to the limits, so this is the nearest one."


def _warn_of_unequal_slots(results: Sequence[dict[str, Any]]) -> None:
    for result in (result for result in results if result["slots"]):
        rivals = (r for r in results if r["slots"] and r["condition"] == result["condition"])
        least = min(rivals, key=lambda rival: rival["slots"])
        if (times := result["slots"] / least["slots"]) > _UNEQUAL:
            result["warnings"].append(
                f"It simulated {times:.1f} times the slots of {least['method']}. To give the "
                "learners the same, set training.slots."
            )
            say(f"Warning: {result['method']}: {result['warnings'][-1]}")


def _for_page(design: Design, study: Study) -> dict[str, Any]:
    """Return what else the page shows, so that it can be written again from the record alone."""
    entries, code = design.entries, design.plan.code
    return {
        "environment": design.plan.base.name,
        "code_version": code_version(),
        "code": code.hashes() | design.measuring.hashes(),
        "can_fail": any(entry.settings.handover.can_fail for entry in entries),
        "datasets": sorted({dataset.name for dataset in study.trials.datasets}),
        "setup": setup_sentences(entries),
        "settings": settings_in_use(entries, code),
        "distributions": [
            distributions(study.table[e.method, e.condition], e.settings) for e in entries
        ],
    }
