"""The Q-function of `route-dqn`, and what that of `proactive-dqn` shares with it."""

from collections.abc import Callable

import numpy as np
import torch
from torch import nn
from torch.nn.functional import embedding

from mmrl.problem.own_reward import Prices
from mmrl.simulation.radio_map import measure_map
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.state import LINK, Layout

_GUESS_REALISATIONS = 64
_KNOT_SPACINGS = (5, 25)  # slots
# The held beam's margin over the threshold is brought to about ±1 for the first layer.
_LOWEST_MARGIN_DB, _USUAL_SHORTFALL_DB, _MARGIN_SPREAD_DB = -32, 7, 8
FORBIDDEN = -1e9

Values = Callable[[np.ndarray], np.ndarray]  # states [n, state size] to values [n, actions]


class LocatedQFunction(nn.Module):
    """What both share: embeddings of the location and of the serving site.

    Coverage changes from one metre to the next, so each location has its own embedding. Coarser
    embeddings, interpolated between knots, share what neighbours learn.
    """

    reward_scale: float
    map_features: torch.Tensor  # [positions, 2 · sites]
    knots: torch.Tensor  # [positions, 4]: the knots on either side, at each spacing
    knot_weights: torch.Tensor

    def __init__(self, positions: int, sites: int, hidden: int) -> None:
        super().__init__()
        location, knots, weights, knot_count = torch.arange(positions), [], [], 0
        for spacing in _KNOT_SPACINGS:
            before, share = knot_count + location // spacing, location % spacing / spacing
            knots += [before, before + 1]
            weights += [1 - share, share]
            knot_count += positions // spacing + 2
        self.register_buffer("knots", torch.stack(knots, 1))
        self.register_buffer("knot_weights", torch.stack(weights, 1)[..., None])
        self.register_buffer("map_features", torch.zeros(positions, 2 * sites))

        self.location = nn.Parameter(torch.zeros(positions, hidden))
        self.knot = nn.Parameter(0.3 * torch.randn(knot_count, hidden))
        self.site = nn.Parameter(0.3 * torch.randn(sites, hidden))
        self.from_map = nn.Linear(2 * sites, hidden, bias=False)

    def embeddings(self) -> torch.Tensor:
        """The embedding of every location. It holds until the weights next change."""
        coarse = (embedding(self.knots, self.knot) * self.knot_weights).sum(1)
        return self.location + coarse + self.from_map(self.map_features)

    def on_arrays(self) -> Values:
        """It as a function of arrays, until the weights next change."""
        with torch.no_grad():
            embeddings = self.embeddings()

        @torch.no_grad()
        def values(states: np.ndarray) -> np.ndarray:
            return self(torch.from_numpy(states).to(embeddings.device), embeddings).cpu().numpy()

        return values


class RouteQFunction(LocatedQFunction):
    """For the paper's rules. Q = a guess from the radio map + a learned correction, which is
    value + advantage. Each location has advantages of its own."""

    guess: torch.Tensor  # [positions, sites]: the value of training on a site

    def __init__(
        self,
        positions: int,
        sites: int,
        hidden: int,
        reward_scale: float,
        threshold_db: float,
        handover_only: bool,
        may_realign: bool = False,
    ) -> None:
        super().__init__(positions, sites, hidden)
        self.layout = Layout(sites, LINK)
        self.reward_scale, self.threshold_db = reward_scale, threshold_db
        self.handover_only, self.may_realign = handover_only, may_realign
        self.register_buffer("guess", torch.zeros(positions, sites))
        self.from_link = nn.Linear(2, hidden)
        self.middle = nn.Linear(hidden, hidden)
        self.heads = nn.Linear(hidden, sites + 2)
        self.heads.weight.data *= 0.1
        self.local_advantage = nn.Parameter(torch.zeros(positions, sites + 1))

    def start_from(self, simulator: Simulator, prices: Prices) -> None:
        """Guesses that a site gives its mean reward now, and the radio map's future after."""
        throughput, outage, _ = measure_map(simulator, _GUESS_REALISATIONS)
        self.map_features.copy_(torch.from_numpy(np.hstack([throughput / 3, outage])))
        reward = prices.throughput * throughput - prices.outage * outage
        self.guess.copy_(torch.from_numpy(reward))
        future = _future_reward(simulator, self.on_arrays())
        self.guess.copy_(torch.from_numpy(reward + future[:, None]))

    def forward(self, states: torch.Tensor, embeddings: torch.Tensor | None = None) -> torch.Tensor:
        fields = self.layout(states)
        location, serving = fields.location, fields.serving_site - 1
        margin = (fields.snr_db - self.threshold_db).clamp(min=_LOWEST_MARGIN_DB)
        margin = (margin + _USUAL_SHORTFALL_DB) / _MARGIN_SPREAD_DB
        hidden = self.from_link(torch.stack([margin, fields.tracked], 1))
        hidden += embedding(location, self.embeddings() if embeddings is None else embeddings)
        hidden += embedding(serving, self.site)
        heads = self.heads(self.middle(hidden.relu_()).relu_())
        advantage = heads[:, 1:] + embedding(location, self.local_advantage)
        correction = heads[:, :1] - advantage.mean(1, keepdim=True) + advantage
        guess = embedding(location, self.guess)
        guess = torch.cat([guess.gather(1, serving[:, None]), guess], 1)  # tracking stays put
        values = guess + self.reward_scale * correction
        if self.handover_only:
            action = torch.arange(values.shape[1], device=states.device)
            values = values.masked_fill(action == 0, FORBIDDEN)
            if len(self.site) > 1 and not self.may_realign:  # a lone site is its own backup
                values = values.masked_fill(action == serving[:, None] + 1, FORBIDDEN)
        return values


def _future_reward(simulator: Simulator, values: Values) -> np.ndarray:
    """The mean discounted reward after each slot, training on the best-looking site. If the
    guess promised more than a policy can earn, the actions not yet tried would look best."""
    realisations = np.arange(min(_GUESS_REALISATIONS, simulator.realisations))
    walkers, means = simulator.start(realisations, to_decision=False).walkers, []
    for _ in range(simulator.positions):
        actions = 1 + values(simulator.observe(walkers))[:, 1:].argmax(axis=1)
        walkers, rewards, _ = simulator.step(walkers, actions, to_decision=False)
        means.append(rewards.mean())
    future = np.zeros(simulator.positions)
    for position in range(simulator.positions - 2, -1, -1):
        future[position] = simulator.world.discount * (means[position + 1] + future[position + 1])
    return future
