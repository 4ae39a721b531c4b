"""Playing policies on the test set, in Ray's workers. Each result is kept in a file."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mmrl.channels.dataset.read import Dataset
from mmrl.compute.cluster import need_ray
from mmrl.compute.tasks import run_tasks
from mmrl.evaluation.counts import by_second, outage_lengths
from mmrl.evaluation.measures import Counts
from mmrl.evaluation.play import ByStreet, counts_of, samples_of
from mmrl.evaluation.slots import own_counts
from mmrl.experiments.side_by_side import own_measures, walks_of
from mmrl.policies.card import read_card
from mmrl.policies.stored import load_policy
from mmrl.settings.naming import recipe_of
from mmrl.settings.schema import Settings
from mmrl.simulation.suite import open_set
from mmrl.storage.files import Location, digest, in_parallel, read_record, refresh, write_record
from mmrl.support.data_files import changed_files
from mmrl.support.progress import counted, progress
from mmrl.support.user_code import Code
from mmrl.support.version import code_version, source_of

FORMAT = 1
SHARES = (np.arange(200) + 0.5) / 200  # at which a distribution is kept


class Test(NamedTuple):
    policy: Location | str  # a stored one, or the name of a yardstick or of one of our rules
    settings: Settings
    dataset: Dataset
    measuring: Code = Code()  # the user's own measures


class Played(NamedTuple):
    streets: ByStreet
    rates: np.ndarray  # the quantiles of Γ over one second, for each street
    outages: np.ndarray  # how many there were of each length in slots
    minutes: float  # of all users together

    @property
    def counts(self) -> Counts:
        """Of each walk, or of each street of a suite."""
        return samples_of(self.streets)


def play_all(tests: Sequence[Test], folder: Location, cpus: int | None) -> list[Played]:
    files = [folder / f"{_name(one)}.json" for one in tests]
    if calls := [pair for pair in dict(zip(files, tests, strict=True)).items() if _is_due(*pair)]:
        need_ray(cpus)
        with progress(f"Making {counted(len(calls), 'test')}", len(calls)) as advance:
            for _ in run_tasks(_play, calls, cpus):
                advance(1)
        refresh(folder)
    return in_parallel(_read, files)


def _is_due(file: Location, test: Test) -> bool:
    if not (file.exists() and test.measuring):
        return not file.exists()
    return bool(changed_files(read_record(file, FORMAT)["data_files"]))


def _name(test: Test) -> str:
    policy = test.policy if isinstance(test.policy, str) else read_card(test.policy)["model_sha256"]
    data = test.dataset.name, test.dataset.paths_checksum
    own = test.measuring.hashes()
    return digest([policy, recipe_of(test.settings), data, source_of(code_version()), own])


def _play(file: Location, test: Test) -> None:
    source, settings, dataset, measuring = test
    own = own_measures(measuring, measuring)
    policy: Any = isinstance(source, str) or load_policy(source, settings, dataset, "test")
    streets, rates, lengths, slots = {}, [], [], 0
    for street in open_set(settings, dataset, "test").streets():
        walks, played = walks_of(source if isinstance(source, str) else policy, street)
        counts = counts_of(walks, street) | own_counts(own, walks, street, played)
        streets[street.settings.name] = {name: values.tolist() for name, values in counts.items()}
        ends = counts["slots"].astype(int).repeat(street.users)  # recordings differ in length
        logs = [log[None, :end] for log, end in zip(walks.log, ends, strict=True)]
        seconds = np.concatenate([by_second(log, street.settings)[0] for log in logs])
        rates.append(np.quantile(seconds, SHARES).tolist())
        lengths += [outage_lengths(log["outage"]) for log in logs]
        slots += int(ends.sum())
    record = {
        "streets": streets,
        "data_files": measuring.files_read(),
        "rates": rates,
        "outages": np.bincount(np.concatenate(lengths)).tolist(),
        "minutes": slots * settings.route.interval_s / 60,
    }
    write_record(file, FORMAT, record)


def _read(file: Location) -> Played:
    record = read_record(file, FORMAT)
    streets = {
        street: {name: np.array(values, float) for name, values in counts.items()}
        for street, counts in record["streets"].items()
    }
    return Played(
        streets, np.array(record["rates"]), np.array(record["outages"]), record["minutes"]
    )
