"""The Q-function of `a3-dqn`, its memory of the network, and the parameters that it gives A3."""

from typing import Any

import torch
from torch import Tensor

from mmrl.methods.learners.q_functions.anywhere import CellScores, inputs_of, ratios_db, sinr_db
from mmrl.methods.learners.q_functions.route import FORBIDDEN
from mmrl.methods.rules.on_reports.a3 import A3Settings, Trigger
from mmrl.simulation.state import CONNECTED, EXECUTING, SNR_FLOOR_DB, Fields, Layout

TRAITS = 5  # of a network, which the memory averages. Its last column is their weight so far.
_REMEMBERED_MS = 8000  # its time constant
_SETTLED = 0.05  # the weight from which the traits are judged, after about 0.4 s
_MOST_DB, _STEP_DB = 15, 0.5  # of an offset
# The Q-function looks too short a time ahead to leave a poorer cell that works, so A3 does that.
_PATIENT = Trigger(2, 0, 2560)
_VALUE_SCALE = 4
_RARE, _SPARE = 0.001, 0.25  # the familiar range leaves that share out, and is then so much wider


def remembered(fields: Fields, memory: Tensor, slot_ms: Any, slots: Any = 1) -> Tensor:
    """Return the memory after a state that stands for so many slots.

    It holds running means of the SINR, of its lead over the ratio of the RSRPs, of its changes, of
    those of the RSRP, and of the time between reports. They tell the load, the beams' gain, the
    speed, the error and the sampling.
    """
    held_db = sinr_db(fields)
    traits = [
        held_db / 10,
        (held_db - ratios_db(fields)[:, :1]) / 10,
        (fields.snr_db - fields.earlier_snr_db[:, 1]).abs().clamp(max=6)[:, None],
        fields.swings_db[:, :1] / 2,
        (2 * fields.report_age_slots[:, None] + 1) * slot_ms / 80,
        torch.ones_like(held_db),
    ]
    is_linked = ((fields.phase < EXECUTING) & (fields.stay_slots > 2))[:, None]
    weight = 1 - torch.exp(is_linked * (-slots * slot_ms / _REMEMBERED_MS))
    return memory + weight * (torch.cat(traits, 1) - memory)


def _traits(memory: Tensor) -> Tensor:
    return memory[:, :TRAITS] / (memory[:, TRAITS:] + 1e-6)


def leads_db(fields: Fields) -> Tensor:
    """Return each cell's lead as A3 finds it."""
    own_db = fields.reports_db[:, :1]
    return fields.reports_db - torch.where(own_db > SNR_FLOOR_DB, own_db, fields.snr_db[:, None])


class OffsetQFunction(CellScores):
    """Action 0 stays on the serving cell, and action j has A3 ask for the neighbour in place j."""

    familiar: Tensor  # the least and the most of each trait, [2, TRAITS]

    def __init__(self, layout: Layout, hidden: int) -> None:
        super().__init__(layout, hidden, TRAITS + 1)
        self.register_buffer("familiar", torch.tensor([[1e9], [-1e9]]).repeat(1, TRAITS))

    def inputs(self, fields: Fields, memory: Tensor, slot_ms: Any) -> tuple[Tensor, Tensor, Tensor]:
        """Return the features of the link and of the cells, and whether an offset can trigger each
        neighbour."""
        link, cells = inputs_of(fields, slot_ms)
        can_go = (fields.reports_db > SNR_FLOOR_DB) & (leads_db(fields) > -_MOST_DB)
        can_go = can_go[:, 1:] & (fields.phase == CONNECTED)[:, None]
        return (
            torch.cat([link, _traits(memory).clamp(-3, 4) - 1, memory[:, TRAITS:]], 1),
            cells,
            can_go,
        )

    def values(self, link: Tensor, cells: Tensor, can_go: Tensor) -> Tensor:
        value, gains = self(link, cells)
        return _VALUE_SCALE * value + torch.cat(
            [0 * value, torch.where(can_go, gains, FORBIDDEN)], 1
        )

    def get_familiar_with(self, memory: Tensor) -> None:
        """Widen the familiar range to these walks."""
        if len(traits := _traits(memory)[memory[:, TRAITS] > _SETTLED]):
            low, high = traits.quantile(traits.new_tensor([_RARE, 1 - _RARE]), dim=0)
            self.familiar[0], self.familiar[1] = (
                low.minimum(self.familiar[0]),
                high.maximum(self.familiar[1]),
            )

    def is_unfamiliar(self, memory: Tensor) -> Tensor:
        (low, high), traits = self.familiar, _traits(memory)
        is_outside = (traits < low - _SPARE * (high - low)) | (
            traits > high + _SPARE * (high - low)
        )
        return is_outside.any(1) & (memory[:, TRAITS] > _SETTLED)

    def a3_parameters(
        self, fields: Fields, memory: Tensor, slot_ms: Any, fallback: A3Settings
    ) -> Tensor:
        """Return [n, 3, cells]. The best neighbour's offset is just under its lead, and the others
        must lead for a long time. In a network that it does not know, A3 has the `fallback`."""
        best = self.values(*self.inputs(fields, memory, slot_ms)).argmax(1)
        places = torch.arange(self.layout.sites)
        is_target = places + 1 == fields.target_site[:, None]  # or the network would cancel
        is_wanted = is_target | ((places == best[:, None]) & (places > 0))
        just_under_db = ((leads_db(fields) / _STEP_DB).ceil() - 1) * _STEP_DB
        offsets_db = torch.where(is_target, -_MOST_DB, just_under_db.clamp(-_MOST_DB, _MOST_DB))
        at_once = torch.stack([offsets_db, 0 * offsets_db, 0 * offsets_db], 1)
        learned = torch.where(is_wanted[:, None], at_once, _column(_PATIENT))
        plain = Trigger(*(getattr(fallback, name) for name in Trigger._fields))
        return torch.where(self.is_unfamiliar(memory)[:, None, None], _column(plain), learned)


def _column(trigger: Trigger) -> Tensor:
    return torch.tensor(trigger, dtype=torch.float32)[:, None]
