"""Sionna's path solver, made to lose no paths, and to find the same ones faster.

Both reach into its candidate generator, which is why sionna-rt is pinned.
"""

from functools import cache
from typing import Any, ClassVar
from unittest.mock import patch

import numpy as np

from mmrl.channels.tracing.backend import mi

# Sionna drops a candidate path when its hash meets another's in a table that all receivers of a
# call share, and when its buffer of candidates is full. It reports neither.
HASH_SLOTS = 33_554_467  # a prime; Sionna's 10^6 loses 6% of the paths to 100 receivers
_PACKET = 16  # rays that the processor traces together


@cache
def path_solver(in_packets: bool = True) -> Any:
    from sionna import rt

    solver = rt.PathSolver()
    generator = solver._candidate_generator
    generate = _in_packets(generator) if in_packets else generator

    def generate_all(**arguments: Any) -> Any:
        with patch.object(type(generator), "MIN_SPEC_COUNT_SIZE", HASH_SLOTS):
            while True:
                candidates = generate(**arguments)
                if candidates.paths_counter[0] < arguments["max_num_paths_per_src"]:
                    return candidates
                arguments["max_num_paths_per_src"] *= 2

    solver._candidate_generator = generate_all
    return solver


def _in_packets(generator: Any) -> Any:
    """Nearly all the time goes on testing which receivers each bounce can see. Sionna's
    consecutive rays point far apart; sorted into packets of neighbours, they share that work."""
    from sionna.rt.path_solvers import sb_candidate_generator as module

    lattice = module.fibonacci_lattice

    @cache
    def order(rays: int) -> np.ndarray:
        around, up = lattice(rays).numpy()
        return np.lexsort((around, (up * np.sqrt(rays / _PACKET / np.pi)).astype(int)))

    def sorted_lattice(rays: int) -> Any:
        return mi.Point2f(np.ascontiguousarray(lattice(rays).numpy()[:, order(rays)]))

    class Sampler:
        """Gives each ray the random numbers that it had before it was sorted."""

        DRJIT_STRUCT: ClassVar = {"rng": mi.PCG32}

        def seed(self, seed: int, rays: int) -> None:
            self.rng = mi.PCG32(1, *mi.sample_tea_32(seed, mi.UInt(order(rays).astype("u4"))))

        def next_1d(self) -> Any:
            return self.rng.next_float32()

        def next_2d(self) -> Any:
            return mi.Point2f(self.next_1d(), self.next_1d())

    def generate(mi_scene: Any, **arguments: Any) -> Any:
        with patch.object(module, "fibonacci_lattice", sorted_lattice):
            return generator(mi_scene=_Coherent(mi_scene), **arguments)

    generator._sampler = Sampler()
    return generate


class _Coherent:
    """A Mitsuba scene that is told that the rays of a packet are neighbours."""

    def __init__(self, scene: Any) -> None:
        self._scene = scene

    def __getattr__(self, name: str) -> Any:
        return getattr(self._scene, name)

    def ray_test(self, ray: Any, active: Any = True) -> Any:
        return self._scene.ray_test(ray, True, active)
