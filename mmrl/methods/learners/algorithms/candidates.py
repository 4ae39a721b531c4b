"""`learned-candidates` as an RLlib algorithm.

Checkpoints refer to these classes by name: see `settings/migrations.py` before you move them.
"""

from types import ModuleType
from typing import Any

import numpy as np
import torch
from torch import Tensor

from mmrl.methods.control.control import NAMES, Control
from mmrl.methods.learners.algorithms.a3_dqn import seen_locally
from mmrl.methods.learners.algorithms.arrays import (
    ArrayLearner,
    ProblemModule,
    ResumableLearner,
    config_of,
)
from mmrl.methods.learners.algorithms.regression import Regression
from mmrl.methods.learners.deployable import LearnedCandidates
from mmrl.methods.learners.q_functions.anywhere import CellScores, inputs_of
from mmrl.problem.built_in import BuiltInProblem
from mmrl.problem.control import CANDIDATES
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.slot.records import CHANGE_MESSAGES, REPORT
from mmrl.simulation.state import CONNECTED, SNR_FLOOR_DB, Array

_WALKS = 32  # at once, on one street
_KEPT = 400_000  # states that are learned from, the latest ones
_NEEDED_MS, _JUDGED_MS = 200, 600  # a cell counts for requests so soon, and each for so long
_HOLD_MS = 500  # about how long a candidate stays, to spread the price of its messages over
_RELEASE = 0.4  # a candidate is released when its gain falls under this share of the price
_SHIFT = 3  # of the logarithm, since a gain is mostly small


class CandidateModule(ProblemModule):
    def make(self, simulator: Simulator) -> None:
        self.scores = CellScores(simulator.layout, simulator.settings.training.hidden)

    def log_gains(self, link: Tensor, cells: Tensor) -> Tensor:
        """Return the logarithm of what each neighbour gains in a slot of being prepared."""
        return _SHIFT * self.scores(link, cells)[1]

    def _forward_train(self, batch: dict[str, Any], **_: Any) -> dict[str, Any]:
        return {"log_gains": self.log_gains(batch["link"], batch["cells"])}


class GainLoss(ArrayLearner):
    def compute_loss_for_module(
        self, *, module_id: str, config: Any, batch: dict[str, Any], fwd_out: dict[str, Any]
    ) -> Tensor:
        """Poisson's loss is least at the mean, and minds small gains beside the rare large ones."""
        return torch.nn.functional.poisson_nll_loss(
            fwd_out["log_gains"].clamp(max=8), batch["gains"]
        )


class CandidateRegression(Regression):
    """It walks with every neighbour prepared. Each request of A3 is played again without the
    candidate, and the reward that this loses is credited to that cell, over the slots before."""

    def begin(self) -> None:
        super().begin()
        self.columns, self.most_rows, self.decisions_per_row = ("link", "cells", "gains"), _KEPT, 1
        rule, most = (
            LearnedCandidates.own_settings(self.settings),
            self.settings.handover.candidates,
        )
        self._control = Control(NAMES[CANDIDATES], rule, most)

    @torch.no_grad()
    def gather(self) -> list[Tensor]:
        """Return the inputs and the targets of some whole walks on one street."""
        first = self.simulator.start(self.simulator.draw(self.rng, 1), False).walkers
        street, _, _ = next(self.simulator.parts(first))
        count = int(np.clip(self.per_round // street.slots, 1, _WALKS))
        walkers, walks = street.start(street.draw(self.rng, count), False).walkers, np.arange(count)
        steering, layout = self._control.steering(street, count), street.layout
        ranked = np.tile(np.linspace(1, 0.5, layout.sites), (count, 1))
        states, listed, requests = [], [], []
        while not street.finished(walkers).all():
            states.append(street.observe(walkers))
            listed.append(street.listed_sites(walkers))
            every = self._control.checked(ranked, states[-1], layout, "")
            after, _, slots = steering.step(walkers, walks, every)
            for walk in np.flatnonzero((after["events"] & REPORT) * slots):
                requests.append((len(states) - 1, walk, after["target"][walk], walkers[walk]))
            walkers, self.steps = after, self.steps + int(slots.sum())
        gains = np.take_along_axis(
            self._credited(street, requests, len(states), count), np.array(listed)[..., 1:], 2
        )
        fields = layout(torch.from_numpy(np.concatenate(states)))
        is_free = fields.phase == CONNECTED
        parts = (
            *inputs_of(fields, 1000 * self.settings.route.interval_s),
            torch.from_numpy(gains).flatten(0, 1).float(),
        )
        return [part[is_free] for part in parts]

    def _credited(self, street: Simulator, requests: list, slots: int, walks: int) -> np.ndarray:
        """Return each cell's gain in each slot, [slots, walks, cells + 1]. The last has none."""
        gains, slots_in = np.zeros((slots, walks, street.sites + 1)), street.settings.route.slots_in
        if not requests:
            return gains
        at, walk, target, walkers = zip(*requests, strict=True)
        prepared = np.array(list(walkers))
        prepared["chosen"], unprepared = 0, prepared.copy()
        unprepared["candidates"] = unprepared["chosen"] = 0
        both, actions = np.concatenate([prepared, unprepared]), np.tile(np.array(target, int), 2)
        numbered, earned = street.viewed(0).copy_with(prepared_cost=0.0, message_cost=0.0), 0.0
        for _ in range(slots_in(_JUDGED_MS)):
            both, rewards, _ = numbered.step(both, actions, False)
            earned, actions = earned + rewards, 0 * actions
        saved = np.subtract(*np.split(np.asarray(earned), 2)).clip(0)
        window, takes = max(slots_in(_NEEDED_MS), 1), street.world.procedure.preparation
        for slot, row, cell, gain in zip(at, walk, target, saved, strict=True):
            end = max(slot - takes + 1, 0)
            gains[max(end - window, 0) : end, row, cell - 1] += gain / window
        return gains


class CandidatesLearner(ResumableLearner):
    observation, control = "state", CANDIDATES

    def __init__(self, problem: BuiltInProblem) -> None:
        parts, settings = (CandidateRegression, GainLoss, CandidateModule), problem.settings
        config = config_of(*parts, problem, seen_locally(settings))
        super().__init__(config.training(grad_clip=1.0))
        of_messages = 2 * CHANGE_MESSAGES * settings.reward.message_cost
        held = max(settings.route.slots_in(_HOLD_MS), 1)
        self._to_add = settings.reward.prepared_cost + of_messages / held
        self._to_keep = _RELEASE * settings.reward.prepared_cost
        self._fields, self._slot_ms = problem.fields, 1000 * settings.route.interval_s

    @torch.no_grad()
    def act_batch(self, xp: ModuleType, states: Array, memory: Array) -> tuple[Array, Array]:
        fields = self._fields(torch.from_numpy(states) if xp is np else states)
        gains = self.module.log_gains(*inputs_of(fields, self._slot_ms)).clamp(-30, 30).exp()
        worth = gains - torch.where(fields.prepared[:, 1:] > 0, self._to_keep, self._to_add)
        worth = torch.where(fields.reports_db[:, 1:] > SNR_FLOOR_DB, worth, -1)
        return torch.cat([0 * worth[:, :1], worth], 1), memory
