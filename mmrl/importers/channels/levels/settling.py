"""From a log that leaves something open to a whole command that reads it."""

import shlex
from collections.abc import Callable, Mapping
from typing import TypeVar

from mmrl.importers.channels.levels.choices import Unsettled, flag
from mmrl.runtime.errors import UserError

Read = TypeVar("Read")
_TRIES = 8


def settled(
    read: Callable[[dict[str, str]], Read], command: list[str], flags: Mapping[str, str]
) -> Read:
    """Return what `read` makes of the user's flags. If they do not settle the log, add those that
    each refusal suggests until it is read, and refuse with that command.

    Args:
        read: It takes the text of `--column` for each role, and the value of each `--set`.
        command: The rest of the user's command.
        flags: The user's own.
    """
    tried, causes = dict(flags), list[str]()
    for _ in range(_TRIES):
        try:
            result = read(tried)
        except Unsettled as refusal:
            causes.append(str(refusal))
            if refusal.flags.keys() & {"sinr", "rsrp"}:  # they take the place of the other
                tried = {
                    k: v for k, v in tried.items() if k not in ("sinr", "rsrp", "scene.levels")
                }
            tried |= refusal.flags
            continue
        except UserError as refusal:
            if not causes:
                raise
            added = " ".join(
                flag(role, tried[role]) for role in tried if flags.get(role) != tried[role]
            )
            raise UserError(f"{causes[0]}\nWith {added}, this is left: {refusal}") from None
        if not causes:
            return result
        typed = " ".join([shlex.join(command), *(flag(*pair) for pair in tried.items())])
        raise UserError(
            "\n".join(
                [*causes, f"This command reads it. Check that it says what you mean:\n  {typed}"]
            )
        )
    raise UserError(causes[0])
