"""The Q-function of `phone-dqn`: that of `site-dqn`, plus a term for the beam that it listens on.

Every beam is scored with the same weights, from what it and the beams beside it last heard.
"""

import numpy as np
import torch
from torch import Tensor, nn

from mmrl.methods.learners.q_functions.site import site_q_function
from mmrl.simulation.radio.phone_beams import bearings_deg, body_loss_db
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.state import Fields

_LOWEST_DB = -15
_BEAM_INPUTS, _LINK_INPUTS = 18, 14
_HEAD_SCALE = 0.05  # a burst is worth little beside an outage


class PhoneQFunction(nn.Module):
    """Q(s, a, b) = Q_link(s, a) + A(s, b). A is the advantage of listening on beam b over listening
    on the data beam. It is a learned worth, less the data that the burst is known to cost."""

    def __init__(self, simulator: Simulator) -> None:
        super().__init__()
        assert simulator.world.phone is not None
        self.of_link = site_q_function(simulator)
        self.layout, self.scored = simulator.layout, self.of_link.scored
        self.cost, self.interval_s = (
            simulator.world.phone.burst_cost,
            simulator.world.phone.interval_s,
        )
        bearings = bearings_deg(phone := simulator.settings.ue) % 360
        order, ranks = np.argsort(bearings), np.argsort(np.argsort(bearings))
        beside = order[(ranks + np.array([[1], [-1]])) % len(order)]  # anticlockwise, and clockwise
        self.beside = torch.from_numpy(beside)
        apart = np.radians(bearings - bearings[:, None])  # [data beam, beam]
        shadow = np.broadcast_to(body_loss_db(phone, bearings, np.zeros(())) / 30, apart.shape)
        angles = np.cos(apart), np.exp(4 * np.cos(apart) - 4), shadow, np.eye(len(order))
        self.angles = torch.from_numpy(np.stack([np.sin(apart), *angles], 2)).float()
        width = max(simulator.settings.training.hidden // 2, 4)
        self.beam, self.context = (
            nn.Linear(_BEAM_INPUTS, width),
            nn.Linear(2 * width + _LINK_INPUTS, width),
        )
        self.each, self.head = nn.Linear(width, width, bias=False), nn.Linear(width, 1, bias=False)
        self.value = nn.Linear(width, 1, bias=False)

    @property
    def scale(self) -> Tensor:
        return self.of_link.scale

    def map_out(self, simulator: Simulator) -> None:
        self.of_link.map_out(simulator)

    def beam_inputs(self, fields: Fields) -> Tensor:
        """[n, beams, ·]. The last marks the data beam. Directions count the way that it turns."""
        data, rate = (fields.data_beam - 1).clamp(min=0), fields.turn_rate_deg_s[:, None]
        own_db, rivals_db = (
            one.clamp(min=_LOWEST_DB) for one in (fields.beam_levels_db, fields.beam_rivals_db)
        )
        data_db, ages_s = own_db.gather(1, data[:, None]), fields.beam_ages_slots * self.interval_s
        own, rivals = ((one - data_db).clamp(-40, 20) / 15 for one in (own_db, rivals_db))
        heard = torch.stack([own, rivals, ages_s.clamp(max=2).sqrt()], 2)
        left, right = (heard.index_select(1, side) for side in self.beside)
        is_left = (rate > 0)[..., None]
        angles = self.angles[data]
        more = (
            (ages_s * rate.abs() / 30).clamp(max=3),
            (rate.abs() / 100).expand_as(own),
            (own_db - 25) / 20,
            (rivals_db - 25) / 20,
            angles[..., 0] * (rate / 60).clamp(-1, 1),
        )
        ahead, behind = torch.where(is_left, left, right), torch.where(is_left, right, left)
        return torch.cat([heard, ahead, behind, torch.stack(more, 2), angles[..., 1:]], 2)

    def inputs(self, states: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor, Tensor]:
        """The features of the link, the sites and the beams; the share of Q that a burst costs;
        and which sites are scored."""
        link, of_sites, sites = self.of_link.inputs(states)
        fields = self.layout(states)
        rate = nn.functional.softplus(fields.snr_db * (np.log(10) / 10)) / np.log(2)
        return link, of_sites, self.beam_inputs(fields), self.cost * rate / self.scale, sites

    def listening(self, link: Tensor, beams: Tensor, cost: Tensor) -> tuple[Tensor, Tensor]:
        """What the beams add to the state's value [n, 1], and their advantages [n, beams]."""
        each, is_data = self.beam(beams).relu_(), beams[..., -1]
        context = self.context(torch.cat([each.mean(1), each.amax(1), link], 1)).relu_()
        worth = _HEAD_SCALE * self.head((self.each(each) + context[:, None]).relu_())[..., 0]
        worth = worth - cost[:, None] * (1 - is_data)
        return self.value(context), worth - (worth * is_data).sum(1, keepdim=True)

    def scores(
        self, link: Tensor, sites: Tensor, beams: Tensor, cost: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The two terms of Q, in units of `scale`."""
        value, advantages = self.listening(link, beams, cost)
        return self.of_link.scores(link, sites) + value, advantages

    def forward(self, states: Tensor) -> Tensor:
        """The best pairs [n, 2]."""
        link, of_sites, beams, cost, sites = self.inputs(states)
        values = self.of_link.allowed_values(self.layout(states), link, of_sites, sites)
        return torch.stack(
            [values.argmax(1), self.listening(link, beams, cost)[1].argmax(1) + 1], 1
        )
