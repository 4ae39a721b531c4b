"""Playing a policy on every walk of a set, here or in Ray's workers."""

import itertools
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from mmrl.channels.dataset.read import Dataset
from mmrl.methods.lookup import baseline
from mmrl.methods.method import Method
from mmrl.methods.policy import Policy
from mmrl.methods.registry import LOGGED, YARDSTICKS
from mmrl.methods.walk import Walks, walk
from mmrl.runtime.compute.cluster import need_ray
from mmrl.runtime.compute.tasks import run_tasks
from mmrl.runtime.data_files import changed_files
from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import counted, progress
from mmrl.runtime.sources import is_reference
from mmrl.runtime.storage.files import Location, atomic_write, in_parallel, refresh
from mmrl.runtime.user_code import Code, can_call
from mmrl.settings.schema import Settings
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.suite import open_set
from mmrl.studies.engine.conditions import Condition
from mmrl.studies.engine.plan import Trial
from mmrl.studies.engine.staleness import result_key
from mmrl.studies.engine.table import Played
from mmrl.training.evaluation.counts import by_second, outage_lengths
from mmrl.training.evaluation.play import counts_of
from mmrl.training.evaluation.slots import OwnMeasures, own_counts
from mmrl.training.policies.card import read_card
from mmrl.training.policies.stored import load_policy

SHARES = (np.arange(200) + 0.5) / 200  # at which a distribution is kept


class Contender(NamedTuple):
    """A method in a condition, ready for the test."""

    method: str  # its label in the table
    condition: Condition
    settings: Settings
    dataset: Dataset
    trials: Sequence[Trial] = ()  # whose policies are tested, one for each seed
    policy: Location | str = ""  # without trials: a stored policy, or the name of one of ours
    walks: int | None = None  # of each street, if not all


class Test(NamedTuple):
    policy: Location | str | Policy | Method  # only the first two can go to a worker
    settings: Settings
    dataset: Dataset
    measuring: Code = Code()  # the user's own measures
    split: str = "test"
    walks: int | None = None


def play_test(test: Test) -> Played:
    source: Any = test.policy
    opened = open_set(test.settings, test.dataset, test.split)  # it refuses a trial that has none
    if isinstance(source, Location):
        source = load_policy(source, test.settings, test.dataset, test.split)
    own, streets, rates, lengths, slots = own_measures(test.measuring), {}, [], [], 0
    for street in opened.streets():
        walks, policy = walks_of(source, street, test.walks)
        counts = counts_of(walks, street) | own_counts(own, walks, street, policy)
        streets[street.settings.name] = counts
        ends = counts["slots"].astype(int).repeat(street.users)  # recordings differ in length
        logs = [walks.log[ends == end, :end] for end in np.unique(ends)]
        seconds = np.concatenate([by_second(log, street.settings).ravel() for log in logs])
        rates.append(np.quantile(seconds, SHARES).tolist())
        lengths += [outage_lengths(log["outage"]) for log in logs]
        slots += int(ends.sum())
    outages = np.bincount(np.concatenate(lengths)).tolist()
    return Played(streets, rates, outages, slots * test.settings.route.interval_s / 60)


def walks_of(
    source: str | Policy | Method, street: Simulator, count: int | None = None
) -> tuple[Walks, Policy | None]:
    """Play the first `count` walks of a street, or all. A yardstick has no policy."""
    if isinstance(source, str) and source in YARDSTICKS and source != LOGGED:
        return YARDSTICKS[source].walks(street, count), None
    if isinstance(source, str):
        source = baseline(source, street)
    if isinstance(source, Method):
        method, (source, actor) = source, source.as_rule(street)
        if not street.street_number:
            method.check_independent(street, source, actor)
    policy = source.for_street(street) if source.for_street else source
    return walk(street, policy, count and min(count, street.realisations)), policy


def own_measures(code: Code) -> OwnMeasures:
    functions = {name: code.load(name) for name in code}
    for name in (name for name, function in functions.items() if not can_call(function, None)):
        raise UserError(f"The measure {name} must be a function of one walk's table of slots.")
    return functions


def measuring_code(measures: Iterable[str]) -> Code:
    """Return the user's own among the measures. What is no such function is refused now."""
    own_measures(code := Code.named(filter(is_reference, measures)))
    return code


def play_once(
    tests: Sequence[Test],
    folder: Location,
    here: bool,
    cpus: int | None,
    others: Sequence[Location] = (),
) -> list[Played]:
    """Return each test's result. Only those are played that neither the folder holds yet, nor the
    folders of other studies."""
    files = [folder / f"{_key(test)}.parquet" for test in tests]
    for file in (file for file in files if not file.exists()):
        _copy_from(others, file)
    if calls := [pair for pair in dict(zip(files, tests, strict=True)).items() if _is_due(*pair)]:
        if not here:
            need_ray(cpus)
        with progress(
            f"Testing {counted(len(calls), 'policy', 'policies')}", len(calls)
        ) as advance:
            for _ in itertools.starmap(_keep, calls) if here else run_tasks(_keep, calls, cpus):
                advance(1)
        refresh(folder)
    return [played for played, _ in in_parallel(Played.read, files)]


def _copy_from(folders: Sequence[Location], file: Location) -> None:
    copies = [folder / file.name for folder in folders]
    for copy in itertools.compress(copies, in_parallel(lambda copy: copy.exists(), copies)):
        with suppress(FileNotFoundError):  # its study is being deleted
            data = copy.read_bytes()
            with atomic_write(file) as scratch:
                scratch.write_bytes(data)
            return


def _key(test: Test) -> str:
    policy = test.policy
    name = read_card(policy)["model_sha256"] if isinstance(policy, Location) else policy
    return result_key(test.settings, test.dataset, test.measuring, name, test.split, test.walks)


def _is_due(file: Location, test: Test) -> bool:
    if not (file.exists() and test.measuring):
        return not file.exists()
    return bool(changed_files(Played.read(file)[1]["data_files"]))


def _keep(file: Location, test: Test) -> None:
    play_test(test).write(file, {"data_files": test.measuring.files_read()})
