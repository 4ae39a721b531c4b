"""The event log of a walk. docs/3gpp.md describes its columns."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mmrl.simulation.simulator import Simulator
from mmrl.simulation.slot import records
from mmrl.simulation.state import SNR_FLOOR_DB

COLUMNS: tuple[str, ...] = (
    "slot",
    "time_s",
    "event",
    "cause",
    "site",
    "target",
    "x",
    "y",
    "sinr_db",
)
COLUMNS += ("messages", "prepared_cells")
CAUSES = {
    records.FAILED_IDLE: "T310 ran out",
    records.FAILED_UNASKED: "T310 ran out with a handover due",
    records.FAILED_PREPARING: "T310 ran out in preparation",
    records.FAILED_COMMAND: "command lost",
    records.FAILED_ARRIVAL: "target too weak",
}
_EVENTS = {
    records.CANCEL: "cancel",
    records.REPORT: "report",
    records.T310_START: "t310 start",
    records.T310_STOP: "t310 stop",
    records.BEAM_FAILURE: "beam failure",
    records.BEAM_RECOVERY: "beam recovery",
    records.COMMAND: "command",
    records.HANDOVER: "handover",
    records.PING_PONG: "ping-pong",
    records.RECOVERY: "recovery",
    **dict.fromkeys(CAUSES, "failure"),
}
_AFTER_JOINING = records.HANDOVER | records.PING_PONG | records.RECOVERY
_WITHOUT_TARGET = records.T310_START | records.T310_STOP | records.FAILED_IDLE
_WITHOUT_TARGET |= records.BEAM_FAILURE | records.BEAM_RECOVERY | records.FAILED_UNASKED


def _cause(bit: int, events: int) -> str | None:
    if bit in CAUSES and events & records.BEAM_LOST:
        return CAUSES[bit].replace("T310 ran out", "no beam found")
    return CAUSES.get(bit)


def _happenings(slot: np.void, before: np.void) -> Iterator[tuple[str, str | None, int | None]]:
    """Yield each event of a slot, with its cause and its target."""
    for bit in sorted(bit for bit in _EVENTS if slot["events"] & bit):
        target = slot["site"] + 1 if bit & _AFTER_JOINING else slot["target"]
        yield (
            _EVENTS[bit],
            _cause(bit, slot["events"]),
            None if bit & _WITHOUT_TARGET else int(target),
        )
    now, earlier = ({*record["candidates"].tolist()} - {0} for record in (slot, before))
    yield from (("release", None, cell) for cell in sorted(earlier - now))
    yield from (("prepare", None, cell) for cell in sorted(now - earlier))


def events_of(slots: np.ndarray, simulator: Simulator, row: int = 0) -> list[dict[str, Any]]:
    """`slots` is the log of one walk. Its `row` matters only if walks start anywhere."""
    rows, route = [], simulator.tracks.places(row)
    earlier = np.concatenate([slots[:1], slots[:-1]])
    earlier["candidates"][:1] = 0
    for at in np.flatnonzero(slots["events"] | slots["messages"]).tolist():
        slot, before = slots[at], earlier[at]
        x, y = (None if np.isnan(one) else round(one, 2) for one in route[at, :2].tolist())
        sinr_db = max(10 * np.log10(slot["snr"]), SNR_FLOOR_DB) if slot["snr"] else None
        for number, (event, cause, target) in enumerate(_happenings(slot, before)):
            values = (
                at,
                round(at * simulator.settings.route.interval_s, 6),
                event,
                cause,
                int(before["site"]) + 1,
                target,
                x,
                y,
                None if sinr_db is None else round(float(sinr_db), 1),
                0 if number else int(slot["messages"]),
                int(np.count_nonzero(slot["candidates"])),
            )
            rows.append(dict(zip(COLUMNS, values, strict=True)))
    return rows


def events_in(log: np.ndarray, simulator: Simulator, realisation: int) -> list[dict[str, Any]]:
    """Those of one realisation of the log. With many users, each has its user's number."""
    if simulator.users == 1:
        return events_of(log[realisation], simulator, realisation)
    rows = enumerate(simulator.rows_of(np.array([realisation])))
    events = [
        {**one, "user": user} for user, row in rows for one in events_of(log[row], simulator, row)
    ]
    return sorted(events, key=lambda one: one["slot"])


def events_as_csv(rows: list[dict[str, Any]]) -> str:
    """No cell holds a user's text, or a comma."""
    cells = ([("" if one is None else str(one)) for one in row.values()] for row in rows)
    return "".join(",".join(line) + "\r\n" for line in (rows[0] if rows else COLUMNS, *cells))
