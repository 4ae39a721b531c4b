"""Starting or joining Ray."""

import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TypeVar

from mmrl.runtime.compute.nodes import Driver, checked_nodes
from mmrl.runtime.compute.own_ray import init_ray, leave_ray, start_light_ray
from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import say

Made = TypeVar("Made")
_PER_TRIAL = "resources.cpus_per_trial"
_scopes: list[ExitStack] = []
_drivers: list[Driver] = []


def ray_defaults() -> None:
    """Sets what Ray reads when it is imported, unless the user has chosen otherwise."""
    os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
    os.environ.setdefault("RAY_CHDIR_TO_TRIAL_DIR", "0")  # a user's code may open files beside it
    if os.environ.get("RAY_ADDRESS", "local") in ("", "local"):
        os.environ.setdefault("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "0")  # stay on loopback


@contextmanager
def ray_scope() -> Iterator[None]:
    """A Ray that `need_ray` starts within the outermost such block ends with it."""
    if _scopes:
        yield
        return
    with ExitStack() as scope:
        _scopes.append(scope)
        try:
            yield
        finally:
            _scopes.clear()
            _drivers.clear()


def need_ray(cpus: int | None = None, gpus: float = 0, per_trial: int = 1) -> None:
    """Joins the Ray at RAY_ADDRESS or starts a private one, unless Ray is initialised already.

    `cpus` is how many the work will use at once (None for all), `gpus` how many each task needs.
    `per_trial` is how many CPUs one trial needs, all on one node.
    """
    address = _address()
    _check_enough(_PER_TRIAL, per_trial, cpus or per_trial, "resources.cpus")
    import ray

    if not ray.is_initialized():
        if address == "local":
            check_cpus(cpus)
            check_trial_fits_here(per_trial, cpus)
            start_light_ray(_scopes[0], cpus or local_cpus())
        else:
            _join(address)
    offered = ray.cluster_resources()
    if not offered.get("CPU"):
        say("The Ray cluster has no CPU yet. Work will wait for a worker node to join.")
    elif not has_autoscaler():
        _check_enough("resources.cpus", cpus or 0, offered["CPU"], "the Ray cluster")
        _check_enough("resources.gpus_per_task", gpus, offered.get("GPU", 0), "Ray")
        _check_enough(_PER_TRIAL, per_trial, max(_cpus_of_nodes()), "Ray's largest node")
    if on_cluster() and not _drivers:
        _drivers.append(_scopes[0].enter_context(checked_nodes()))


def _cpus_of_nodes() -> list[int]:
    import ray

    return [int(node["Resources"].get("CPU", 0)) for node in ray.nodes() if node["Alive"]]


def has_autoscaler() -> bool:
    """Ray does not say. These are the marks that KubeRay and the cluster launcher leave."""
    launched = (Path.home() / "ray_bootstrap_config.yaml").exists()
    return on_cluster() and (launched or "RAY_CLUSTER_NAME" in os.environ)


def binding_limit(cpus: int | None) -> int | None:
    """`cpus`, unless Ray will never run more at once. A limit costs a round trip for each task."""
    import ray

    return cpus if cpus and (on_cluster() or cpus < ray.cluster_resources().get("CPU", 0)) else None


def trials_at_once(cpus: int | None, per_trial: int) -> int:
    """How many run side by side now, with `resources.cpus` and `cpus_per_trial` as given."""
    ray = sys.modules.get("ray")
    if cpus or not (ray and ray.is_initialized()):
        return max((cpus or 1) // per_trial, 1)
    return max(sum(count // per_trial for count in _cpus_of_nodes()), 1)


def on_cluster() -> bool:
    """Whether the work goes to a Ray that may have other nodes."""
    if os.environ.get("RAY_ADDRESS", "") not in ("", "local"):
        return True
    ray = sys.modules.get("ray")
    return bool(ray and ray.is_initialized() and len(ray.nodes()) > 1)


def this_driver() -> Driver | None:
    """What workers check themselves against; None if they are all on this machine."""
    return _drivers[0] if _drivers else None


def need_ray_while(
    other: Callable[[], Made], cpus: int | None, gpus: float, per_trial: int
) -> Made:
    """`need_ray`, which is mostly waiting, with a function run beside it in a thread."""
    ray_defaults()
    import ray  # noqa: F401  (two threads that import one package at once can see it half made)

    with ThreadPoolExecutor(1) as thread:
        made = thread.submit(other)
        need_ray(cpus, gpus, per_trial)
    return made.result()


def local_cpus() -> int:
    """The CPUs that this process may use, within its container and its affinity mask."""
    ray_defaults()
    from ray._private.utils import get_num_cpus

    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, min(get_num_cpus(), allowed or 1))


def check_cpus(cpus: int | None) -> None:
    """Refuses more CPUs than this machine has, unless the work goes to a cluster."""
    if cpus is not None and _address() == "local":
        import ray

        if not ray.is_initialized():
            _check_enough("resources.cpus", cpus, local_cpus(), "this machine")


def check_trial_fits_here(per_trial: int, cpus: int | None) -> None:
    if per_trial > 1:
        _check_enough(_PER_TRIAL, per_trial, cpus or per_trial, "resources.cpus")
        _check_enough(_PER_TRIAL, per_trial, local_cpus(), "this machine")


def _address() -> str:
    ray_defaults()
    return os.environ.get("RAY_ADDRESS") or "local"


def _check_enough(key: str, wanted: float, offered: float, owner: str) -> None:
    if wanted > offered:
        raise UserError(f"{key} is {wanted:g}, but {owner} has {offered:g}. Ask for fewer.")


def _join(address: str) -> None:
    _scopes[0].callback(leave_ray)
    try:
        init_ray(address)
    except (ConnectionError, ValueError) as error:
        raise UserError(
            f"No Ray answers at RAY_ADDRESS={address} ({error}). "
            "Start one, or unset RAY_ADDRESS to run on this machine."
        ) from error
