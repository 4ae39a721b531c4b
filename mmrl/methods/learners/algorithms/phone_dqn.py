"""`phone-dqn` as an RLlib algorithm.

Checkpoints refer to these classes by name: see `settings/migrations.py` before you move them.
"""

import copy
from types import ModuleType
from typing import Any

import numpy as np
import torch
from ray.rllib.core import Columns
from torch import Tensor

from mmrl.methods.learners.algorithms.site_dqn import (
    SiteDQN,
    SiteDQNLearner,
    SiteQLearner,
    SiteQModule,
)
from mmrl.methods.learners.q_functions.phone import SurpriseFunction
from mmrl.methods.learners.q_functions.proactive import rate_of
from mmrl.methods.learners.q_functions.site import LOWEST_DB, site_q_function
from mmrl.simulation.actions import joined
from mmrl.simulation.all_beams import heard_on_all_beams
from mmrl.simulation.rate import smooth_rate
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.state import Array, Fields

_RIVAL_DB = 6  # another site's level counts so much less, since it takes a handover
_FADE_DB = 3  # how gradually the risk of an outage sets in
_DROPS = {0: 0.7, 10: 0.2, 20: 0.1}  # by how many dB the link may soon fall, and how likely that is
_LETDOWN = 0.5  # the weight of a beam that is worse than it seemed
_AT_RANDOM = 0.03  # of the beams in training
_SURPRISE_WEIGHT = 0.005  # in the loss, so that its gradient is about as large as that of Q


class PhoneQModule(SiteQModule):
    def make(self, simulator: Simulator) -> None:
        self.online = site_q_function(simulator)
        self.online.surprise = SurpriseFunction(simulator)  # so it is averaged with the rest
        self.average = copy.deepcopy(self.online).requires_grad_(False)

    def _forward(self, batch: dict[str, Any], **_: Any) -> dict[str, Any]:
        states, policy = batch[Columns.OBS], self.average
        surprise: Any = policy.surprise
        fields = policy.layout(states)
        beams = surprise.best_beams(fields, *surprise.inputs(fields))
        return {Columns.ACTIONS: torch.stack([policy(states).argmax(1), beams], 1)}

    def _forward_train(self, batch: dict[str, Any], **_: Any) -> dict[str, Any]:
        surprise: Any = self.online.surprise
        predicted = surprise(batch["of_link"], batch["of_beams"])
        return super()._forward_train(batch) | {"log_surprises": predicted}


class PhoneQLearner(SiteQLearner):
    def compute_loss_for_module(
        self, *, module_id: str, config: Any, batch: dict[str, Any], fwd_out: dict[str, Any]
    ) -> Tensor:
        given = {"module_id": module_id, "config": config, "batch": batch, "fwd_out": fwd_out}
        # Poisson's loss is least at the mean, and minds small surprises beside the rare large ones.
        missed = torch.nn.functional.poisson_nll_loss(fwd_out["log_surprises"], batch["surprises"])
        return super().compute_loss_for_module(**given) + _SURPRISE_WEIGHT * missed


class PhoneDQN(SiteDQN):
    def actions_to_try(self, states: Tensor) -> tuple[np.ndarray, dict[str, Tensor]]:
        actions, kept = super().actions_to_try(states)
        surprise, fields = self.module.online.surprise, self.simulator.layout(states)
        kept["of_link"], kept["of_beams"] = inputs = surprise.inputs(fields)
        kept["surprises"] = self._surprises(fields)
        anything = 1 + self.rng.integers(self.simulator.layout.beams, size=len(states))
        is_random = self.rng.random(len(states)) < _AT_RANDOM
        beams = np.where(is_random, anything, surprise.best_beams(fields, *inputs).numpy())
        return joined(actions, beams[:, None]), kept

    def _surprises(self, fields: Fields) -> Tensor:
        """By how much listening on each beam would change the reward that the phone expects of it.

            y = u(max(T, T_data − d)) − u(max(S, T_data − d))

        S is what the beam last heard, T what it would hear now, and u the reward of a slot at that
        level. A beam that is weaker than the data beam matters only if the link drops by d, so y is
        the mean over some such drops.
        """
        truth = heard_on_all_beams(self.simulator, self.walkers)
        own_db, rivals_db = map(torch.from_numpy, (truth.beam_levels_db, truth.beam_rivals_db))
        data_db = own_db.clamp(min=LOWEST_DB).gather(1, fields.data_beam[:, None] - 1)
        world, (scale, gap, peak) = self.simulator.world, smooth_rate(self.simulator.settings)
        least_snr = world.outage_snr or gap * (2 ** (world.outage_throughput / scale) - 1)
        outage_db = 10 * np.log10(least_snr + 1e-9)
        held_db = fields.snr_db[:, None].clamp(min=LOWEST_DB)
        drops_db, chances = torch.tensor(list(_DROPS.items())).T[..., None, None]

        def reward(own_db: Tensor, rivals_db: Tensor) -> Tensor:
            lead_db = torch.maximum(own_db, rivals_db - _RIVAL_DB) - data_db
            snr_db = held_db + torch.maximum(lead_db, -drops_db)
            risk = torch.sigmoid((outage_db - snr_db) / _FADE_DB)
            rate = (scale * rate_of(snr_db - 10 * np.log10(gap))).clamp(max=peak)
            rewards = self.prices.throughput * rate - self.prices.outage * risk
            return (chances * rewards).sum(0)

        change = reward(own_db, rivals_db) - reward(fields.beam_levels_db, fields.beam_rivals_db)
        return torch.maximum(change, -_LETDOWN * change)


class PhoneDQNLearner(SiteDQNLearner):
    parts, listens, values_are = (PhoneDQN, PhoneQLearner, PhoneQModule), True, ""

    def act_batch(self, xp: ModuleType, observations: Array, memory: Array) -> tuple[Array, Array]:
        with torch.no_grad():
            output = self.module._forward({Columns.OBS: torch.as_tensor(observations)})
        return output[Columns.ACTIONS], memory
