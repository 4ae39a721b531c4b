"""The slots of a walk as a table, and the measures that a user makes from it."""

from collections.abc import Callable, Iterator, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from mmrl.methods.policy import Policy, simulator_for
from mmrl.methods.walk import Walks, actions_in, candidates_in, replaying, walk
from mmrl.runtime.errors import UserError
from mmrl.runtime.user_code import their_errors
from mmrl.settings.rsrp import noise_dbm
from mmrl.simulation.reports import filter_weight
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.state import DETAILS, REPORTS, SNR_FLOOR_DB
from mmrl.training.evaluation.events import events_of
from mmrl.training.evaluation.measures import Counts

if TYPE_CHECKING:
    import pandas as pd

OwnMeasures = Mapping[str, Callable[["pd.DataFrame"], Any]]  # by their `module:function`


def slot_tables(
    walks: Walks, street: Simulator, policy: Policy | None, first: int = 0
) -> Iterator["pd.DataFrame"]:
    """Yield a table for each user's walk, from row `first` of the log on. docs/measures.md has its
    columns. A yardstick has no `policy`, and its tables have no reports."""
    import pandas as pd  # it is slow to import

    offset_db = noise_dbm(street.settings)
    unit = "level_db" if offset_db is None else "rsrp_dbm"
    reports_db = _reports_db(walks, street, policy) if policy else {}
    for row in range(first, len(walks.log)):
        slots = walks.log[row, : street.world.ends[row]]
        events: list[list[str]] = [[] for _ in slots]
        for event in events_of(slots, street, row):
            events[event["slot"]].append(event["event"])
        columns = {
            "time_s": np.round(np.arange(len(slots)) * street.settings.route.interval_s, 6),
            "serving_cell": slots["site"].astype(int) + 1,
            "sinr_db": 10 * np.log10(np.where(slots["snr"] > 0, slots["snr"], np.nan)),
            "throughput": slots["throughput"].astype(float),
            "outage": slots["outage"],
            "events": list(map(", ".join, events)),
        }
        if street.settings.handover.can_fail:
            columns["messages"] = slots["messages"].astype(int)
            columns["prepared_cells"] = np.count_nonzero(slots["candidates"], axis=1)
        for name in sorted(street.logged.keys() & {"latitude", "longitude"}):
            columns[name] = street.logged[name][row, : len(slots)]
        for prefix, levels_db in reports_db.items():
            for cell, level_db in enumerate(levels_db[row, : len(slots)].T, 1):
                columns[f"{prefix}{unit}_{cell}"] = level_db + (offset_db or 0)
        yield pd.DataFrame(columns)


def _reports_db(walks: Walks, street: Simulator, policy: Policy) -> dict[str, np.ndarray]:
    """Return the user's measurements before and after the filter, [walks, slots, cells]. A phone's
    depend on where it listened, so the walks are played again with the same actions."""
    played = simulator_for(policy, street)
    on_ue = played.viewed(0).on_node("ue")
    if on_ue.layout.last_part < REPORTS:
        return {}
    filtered_db = np.full((*walks.log.shape, street.sites), np.nan, np.float32)
    measured_db, is_new = filtered_db.copy(), np.zeros(walks.log.shape, bool)
    repeat = replaying(actions_in(walks.log), candidates_in(walks)).start(len(walks.log))
    has_details = on_ue.layout.last_part >= DETAILS

    def decide(walkers: np.ndarray, rows: np.ndarray) -> np.ndarray:
        fields, at = on_ue.layout(on_ue.observe(walkers)), (rows, walkers["position"])
        filtered_db[at] = _heard(fields.reports_db)
        if has_details:
            measured_db[at], is_new[at] = (
                _heard(fields.levels_db[:, 0]),
                ~(fields.report_age_slots > 0),
            )
        return repeat(walkers, rows)

    again = Policy(lambda _: decide, "slot", peeks=True, foresees=lambda *_: walks.foreseen)
    walk(played.viewed(0), again, len(walks.log) // street.users)
    if not has_details:
        return {"filtered_": filtered_db}
    if policy.filter_k is not None:
        filtered_db = _filtered(
            measured_db, is_new, filter_weight(street.settings, policy.filter_k)
        )
    return {"": measured_db, "filtered_": filtered_db}


def _heard(levels_db: np.ndarray) -> np.ndarray:
    return np.where(levels_db > SNR_FLOOR_DB, levels_db, np.nan)


def _filtered(measured_db: np.ndarray, is_new: np.ndarray, weight: float) -> np.ndarray:
    """Apply the layer-3 filter to each new report. It starts afresh when a cell is heard again."""
    filtered_db = measured_db.copy()
    for slot in range(1, measured_db.shape[1]):
        before, now = filtered_db[:, slot - 1], measured_db[:, slot]
        mixed = np.where(np.isnan(before), now, before + weight * (now - before))
        filtered_db[:, slot] = np.where(is_new[:, slot, None], mixed, before)
    return filtered_db


def own_counts(
    measures: OwnMeasures, walks: Walks, street: Simulator, policy: Policy | None
) -> Counts:
    """Return each of the user's measures for each walk. With many users, it is their mean."""
    values: dict[str, list[float]] = {name: [] for name in measures}
    for table in slot_tables(walks, street, policy) if measures else ():
        for name, function in measures.items():
            with their_errors(f"The measure {name}"):
                value = function(table.copy())
            if not (isinstance(value, Real | np.bool_) and np.isfinite(float(value))):
                raise UserError(
                    f"The measure {name} returned {str(value)[:60]} for a walk. Return one finite "
                    "number for each walk."
                )
            values[name].append(float(value))
    return {name: np.reshape(each, (-1, street.users)).mean(1) for name, each in values.items()}
