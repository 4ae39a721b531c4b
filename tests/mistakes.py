"""Methods with honest mistakes, and sound ones that look like them."""

import random
from typing import ClassVar

import numpy as np

import mmrl


class Plain:
    """No mistake: it hands over to a site that leads by a margin."""

    needs = ("reports",)
    ranges: ClassVar = {"margin_db": [2, 4]}

    def __init__(self, problem, margin_db=4):
        self.fields, self.margin_db = problem.fields, margin_db

    def levels(self, now):
        return now.reports_db

    def act_batch(self, xp, states, memory):
        now = self.fields(states)
        levels = self.levels(now)
        lead = xp.amax(levels, 1) - (levels * now.is_serving).sum(1)
        return xp.where((lead > self.margin_db) & (now.phase == 0), levels.argmax(1) + 1, 0), memory


class MixesWalks(Plain):
    """It averages over the batch, as a BatchNorm does that was left in training mode."""

    def levels(self, now):
        return 0.5 * now.reports_db + 0.5 * now.reports_db.mean(0)


class OpensTheTestSet(Plain):
    def __init__(self, problem, margin_db=4):
        super().__init__(problem)
        mmrl.make_vector_env("canyon", 4, split="test").reset(seed=0)


class SharesATable:
    """The table was meant to be each walk's own, so it reads what earlier walks met further on."""

    needs, step_by, seen = ("reports",), "slot", {}
    ranges: ClassVar = {"ahead": [5, 10]}

    def __init__(self, problem, ahead=10):
        self.fields, self.slot, self.ahead = problem.fields, 0, ahead

    def note(self, levels):
        self.seen[self.slot] = 0.9 * self.seen.get(self.slot, levels) + 0.1 * levels

    def act(self, state):
        now, self.slot = self.fields(state), self.slot + 1
        self.note(now.reports_db)
        levels = 0.5 * now.reports_db + 0.5 * self.seen.get(self.slot + self.ahead, now.reports_db)
        best = levels.argmax()
        return best + 1 if now.phase == 0 and levels[best] > levels[now.serving_site - 1] + 4 else 0


class WritesATableOnce(SharesATable):
    """After its first walks, nothing changes any more."""

    def note(self, levels):
        self.seen.setdefault(self.slot, levels)


class HasItsOwnTable(SharesATable):
    def __init__(self, problem):
        super().__init__(problem)
        self.seen = {}


class Idle:
    """A learner that steps none of the problem's environments."""

    def train_round(self):
        return {"decisions": 123}

    def act(self, state):
        return 0

    def save(self, folder): ...

    def load(self, folder): ...


class StepsItsOwn(Idle):
    def train_round(self):
        mmrl.make_env("canyon").reset()


class NeverForgets(Idle):
    calls = 0

    def act(self, state):
        self.calls += 1
        return self.calls % 11 % 4


GENERATOR, CALLS = np.random.default_rng(1), []


def draws_and_logs(state):
    CALLS.append(state)
    return int(GENERATOR.integers(3)) + random.randrange(2)


def draws_without_a_seed(state):
    return int(np.random.default_rng().integers(4))


class DrawsWhereItIsWeak(Plain):
    """How many numbers it draws depends on the other walks, but not their distribution."""

    def act_batch(self, xp, states, memory):
        is_weak, actions = self.fields(states).snr_db < 20, np.zeros(len(states), int)
        actions[is_weak] = GENERATOR.integers(4, size=is_weak.sum())
        return actions, memory


class MixesAtOneSetting(MixesWalks):
    """With the wider margin it never acts, so only one of its trials shows the mistake."""

    ranges: ClassVar = {"margin_db": [4, 1000]}
