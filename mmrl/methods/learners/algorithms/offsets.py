"""`learned-offsets` as an RLlib algorithm.

Checkpoints refer to these classes by name: see `settings/migrations.py` before you move them.
"""

from types import ModuleType
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from mmrl.methods.control.control import NAMES, Control
from mmrl.methods.control.standard import CELL_OFFSETS
from mmrl.methods.learners.algorithms.arrays import (
    ArrayAlgorithm,
    ArrayLearner,
    ProblemModule,
    ResumableLearner,
    config_of,
)
from mmrl.methods.learners.deployable import LearnedOffsets
from mmrl.problem.budget import decision_budget
from mmrl.problem.built_in import BuiltInProblem
from mmrl.problem.control import OFFSETS
from mmrl.problem.offsets import MOST_OFFSET_DB, Networks, period_slots, walks_in_episode
from mmrl.simulation.counters import counters_of, counters_size
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.slot.records import REPORT
from mmrl.simulation.state import CONNECTED, Array

_KEPT = 0.9  # of the counters' running means, from one period to the next
_HIDDEN, _FEATURES = 16, 13
_NUDGE_DB = 2  # by which each offset is tried higher and lower
_TABLE_DB, _NETWORK_DB = 40, 6  # so that a step of Adam moves an offset by a few tenths of a dB
_SHRINK = 0.004  # pulls a pair's own offset to 0, so that one with few handovers stays there


class PairOffsets(nn.Module):
    """A pair's offset is its own number, plus what one small network makes of its counters."""

    def __init__(self, cells: int) -> None:
        super().__init__()
        self.cells, self.table = cells, nn.Parameter(torch.zeros(cells, cells))
        self.shared = nn.Sequential(
            nn.Linear(_FEATURES, _HIDDEN), nn.Tanh(), last := nn.Linear(_HIDDEN, 1)
        )
        last.weight.data *= 0
        last.bias.data *= 0

    def forward(self, counters: Tensor, memory: Tensor) -> tuple[Tensor, Tensor]:
        """Return the offsets [n, source, target], and the counters' new running sums."""
        memory = _KEPT * memory + counters
        load, sums = counters_of(counters, self.cells).load, counters_of(memory, self.cells)
        mistimed = sums.ping_pongs, sums.too_late, sums.too_early, sums.wrong_cell
        shares = torch.stack(mistimed, 3) / (sums.attempts + sums.too_late + 5)[..., None]
        of_pair = torch.cat([4 * shares, (1 + sums.attempts).log()[..., None] / 4], 3)
        source = (1 + load).log()[:, :, None] + 0 * sums.attempts
        loads = torch.stack(
            [source / 2, source.transpose(1, 2) / 2, source - source.transpose(1, 2)], 3
        )
        shared = self.shared(torch.cat([of_pair, of_pair.transpose(1, 2), loads], 3))[..., 0]
        offsets_db = _TABLE_DB * self.table + _NETWORK_DB * shared
        return offsets_db.clamp(-MOST_OFFSET_DB, MOST_OFFSET_DB), memory


class OffsetsModule(ProblemModule):
    def make(self, simulator: Simulator) -> None:
        self.offsets = PairOffsets(simulator.sites)

    def _forward_train(self, batch: dict[str, Any], **_: Any) -> dict[str, Any]:
        return {"offsets_db": self.offsets(batch["counters"], batch["memory"])[0]}


class SlopeLoss(ArrayLearner):
    def compute_loss_for_module(
        self, *, module_id: str, config: Any, batch: dict[str, Any], fwd_out: dict[str, Any]
    ) -> Tensor:
        own_db = _TABLE_DB * self.module[module_id].offsets.table
        return _SHRINK * own_db.square().sum() - (batch["slopes"] * fwd_out["offsets_db"]).sum()


