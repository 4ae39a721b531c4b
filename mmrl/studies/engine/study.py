"""A study from start to end: tune on validation, confirm on fresh seeds, test, write one table.

Every step keeps its results in the study's folder, so the same call resumes.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from mmrl.runtime.storage.files import Location, children
from mmrl.runtime.user_code import Code
from mmrl.studies.engine.entries import Entry
from mmrl.studies.engine.plan import TABLE_FILE, Plan
from mmrl.studies.engine.running.clock import Clock
from mmrl.studies.engine.running.mirror import means_under
from mmrl.studies.engine.running.trials import Trials, opened
from mmrl.studies.engine.table import Table
from mmrl.studies.engine.testing import Contender, Test, play_once
from mmrl.studies.engine.tuning import Tuner, tune


class Design(NamedTuple):
    """What a study tries. It has been checked."""

    plan: Plan
    entries: list[Entry]
    measuring: Code = Code()  # the user's own measures
    stops_at_failure: bool = True  # otherwise a method that fails is left out of the table


class Study(NamedTuple):
    trials: Trials
    tuners: list[Tuner]  # one for each entry
    table: Table


@contextmanager
def run_study(design: Design, clock: Clock) -> Iterator[Study]:
    """Run the study, and keep its lock and its MLflow run open while the caller reports on it."""
    with opened(design.plan, clock) as trials:
        tuners = [Tuner(entry, trials) for entry in design.entries]

        def stop_at_failure() -> None:
            if design.stops_at_failure and any(tuner.failure for tuner in tuners):
                raise trials.unfinished()

        tune(tuners, trials, design.stops_at_failure)
        stop_at_failure()
        trials.finish(trial for tuner in tuners for trial in tuner.choose())
        stop_at_failure()  # to leave a failed seed out would flatter its method
        contenders = [tuner.contender() for tuner in tuners if not tuner.failure]
        table = tested_table(trials, contenders, design.measuring)
        trials.mirror.catch_up()
        for contender in contenders:
            rows = table[contender.method, contender.condition]
            for trial in contender.trials:
                test = rows.of_seed(trial.seed).intervals()
                trials.mirror.log_metrics(trial, means_under("test", test))
        yield Study(trials, tuners, table)


def tested_table(
    trials: Trials, contenders: Sequence[Contender], measuring: Code, here: bool = False
) -> Table:
    """Play the contenders on the test set, and store the table in the study's folder.

    Args:
        trials: The open study.
        contenders: Their trials are finished.
        measuring: The user's own measures.
        here: Whether to play in this process, and not in Ray's workers.
    """
    plan, tests = trials.plan, {}
    for number, contender in enumerate(contenders):
        stored: dict[int, Location | str] = {
            trial.seed: plan.policy(trial) for trial in contender.trials
        }
        for seed, policy in (stored or {0: contender.policy}).items():
            where = contender.settings, contender.dataset
            tests[number, seed] = Test(policy, *where, measuring, walks=contender.walks)
    table, cpus = Table(), plan.base.resources.cpus
    others = [folder / "tests" for folder in children(plan.folder.parent) if plan.reuses]
    played = play_once(list(tests.values()), plan.folder / "tests", here, cpus, others)
    for (number, seed), result in zip(tests, played, strict=True):
        table.add(contenders[number].method, contenders[number].condition, seed, result)
    if contenders:
        table.write(plan.folder / TABLE_FILE)
    return table
