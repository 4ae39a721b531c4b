"""Why a trial failed."""

from typing import NamedTuple

from mmrl.runtime.errors import LeakError, UnfitError, UserError
from mmrl.runtime.secrets import redact


class Failure(NamedTuple):
    message: str
    is_unfit: bool = False  # the method asked for what this problem does not have
    is_leak: bool = False

    @classmethod
    def of(cls, error: Exception) -> "Failure":
        kind = "" if isinstance(error, UserError) else f"{type(error).__name__}: "
        kinds = isinstance(error, UnfitError), isinstance(error, LeakError)
        return cls(redact(f"{kind}{error}"), *kinds)
