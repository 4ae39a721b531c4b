"""One run of a rule or a learner: round after round, keeping the one that does best."""

import math
import shutil
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import asdict, dataclass, field
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import torch

from mmrl.channels.dataset.read import Dataset
from mmrl.methods.declaration import PRICES, REWARD
from mmrl.methods.lookup import learner_name, method_of
from mmrl.methods.policy import Policy, with_view
from mmrl.methods.walk import walk
from mmrl.problem.observation import RawState
from mmrl.problem.own_reward import with_own_reward
from mmrl.problem.problem import Problem
from mmrl.runtime.data_files import named_in
from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.files import Location, atomic_write, digest
from mmrl.runtime.user_code import Code
from mmrl.runtime.version import code_version, source_of
from mmrl.settings.code import references
from mmrl.settings.load import values_of
from mmrl.settings.naming import recipe_of
from mmrl.settings.params import leaves
from mmrl.settings.schema import Settings
from mmrl.settings.stages import Stage, stages_of
from mmrl.simulation.meter import SlotMeter
from mmrl.simulation.simulator import TOTALS
from mmrl.simulation.suite import open_set
from mmrl.training.checkpoint import read_checkpoint, write_checkpoint
from mmrl.training.evaluation.measures import aim_of, trained_for
from mmrl.training.evaluation.play import counts_of, over_streets
from mmrl.training.evaluation.statistics import means
from mmrl.training.generators import (
    generators_state,
    restore_generators,
    same_random_numbers,
    seed_generators,
)
from mmrl.training.policies.card import CARD_FILE, write_card
from mmrl.training.store_policy import CHECKPOINT, Played, store_policy

_STATE = "state"  # the folder of the learner's `save_state`


@dataclass
class _Record:
    """What a run remembers of its rounds so far."""

    curve: list[dict[str, float]] = field(default_factory=list)
    latest: dict[str, float] = field(default_factory=dict)
    best: dict[str, float] = field(default_factory=dict)
    best_worth: float = -math.inf
    best_round: int = 0
    slots: int = 0  # that the learner has simulated


