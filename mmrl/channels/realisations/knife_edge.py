"""The loss that obstacles put on paths: blockage model B of 3GPP TR 38.901, section 7.6.4.2.

Each obstacle is a screen, turned square to each segment of each path. A segment's loss is the
model's for a direct path between the segment's ends, capped by the obstacle's material loss.
Losses add in dB over obstacles and segments.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mmrl.channels.place.origin import local_origin
from mmrl.runtime.compiled import kernel, subroutine

REACH_M = 10.0  # a screen whose nearer side is farther from a segment costs it under 0.04 dB
_BLOCK = 64
_BLOCKS_AT_ONCE = 1024  # bounds the memory that moving obstacles take
_f = np.float32


class Segments(NamedTuple):
    """Segments in blocks of neighbours, so that an obstacle can skip most blocks."""

    path: np.ndarray  # [blocks, _BLOCK]; padding has the index one past the last path
    geometry: np.ndarray  # [blocks, 9, _BLOCK]: x, y, z of the start; x, y of the heading;
    # length on the ground; cosine and sine of the slope; length
    bounds: np.ndarray  # [blocks, 6]: a heading's x, y; the range along it; the range across it
    moment: np.ndarray  # [blocks], ascending
    path_count: int
    origin: np.ndarray  # [3]: the point in the scene from which the rest is measured


def split_paths(
    vertices: np.ndarray, vertex_count: np.ndarray, moments: np.ndarray | None = None
) -> Segments:
    """`moments` [paths] tell when each path is used, if the obstacles move."""
    if not len(vertices):  # imported paths may have none
        none = np.empty(0, int)
        return Segments(none, none, none, none, len(vertex_count), np.zeros(3))
    path = np.repeat(np.arange(len(vertex_count)), vertex_count)
    inside = path[:-1] == path[1:]
    origin = local_origin(vertices)
    ends = np.hstack([vertices[:-1] - origin, vertices[1:] - origin])[inside]
    path, from_above = path[:-1][inside], ends[:, [0, 1, 3, 4]]
    moment = np.zeros(len(path), int) if moments is None else moments[path]
    by_moment = np.argsort(moment, kind="stable")
    groups = np.split(by_moment, np.flatnonzero(np.diff(moment[by_moment])) + 1)
    order = np.concatenate(
        [np.pad(_neighbours(from_above, one), (0, -len(one) % _BLOCK), "edge") for one in groups]
    )
    path = np.where(np.diff(order, prepend=-1), path[order], len(vertex_count))
    ends = ends[order].reshape(-1, _BLOCK, 6)

    start, step = ends[..., :3], ends[..., 3:] - ends[..., :3]
    flat = np.maximum(np.hypot(step[..., 0], step[..., 1]), 1e-6)
    length = np.hypot(flat, step[..., 2])
    heading = step[..., :2] / flat[..., None]
    geometry = np.dstack([start, heading, flat, flat / length, step[..., 2] / length, length])

    mean = step.sum(axis=1)
    angle = np.arctan2(mean[:, 1], mean[:, 0])[:, None]
    x, y = np.hstack([ends[..., 0], ends[..., 3]]), np.hstack([ends[..., 1], ends[..., 4]])
    along, across = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
    ranges = [along.min(axis=1), along.max(axis=1), across.min(axis=1), across.max(axis=1)]
    return Segments(
        path.reshape(-1, _BLOCK).astype(np.int32),
        np.ascontiguousarray(geometry.swapaxes(1, 2), _f),
        np.column_stack([np.cos(angle), np.sin(angle), *ranges]).astype(_f),
        moment[order[::_BLOCK]],
        len(vertex_count),
        origin,
    )


def _neighbours(points: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """The indices, in the order of the leaves of a k-d tree whose leaves are whole blocks."""
    if len(indices) <= _BLOCK:
        return indices
    axis = np.ptp(points[indices], axis=0).argmax()
    indices = indices[np.argsort(points[indices, axis], kind="stable")]
    half = -(-len(indices) // (2 * _BLOCK)) * _BLOCK
    return np.concatenate([_neighbours(points, part) for part in np.split(indices, [half])])


def path_loss_db(
    segments: Segments,
    obstacles: np.ndarray,
    wavelength_m: float,
    places: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None,
) -> np.ndarray:
    """The loss that obstacles put on each path, by model B of 3GPP TR 38.901, 7.6.4.2.

    One obstacle costs one segment of a path

        L = min(−20·log₁₀(1 − (F_top + F_bottom)·(F_left + F_right)), L_material)
        F = atan(±(π/2)·√((π/λ)·(D₁ + D₂ − r))) / π

    where r is the segment's length, D₁ + D₂ is the way round by that edge, and λ is the
    wavelength. The sign is minus for an edge that stops short of the segment.

    Args:
        segments: The paths, from `split_paths`.
        obstacles: [n, 6 or more]: x, y, the ground's height, the obstacle's height and its width,
            all in metres, and L_material in dB.
        wavelength_m: λ, in metres.
        places: For moving obstacles, a function from the obstacles and some slots [moments] to
            their first three columns in those slots, [moments, n, 3].

    Returns:
        The sum of L over all obstacles and segments, [paths], in dB.
    """
    obstacles = obstacles[np.argsort(obstacles[:, 0], kind="stable")]
    amplitude = np.ones(segments.path_count + 1, _f)
    # (π/2)² · π/λ, which turns an excess path length into the square of the model's argument
    scale = _f(np.pi**3 / 4 / wavelength_m)
    for first in range(0, len(segments.path), _BLOCKS_AT_ONCE):
        path, geometry, bounds, moment = (
            part[first : first + _BLOCKS_AT_ONCE] for part in segments[:4]
        )
        moments, moment = np.unique(moment, return_inverse=True)
        screens = np.tile(obstacles[:, :6].astype(_f), (len(moments), 1, 1))
        screens[..., :3] = (
            places(obstacles, moments) if places else obstacles[:, :3]
        ) - segments.origin
        screens[..., 2] += screens[..., 3] / 2
        screens[..., 3:5] /= 2
        screens[..., 5] = 10 ** (-obstacles[:, 5] / 20)
        some = Segments(path, geometry, bounds, moment, segments.path_count, segments.origin)
        _attenuate(some, screens, scale, np.empty(_BLOCK, _f), amplitude)
    return -20 * np.log10(np.maximum(amplitude[:-1], 1e-15))


@kernel
def _attenuate(
    segments: Segments, screens: np.ndarray, scale: _f, passed: np.ndarray, amplitude: np.ndarray
) -> None:
    for block in range(len(segments.path)):
        cos, sin, back, front, right, left = segments.bounds[block]
        g = segments.geometry[block]
        passed.fill(_f(1))
        for screen in range(screens.shape[1]):
            x, y, z, half_height, half_width, floor = screens[segments.moment[block], screen]
            reach = half_width + _f(REACH_M)
            if not (
                right - reach < y * cos - x * sin < left + reach
                and back - reach < x * cos + y * sin < front + reach
            ):
                continue
            for i in range(len(passed)):
                dx, dy, dz = x - g[0, i], y - g[1, i], z - g[2, i]
                along, across = dx * g[3, i] + dy * g[4, i], dy * g[3, i] - dx * g[4, i]
                slant, above = along * g[6, i] + dz * g[7, i], dz * g[6, i] - along * g[7, i]
                top_view = _shadow(along, g[5, i] - along, across, half_width, scale)
                side_view = _shadow(slant, g[8, i] - slant, above, half_height, scale)
                between = (along > 0) & (along < g[5, i]) & (slant > 0) & (slant < g[8, i])
                through = max(_f(1) - top_view * side_view, floor)
                passed[i] *= through if between & (abs(across) < reach) else _f(1)
        for i in range(len(passed)):
            amplitude[segments.path[block, i]] *= passed[i]


@subroutine
def _shadow(before: _f, after: _f, offset: _f, half_size: _f, scale: _f) -> _f:
    """F1 + F2 of the model, for a screen's two edges in one view."""
    far = _edge(before, after, half_size + abs(offset), scale)
    near = _edge(before, after, half_size - abs(offset), scale)
    # atan(far) + atan(near) as one angle, in [0, π]
    return _angle(far + near, _f(1) - far * near) * _f(1 / np.pi)


@subroutine
def _edge(before: _f, after: _f, depth: _f, scale: _f) -> _f:
    """The argument of the model's arctangent for an edge that reaches `depth` past the ray."""
    # D1 + D2 - r = depth² · (1/first + 1/second), which loses no digits in single precision.
    first = np.sqrt(before * before + depth * depth) + abs(before) + _f(1e-9)
    second = np.sqrt(after * after + depth * depth) + abs(after) + _f(1e-9)
    return depth * np.sqrt(scale * (first + second) / (first * second))


@subroutine
def _angle(y: _f, x: _f) -> _f:
    """atan2 for y >= 0, to 1e-5 (Abramowitz and Stegun 4.4.47). libm's does not vectorise."""
    t = min(y, abs(x)) / max(y, abs(x))
    s = t * t
    inner = _f(0.1801410) + s * (_f(-0.0851330) + s * _f(0.0208351))
    angle = t * (_f(0.9998660) + s * (_f(-0.3302995) + s * inner))
    angle = _f(np.pi / 2) - angle if y > abs(x) else angle
    return _f(np.pi) - angle if x < 0 else angle
