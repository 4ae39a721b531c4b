"""Starting or joining Ray."""

import logging
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

from mmrl.compute.nodes import Driver, checked_nodes
from mmrl.support.errors import UserError
from mmrl.support.progress import say

Made = TypeVar("Made")
_QUIET = {"log_to_driver": False, "logging_level": logging.WARNING}
_SOCKET_BYTES = 103  # in a path, on macOS; Linux allows 107
_LONGEST_SOCKET = "/session_2030-01-01_00-00-00_000000_4194304/sockets/dash_TaskEventsHead"
_scopes: list[ExitStack] = []
_drivers: list[Driver] = []
_preloaded: list[str] = []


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
            _preloaded.clear()


def need_ray(cpus: int | None = None, gpus: float = 0, preload: Sequence[str] = ()) -> None:
    """Joins the Ray at RAY_ADDRESS or starts a private one, unless Ray is initialised already.

    `cpus` is how many the work will use at once (None for all), `gpus` how many each task needs.
    The workers of a private Ray import the modules in `preload` as soon as they start.
    """
    address = _address()
    import ray

    if not ray.is_initialized():
        if address == "local":
            _start_private(cpus, preload)
        else:
            _join(address)
    offered = ray.cluster_resources()
    if not offered.get("CPU"):
        say("The Ray cluster has no CPU yet. Work will wait for a worker node to join.")
    elif not has_autoscaler():
        _check_enough("resources.cpus", cpus or 0, offered["CPU"], "the Ray cluster")
        _check_enough("resources.gpus_per_task", gpus, offered.get("GPU", 0), "Ray")
    if on_cluster() and not _drivers:
        _drivers.append(_scopes[0].enter_context(checked_nodes()))


def has_autoscaler() -> bool:
    """Ray does not say. These are the marks that KubeRay and the cluster launcher leave."""
    launched = (Path.home() / "ray_bootstrap_config.yaml").exists()
    return on_cluster() and (launched or "RAY_CLUSTER_NAME" in os.environ)


def binding_limit(cpus: int | None) -> int | None:
    """`cpus`, unless Ray will never run more at once. A limit costs a round trip for each task."""
    import ray

    return cpus if cpus and (on_cluster() or cpus < ray.cluster_resources().get("CPU", 0)) else None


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
    other: Callable[[], Made], cpus: int | None, gpus: float, preload: Sequence[str]
) -> Made:
    """`need_ray`, which is mostly waiting, with a function run beside it in a thread."""
    ray_defaults()
    import ray  # noqa: F401  (two threads that import one package at once can see it half made)

    with ThreadPoolExecutor(1) as thread:
        made = thread.submit(other)
        need_ray(cpus, gpus, preload)
    return made.result()


def has_warm_workers() -> bool:
    """Whether this Ray is a private one whose workers have loaded what they were told to."""
    return bool(_preloaded)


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


def _address() -> str:
    ray_defaults()
    return os.environ.get("RAY_ADDRESS") or "local"


def _check_enough(key: str, wanted: float, offered: float, owner: str) -> None:
    if wanted > offered:
        raise UserError(f"{key} is {wanted:g}, but {owner} has {offered:g}. Ask for fewer.")


def _temp_folder() -> str | None:
    """None for Ray's own choice, unless that is too long a path for its sockets."""
    from ray._common.utils import get_default_ray_temp_dir

    if len(os.fsencode(get_default_ray_temp_dir())) + len(_LONGEST_SOCKET) <= _SOCKET_BYTES:
        return None
    try:  # a short link, so that Ray's files still lie where the user wants them
        link = Path(_scopes[0].enter_context(TemporaryDirectory(prefix="mmrl-", dir="/tmp")), "r")
        (real := Path(get_default_ray_temp_dir()).absolute()).mkdir(parents=True, exist_ok=True)
        link.symlink_to(real)
    except OSError as error:
        raise UserError(
            f"{get_default_ray_temp_dir()} is too long a path for Ray's sockets, and a link to it "
            f"cannot be made in /tmp ({error.strerror}). Set RAY_TMPDIR to a short path."
        ) from error
    return str(link)


def start_ray(cpus: int | None, **options: Any) -> None:
    """A Ray of this process's own, on loopback. It leaves no address for others to wait for."""
    check_cpus(cpus)
    import ray

    # Ray has read the variable already if the user's script imported it first.
    constants = ray._private.ray_constants
    constants.ENABLE_RAY_CLUSTER = constants.env_bool(constants.ENABLE_RAY_CLUSTERS_ENV_VAR, False)
    folder = _temp_folder()
    _scopes[0].callback(ray.shutdown)
    ray.init(
        "local",
        num_cpus=cpus or local_cpus(),
        object_store_memory=100 * 2**20,  # data travels in files, not through Ray
        _temp_dir=folder,
        **{"include_dashboard": False, **_QUIET, **options},
    )


def _start_private(cpus: int | None, preload: Sequence[str]) -> None:
    """It has no use for an autoscaler, a dashboard or forwarded logs. Ray has no option to leave
    them out, and they take seconds of CPU to start."""
    from unittest.mock import patch

    config: dict[str, Any] = {"enable_metrics_collection": False}
    config |= {"task_events_report_interval_ms": 0, "preload_python_modules": list(preload)}
    if preload:  # or Ray would end those workers as idle, just before they are asked for
        config["num_workers_soft_limit"] = cpus or local_cpus()
    helpers = "start_monitor", "start_api_server", "start_log_monitor"
    with (
        patch.multiple("ray._private.node.Node", **dict.fromkeys(helpers, _nothing)),
        patch("ray._private.utils.get_dashboard_dependency_error", ImportError),  # a light agent
    ):
        start_ray(cpus, _system_config=config)
    _preloaded.extend(preload)


def _nothing(node: Any, **_: Any) -> None:
    node._webui_url = ""


def _join(address: str) -> None:
    import ray

    _scopes[0].callback(ray.shutdown)
    try:
        ray.init(address, **_QUIET)
    except (ConnectionError, ValueError) as error:
        raise UserError(
            f"No Ray answers at RAY_ADDRESS={address} ({error}). "
            "Start one, or unset RAY_ADDRESS to run on this machine."
        ) from error
