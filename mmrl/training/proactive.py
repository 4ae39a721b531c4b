"""The Q-network for the rules beyond the paper's: deciding in every slot, or seeing reports."""

import numpy as np
import torch
from torch import nn
from torch.nn.functional import embedding, softplus

from mmrl.environment.reports import best_snrs_db
from mmrl.environment.simulator import Simulator
from mmrl.training.network import FORBIDDEN, LocatedNetwork

_PLAN_REALISATIONS = 100
_VALUE_SCALE, _SLOPE_SCALE = 8, 0.3  # of the heads, beside 1 for an advantage
_STEEPNESS = 4  # of the guessed risk of an outage, per bit/s/Hz


def costs_of(simulator: Simulator) -> dict[str, float]:
    """The share of the rate that each kind of action leaves, and the reward's prices."""
    world = simulator.world
    left = 1 - world.report_cost / world.report_every
    trained = left * (1 - world.training_cost)
    return {
        "stay": left,
        "track": left * max(1 - world.beam_cost * len(world.offsets), 0),
        "realign": trained,
        "hand_over": trained * (1 if world.make_before_break else max(1 - world.interruption, 0)),
        "handover_cost": world.handover_cost,
        "outage_penalty": world.outage_penalty,
        "outage_throughput": world.outage_throughput,
    }


def _rate(snr_db: torch.Tensor) -> torch.Tensor:
    return softplus(snr_db * (np.log(10) / 10)) / np.log(2)


class ProactiveNetwork(LocatedNetwork):
    """Q = a guess + a learned correction, which is value + advantage.

    The guess is the reward that the held beam or a site's report promises now, and what a plan
    expects of that site from here on. Without reports, a site's mean rate here stands in.
    """

    reward_scale = 4.0
    rates: torch.Tensor  # [positions, sites]: the mean on the best beam
    ahead: torch.Tensor  # [positions, sites]: the plan's value of leaving the slot on that site

    def __init__(
        self,
        positions: int,
        sites: int,
        hidden: int,
        costs: dict[str, float],
        reports: bool,
        stay: bool,
        handover_only: bool,
        may_realign: bool = False,
    ) -> None:
        super().__init__(positions, sites, hidden)
        self.costs, self.handover_only = costs, handover_only
        self.reports, self.stay, self.may_realign = reports, stay, may_realign
        self.register_buffer("rates", torch.zeros(positions, sites))
        self.register_buffer("ahead", torch.zeros(positions, sites))
        self.from_link = nn.Linear(6, hidden)
        self.from_reports = nn.Linear(sites, hidden, bias=False)
        self.middle = nn.Linear(hidden, hidden)
        self.heads = nn.Linear(hidden, 4 + 2 * sites)
        self.heads.weight.data *= 0.1
        self.heads.bias.data *= 0
        self.local_advantage = nn.Parameter(torch.zeros(positions, sites))
        self.local_value = nn.Parameter(torch.zeros(positions, 1))

    def _reward(self, throughput: torch.Tensor) -> torch.Tensor:
        risk = torch.sigmoid(_STEEPNESS * (self.costs["outage_throughput"] - throughput))
        return throughput - self.costs["outage_penalty"] * risk

    def start_from(self, simulator: Simulator) -> None:
        """Plans backwards along the route, as if slots were independent, reports faultless and
        tracking sure to find the best beam."""
        costs = self.costs
        rate = _rate(torch.from_numpy(best_snrs_db(simulator.world, _PLAN_REALISATIONS)).float())
        keeps = self._reward(rate * costs["track"])
        moves = self._reward(rate * costs["hand_over"]) - costs["handover_cost"]
        for position in range(len(self.ahead) - 1, 0, -1):
            ahead = self.ahead[position].cpu()
            leaving = (moves[:, position] + ahead).amax(1, keepdim=True)
            value = torch.maximum(keeps[:, position] + ahead, leaving).mean(0)
            self.ahead[position - 1] = simulator.world.discount * value
        self.rates.copy_(rate.mean(0))
        self.map_features.copy_(torch.cat([rate.mean(0) / 5, (rate < 1.5).float().mean(0)], 1))

    def forward(self, states: torch.Tensor, places: torch.Tensor | None = None) -> torch.Tensor:
        location, serving, costs = states[:, 0].long(), states[:, 1:2].long() - 1, self.costs
        sites = len(self.site)
        usual, ahead = embedding(location, self.rates), embedding(location, self.ahead)
        seen = _rate(states[:, 4:]) if self.reports else usual
        is_serving = torch.arange(sites, device=states.device) == serving
        held, own = _rate(states[:, 2:3]), seen.gather(1, serving)

        realigned = costs["realign"] * torch.maximum(own, held)
        train = self._reward(torch.where(is_serving, realigned, costs["hand_over"] * seen))
        train = train + ahead - costs["handover_cost"] * ~is_serving
        # Tracking makes up some of the held beam's lag, and the rest will cost again.
        lag = (own - held).clamp(min=0)
        here = ahead.gather(1, serving) - lag / 2
        track = self._reward(costs["track"] * (held + lag.clamp(max=2) / 2)) + here
        stay = self._reward(costs["stay"] * held) + here

        link = [
            (held - 8) / 4,
            3 * torch.exp(-held / 2),
            (own - held) / 2,
            (held - usual.gather(1, serving)) / 2,
            (train.amax(1, keepdim=True) - track).clamp(-10, 10) / 4,
            states[:, 3:4],
        ]
        hidden = self.from_link(torch.cat(link, 1)) + self.from_reports((seen - usual) / 2)
        hidden += embedding(location, self.places() if places is None else places)
        hidden += embedding(serving[:, 0], self.site)
        heads = self.heads(self.middle(hidden.relu_()).relu_())
        value, keeping, staying, realigning, of_site, slope = heads.split([1] * 4 + [sites] * 2, 1)
        local = embedding(location, self.local_advantage)
        keeping = keeping + local.gather(1, serving)
        train = train + local + of_site + is_serving * realigning
        train = train + _SLOPE_SCALE * slope * (seen - usual)
        track, stay = track + keeping, stay + keeping + staying
        if self.handover_only:
            track = torch.full_like(track, FORBIDDEN)
            if sites > 1 and not self.may_realign:
                train = train.masked_fill(is_serving, FORBIDDEN)
        value = _VALUE_SCALE * (value + embedding(location, self.local_value))
        return value + torch.cat([track, train, stay][: 2 + self.stay], 1)
