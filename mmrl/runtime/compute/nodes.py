"""Checking that a cluster's nodes have the driver's mmrl and see its MMRL_HOME."""

import socket
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

from mmrl.runtime.errors import UserError
from mmrl.runtime.secrets import redact
from mmrl.runtime.storage.files import Location, atomic_write, refresh
from mmrl.runtime.storage.home import home
from mmrl.runtime.storage.s3 import impatiently
from mmrl.runtime.version import code_version, source_of

_ANSWER_S = 300  # a node may first have to install a job's runtime environment


@dataclass(frozen=True)
class Driver:
    """What a node must share with the driver. Every task carries it, since nodes can join late."""

    version: str
    probe: Location  # a file that the driver has just written


def _other_version(node: str, found: str, wanted: str) -> str:
    return (
        f"The node {node} has {found}, and the driver has mmrl {wanted}. Install the same mmrl "
        "on every node, or submit the job from a clone with --working-dir ."
    )


@cache
def check_node(driver: Driver | None) -> None:
    if driver is None:
        return
    node, version = socket.gethostname(), source_of(code_version())
    if version != driver.version:
        raise UserError(_other_version(node, f"mmrl {version}", driver.version))
    answer = driver.probe.parent / uuid.uuid4().hex
    try:
        refresh(driver.probe.parent)
        driver.probe.read_bytes()
        answer.write_bytes(b"")
        answer.unlink()
    except OSError as error:
        raise UserError(
            f"The node {node} cannot use the driver's MMRL_HOME, {driver.probe.parent.parent} "
            f"({redact(error.strerror or '')}). A cluster needs shared storage: set MMRL_HOME to "
            "a folder that every node mounts at the same path, or to an s3:// address, with the "
            "AWS_* variables set on every node."
        ) from None


@contextmanager
def checked_nodes() -> Iterator[Driver]:
    """Refuses a cluster on which some node that could be given work could not do it."""
    driver = Driver(source_of(code_version()), home() / ".probes" / uuid.uuid4().hex)
    with atomic_write(driver.probe) as scratch:
        scratch.touch()
    try:
        if faults := _faults(driver):
            raise UserError("\n".join(faults[:5]))
        yield driver
    finally:
        with suppress(OSError), impatiently():
            driver.probe.unlink()


def _faults(driver: Driver) -> list[str]:
    import ray
    from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

    def installed() -> str:  # nested, so that it travels as code: the node may have no mmrl
        try:
            from mmrl.runtime.version import code_version, source_of

            return f"mmrl {source_of(code_version())}"
        except ImportError as error:
            return f"no mmrl that works ({error})"

    def ask(function: Any) -> Iterator[tuple[str, Any]]:
        task = ray.remote(num_cpus=0)(function)
        asked = [
            (
                node["NodeManagerHostname"],
                task.options(
                    scheduling_strategy=NodeAffinitySchedulingStrategy(node["NodeID"], soft=False)
                ).remote(),
            )
            for node in ray.nodes()
            if node["Alive"] and node["Resources"].get("CPU")
        ]
        for name, answer in asked:
            try:
                yield name, ray.get(answer, timeout=_ANSWER_S)
            except ray.exceptions.RayTaskError as error:
                yield name, error.cause
            except ray.exceptions.GetTimeoutError:
                raise UserError(
                    f"The node {name} started no worker in {_ANSWER_S} s. Restart Ray on it."
                ) from None
            except (ray.exceptions.TaskUnschedulableError, ray.exceptions.NodeDiedError):
                pass  # it has just died

    def check_at_once() -> None:
        with impatiently():  # the driver has just reached the bucket, so this is no outage
            check_node(driver)

    return [
        _other_version(name, str(found), driver.version)
        for name, found in ask(installed)
        if found != f"mmrl {driver.version}"
    ] or [str(fault) for _, fault in ask(check_at_once) if fault]
