"""The Q-function of `proactive-dqn`."""

import numpy as np
import torch
from torch import nn
from torch.nn.functional import embedding, softplus

from mmrl.methods.learners.q_functions.route import FORBIDDEN, LocatedQFunction
from mmrl.problem.own_reward import Prices
from mmrl.simulation.reports import best_snrs_db
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.state import LINK, REPORTS, Layout

_PLAN_REALISATIONS = 100
_VALUE_SCALE, _SLOPE_SCALE = 8, 0.3  # of the heads, beside 1 for an advantage
_STEEPNESS = 4  # of the guessed risk of an outage, per bit/s/Hz
_FIRST_HEAD_SCALE = 0.1  # small, so that the first policy is the guess

# The guess for tracking, from the held beam's lag behind the site's best one, in bit/s/Hz.
_LAG_DIVISOR = 2  # tracking makes up half of it, and half of it is lost later
_LAG_IN_REACH = 2  # a beam that lags by more has left the neighbourhood

# These bring the first layer's inputs to about ±1. All but the last are in bit/s/Hz.
_USUAL_RATE, _RATE_SPREAD = 8, 4  # of the held beam
_GAP_SPREAD = 2  # of the difference between two rates
_MOST_GAIN, _GAIN_SPREAD = 10, 4  # of training over tracking, as guessed
_MAP_RATE_SPREAD = 5
_WEAK_RATE = 1.5  # training on a site below this rate ends in an outage
_DANGER_RANGE, _DANGER_SCALE = 2, 3  # an input that grows as the held beam nears an outage
_LINK_INPUTS = 6
_SINGLE_HEADS = 4  # the state's value, and the advantages of keeping the site, staying, realigning


def costs_of(simulator: Simulator, prices: Prices) -> dict[str, float]:
    """The share of the rate that each kind of action leaves, and the reward's prices."""
    world = simulator.world
    left = 1 - world.report_cost / world.report_every
    trained = left * (1 - world.training_cost)
    return {
        "stay": left,
        "track": left * max(1 - world.beam_cost * len(world.offsets), 0),
        "realign": trained,
        "hand_over": trained * (1 if world.make_before_break else max(1 - world.interruption, 0)),
        "throughput_price": prices.throughput,
        "handover_cost": prices.handover,
        "outage_penalty": prices.outage,
        "outage_throughput": world.outage_throughput,
    }


def rate_of(snr_db: torch.Tensor) -> torch.Tensor:
    return softplus(snr_db * (np.log(10) / 10)) / np.log(2)


class ProactiveQFunction(LocatedQFunction):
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
        self.layout = Layout(sites, REPORTS if reports else LINK)
        self.costs, self.handover_only = costs, handover_only
        self.reports, self.stay, self.may_realign = reports, stay, may_realign
        self.register_buffer("rates", torch.zeros(positions, sites))
        self.register_buffer("ahead", torch.zeros(positions, sites))
        self.from_link = nn.Linear(_LINK_INPUTS, hidden)
        self.from_reports = nn.Linear(sites, hidden, bias=False)
        self.middle = nn.Linear(hidden, hidden)
        self.heads = nn.Linear(hidden, _SINGLE_HEADS + 2 * sites)
        self.heads.weight.data *= _FIRST_HEAD_SCALE
        self.heads.bias.data *= 0
        self.local_advantage = nn.Parameter(torch.zeros(positions, sites))
        self.local_value = nn.Parameter(torch.zeros(positions, 1))

    def _reward(self, throughput: torch.Tensor) -> torch.Tensor:
        risk = torch.sigmoid(_STEEPNESS * (self.costs["outage_throughput"] - throughput))
        price = self.costs.get("throughput_price", 1)  # the first checkpoints have none
        return price * throughput - self.costs["outage_penalty"] * risk

    def start_from(self, simulator: Simulator, _: Prices) -> None:
        """Plans backwards along the route, as if slots were independent, reports faultless and
        tracking sure to find the best beam."""
        costs = self.costs
        rate = rate_of(torch.from_numpy(best_snrs_db(simulator.world, _PLAN_REALISATIONS)).float())
        # A mean is over the realisations that last until that position.
        ends = torch.from_numpy(simulator.world.ends[: len(rate)])
        lasts = (torch.arange(len(self.ahead)) < ends[:, None]).float()[..., None]
        weights = lasts / lasts.mean(0).clamp(min=1e-9)
        keeps = self._reward(rate * costs["track"])
        moves = self._reward(rate * costs["hand_over"]) - costs["handover_cost"]
        for position in range(len(self.ahead) - 1, 0, -1):
            ahead = self.ahead[position].cpu()
            leaving = (moves[:, position] + ahead).amax(1, keepdim=True)
            value = torch.maximum(keeps[:, position] + ahead, leaving)
            value = (weights[:, position] * value).mean(0)
            self.ahead[position - 1] = simulator.world.discount * value
        usual, weak = (weights * rate).mean(0), (weights * (rate < _WEAK_RATE)).mean(0)
        self.rates.copy_(usual)
        self.map_features.copy_(torch.cat([usual / _MAP_RATE_SPREAD, weak], 1))

    def forward(self, states: torch.Tensor, embeddings: torch.Tensor | None = None) -> torch.Tensor:
        fields = self.layout(states)
        location, serving = fields.location, fields.serving_site[:, None] - 1
        sites, costs = len(self.site), self.costs
        usual, ahead = embedding(location, self.rates), embedding(location, self.ahead)
        seen = rate_of(fields.reports_db) if self.reports else usual
        is_serving = fields.is_serving
        held, own = rate_of(fields.snr_db[:, None]), seen.gather(1, serving)

        realigned = costs["realign"] * torch.maximum(own, held)
        train = self._reward(torch.where(is_serving, realigned, costs["hand_over"] * seen))
        train = train + ahead - costs["handover_cost"] * ~is_serving
        # Tracking makes up some of the held beam's lag, and the rest will cost again.
        lag = (own - held).clamp(min=0)
        here = ahead.gather(1, serving) - lag / _LAG_DIVISOR
        tracked = held + lag.clamp(max=_LAG_IN_REACH) / _LAG_DIVISOR
        track = self._reward(costs["track"] * tracked) + here
        stay = self._reward(costs["stay"] * held) + here

        link = [
            (held - _USUAL_RATE) / _RATE_SPREAD,
            _DANGER_SCALE * torch.exp(-held / _DANGER_RANGE),
            (own - held) / _GAP_SPREAD,
            (held - usual.gather(1, serving)) / _GAP_SPREAD,
            (train.amax(1, keepdim=True) - track).clamp(-_MOST_GAIN, _MOST_GAIN) / _GAIN_SPREAD,
            fields.tracked[:, None],
        ]
        hidden = self.from_link(torch.cat(link, 1)) + self.from_reports(
            (seen - usual) / _GAP_SPREAD
        )
        hidden += embedding(location, self.embeddings() if embeddings is None else embeddings)
        hidden += embedding(serving[:, 0], self.site)
        heads = self.heads(self.middle(hidden.relu_()).relu_())
        widths = [1] * _SINGLE_HEADS + [sites] * 2
        value, keeping, staying, realigning, of_site, slope = heads.split(widths, 1)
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
