"""The datasets that a command works on."""

from collections.abc import Iterable, Sequence
from contextlib import nullcontext

from mmrl.channels.dataset.build import build_datasets, is_all_traced
from mmrl.channels.dataset.read import Dataset
from mmrl.channels.dataset.suite import folder_names, streets_of
from mmrl.channels.dataset.tables import is_outdated
from mmrl.runtime.progress import say
from mmrl.runtime.user_code import refuse_within_a_method
from mmrl.settings.schema import Settings
from mmrl.simulation.compiling import compiling_meanwhile

OUTDATED = (
    "An earlier mmrl traced these channels, and may have counted some paths twice or lost some. "
    "Train again before you publish from them, which traces the street anew."
)


def datasets_for(variants: Sequence[Settings], recorded: Iterable[str] = ()) -> list[Dataset]:
    """Return each variant's dataset, and make what it lacks. To open a stored result, give the
    names of the datasets that it `recorded`. Only those may be from an outdated tracer."""
    refuse_within_a_method()
    if not variants:
        return []
    first, folders = variants[0], {folder for name in recorded for folder in folder_names(name)}
    will_trace = not (first.scene.channels or first.scene.model or is_all_traced(first, folders))
    with compiling_meanwhile(first) if will_trace else nullcontext():
        datasets = build_datasets(variants, folders)
    if folders and any(map(has_outdated_paths, variants, datasets)):
        say(f"Warning: {OUTDATED}")
    return datasets


def dataset_for(settings: Settings, *recorded: str) -> Dataset:
    return datasets_for([settings], recorded)[0]


def has_outdated_paths(settings: Settings, dataset: Dataset) -> bool:
    return any(is_outdated(street.folder) for _, street in streets_of(settings, dataset))
