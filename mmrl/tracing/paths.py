"""The paths from one site to some positions."""

from typing import Any, NamedTuple

import numpy as np

from mmrl.settings.schema import Tracing
from mmrl.tracing.city import City
from mmrl.tracing.solver import path_solver

_FIRST_BUFFER = 400_000  # candidates


class Paths(NamedTuple):
    """One entry for each path, ordered by receiver and then from the strongest down."""

    receiver: np.ndarray
    rank: np.ndarray
    gain: np.ndarray  # complex amplitude, with the phase of propagation
    delay_s: np.ndarray
    departure_deg: np.ndarray  # [paths, 2]: azimuth and elevation, in the scene's frame
    arrival_deg: np.ndarray  # the same
    vertex_count: np.ndarray
    vertices: np.ndarray  # [sum of vertex_count, 3]: the site, each interaction, the user


def solve(
    city: City, site: np.ndarray, users: np.ndarray, tracing: Tracing, in_packets: bool = True
) -> Any:
    """Sionna's own `Paths` from a site [3] to users [n, 3]."""
    from sionna import rt

    scene = city.scene
    for name in [*scene.transmitters, *scene.receivers]:
        scene.remove(name)
    scene.add(rt.Transmitter("site", position=site.tolist()))
    for index, user in enumerate(users):
        scene.add(rt.Receiver(f"user-{index}", position=user.tolist()))
    return path_solver(in_packets)(
        scene,
        max_depth=tracing.depth,
        samples_per_src=tracing.rays,
        max_num_paths_per_src=_FIRST_BUFFER,
        refraction=False,  # buildings are hollow shells, which rays would pass through
        diffraction=tracing.diffraction,
    )


def trace_paths(city: City, site: np.ndarray, users: np.ndarray, tracing: Tracing) -> Paths:
    found = solve(city, site, users, tracing)
    receiver, slot = np.nonzero(found.valid.numpy()[:, 0])

    def take(tensor: Any) -> np.ndarray:
        return tensor.numpy().reshape(len(users), -1)[receiver, slot].astype(float)

    if not len(receiver):
        none, angles = np.empty(0, int), np.empty((0, 2))
        return Paths(none, none, none + 0j, none + 0.0, angles, angles, none, np.empty((0, 3)))
    amplitude = take(found.a[0]) + 1j * take(found.a[1])
    order = np.lexsort((take(found.tau), -np.abs(amplitude), receiver))
    rank = np.arange(len(order)) - np.searchsorted(receiver[order], receiver[order])
    kept = (rank < tracing.paths) & (np.abs(amplitude[order]) >= 10 ** (tracing.min_gain_db / 20))
    order, rank = order[kept], rank[kept]
    receiver, slot, amplitude = receiver[order], slot[order], amplitude[order]

    delay_s = take(found.tau)
    bounces = found.vertices.numpy()[:, receiver, 0, slot].swapaxes(0, 1)
    used = found.interactions.numpy()[:, receiver, 0, slot].T != 0
    starts = np.broadcast_to(site, (len(receiver), 1, 3))
    points = np.concatenate([starts, bounces, users[receiver, None]], axis=1)
    used = np.pad(used, ((0, 0), (1, 1)), constant_values=True)

    def angles_deg(azimuth: Any, zenith: Any) -> np.ndarray:
        return np.degrees(np.column_stack([take(azimuth), np.pi / 2 - take(zenith)]))

    return Paths(
        receiver,
        rank,
        amplitude * np.exp(-2j * np.pi * float(city.scene.frequency[0]) * delay_s),
        delay_s,
        angles_deg(found.phi_t, found.theta_t),
        angles_deg(found.phi_r, found.theta_r),
        used.sum(axis=1),
        points[used],
    )
