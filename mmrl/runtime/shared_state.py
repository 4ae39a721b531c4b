"""What a user's object can remember from one call to the next."""

import random
import sys
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from copy import deepcopy
from functools import partial
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from mmrl.runtime.data_files import is_users_module

_ENDS = 100  # of a long container, such as a replay buffer, only both ends are looked at
_PLAIN = bool | int | float | str | bytes | np.generic | None


class SharedState:
    """All that can be reached from some objects: their attributes, their classes' attributes, and
    the globals and closures of the user's functions. Random generators are kept apart, so that a
    policy that draws at random can be told from one that remembers."""

    def __init__(self, *objects: Any) -> None:
        self._objects = objects
        found = [leaf for leaf in _leaves(objects) if _state_access(leaf)]
        torch = sys.modules.get("torch")
        generators = [random, np.random, *([torch.default_generator] if torch else ()), *found]
        self._generators: list[Any] = list(map(_state_access, generators))
        self._drawn = [deepcopy(read()) for read, _ in self._generators]
        self._contents = self._fingerprint()

    def _fingerprint(self) -> list[Any]:
        return [_value(leaf) for leaf in _leaves(self._objects) if not _state_access(leaf)]

    def has_changed(self) -> bool:
        return self._fingerprint() != self._contents

    def rewind_generators(self) -> bool:
        """Put each random generator back to where it was. Return whether any had been used."""
        was_used = False
        for (read, write), state in zip(self._generators, self._drawn, strict=True):
            was_used |= _fingerprint_of(read()) != _fingerprint_of(state)
            write(state)
        return was_used


def _state_access(thing: Any) -> tuple[Callable, Callable] | None:
    """Return the functions that read and write a random generator's state. Others have none."""
    if isinstance(thing, np.random.Generator):
        bits = thing.bit_generator
        return partial(getattr, bits, "state"), partial(setattr, bits, "state")
    if thing is random or type(thing) is random.Random:
        return thing.getstate, thing.setstate
    is_torchs = isinstance(thing, getattr(sys.modules.get("torch"), "Generator", ()))
    if is_torchs or thing is np.random or isinstance(thing, np.random.RandomState):
        return thing.get_state, thing.set_state
    return None


def _fingerprint_of(state: Any) -> list[Any]:
    return list(map(_value, _leaves([state])))


def _value(leaf: Any) -> Any:
    if _is_tensor(leaf):
        with suppress(ValueError, RuntimeError):  # a lazy layer has no values yet
            leaf = leaf.detach().cpu().to_dense().double().numpy()
    return zlib.crc32(leaf.tobytes()) if isinstance(leaf, np.ndarray) else repr(leaf)


def _is_tensor(thing: Any) -> bool:
    return isinstance(thing, getattr(sys.modules.get("torch"), "Tensor", ()))


def _leaves(roots: Iterable[Any]) -> Iterator[Any]:
    """Yield the numbers, texts, arrays and generators that can be reached from the roots."""
    waiting, seen = list(roots), {}
    while waiting:
        if isinstance(thing := waiting.pop(), _PLAIN):
            yield thing
        elif id(thing) not in seen:
            seen[id(thing)] = thing
            if isinstance(thing, np.ndarray) or _is_tensor(thing) or _state_access(thing):
                yield thing
            else:
                waiting += _parts(thing)


def _parts(thing: Any) -> list[Any]:
    if isinstance(thing, dict | list | tuple | set | deque):
        items = list(thing.items() if isinstance(thing, dict) else thing)
        return [len(items), *items[:_ENDS], *items[_ENDS:][-_ENDS:]]
    if isinstance(thing, MethodType):
        return [thing.__self__, thing.__func__]
    if isinstance(thing, partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, staticmethod | classmethod):
        return [thing.__func__]
    if isinstance(thing, ModuleType):
        names = vars(thing).items() if is_users_module(thing.__name__) else ()
        return [value for name, value in names if not name.startswith("__")]
    if isinstance(thing, FunctionType):
        if not is_users_module(thing.__module__):
            return []
        named = [thing.__globals__.get(name) for name in thing.__code__.co_names]
        cells = [cell.cell_contents for cell in thing.__closure__ or () if _is_filled(cell)]
        return [*named, *cells, thing.__defaults__, thing.__kwdefaults__, vars(thing)]
    if isinstance(thing, type):
        return [dict(vars(base)) for base in thing.__mro__ if is_users_module(base.__module__)]
    if type(thing).__module__.startswith("mmrl."):
        return []
    return [type(thing), getattr(thing, "__dict__", None)]


def _is_filled(cell: Any) -> bool:
    return cell != type(cell)()
