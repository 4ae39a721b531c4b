"""The counters that a network keeps of its cells and of each pair of them (TS 38.300, 15.5.2)."""

from typing import NamedTuple

import numpy as np

from mmrl.runtime.errors import UserError
from mmrl.simulation.slot.records import (
    COMMAND,
    FAILED,
    FAILED_ARRIVAL,
    FAILED_COMMAND,
    FAILED_PREPARING,
    HANDOVER,
    PING_PONG,
    RECOVERY,
)
from mmrl.simulation.state import Array

# A handover to a wrong cell is also counted for the cell where the user recovered, in RIGHT_CELL.
ATTEMPTS, PING_PONGS, TOO_LATE, TOO_EARLY, WRONG_CELL, RIGHT_CELL = range(6)
_ATTEMPT = COMMAND | FAILED_PREPARING | FAILED_COMMAND
_NONE = -1


class Counters(NamedTuple):
    """What an xApp sees of one period, by name. `load` is [..., cells], and all others are
    [..., source, target]. Cells count from 0 here."""

    load: Array
    offsets_db: Array
    attempts: Array
    ping_pongs: Array
    too_late: Array
    too_early: Array
    wrong_cell: Array


MEANINGS = Counters(
    load="The mean number of users that each cell served.",
    offsets_db="The offsets that held in the period, and zeros before the first.",
    attempts="The handovers that got a command, or failed before it.",
    ping_pongs="Those after which the user came back within 1 s.",
    too_late="The links that failed in the source after a stay of 1 s or more, and were recovered "
    "in the target.",
    too_early="The handovers that failed, or whose link failed within 1 s, and were recovered in "
    "the source.",
    wrong_cell="Those that were recovered in a third cell.",
)


def counters_size(cells: int) -> int:
    return cells + (len(Counters._fields) - 1) * cells**2


def counters_of(rows: Array, cells: int) -> Counters:
    """Return the counters in one row or in many, in numpy or in torch."""
    if rows.shape[-1] != counters_size(cells):
        raise UserError(
            f"The counters of {cells} cells have {counters_size(cells)} columns, but these have "
            f"the shape {tuple(rows.shape)}."
        )
    pairs = rows[..., cells:].reshape(*rows.shape[:-1], len(Counters._fields) - 1, cells, cells)
    return Counters(rows[..., :cells], *(pairs[..., i, :, :] for i in range(pairs.shape[-3])))


class Tally:
    """Counts the handovers and failures of some users. Those of a network lie side by side."""

    def __init__(self, networks: int, users: int, cells: int, least_stay: int) -> None:
        self.counts = np.zeros((networks, RIGHT_CELL + 1, cells, cells))
        self._users, self._least_stay = users, least_stay
        # Of each user: its last handover, and its last failure's cell and target.
        self.of_users = np.full((4, networks * users), _NONE)
        self._source, self._joined_at, self._left, self._tried = self.of_users

    def add(self, before: np.ndarray, after: np.ndarray) -> None:
        """Count the slot that led from these walkers to those."""
        is_due = after["events"] & (_ATTEMPT | FAILED | HANDOVER | RECOVERY) > 0
        for user in np.flatnonzero(is_due & (after["position"] > before["position"])).tolist():
            self._add_events(user, before[user], after[user])

    def _add_events(self, user: int, before: np.void, after: np.void) -> None:
        counts, events, slot = self.counts[user // self._users], after["events"], before["position"]
        cell, now, target = before["site"], after["site"], after["target"] - 1
        if events & _ATTEMPT:
            counts[ATTEMPTS, cell, target] += 1
        if events & HANDOVER:
            self._source[user], self._joined_at[user] = cell, slot
            counts[PING_PONGS, now, cell] += events & PING_PONG > 0
        if events & FAILED_ARRIVAL:
            self._left[user], self._tried[user] = cell, target
        elif events & FAILED:
            source = self._source[user]
            is_recent = source != _NONE and slot - self._joined_at[user] < self._least_stay
            self._left[user], self._tried[user] = (source, cell) if is_recent else (cell, _NONE)
        if events & RECOVERY:
            left, tried, self._source[user] = self._left[user], self._tried[user], _NONE
            if tried == _NONE:
                counts[TOO_LATE, left, now] += now != left
            elif now == left:
                counts[TOO_EARLY, left, tried] += 1
            elif now != tried:
                counts[WRONG_CELL, left, tried] += 1
                counts[RIGHT_CELL, left, now] += 1
