"""A neural network over the cells of the local view, with inputs that every network has.

They are the SINR and differences of RSRPs, so they do not change with the absolute level. None of
them tells of beams, or of the street.
"""

import torch
from torch import Tensor, nn

from mmrl.simulation.state import SNR_FLOOR_DB, Fields, Layout

LINK_INPUTS, CELL_INPUTS = 15, 15
_LOWEST_DB, _HIGHEST_DB, _FARTHEST_DB = -20, 40, 30
_Q_OUT_DB = -8  # the usual one


def sinr_db(fields: Fields) -> Tensor:
    return fields.snr_db[:, None].clamp(_LOWEST_DB, _HIGHEST_DB)


def _apart_db(levels_db: Tensor, others_db: Tensor) -> Tensor:
    return (levels_db - others_db).clamp(-_FARTHEST_DB, _FARTHEST_DB)


def ratios_db(fields: Fields) -> Tensor:
    """Return each cell's latest measurement over the sum of the others, [n, cells]."""
    levels_db = fields.levels_db[:, 0]
    powers = 10 ** (_apart_db(levels_db, levels_db.amax(1, keepdim=True)) / 10)
    return 10 * torch.log10(powers / (powers.sum(1, keepdim=True) - powers + 1e-3))


def inputs_of(fields: Fields, slot_ms: Tensor | float) -> tuple[Tensor, Tensor]:
    """Return the link's features [n, ·], and each cell's [n, cells, ·], the serving one first.
    Times are taken from slots into seconds. `slot_ms` is one number, or [n, 1]."""
    held_db, stay = sinr_db(fields), fields.stay_slots[:, None] * slot_ms / 1000
    averaged = fields.reports_db, fields.short_means_db, fields.long_means_db
    levels_db = torch.cat([fields.levels_db, torch.stack(averaged, 1)], 1).transpose(1, 2)
    latest_db, is_heard = levels_db[..., :1], levels_db[..., :1] > SNR_FLOOR_DB
    leads_db = _apart_db(levels_db, levels_db[:, :1])
    young = (1 - stay).clamp(min=0)
    is_previous = torch.arange(1, fields.layout.sites + 1) == fields.previous_site[:, None]
    own_ratios_db = ratios_db(fields)
    each = is_previous * (young > 0) * (1 + young), fields.swings_db / 2 - 2, own_ratios_db / 10
    of_cells = [
        is_heard.float(),
        torch.stack(each, 2),
        torch.cat([leads_db[..., :2], leads_db[..., 4:]], 2) / 8,
        _apart_db(levels_db[..., 1:], latest_db) * is_heard / 6,
    ]
    t310 = fields.t310_slots[:, None]
    of_link = [
        (held_db - 5) / 10,
        torch.sigmoid(-held_db / 2),
        torch.sigmoid(_Q_OUT_DB - held_db),
        (fields.earlier_snr_db.clamp(_LOWEST_DB, _HIGHEST_DB) - held_db) / 6,
        (held_db - own_ratios_db[:, :1]) / 10,
        t310.clamp(max=1),
        (t310 * slot_ms / 1000).clamp(max=1),
        young,
        (stay.clamp(max=5) + 0.1).log() / 2,
        (fields.report_age_slots[:, None] * slot_ms).clamp(max=200) / 80,
        fields.is_new_report[:, None].float(),
        fields.phase[:, None].clamp(max=1),
    ]
    return torch.cat(of_link, 1), torch.cat(of_cells, 2)


class CellScores(nn.Module):
    """It gives one number for the link, and one for each neighbour from the same weights."""

    def __init__(self, layout: Layout, hidden: int, more_inputs: int = 0) -> None:
        """`more_inputs` are features that the caller adds to those of the link."""
        super().__init__()
        self.layout = layout
        self.cell = nn.Linear(CELL_INPUTS, hidden)
        self.context = nn.Linear(2 * hidden + LINK_INPUTS + more_inputs, hidden)
        self.own, self.to_rival = nn.Linear(hidden, hidden), nn.Linear(hidden, hidden)
        self.rival = nn.Linear(hidden, hidden, bias=False)
        self.own_head, self.rival_head = nn.Linear(hidden, 1), nn.Linear(hidden, 1)
        self.own_head.weight.data *= 0.1
        self.rival_head.weight.data *= 0.1
        self.own_head.bias.data.fill_(0)
        self.rival_head.bias.data.fill_(-1)

    def forward(self, link: Tensor, cells: Tensor) -> tuple[Tensor, Tensor]:
        """Return the link's score [n, 1], and the neighbours' [n, cells − 1]."""
        each = self.cell(cells).relu_()
        context = self.context(torch.cat([each[:, 0], each[:, 1:].amax(1), link], 1)).relu_()
        rivals = self.rival(each[:, 1:]) + self.to_rival(context)[:, None]
        return self.own_head(self.own(context).relu_()), self.rival_head(rivals.relu_())[..., 0]
