"""What the user has said of a notation that a file leaves open. It holds for all files that one
`mmrl new` reads."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from mmrl.runtime.errors import UserError

_ALLOWED = {
    "decimal": ("point", "comma"),
    "dates": ("dmy", "mdy", "ymd"),
    "angles": ("degrees", "radians"),
}


class Notation(NamedTuple):
    decimal: str | None = None
    dates: str | None = None
    angles: str | None = None


_stated = ContextVar("notation", default=Notation())  # noqa: B039
stated = _stated.get


@contextmanager
def written_in(notation: Notation) -> Iterator[None]:
    for name, value in notation._asdict().items():
        if value not in (None, *_ALLOWED[name]):
            raise UserError(f"--{name} is {value}. Give {' or '.join(_ALLOWED[name])}.")
    token = _stated.set(notation)
    try:
        yield
    finally:
        _stated.reset(token)
