"""`learned-gain` as an RLlib algorithm.

Checkpoints refer to these classes by name: see `settings/migrations.py` before you move them.
"""

from types import ModuleType
from typing import Any

import numpy as np
import torch
from ray.rllib.core import Columns
from torch import Tensor

from mmrl.methods.learners.algorithms.arrays import (
    ArrayLearner,
    ProblemModule,
    ResumableLearner,
    config_of,
)
from mmrl.methods.learners.algorithms.regression import Regression
from mmrl.methods.learners.learned_gain import LearnedGain
from mmrl.methods.learners.q_functions.gain import GainFunction
from mmrl.methods.network.estimate import estimated_coupling
from mmrl.methods.network.moves import Candidates
from mmrl.methods.network.one_user import beam_actions, is_due
from mmrl.problem.built_in import BuiltInProblem
from mmrl.simulation.coupling import true_coupling
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.state import Array, Fields

_TOGETHER = 240  # users who walk at once
_KEPT_PAIRS = 6_000_000  # of users in the reports that are learned from, the latest ones
_AHEAD_S = 0.08, 0.24, 0.48  # when a move is judged
_LARGE_GAIN = 3.0
_INPUTS = "link", "sites", "labels", "members"


class GainModule(ProblemModule):
    """Its observations are raw states, with the users of each network side by side."""

    def make(self, simulator: Simulator) -> None:
        self.gains, self.layout = GainFunction(simulator), simulator.layout
        self.settings, self.rule = simulator.settings, LearnedGain.own_settings(simulator.settings)

    def decide(self, fields: Fields) -> tuple[Tensor, Candidates, list[Tensor]]:
        moves = Candidates(torch, fields, self.settings)
        coupling = estimated_coupling(torch, fields, self.settings, self.rule)
        inputs = self.gains.inputs(moves, coupling)
        return moves.actions(self.gains(*inputs), self.rule), moves, inputs

    def _forward(self, batch: dict[str, Any], **_: Any) -> dict[str, Any]:
        states = batch[Columns.OBS].reshape(-1, self.settings.users.count, self.layout.size)
        return {Columns.ACTIONS: self.decide(self.layout(states))[0].flatten()}

    def _forward_train(self, batch: dict[str, Any], **_: Any) -> dict[str, Any]:
        return {"gains": self.gains(*(batch[name] for name in _INPUTS))}


class GainRegression(ArrayLearner):
    def compute_loss_for_module(
        self, *, module_id: str, config: Any, batch: dict[str, Any], fwd_out: dict[str, Any]
    ) -> Tensor:
        # Most moves are far too bad to make, and it matters little by how much.
        weights = 1 / (1 + ((gains := fwd_out["gains"]).detach() / _LARGE_GAIN) ** 2)
        return (weights * (gains - batch["targets"]).square()).mean()


class GainAlgorithm(Regression):
    """Regression on the true channels of its own walks. A move's target is how much it would raise
    the sum of all users' ln throughput over the next half second, if nobody else moved. The policy
    itself sees only reports."""

    def begin(self) -> None:
        super().begin()
        self.columns, self.decisions_per_row = (*_INPUTS, "targets"), self.simulator.users
        self.most_rows = max(_KEPT_PAIRS // self.simulator.users**2, 1)

    @torch.no_grad()
    def gather(self) -> list[Tensor]:
        """Some whole walks on one street: the inputs and the targets at each report."""
        simulator = self.simulator
        users, every = simulator.users, simulator.world.report_every
        street, _, _ = next(simulator.parts(simulator.start(simulator.draw(self.rng, 1), False)[0]))
        wanted = min(_TOGETHER, self.per_round * every // street.slots)
        walkers = street.start(street.draw(self.rng, max(wanted // users, 1)), False).walkers
        steps, couplings = [], []
        for slot in range(street.slots):
            states = torch.from_numpy(street.observe(walkers.reshape(-1, users)))
            fields = street.layout(states)
            actions = beam_actions(torch, fields, self.module.rule)
            if slot % every == 0:
                actions, moves, inputs = self.module.decide(fields)
                steps.append((moves, inputs))
                couplings.append(torch.from_numpy(true_coupling(street, walkers)))
            walkers = street.step(walkers, actions.numpy().ravel(), False).walkers
        ahead = np.ceil(np.divide(_AHEAD_S, every * street.settings.route.interval_s) - 1e-9)
        rows = []
        for report, (moves, inputs) in enumerate(steps):
            later = (couplings[int(min(report + one, len(steps) - 1))] for one in ahead)
            known = (moves.throughputs(one[:, :, : moves.on.shape[2]]) for one in later)
            means = (sum(parts) / len(ahead) for parts in zip(*known, strict=True))
            rows.append([*inputs, moves.changes(*means).sum(3)])
        gathered = list(map(torch.cat, zip(*rows, strict=True)))
        self.steps += len(gathered[0]) * users
        return gathered


class GainLearner(ResumableLearner):
    observation, step_by, acts_for = "state", "slot", "network"

    def __init__(self, problem: BuiltInProblem) -> None:
        config = config_of(GainAlgorithm, GainRegression, GainModule, problem)
        super().__init__(config.training(grad_clip=1.0))

    @property
    def _acting(self) -> torch.nn.Module:
        return self.module.gains

    @torch.no_grad()
    def act_batch(self, xp: ModuleType, states: Array, memory: Array) -> tuple[Array, Array]:
        fields = self.module.layout(torch.from_numpy(states) if xp is np else states)
        if xp is np and not is_due(fields).any():
            return beam_actions(torch, fields, self.module.rule), memory
        return self.module.decide(fields)[0], memory
