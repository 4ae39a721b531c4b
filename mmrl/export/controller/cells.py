"""What the controller remembers of each cell. It follows `simulation/reports.py`, a report at a
time. A cell keeps its row of the table for as long as there is room."""

from typing import NamedTuple

import torch
from torch import Tensor

from mmrl.export.controller.arrays import count_in, numbers, ranks
from mmrl.export.controller.call import Call
from mmrl.settings.schema import Settings
from mmrl.simulation.reports import filter_weight, kept_shares
from mmrl.simulation.slot.records import UNHEARD_DB
from mmrl.simulation.state import HISTORY, SNR_FLOOR_DB

# The table's columns, by the state's fields, as they are for a cell that was never heard.
NEVER_HEARD = {
    "reports_db": [SNR_FLOOR_DB],
    "levels_db": [SNR_FLOOR_DB] * HISTORY,
    "azimuths_deg": [0.0] * HISTORY,
    "elevations_deg": [0.0] * HISTORY,
    "short_means_db": [UNHEARD_DB],
    "long_means_db": [UNHEARD_DB],
    "swings_db": [0.0],
    "beam_changes": [0.0],
}
BLANK = torch.tensor([x for some in NEVER_HEARD.values() for x in some], dtype=torch.float64)
_EMPTY = 2.0**52  # an empty row has been silent for longer than any other


class Rows(NamedTuple):
    keys: Tensor  # of each row's cell
    is_new: Tensor
    is_overfull: Tensor


def by_field(table: Tensor) -> dict[str, Tensor]:
    parts = table.split([len(some) for some in NEVER_HEARD.values()], 1)
    return dict(zip(NEVER_HEARD, parts, strict=True))


def rows_for(call: Call, keys: Tensor, silent: Tensor, is_due: Tensor, rows: int) -> Rows:
    """A new cell takes the row that has been `silent` for the most reports. If the last report
    still had that row's cell, it waits for the next one, so that a policy with its own memory of
    the row sees the old cell go. Only the serving cell and the target cannot wait."""
    pinned = torch.cat([call.serving, torch.where(call.target == call.serving, 0, call.target)])
    others = torch.where(call.is_heard & (count_in(call.keys, pinned) == 0), call.keys, 0)
    is_overfull = (torch.cat([pinned, others]) > 0).sum(0, keepdim=True) > rows
    wanted = torch.cat([pinned, torch.where(is_due, others, 0)])
    needs_row = (wanted > 0) & (count_in(wanted, keys) == 0)
    least_silent = torch.cat([torch.zeros_like(pinned), torch.ones_like(others)])

    silent = torch.where(keys == 0, _EMPTY, torch.where(count_in(keys, wanted) > 0, -1, silent))
    is_next = ranks(silent, numbers(0, rows))[:, None] == needs_row.double().cumsum(0) - 1
    taken = torch.where(is_next & needs_row & (silent[:, None] >= least_silent), wanted, 0).sum(1)
    return Rows(torch.where(taken > 0, taken, keys), taken > 0, is_overfull)


def after_report(
    settings: Settings, call: Call, keys: Tensor, table: Tensor, is_first: Tensor
) -> Tensor:
    """The table once this call's measurement is in it."""
    matches = (keys[:, None] == call.keys) & call.is_heard
    is_heard = matches.any(1, keepdim=True)
    level_db, azimuth, elevation = (matches.double() @ call.measured).split(1, 1)
    level_db = torch.where(is_heard, level_db, SNR_FLOOR_DB)
    report_db, levels_db, azimuths, elevations, *averages = by_field(table).values()

    weight = filter_weight(settings, settings.reports.filter_k)
    goes_on = is_heard & (report_db > SNR_FLOOR_DB)
    report_db = torch.where(goes_on, (1 - weight) * report_db + weight * level_db, level_db)
    histories = [
        torch.where(is_first, now, torch.cat([now, earlier[:, :-1]], 1))
        for now, earlier in ((level_db, levels_db), (azimuth, azimuths), (elevation, elevations))
    ]
    now_db, last_db = histories[0][:, :2].clamp(min=UNHEARD_DB).split(1, 1)
    is_new_beam = (azimuth != histories[1][:, 1:2]) | (elevation != histories[2][:, 1:2])
    now = torch.cat([now_db, now_db, (now_db - last_db).abs(), is_new_beam.double()], 1)
    averaged = now + torch.from_numpy(kept_shares(settings)) * (torch.cat(averages, 1) - now)
    return torch.cat([report_db, *histories, torch.where(is_first, now, averaged)], 1)
