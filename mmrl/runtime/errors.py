"""The error that users are meant to see."""

import errno
from collections.abc import Iterable
from difflib import get_close_matches


class UserError(ValueError):
    """Something the user can put right. The message names the cause and the cure."""


class UnfitError(UserError):
    """A method asks for what this problem does not have."""


class LeakError(UserError):
    """A method sees what it must not: other walks, or the validation or the test set."""


def is_disk_full(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice closest to a mistyped word, or else all of them."""
    choices = list(choices)
    close = get_close_matches(word, choices, n=1, cutoff=0.7)
    return f"Did you mean {close[0]}?" if close else f"Choose from: {', '.join(choices)}."
