"""Running functions in Ray's workers, whichever of them die."""

from collections.abc import Callable, Iterator
from typing import Any

from mmrl.runtime.compute.cluster import binding_limit, this_driver
from mmrl.runtime.compute.nodes import Driver, check_node
from mmrl.runtime.errors import UserError

LOST_WORKERS = 5  # that one task or trial survives
_LOOK_EVERY_S = 2


def _on_checked_node(driver: Driver | None, function: Callable, *arguments: Any) -> Any:
    check_node(driver)
    return function(*arguments)


def _lost_nodes() -> set[str]:
    import ray
    from ray.core.generated.common_pb2 import NodeDeathInfo

    return {
        node["NodeID"]
        for node in ray.nodes()
        if not node["Alive"] and node["DeathReason"] != NodeDeathInfo.AUTOSCALER_DRAIN_IDLE
    }


def run_tasks(
    function: Callable, calls: list[tuple], cpus: int | None, **options: Any
) -> Iterator[tuple[int, Any]]:
    """Runs `function(*call)` in Ray workers. Yields each call's index and result as it ends."""
    import ray

    task = ray.remote(num_cpus=1, max_retries=LOST_WORKERS, **options)(_on_checked_node)
    at_once = binding_limit(cpus) or len(calls)
    waiting = list(range(len(calls)))[::-1]
    running: dict[Any, int] = {}
    lost = _lost_nodes()

    def cancel() -> None:
        while running and ray.is_initialized():
            reference, index = running.popitem()
            ray.cancel(reference, force=True)
            waiting.append(index)

    try:
        while waiting or running:
            while waiting and len(running) < at_once:
                index = waiting.pop()
                running[task.remote(this_driver(), function, *calls[index])] = index
            done, _ = ray.wait(list(running), timeout=_LOOK_EVERY_S)
            if done:
                yield running.pop(done[0]), _result(done[0])
            elif now_lost := _lost_nodes() - lost:
                # If a node goes silent, Ray waits for its tasks until gRPC gives up, minutes
                # later. It does not say which they are, so all that are unfinished start again.
                lost |= now_lost
                cancel()
    finally:
        cancel()


def _result(reference: Any) -> Any:
    import ray

    try:
        return ray.get(reference)
    except ray.exceptions.RayTaskError as error:
        if isinstance(error.cause, UserError | OSError):
            raise error.cause from None
        raise
