"""Messages and progress, on standard error."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import timedelta

from rich import progress as bars
from rich.console import Console

from mmrl.runtime.secrets import redact

# Markup is off so that names and paths stay text.
console = Console(stderr=True, markup=False, emoji=False, highlight=False)
_LINE_EVERY_S = 10
_said: ContextVar[set[str]] = ContextVar("said")


def say(message: str) -> None:
    if message not in (said := _said.get(set())):
        said.add(message)
        console.print(redact(message), soft_wrap=True)


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or f'{noun}s'}"


@contextmanager
def without_repeats() -> Iterator[None]:
    """Within it, each message is said only once."""
    token = _said.set(set())
    try:
        yield
    finally:
        _said.reset(token)


@contextmanager
def progress(label: str, total: float) -> Iterator[Callable[[float], None]]:
    """Yields a function to call with each amount of work done."""
    start = time.monotonic()
    with (_bar if console.is_terminal else _lines)(label, total) as advance:
        yield advance
    say(f"{label}: done in {as_clock(time.monotonic() - start)}")


def as_clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))


@contextmanager
def _bar(label: str, total: float) -> Iterator[Callable[[float], None]]:
    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeRemainingColumn(),
        "left",
    )
    with bars.Progress(*columns, console=console, transient=True, refresh_per_second=2) as bar:
        task = bar.add_task(label, total=total)
        yield lambda amount: bar.advance(task, amount)


@contextmanager
def _lines(label: str, total: float) -> Iterator[Callable[[float], None]]:
    # The pace is taken from the first step on, since starting workers takes longer than a step.
    start = shown = first = done = 0.0

    def advance(amount: float) -> None:
        nonlocal start, shown, first, done
        done += amount
        now = time.monotonic()
        if not first:
            start, shown, first = now, now, done
        elif first < done < total and now - shown >= _LINE_EVERY_S:
            shown, left = now, (now - start) * (total - done) / (done - first)
            say(f"{label}: {done / total:.0%}, {as_clock(left)} left")

    say(f"{label} ...")
    yield advance
