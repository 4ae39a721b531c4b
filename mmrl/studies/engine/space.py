"""What a sweep may try for each setting: a list of values, or a range to draw from."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from mmrl.runtime.compute.cluster import ray_defaults
from mmrl.runtime.errors import UserError, suggest
from mmrl.settings.files import parse_yaml
from mmrl.settings.load import show

_BOUNDED = ("uniform", "loguniform", "randint", "lograndint")
_KINDS = (*_BOUNDED, *(f"q{kind}" for kind in _BOUNDED), "choice")
_CALL = re.compile(r"\s*(?:tune\.)?(\w+)\s*\((.*)\)\s*", re.DOTALL)
_DIGITS = 4  # of a drawn number, so that a person can read it and type it again
_DRAWS_PER_POINT = 100  # before a space is taken to have no new point left


class Range(NamedTuple):
    """Tune's function of this name, with these arguments."""

    kind: str
    arguments: list[Any]

    def __str__(self) -> str:
        return f"{self.kind}({','.join(map(show, self.arguments))})"

    def domain(self) -> Any:
        ray_defaults()
        from ray import tune

        arguments = [self.arguments] if self.kind == "choice" else self.arguments
        return getattr(tune, self.kind)(*arguments)

    def extremes(self) -> list[Any]:
        if self.kind == "choice":
            return self.arguments
        low, high = self.arguments[:2]
        return [low, high - (self.kind in ("randint", "lograndint"))]

    def rounded(self, value: Any) -> Any:
        if self.kind == "choice":
            return value
        if self.kind.startswith("q"):
            value = round(value / self.arguments[2]) * self.arguments[2]
        if "int" in self.kind:
            return int(value)
        if self.kind.startswith("q"):
            return float(f"{value:.12g}")
        low, high = self.arguments
        size = min(high - low, value) if "log" in self.kind else high - low
        return min(max(round(float(value), _DIGITS - 1 - math.floor(math.log10(size))), low), high)


Space = dict[str, list[Any] | Range]


def is_range(text: str) -> bool:
    return bool(_CALL.fullmatch(text))


def space_of(params: Mapping[str, Any]) -> Space:
    return {key: _values(key, given) for key, given in params.items()}


def are_numbers(values: Iterable[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def ranges_of(space: Space) -> dict[str, Range]:
    return {key: axis for key, axis in space.items() if isinstance(axis, Range)}


def _values(key: str, given: Any) -> list[Any] | Range:
    if isinstance(given, Mapping) and list(given) == ["grid_search"]:
        given = given["grid_search"]
    if isinstance(given, str) and (call := _CALL.fullmatch(given)):
        arguments = parse_yaml(f"[{call[2]}]", f"{key}={given}")
        is_one_list = call[1] == "choice" and len(arguments) == 1 and type(arguments[0]) is list
        return _checked(key, Range(call[1], arguments[0] if is_one_list else arguments))
    if hasattr(given, "get_sampler"):
        return _checked(key, _from_tune(key, given))
    if isinstance(given, str | Mapping) or not hasattr(given, "__len__") or not len(given):
        raise UserError(f"{key} needs a list of values to sweep, or a range such as uniform(0,1).")
    return list(given)


def _from_tune(key: str, domain: Any) -> Range:
    from ray.tune.search import sample

    sampler, step = domain.get_sampler(), []
    if isinstance(sampler, sample.Quantized):
        sampler, step = sampler.get_sampler(), [sampler.q]
    if isinstance(domain, sample.Categorical):
        return Range("choice", list(domain.categories))
    if not isinstance(domain, sample.Float | sample.Integer) or isinstance(sampler, sample.Normal):
        raise UserError(
            f"The space of {key} has no bounds that mmrl could check and record. Use one of "
            f"Tune's {', '.join(_KINDS)}, or draw the values yourself and give them as a list."
        )
    prefix = "q" * len(step) + "log" * isinstance(sampler, sample.LogUniform)
    kind = "randint" if isinstance(domain, sample.Integer) else "uniform"
    return Range(prefix + kind, np.array([domain.lower, domain.upper, *step]).tolist())


def _checked(key: str, given: Range) -> Range:
    kind, numbers = given
    if kind not in _KINDS:
        raise UserError(f"{key}: there is no range {kind}. {suggest(kind, _KINDS)}")
    if kind == "choice":
        return Range(kind, list(_values(key, numbers)))
    names = ["low", "high", "step"][: 2 + kind.startswith("q")]
    fits = len(numbers) == len(names) and all(
        isinstance(number, Real) and not isinstance(number, bool) and math.isfinite(number)
        for number in numbers
    )
    fits = fits and numbers[0] < numbers[1] and min(numbers[2:], default=1) > 0
    if (
        not fits
        or ("log" in kind and numbers[0] <= 0)
        or ("int" in kind and any(np.mod(numbers, 1)))
    ):
        raise UserError(
            f"{key}={given} should be {kind}({','.join(names)}), with {'whole ' * ('int' in kind)}"
            f"numbers and {'0 < ' * ('log' in kind)}low < high."
        )
    checked = Range(kind, list(map(int if "int" in kind else float, numbers)))
    try:
        checked.domain()
    except ValueError as error:
        raise UserError(f"{key}={given}: {error}") from None
    return checked


def size_of(space: Space, samples: int) -> int:
    lists = [len(axis) for axis in space.values() if not isinstance(axis, Range)]
    return math.prod(lists) * (samples if ranges_of(space) else 1)


def points_of(space: Space, samples: int) -> Iterator[dict[str, Any]]:
    """Every combination of the lists, with each of `samples` seeded draws from the ranges. A small
    space gives fewer draws, since none comes twice."""
    ranges = ranges_of(space)
    lists = {key: axis for key, axis in space.items() if key not in ranges}
    for drawn in _draws(ranges, samples) if ranges else [{}]:
        for values in itertools.product(*lists.values()):
            point = dict(zip(lists, values, strict=True)) | drawn
            yield {key: point[key] for key in space}


def _draws(ranges: dict[str, Range], count: int) -> list[dict[str, Any]]:
    rng, draws = np.random.default_rng(0), {}
    domains = {key: span.domain() for key, span in ranges.items()}
    for _ in range(count * _DRAWS_PER_POINT):
        drawn = {k: span.rounded(domains[k].sample(random_state=rng)) for k, span in ranges.items()}
        draws[repr(drawn)] = drawn
        if len(draws) == count:
            break
    return list(draws.values())


def ends_of(space: Space) -> dict[str, list[Any]]:
    """Return each setting's listed values, or both ends of its range."""
    return {
        key: axis.extremes() if isinstance(axis, Range) else axis for key, axis in space.items()
    }


def probes_of(space: Space) -> list[dict[str, Any]]:
    """A few points that have every listed value, both ends of each range, and a value within."""
    middle = next(points_of(space, 1))
    ends = ends_of(space)
    return [middle, *(middle | {key: value} for key in ends for value in ends[key])]