class PairedNudges(ArrayAlgorithm):
    """It plays each period twice, with every offset nudged up in one and down in the other. Where
    a user asks for a handover in only one of them, the difference in its rewards, until it is on
    the same cell in both again, is credited to that pair. That gives the slope of each offset."""

    changing = ("_counters", "_memory", "_walks")

    def begin(self) -> None:
        self.simulator = self.simulator.viewed(0)
        asked = self.training.slots or self.training.decisions
        self._budget = (1 if asked else LearnedOffsets.more_steps) * decision_budget(
            self.settings, 0
        )
        self._per_round = -(-self._budget // self.training.rounds)
        self._control = Control(NAMES[OFFSETS], LearnedOffsets.own_settings(self.settings), 0)
        self._counters = self._memory = torch.zeros(1, counters_size(self.simulator.sites))
        self._walks = 0

    def train_round(self) -> float:
        simulator, loss = self.simulator, self.loss
        while self.used(self._per_round) < (self.iteration + 1) * self._per_round:
            if self._walks % walks_in_episode(simulator) == 0:
                self._counters = self._memory = 0 * self._memory
            twins = Networks(simulator, self._control, simulator.draw(self.rng, 1).repeat(2))
            self._walks += 1
            while not twins.are_over:
                loss = self._learn_period(twins)
        return loss

    def _learn_period(self, twins: Networks) -> float:
        batch = {"counters": self._counters, "memory": self._memory}
        with torch.no_grad():
            offsets_db, self._memory = self.module.offsets(self._counters, self._memory)
        nudges_db = _NUDGE_DB * self.rng.choice([-1, 1], offsets_db.shape)
        tried_db = CELL_OFFSETS.nearest(np, offsets_db.numpy()) + np.r_[nudges_db, -nudges_db]
        tried_db = (tried_db * (1 - np.eye(len(nudges_db[0])))).astype(np.float32)
        slopes = self._slopes(twins, tried_db) / (10 + abs(self.prices.outage))
        self._counters = torch.from_numpy(twins.take_counters(tried_db)[:1])
        twins.go_on_as_first()
        left = max(1 - self.used(self._per_round) / self._budget, 0.02)
        batch["slopes"] = torch.from_numpy(slopes[None]).float()
        return self.learner.learn(batch, self.training.learning_rate * left)

    def _slopes(self, twins: Networks, tried_db: np.ndarray) -> np.ndarray:
        """Play a period. Return what the higher of each pair's two offsets has earned more."""
        users, slopes = self.simulator.users, np.zeros(tried_db.shape[1:])
        source, target, sign = np.zeros((3, users), int)  # a sign of 0 is of twins that agree
        for _ in range(period_slots(self.simulator)):
            serving = twins.walkers["site"][:users]
            after, rewards, slots = (part.reshape(2, users) for part in twins.play_slot(tried_db))
            asked = np.where(after["events"] & REPORT, after["target"], 0)
            parts = (sign == 0) & (asked[0] != asked[1])
            source[parts], target[parts] = (
                serving[parts],
                np.where(asked[0], asked[0], asked[1])[parts] - 1,
            )
            sign[parts] = np.sign(np.subtract(*tried_db)[source, target])[parts]
            np.add.at(slopes, (source, target), sign * (rewards[0] - rewards[1]))
            sign[(after["site"][0] == after["site"][1]) & (after["phase"] == CONNECTED).all(0)] = 0
            self.steps += int(slots.sum())
            if twins.are_over:
                break
        return slopes


class OffsetsLearner(ResumableLearner):
    observation, control = "state", OFFSETS

    def __init__(self, problem: BuiltInProblem) -> None:
        super().__init__(config_of(PairedNudges, SlopeLoss, OffsetsModule, problem))
        self.memory_size = counters_size(problem.sites)

    @torch.no_grad()
    def act_batch(self, xp: ModuleType, counters: Array, memory: Array) -> tuple[Array, Array]:
        given = map(torch.from_numpy, (counters, memory)) if xp is np else (counters, memory)
        return self.module.offsets(*given)
