"""A Ray that belongs to this process. It listens on loopback, and leaves no address behind."""

import logging
import os
import signal
import sys
import tempfile
from contextlib import AbstractContextManager, ExitStack, nullcontext
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

from mmrl.runtime.errors import UserError

_QUIET = {"log_to_driver": False, "logging_level": logging.WARNING}
_SOCKET_BYTES = 103  # in a path, on macOS; Linux allows 107
_LONGEST_SOCKET = "/ray/session_2030-01-01_00-00-00_000000_4194304/sockets/dash_TaskEventsHead"


def start_ray(until: ExitStack, cpus: int, **options: Any) -> None:
    import ray

    # Ray has read the variable already if the user's script imported it first.
    constants = ray._private.ray_constants
    constants.ENABLE_RAY_CLUSTER = constants.env_bool(constants.ENABLE_RAY_CLUSTERS_ENV_VAR, False)
    for variable in ("TMPDIR", "RAY_TMPDIR"):
        _shorten(variable, until)
    until.callback(leave_ray)
    init_ray(
        "local",
        num_cpus=cpus,
        object_store_memory=100 * 2**20,  # data travels in files, not through Ray
        **options,
    )


def init_ray(address: str, **options: Any) -> None:
    """Ray would replace the program's own handler of SIGTERM."""
    import ray

    handler = signal.getsignal(signal.SIGTERM)
    try:
        ray.init(address, **_QUIET, **options)
    finally:
        if callable(handler) and signal.getsignal(signal.SIGTERM) is not handler:
            signal.signal(signal.SIGTERM, handler)


def leave_ray() -> None:
    """Tune moves all that is registered with it, such as our environments and the user's, into
    Ray's store. This takes it back, for the next Ray that the process starts or joins."""
    import ray

    try:
        if (tune := sys.modules.get("ray.tune.registry")) and ray.is_initialized():
            registry = tune._global_registry
            for entry in registry._registered:
                if value := tune._internal_kv_get(tune._make_key(registry.prefix, *entry)):
                    registry._to_flush[entry] = value
            registry._registered, registry._prefix = set(), None  # the prefix is this job's id
    finally:
        ray.shutdown()


def start_light_ray(until: ExitStack, cpus: int) -> None:
    """Start one without a dashboard or metrics, which nobody would look at."""
    config = {"enable_metrics_collection": False, "task_events_report_interval_ms": 0}
    with _in_own_process_groups():
        start_ray(until, cpus, include_dashboard=False, _system_config=config)


def _in_own_process_groups() -> AbstractContextManager:
    """So that a SIGTERM to our whole group, as from `timeout`, leaves Ray up while trials save.
    Only Linux ends Ray's processes with ours wherever they are."""
    from ray._private import services

    if sys.platform != "linux":
        return nullcontext()
    return patch.object(services, "ConsolePopen", partial(services.ConsolePopen, process_group=0))


def _shorten(variable: str, until: ExitStack) -> None:
    """Names a folder by a short link, if its own path is too long to hold sockets. The files still
    lie where the user wants them."""
    given = os.environ.get(variable, "")
    if len(os.fsencode(given)) + len(_LONGEST_SOCKET) <= _SOCKET_BYTES:
        return
    try:
        Path(given).mkdir(parents=True, exist_ok=True)
        link = Path(
            until.enter_context(tempfile.TemporaryDirectory(prefix="mmrl-", dir="/tmp")), "t"
        )
        link.symlink_to(Path(given).absolute())
    except OSError as error:
        raise UserError(
            f"{variable} is too long a path for Ray's sockets, and a link to it cannot be made in "
            f"/tmp ({error.strerror}). Set {variable} to a short path."
        ) from error
    tempfile.gettempdir()  # Python remembers its first answer, which must outlive the link
    os.environ[variable] = str(link)
    until.callback(os.environ.__setitem__, variable, given)
