"""The neural networks of `phone-dqn`: that of `site-dqn`, and one for the beam to listen on.

Every beam is scored with the same weights, from what it and the beams beside it last heard.
"""

import numpy as np
import torch
from torch import Tensor, nn

from mmrl.methods.learners.phone_dqn import PhoneDQN
from mmrl.methods.learners.q_functions.proactive import rate_of
from mmrl.methods.learners.q_functions.site import LOWEST_DB
from mmrl.simulation.radio.phone_beams import bearings_deg, body_loss_db
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.state import Fields

_BEAM_INPUTS, _LINK_INPUTS = 18, 6


class SurpriseFunction(nn.Module):
    """It predicts the logarithm of each beam's mean surprise, which `algorithms/phone_dqn.py`
    defines."""

    def __init__(self, simulator: Simulator) -> None:
        super().__init__()
        settings, tables = simulator.settings, simulator.world.phone
        assert tables is not None
        self.cost, self.interval_s = tables.burst_cost, tables.interval_s
        self.lasts = PhoneDQN.own_settings(settings).lasts_ms / (1000 * self.interval_s)
        bearings = bearings_deg(settings.ue) % 360
        order, ranks = np.argsort(bearings), np.argsort(np.argsort(bearings))
        beside = order[(ranks + np.array([[1], [-1]])) % len(order)]  # anticlockwise, and clockwise
        self.beside = torch.from_numpy(beside)
        apart = np.radians(bearings - bearings[:, None])  # [data beam, beam]
        shadow = np.broadcast_to(
            body_loss_db(settings.ue, bearings, np.zeros(())) / 30, apart.shape
        )
        angles = np.cos(apart), np.exp(4 * np.cos(apart) - 4), shadow, np.eye(len(order))
        self.angles = torch.from_numpy(np.stack([np.sin(apart), *angles], 2)).float()
        width = max(settings.training.hidden // 2, 4)
        self.beam, self.each = nn.Linear(_BEAM_INPUTS, width), nn.Linear(width, width, bias=False)
        self.link, self.context = nn.Linear(_LINK_INPUTS, width), nn.Linear(2 * width, width)
        self.head = nn.Linear(width, 1)

    def inputs(self, fields: Fields) -> tuple[Tensor, Tensor]:
        """Those of the link [n, ·], and of the beams [n, beams, ·]. The last of a beam's marks the
        data beam. Directions count the way that the phone turns."""
        data, rate = (fields.data_beam - 1).clamp(min=0), fields.turn_rate_deg_s[:, None]
        own_db, rivals_db, held_db, earlier_db = (
            one.clamp(min=LOWEST_DB)
            for one in (
                fields.beam_levels_db,
                fields.beam_rivals_db,
                fields.snr_db[:, None],
                fields.earlier_snr_db[:, 1::2],
            )
        )
        data_db, ages_s = own_db.gather(1, data[:, None]), fields.beam_ages_slots * self.interval_s
        own, rivals = ((one - data_db).clamp(-40, 20) / 15 for one in (own_db, rivals_db))
        heard = torch.stack([own, rivals, ages_s.clamp(max=2).sqrt()], 2)
        left, right = (heard.index_select(1, side) for side in self.beside)
        is_left, angles = (rate > 0)[..., None], self.angles[data]
        ahead, behind = torch.where(is_left, left, right), torch.where(is_left, right, left)
        more = (
            (ages_s * rate.abs() / 30).clamp(max=3),
            (ages_s * 10).clamp(max=1),
            (own_db - 25) / 20,
            (rivals_db - 25) / 20,
            angles[..., 0] * (rate / 60).clamp(-1, 1),
        )
        link = (
            (held_db - 15) / 12,
            (earlier_db - held_db) / 6,
            (data_db - held_db) / 15,
            (fields.short_means_db * fields.is_serving).sum(1, keepdim=True) / 15 - data_db / 15,
            rate.abs() / 100,
        )
        beams = [heard, ahead, behind, torch.stack(more, 2), angles[..., 1:]]
        return torch.cat(link, 1), torch.cat(beams, 2)

    def forward(self, link: Tensor, beams: Tensor) -> Tensor:
        each = (self.beam(beams) + self.link(link)[:, None]).relu_()
        context = self.context(torch.cat([each.mean(1), each.amax(1)], 1))
        return self.head((self.each(each) + context[:, None]).relu_())[..., 0].clamp(max=8)

    def best_beams(self, fields: Fields, link: Tensor, beams: Tensor) -> Tensor:
        """From 1: the beam whose surprise, for as long as it lasts, most exceeds its cost."""
        cost = self.cost * rate_of(fields.snr_db)[:, None] * (1 - beams[..., -1])
        return (self.lasts * self(link, beams).exp() - cost).argmax(1) + 1
