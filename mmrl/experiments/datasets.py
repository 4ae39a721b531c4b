"""The datasets that a command works on."""

from collections.abc import Sequence
from contextlib import nullcontext

from mmrl.channels.dataset.build import build_datasets, is_all_traced
from mmrl.channels.dataset.read import Dataset
from mmrl.channels.dataset.suite import streets_of
from mmrl.compatibility.first_tracer import warn_of_faults
from mmrl.settings.schema import Settings
from mmrl.simulation.compiling import compiling_meanwhile


def datasets_for(variants: Sequence[Settings]) -> list[Dataset]:
    """Makes what they lack, and warns of any that an earlier mmrl traced wrongly."""
    first = variants[0]
    will_trace = not (first.scene.channels or is_all_traced(first))
    with compiling_meanwhile(first) if will_trace else nullcontext():
        datasets = build_datasets(variants)
    streets = (one for pair in zip(variants, datasets, strict=True) for one in streets_of(*pair))
    for settings, dataset in {street[1].folder: street for street in streets}.values():
        warn_of_faults(dataset, settings)
    return datasets


def dataset_for(settings: Settings) -> Dataset:
    return datasets_for([settings])[0]
