"""The datasets of a suite's streets, standing in the place of one."""

from dataclasses import dataclass
from typing import Any

from mmrl.channels.dataset.read import Dataset
from mmrl.channels.realisations.draw import SPLITS
from mmrl.runtime.storage.files import digest
from mmrl.settings.schema import Settings


@dataclass(frozen=True)
class SuiteDataset(Dataset):
    """Its folders are the first street's. Channels are read from each street's own dataset."""

    streets: tuple[Dataset, ...] = ()  # in the order of `Suite.places`

    @property
    def name(self) -> str:
        return "+".join(street.name for street in self.streets)

    def site_records(self) -> list[dict[str, Any]]:
        return []


def joined_dataset(streets: list[Dataset]) -> Dataset:
    """That of one street, or of a suite."""
    if len(streets) == 1:
        return streets[0]
    first, checksum = streets[0], digest([street.paths_checksum for street in streets])
    where = first.folder, first.realisations, first.range_m
    return SuiteDataset(*where, checksum, first.shared, tuple(streets))


def folder_names(dataset_name: str) -> list[str]:
    """Those under `datasets/` that a dataset's name refers to."""
    return [name.partition("/")[0] for name in dataset_name.split("+")]


def street_settings(settings: Settings) -> list[Settings]:
    """Those of each street of a suite. An environment is its own one street."""
    return [settings.on_street(place) for place in settings.suite.places] or [settings]


def streets_of(
    settings: Settings, dataset: Dataset, split: str | None = None
) -> list[tuple[Settings, Dataset]]:
    """The streets of one set, or of all."""
    if not isinstance(dataset, SuiteDataset):
        return [(settings, dataset)]
    splits = [name for name in SPLITS for _ in getattr(settings.suite, name)]
    streets = zip(splits, street_settings(settings), dataset.streets, strict=True)
    return [(one, channels) for name, one, channels in streets if split in (None, name)]
