"""Making whatever a dataset lacks, on Ray."""

from collections.abc import Callable, Container, Sequence
from contextlib import ExitStack

from mmrl.channels.dataset import layout, tasks
from mmrl.channels.dataset.drops import build_drops
from mmrl.channels.dataset.imported import check_paths, write_imported
from mmrl.channels.dataset.read import Dataset, read_place, read_trace
from mmrl.channels.dataset.recordings import build_recordings, check_levels
from mmrl.channels.dataset.suite import joined_dataset, street_settings
from mmrl.channels.dataset.tables import FORMAT, read_notes
from mmrl.channels.place.route import slot_distances
from mmrl.channels.realisations.draw import SPLITS
from mmrl.runtime.compute.cluster import check_cpus, need_ray, on_cluster, ray_scope
from mmrl.runtime.compute.tasks import run_tasks
from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import progress
from mmrl.runtime.storage.files import (
    Location,
    in_parallel,
    refresh,
    remove_scratch,
    write_record,
)
from mmrl.runtime.storage.home import home
from mmrl.runtime.storage.locks import locked
from mmrl.settings.migrations import DATASET
from mmrl.settings.schema import Settings
from mmrl.settings.unused import refuse_unused

_SHARDS_PER_PROCESS = 200  # then a worker is replaced, since Sionna's memory creeps up


def build_dataset(settings: Settings) -> Dataset:
    return build_datasets([settings])[0]


def build_datasets(variants: Sequence[Settings], recorded: Container[str] = ()) -> list[Dataset]:
    """The dataset of each variant. Ray starts only if something is missing, and every variant is
    placed, and so checked, before any is traced. `recorded` is for `dataset_folder`."""
    check_cpus(variants[0].resources.cpus)
    each = [street_settings(settings) for settings in variants]
    streets = [street for some in each for street in some]
    for settings in streets:
        check_channels(settings)
    with_paths = [street for street in streets if not (street.scene.levels or street.scene.model)]
    built = iter(_build_paths(with_paths, recorded) if with_paths else ())

    def dataset_of(street: Settings) -> Dataset:
        if street.scene.model:
            return build_drops(street)
        return build_recordings(street) if street.scene.levels else next(built)

    return [joined_dataset(list(map(dataset_of, some))) for some in each]


def check_channels(settings: Settings) -> None:
    if settings.route.waypoints:
        slot_distances(settings.route)
    if settings.scene.channels:
        refuse_unused(settings)  # a suite's rules meet its streets only here
        (check_levels if settings.scene.levels else check_paths)(settings)


def _build_paths(variants: Sequence[Settings], recorded: Container[str]) -> list[Dataset]:
    resources = variants[0].resources
    folders = [layout.dataset_folder(home(), settings, recorded) for settings in variants]
    traces = dict(zip(folders, variants, strict=True))
    with ray_scope(), ExitStack() as stack:

        def run(label: str, task: Callable, calls: list[tuple]) -> None:
            if calls:
                need_ray(resources.cpus, resources.gpus_per_task)
                gpus = 0 if task is tasks.write_realisations else resources.gpus_per_task
                options = {"num_gpus": gpus, "max_calls": _SHARDS_PER_PROCESS}
                with progress(label, len(calls)) as advance:
                    for _ in run_tasks(task, calls, resources.cpus, **options):
                        advance(1)
                for folder in traces:
                    refresh(folder, below=True)

        for folder in sorted(traces):
            stack.enter_context(locked(folder))
            remove_scratch(folder)
            if traces[folder].scene.channels and not is_traced(folder, traces[folder]):
                write_imported(folder, traces[folder])
        unplaced = [pair for pair in traces.items() if not _is_placed(pair[0])]
        run("Placing the route and sites", tasks.write_place, unplaced)
        run("Tracing paths", tasks.write_paths, _missing_paths(traces))
        checksums = {folder: _checksum(folder, settings) for folder, settings in traces.items()}
        datasets = [
            _describe(folder, settings, checksums[folder])
            for folder, settings in zip(folders, variants, strict=True)
        ]
        missing = _missing_realisations(datasets, variants)
        run("Drawing realisations", tasks.write_realisations, missing)
    return datasets


def is_all_traced(settings: Settings, recorded: Container[str] = ()) -> bool:
    """Whether the environment's street is, or each of the suite's."""
    streets = street_settings(settings)
    return all(is_traced(layout.dataset_folder(home(), one, recorded), one) for one in streets)


def is_traced(folder: Location, settings: Settings) -> bool:
    if settings.scene.levels or settings.scene.model:
        return (folder / "dataset.json").exists()
    return _is_placed(folder) and not _missing_paths({folder: settings})


def _is_placed(folder: Location) -> bool:
    if not (folder / "dataset.json").exists():
        return False
    DATASET.read(folder / "dataset.json")
    return all(read_notes(folder / f"{name}.parquet") for name in ("route", "sites", "street"))


def _missing_paths(traces: dict[Location, Settings]) -> list[tuple]:
    calls = []
    for folder, settings in traces.items():
        route, sites = read_place(folder)
        shards = layout.path_shards(folder, sites.positions, route, settings.tracing.range_m)
        calls += [(folder, settings, shard) for shard in shards]
    notes = in_parallel(lambda call: read_notes(call[2].file), calls)
    return [call for call, found in zip(calls, notes, strict=True) if not found]


def _checksum(folder: Location, settings: Settings) -> str:
    trace = read_trace(folder, settings.tracing.range_m)
    if not len(trace.gain):
        raise UserError(
            "No path leads from any site to the route. Move the sites, or loosen tracing.depth "
            "and tracing.min_gain_db."
        )
    return trace.checksum


def _describe(folder: Location, settings: Settings, checksum: str) -> Dataset:
    realisations = layout.realisations_folder(folder, settings, checksum)
    record = realisations / "realisations.json"
    if not record.exists():
        write_record(record, FORMAT, layout.realisation_recipe(settings, checksum))
    return Dataset(folder, realisations, settings.tracing.range_m, checksum, on_cluster())


def _missing_realisations(datasets: list[Dataset], variants: Sequence[Settings]) -> list[tuple]:
    wanted: dict[Location, tuple] = {}
    for dataset, settings in zip(datasets, variants, strict=True):
        for split in SPLITS:
            count = getattr(settings.realisations, split)
            for shard in layout.realisation_shards(dataset.realisations, split, count):
                known = wanted.get(shard.file)
                if not known or len(known[2].indices) < len(shard.indices):
                    wanted[shard.file] = (dataset, settings, shard)
    drawn = in_parallel(lambda call: tasks.is_drawn(call[0], call[2]), wanted.values())
    return [call for call, done in zip(wanted.values(), drawn, strict=True) if not done]
