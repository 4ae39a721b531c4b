"""`interference-aware`."""

from types import ModuleType

import numpy as np

from mmrl.environment.problem import Problem
from mmrl.environment.state import Array
from mmrl.policies.interface import Rule
from mmrl.policies.network.estimate import estimated_coupling
from mmrl.policies.network.moves import Candidates
from mmrl.policies.network.seen import beam_actions, is_due, seen_in


class InterferenceAware(Rule):
    """Makes the moves that, by an estimate from all users' reports, do most for the sum of their
    ln throughput. It acts for the network."""

    acts_for = "network"
    acts_early = needs_reports = suits_procedures = needs_crowd = suits_crowd = True

    def __init__(self, problem: Problem) -> None:
        self._settings, self._sites = problem.simulator.settings, problem.sites

    def act_batch(self, xp: ModuleType, states: Array, memory: Array) -> tuple[Array, Array]:
        seen, rule = seen_in(xp, states, self._sites), self._settings.interference_aware
        if xp is np and not is_due(seen).any():
            return beam_actions(xp, seen, rule), memory
        coupling = estimated_coupling(xp, seen, self._settings, rule)
        return Candidates(xp, seen, self._settings).greedy_actions(coupling, rule), memory