class Run:
    """A rule has one round, in which it is only measured."""

    def __init__(
        self,
        settings: Settings,
        dataset: Dataset,
        seed: int,
        code: Code | None = None,
        checkpoint: Location | None = None,
    ) -> None:
        """It goes on from the `checkpoint`, if that exists and is of this very training."""
        # Never more than were asked for: the last digits of a sum depend on their number.
        torch.set_num_threads(settings.resources.cpus_per_trial)
        self._settings, self._dataset, self._seed = settings, dataset, seed
        self._code = (code or Code()).only(references(settings))
        self.data_files = named_in(leaves(settings.training.params).values() if self._code else ())
        self._method = method = method_of(settings, self._code)
        self._started = time.perf_counter()
        self.rounds = settings.training.rounds if method.learns else 1
        self.can_resume, self._stages = method.can_resume, stages_of(settings)
        self._scratch = tempfile.TemporaryDirectory(prefix="mmrl-", ignore_cleanup_errors=True)
        self._folder = folder = Path(self._scratch.name)
        self._kept, self._record, saved = folder / CHECKPOINT, _Record(), None
        if checkpoint and self.can_resume and checkpoint.exists():
            saved = read_checkpoint(checkpoint, self._ids, folder)
        if saved:
            self._record = _Record(**saved["record"])
            self.data_files |= saved["data_files"]
            self._started -= self.curve[-1]["seconds"]
        self._meter = SlotMeter(self._record.slots)
        with self._meter.running() if method.learns and not saved else nullcontext():
            self._build(self._stage_of(len(self.curve) + 1))  # a first guess may play walks
        if saved:
            self._load_state(saved["state"])

    @property
    def curve(self) -> list[dict[str, float]]:
        """A point for each round so far."""
        return self._record.curve

    @property
    def best(self) -> dict[str, float]:
        """The validation measures of the round that is kept."""
        return self._record.best

    @property
    def latest(self) -> dict[str, float]:
        """Those of the last round."""
        return self._record.latest

    def _stage_of(self, number: int) -> Stage:
        return next((one for one in self._stages if number <= one.last), self._stages[-1])

    def _build(self, stage: Stage) -> None:
        """A new learner, with the settings of a stage."""
        self._stage, settings = stage, stage.settings
        self._method = method = method_of(settings, self._code)
        seed_generators(self._seed)
        simulator = method.view_of(open_set(settings, self._dataset, "validation"))
        self._validation = simulator
        self._problem = problem = self._new_problem()
        if method.learns:
            self.actor, self._observer = method.build(problem), problem.observer()
            self._policy = with_view(
                method.policy_of(self.actor, problem, self._observer), simulator
            )
        else:
            self._policy, self.actor = method.as_rule(simulator, self._seed, self._code)
            self._observer = RawState(simulator)
        self._keeps_by = getattr(method.declared, "keeps_by", None)
        self._has_reward = bool(settings.reward.function) and method.learns and not self._keeps_by
        if self._has_reward:
            self._validation = with_own_reward(simulator, self._code)

    def _new_problem(self) -> Problem:
        return self._method.problem(self._validation, self._dataset, self._seed, self._code)

    @cached_property
    def _ids(self) -> list[str]:
        """For each round, all that the training depends on up to its end. So a checkpoint also
        serves a training whose schedule differs only later."""
        dataset, ids = self._dataset, []
        so_far = [source_of(code_version()), self._code.hashes(), self._seed]
        so_far += [dataset.name, dataset.paths_checksum]
        for stage in self._stages:
            so_far += [stage.first, digest(recipe_of(stage.settings))]
            ids += [digest([so_far, number]) for number in range(stage.first, stage.last + 1)]
        return ids

    def save_checkpoint(self, file: Location) -> None:
        """Between rounds, if it `can_resume`."""
        saved = {"id": self._ids[len(self.curve) - 1], "record": asdict(self._record)}
        saved |= {"state": self._save_state(), "data_files": self.data_files}
        write_checkpoint(file, saved, self._folder)
        shutil.rmtree(self._folder / _STATE)

    def _save_state(self) -> dict[str, Any]:
        """The learner's own goes into its folder. Returns the rest."""
        shutil.rmtree(folder := self._folder / _STATE, ignore_errors=True)
        folder.mkdir()
        with same_random_numbers(), self._method.running(lambda: " in save_state"):
            self.actor.save_state(folder)
        return {"envs": self._problem.state_of_envs(), "generators": generators_state()}

    def _load_state(self, state: dict[str, Any]) -> None:
        with self._meter.running(), self._method.running(lambda: " in load_state"):
            self.actor.load_state(self._folder / _STATE)
        self._problem.restore_envs(state["envs"])
        restore_generators(state["generators"])

    def _follow_schedule(self) -> None:
        """Before a round. What rounds were worth at other prices cannot be compared with it."""
        stage, before = self._stage_of(len(self.curve) + 1), self._stage_of(len(self.curve))
        if stage is not self._stage:
            state = self._save_state()
            self._method.close(self.actor)
            self._build(stage)
            self._load_state(state)
        keys = REWARD if self._has_reward else PRICES
        if stage is not before and (
            values_of(stage.settings, keys) != values_of(before.settings, keys)
        ):
            self._record.best_worth = -math.inf

    @property
    def _is_counted(self) -> bool:
        """A user's learner that takes no step in `problem`'s environments may step anything."""
        method = self._method
        return bool(method.declaration) or not method.learns or self._problem.steps_taken() > 0

    @property
    def steps_taken(self) -> int | None:
        """The steps of a learner, or those that a rule took to tune itself. None if uncounted."""
        counted = self._problem.steps_taken(), self._method.steps_of_a_rule
        return max(int(self.curve[-1]["decisions"]), *counted) if self._is_counted else None

    @property
    def done(self) -> bool:
        return len(self.curve) == self.rounds

    def train_round(self) -> dict[str, float]:
        """Trains, validates, and returns the new point of the learning curve."""
        self._follow_schedule()
        told: dict[str, Any] = self._train() if self._method.learns else {"decisions": 0}
        is_like_it = None if self.curve else self._check_independent()
        streets, rewards = {}, []
        for street in self._validation.streets():
            walks = walk(street, self._policy)
            streets[street.settings.name] = counts_of(walks, street)
            rewards.append(walks.rewards.mean())
        record = self._record
        record.latest = measured = means(over_streets(streets))
        if self._has_reward:
            told["reward"] = float(np.mean(rewards))
        if (worth := self._worth(measured, told)) > record.best_worth:
            record.best, record.best_worth, record.best_round = measured, worth, len(self.curve) + 1
            self._keep()
        if is_like_it and self._method.learns:
            self._check_saving(is_like_it)
        point = told | {name: measured[name] for name in (*TOTALS, aim_of(measured))}
        self.data_files = self._code.files_read() | self.data_files  # as each was first read
        self.curve.append(point | {"seconds": time.perf_counter() - self._started})
        return self.curve[-1]

    def _train(self) -> dict[str, Any]:
        """Return what the learner tells of the round, and the decisions that it has used so far.
        Where none were counted, the round's number takes their place, as the axis of its curve."""
        number, problem = len(self.curve) + 1, self._problem
        told = {}
        if self._has_slots_for(number):
            with self._meter.running(), self._method.running(lambda: f" in round {number}"):
                told = self.actor.train_round()
        self._record.slots = self._meter.slots
        numbers = {
            key: float(value)
            for key, value in (told.items() if isinstance(told, Mapping) else ())
            if str(key).isidentifier() and isinstance(value, Real) and math.isfinite(value)
        }
        counted = numbers.get("decisions", 0) if self._method.declaration else 0
        return numbers | {"decisions": int(counted or problem.steps_taken() or number)}

    def _has_slots_for(self, number: int) -> bool:
        """Return whether the learner may train in this round, and tell it for how many steps. One
        that takes more than its share of `training.slots` sits out until the rounds catch up."""
        if not (slots := self._settings.training.slots):
            return True
        left = slots * number / self.rounds - self._meter.slots
        self._problem._set_round(left, self._meter.slots)
        return left > 0 or number == 1 or bool(self._method.declaration)

    def _worth(self, measured: dict[str, float], told: dict[str, float]) -> float:
        """What this run aims at. By the score, a run at λ = 0 would keep a round from before it
        had learned to ignore outages."""
        if self._has_reward:
            return told["reward"]
        return measured[self._keeps_by or trained_for(measured)]

    def _keep(self) -> None:
        if self._method.learns:
            shutil.rmtree(self._kept, ignore_errors=True)
            self._kept.mkdir()
            with self._method.running():
                self.actor.save(self._kept)

    def _check_independent(self) -> Callable[[Policy], bool] | None:
        street = next(self._validation.streets())
        try:
            return self._method.check_independent(street, self._policy, self.actor)
        except UserError:
            self._code.unload()  # or the next trial would start with all that it remembers
            raise

    def _check_saving(self, is_like_it: Callable[[Policy], bool]) -> None:
        """Find out now, and not after the last round, whether the learner can be stored."""
        method, problem = self._method, self._new_problem()
        with same_random_numbers(), method.restored(problem, self._kept) as fresh:
            if not is_like_it(method.policy_of(fresh, problem, self._observer)):
                raise UserError(
                    f"{method.label} acts differently after save(folder) and load(folder) into a "
                    "new object. Save and load all that its actions depend on."
                )

    def save_best(self, folder: Location) -> None:
        """Goes back to the best round, and writes its policy and its card."""
        record, steps = self._record, self.steps_taken
        if (stage := self._stage_of(record.best_round)) is not self._stage:
            self._method.close(self.actor)
            self._build(stage)  # what a learner saves need not hold its settings
        if self._method.learns:
            with self._method.running():
                self.actor.load(self._kept)
            self._check_independent()  # after the first round, it may have done too little to tell
        played = Played(self._method, self.actor, self._observer, self._policy)
        with atomic_write(folder, last=CARD_FILE) as scratch:
            scratch.mkdir()
            form, notes = store_policy(played, self._validation, self._kept, scratch)
            training = {
                "seed": self._seed,
                "decisions": self.curve[-1]["decisions"] if self._is_counted else None,
                "steps": steps,
                "slots": self._meter.slots if self._is_counted else None,
                "kept_at_decisions": self.curve[record.best_round - 1]["decisions"],
                "seconds": self.curve[-1]["seconds"],
                "curve": self.curve,
            }
            more: dict[str, Any] = {"code": self._code.record(), "notes": notes}
            more["learner"] = learner_name(self._settings)
            more["data_files"] = self.data_files = self._code.files_read() | self.data_files
            validation = self._method.view_of(open_set(self._settings, self._dataset, "validation"))
            write_card(scratch, validation, self._dataset, training, self.best, form, more)

    def close(self) -> None:
        self._method.close(self.actor)
        self._scratch.cleanup()
