"""Compiling the kernels ahead of their use. It takes half a minute, once on each machine."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from mmrl.channels.dataset.read import Trace
from mmrl.channels.place.sites import Panels
from mmrl.settings.schema import Settings
from mmrl.simulation.suite import simulator_class


def compile_kernels(settings: Settings) -> None:
    """Plays a slot of a made-up street, with one site and two positions, under these rules. A
    kernel is compiled for the types of its arrays, and those are the same on every street."""
    route, site = np.array([[10.0, 0, 0], [10, 1, 0]]), Panels(np.zeros((1, 3)), np.zeros(1))
    paths = np.arange(2), np.full(2, 1e-5 + 0j), np.zeros((2, 2)), np.zeros(2), np.zeros((0, 3))
    trace = Trace(route, site, *paths, "", images=-route, arrival_deg=np.zeros((2, 2)))
    plain: dict[str, object] = {"tracing": settings.tracing.model_copy(update={"spacing_m": None})}
    no_area = settings.route.model_copy(update={"streets": None, "tracks": None})
    plain |= {"sites": settings.sites.as_masts(), "route": no_area}
    settings = settings.model_copy(update=plain)
    simulator = simulator_class(settings)(settings, trace, np.zeros((1, 2, 2), np.uint8))
    simulator.observe(simulator.start(np.zeros(1, int), to_decision=True).walkers)


@contextmanager
def compiling_meanwhile(settings: Settings) -> Iterator[None]:
    """For a block that only waits for other processes. They then find the kernels on disk."""
    thread = threading.Thread(target=compile_kernels, args=(settings,), daemon=True)
    thread.start()
    yield
    thread.join()
