"""The public functions. Each returns what its command prints with `--json`.

`env` is a built-in name or a YAML file, and `overrides` maps dotted keys to values, as `--set`
does. Each function makes what it lacks and reuses what exists. A mistake raises `UserError`.
"""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import gymnasium

from mmrl.archive.contents import delete, list_contents
from mmrl.archive.repeat import repeat_run
from mmrl.dataset.build import build_dataset
from mmrl.dataset.faults import faults_of
from mmrl.environment.env import HandoverEnv, HandoverVectorEnv
from mmrl.environment.simulator import Simulator, open_split
from mmrl.evaluation.baselines import baselines_for
from mmrl.export.best import export_best
from mmrl.realisations.draw import SPLITS
from mmrl.runs.compare import compare
from mmrl.runs.single import train_tracked
from mmrl.runtime.errors import UserError, suggest
from mmrl.runtime.files import Location, locate
from mmrl.settings.load import Overrides, load_settings
from mmrl.study.cases import FULL, QUICK
from mmrl.sweep.plan import make_plan
from mmrl.sweep.ranking import parse_ranking
from mmrl.sweep.run import run_plan


def new_env(
    map: str | Path | None = None,
    *,
    out: str | Path,
    bbox: str | None = None,
    route: str | Path | None = None,
    sites: int | str | Path = 10,
    length_m: float | None = None,
    default_height_m: float = 12,
    seed: int = 0,
    force: bool = False,
    overrides: Overrides | None = None,
) -> dict[str, Any]:
    """Writes an environment file for a map, with its scene and a picture beside it."""
    from mmrl.maps.new import new_environment  # it loads Sionna

    return new_environment(
        str(map) if map else None,
        bbox,
        Path(route).expanduser() if route else None,
        int(str(sites)) if str(sites).lstrip("-").isdecimal() else Path(str(sites)).expanduser(),
        Path(out).expanduser().resolve(),
        length_m,
        default_height_m,
        seed,
        force,
        overrides or {},
    )


def trace(env: str | Path, *, overrides: Overrides | None = None) -> dict[str, Any]:
    """Builds the dataset."""
    settings = load_settings(env, overrides)
    dataset = build_dataset(settings)
    paths = dataset.trace()
    return {
        "dataset": str(dataset.folder),
        "realisations": str(dataset.realisations),
        "paths_checksum": dataset.paths_checksum,
        "sites": len(paths.sites.positions),
        "positions": len(paths.route),
        "paths": len(paths.link),
        "positions_without_paths": len(paths.route) - len(set(paths.link % len(paths.route))),
        "faults": faults_of(dataset, settings),
    }


def make_env(
    env: str | Path,
    *,
    overrides: Overrides | None = None,
    split: str = "train",
    step_by: str = "decision",
    observation: str = "raw",
    render_mode: str | None = None,
) -> gymnasium.Env:
    """The environment on one set of realisations. Its own docstring describes the options."""
    return HandoverEnv(_simulator(env, overrides, split), step_by, observation, render_mode)


make_env.metadata = HandoverEnv.metadata  # type: ignore[attr-defined]  # gymnasium.make reads it


def make_vector_env(
    env: str | Path,
    num_envs: int,
    *,
    overrides: Overrides | None = None,
    split: str = "train",
    step_by: str = "decision",
    observation: str = "raw",
    autoreset_mode: str | gymnasium.vector.AutoresetMode = "NextStep",
    render_mode: str | None = None,
) -> gymnasium.vector.VectorEnv:
    """`num_envs` environments, stepped together by the compiled kernel."""
    simulator = _simulator(env, overrides, split)
    return HandoverVectorEnv(simulator, num_envs, step_by, observation, autoreset_mode, render_mode)


def train(env: str | Path, *, overrides: Overrides | None = None, seed: int = 0) -> dict[str, Any]:
    """One run, tracked in MLflow."""
    return train_tracked(load_settings(env, overrides), seed)


def run_sweep(
    env: str | Path,
    params: Mapping[str, Sequence[Any]],
    *,
    overrides: Overrides | None = None,
    seeds: int = 3,
    name: str | None = None,
    search: str = "grid",
    samples: int | None = None,
    rank_by: str = "score",
    limits: Sequence[str] = (),
) -> dict[str, Any]:
    """Sweeps every combination of `params`, or searches them. The same call resumes.

    The winner is the best in the measure `rank_by` within `limits`, such as `["handovers<=5"]`.
    """
    if both := set(params) & set(overrides or {}):
        raise UserError(f"{', '.join(sorted(both))} is both set and swept. Choose one.")
    settings, ranking = load_settings(env, overrides), parse_ranking(rank_by, limits)
    return run_plan(make_plan(settings, params, seeds, name, search, samples, ranking), _page)


def evaluate(
    env: str | Path,
    policies: Sequence[str | Path | Callable] | None = None,
    *,
    overrides: Overrides | None = None,
    split: str = "test",
) -> dict[str, Any]:
    """Compares policies on the same realisations. A policy is a baseline's name, a path, a run
    id, `module:callable`, or a function from one raw state to an action. The default is the
    baselines that suit the environment."""
    settings = load_settings(env, overrides)
    policies = baselines_for(settings) if policies is None else policies
    if isinstance(policies, str | Path) or not policies:
        raise UserError("policies should be a list of at least one policy.")
    return compare(settings, policies, _checked(split))


def write_report(name: str | None = None, *, out: str | Path) -> dict[str, Any]:
    """Writes the page of a sweep (by default the latest), and its figures and tables beside it."""
    from mmrl.report.write import write_with_files  # matplotlib is slow to import

    return write_with_files(name, locate(out, absolute=True))


def export_policy(
    name: str | None = None,
    *,
    out: str | Path,
    top: int = 1,
    rank_by: str | None = None,
    limits: Sequence[str] = (),
) -> dict[str, Any]:
    """Writes the best policy of a sweep (by default the latest) or that of a run id, with its card,
    into a folder, and registers it in MLflow. `rank_by` and `limits` each replace the sweep's."""
    return export_best(name, locate(out, absolute=True), top, rank_by, limits)


def list_results() -> dict[str, Any]:
    """The datasets, sweeps, policies and scenes in MMRL_HOME, with their state and size."""
    return list_contents()


def delete_result(name: str, *, yes: bool = False, force: bool = False) -> dict[str, Any]:
    """Deletes one of those, or without `yes` says what would go. `force` is for a dataset or
    scene that others were made from."""
    return delete(name, yes, force)


def repeat(run_id: str) -> dict[str, Any]:
    """Does again what an MLflow run did. `same` says whether the result is."""
    return repeat_run(run_id, _page)


def reproduce(
    env: str | Path = "munich",
    *,
    overrides: Overrides | None = None,
    seeds: int = 3,
    quick: bool = False,
    out: str | Path | None = None,
) -> dict[str, Any]:
    """Runs the paper's study, and writes its figures and tables. The same call resumes."""
    from mmrl.study.run import run_study  # matplotlib is slow to import

    settings = load_settings(env, {**(QUICK if quick else FULL), **(overrides or {})})
    return run_study(settings, seeds, quick, locate(out, absolute=True) if out else None)


def _page(folder: Location, result: dict[str, Any]) -> str:
    from mmrl.report.write import page_of

    return page_of(folder, result)


def _checked(split: str) -> str:
    if split not in SPLITS:
        raise UserError(f"There is no split {split}. {suggest(split, SPLITS)}")
    return split


def _simulator(env: str | Path, overrides: Overrides | None, split: str) -> Simulator:
    settings, split = load_settings(env, overrides), _checked(split)
    return open_split(settings, build_dataset(settings), split)
