"""Checks of the machine. Each returns what it found, or raises UserError with the cure."""

import os
import shutil
import tempfile
from importlib import metadata
from pathlib import Path
from typing import Any

from packaging.requirements import Requirement

from mmrl.channels.tracing.llvm import probe_llvm
from mmrl.runtime.compute.cluster import need_ray, ray_scope
from mmrl.runtime.errors import UserError
from mmrl.runtime.secrets import redact
from mmrl.runtime.storage.home import cache_of, home
from mmrl.runtime.tracking.store import Store
from mmrl.runtime.version import code_version

_GB = 10**9


def _packages() -> str:
    wrong = []
    for requirement in map(Requirement, metadata.requires("mmrl") or []):
        if requirement.marker is None or requirement.marker.evaluate({"extra": ""}):
            found = next(iter(metadata.distributions(name=requirement.name)), None)
            if found is None or not requirement.specifier.contains(found.version, True):
                wrong.append(f"{requirement.name}{requirement.specifier}")
    if wrong:
        raise UserError(f"mmrl needs {', '.join(wrong)}. Install it again, in a new environment.")
    return f"mmrl {code_version()}"


def _disk() -> str:
    results = home()
    local = (
        (results, "MMRL_HOME") if isinstance(results, Path) else (cache_of(results), "MMRL_CACHE")
    )
    local[0].mkdir(parents=True, exist_ok=True)
    for folder, variable in (local, (tempfile.gettempdir(), "TMPDIR")):
        if shutil.disk_usage(folder).free < _GB:
            raise UserError(f"{folder} has under 1 GB free. Make room, or move {variable}.")
    return f"{local[0]} has {shutil.disk_usage(local[0]).free / _GB:.0f} GB free"


def _ray() -> str:
    with ray_scope():
        need_ray()
        import ray

        offered = ray.cluster_resources()
    cpus, memory = offered.get("CPU", 0), offered.get("memory", 0) / _GB
    found = f"{cpus:g} CPUs, {offered.get('GPU', 0):g} GPUs, {memory:.0f} GB"
    if memory < 1.5 * cpus:
        raise UserError(f"{found}, and a task takes up to 1.5 GB. Pass --set resources.cpus=N.")
    return f"{found} at {os.environ.get('RAY_ADDRESS') or 'this machine'}"


def _mlflow() -> str:
    return f"{len(Store().experiments)} experiments"


def check_machine() -> dict[str, Any]:
    checks: dict[str, dict[str, Any]] = {}
    for name, check in (
        ("packages", _packages),
        ("LLVM", probe_llvm),
        ("disk", _disk),
        ("Ray", _ray),
        ("MLflow", _mlflow),
    ):
        try:
            checks[name] = {"ok": True, "detail": check()}
        except (UserError, OSError, ImportError) as error:
            checks[name] = {"ok": False, "detail": redact(str(error))}
    return {
        "checks": checks,
        "failed": [name for name, outcome in checks.items() if not outcome["ok"]],
    }
