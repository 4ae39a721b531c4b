"""From a class or a function, ours or a user's, to a policy whose answers are checked."""

import copy
import reprlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from mmrl.channels.dataset.read import Dataset
from mmrl.methods.control import answers
from mmrl.methods.control.control import Control, control_of
from mmrl.methods.declaration import Declared, declared_by
from mmrl.methods.independence import check_independent
from mmrl.methods.policy import (
    Decide,
    Policy,
    for_each_street,
    with_memory,
    with_view,
    without_location,
)
from mmrl.methods.predictors.declaration import KINDS, as_predictor
from mmrl.methods.predictors.playing import for_a3, foresight
from mmrl.methods.rules.baseline import Baseline
from mmrl.methods.rules.on_reports.a3 import A3
from mmrl.problem.built_in import BuiltInProblem
from mmrl.problem.problem import Problem
from mmrl.runtime.errors import UnfitError, UserError
from mmrl.runtime.user_code import Code, check_params, demands, takes, their_errors
from mmrl.settings.schema import Settings
from mmrl.settings.sections.base import MethodSettings
from mmrl.simulation.actions import joined
from mmrl.simulation.simulator import Simulator


def acts(thing: Any) -> bool:
    return hasattr(thing, "act") or hasattr(thing, "act_batch") or bool(answers.hooks_of(thing))


def can_be_traced(thing: Any) -> bool:
    """Return whether it has a form that may become ONNX."""
    return hasattr(thing, "act_batch") or (
        bool(answers.hooks_of(thing)) and not hasattr(thing, "act")
    )


@dataclass(frozen=True)
class Method:
    label: str
    thing: Any  # a class; for a rule also a function of one state, or an object that acts
    params: dict[str, Any] = field(default_factory=dict)
    declaration: type[Declared] | None = None  # of one of ours, or of an RLlib algorithm
    own: MethodSettings | None = None  # in the place of the environment's section for it
    _envs: list[list] = field(default_factory=list, compare=False)  # of each rule that it built

    @property
    def steps_of_a_rule(self) -> int:
        """The most that one of its rules has taken in environments, to tune itself."""
        return max((sum(env.steps_taken for env in some) for some in self._envs), default=0)

    @property
    def declared(self) -> type[Declared]:
        declared = self.declaration or declared_by(
            self.thing, self.label, self.takes_logs, answers.needs_of(self.thing)
        )
        is_users_predictor = self.predicts and not self.declaration
        return as_predictor(declared, self.predicts) if is_users_predictor else declared

    @property
    def predicts(self) -> str:
        """ "cells" or "beams" for a predictor, and else ""."""
        return "" if acts(self.thing) else getattr(self.thing, "predicts", "")

    @property
    def takes_logs(self) -> bool:
        """An argument of that name with a default or a value is the user's own."""
        return demands(self.thing, "logs") and not self.learns and "logs" not in self.params

    @property
    def is_ours(self) -> bool:
        return isinstance(self.thing, type) and self.thing.__module__.startswith("mmrl.")

    @property
    def learns(self) -> bool:
        return hasattr(self.thing, "train_round")

    @property
    def can_resume(self) -> bool:
        """Whether a new object can go on with the training of another."""
        names = "save_state", "load_state"
        return self.learns and all(callable(getattr(self.thing, name, None)) for name in names)

    @property
    def acts_for(self) -> str:
        return getattr(self.thing, "acts_for", "user")

    @property
    def listens(self) -> bool:
        """Whether its action is a pair, whose second part is the phone's beam to listen on."""
        return getattr(self.thing, "listens", False) is True

    @property
    def has_hooks(self) -> bool:
        return bool(answers.hooks_of(self.thing))

    def control(self, settings: Settings) -> Control | None:
        """Return what it sets, if it leaves the trigger to our A3. One of ours has A3's settings in
        its own section."""
        section = self.declaration.section() if self.declaration else A3.section()
        names = answers.names_of(self.thing)
        return control_of(names, names and getattr(settings, section), settings)

    def check_kind(self) -> None:
        thing, label = self.thing, self.label
        answers.check_control(thing, label)
        if hasattr(thing, "build_algo"):  # an RLlib configuration
            return
        if self.predicts:
            has_both = hasattr(thing, "fit") and hasattr(thing, "predict")
            if not (self.predicts in tuple(KINDS) and isinstance(thing, type) and has_both):
                raise UserError(
                    f"The predictor {label} must be a class with predicts = 'cells' or 'beams', "
                    "fit(past, ahead) and predict(past)."
                )
        elif not acts(thing) and (isinstance(thing, type) or not callable(thing)):
            raise UserError(
                f"The policy {label} is not callable as a function of the state, and has no "
                "method act(state), a3_parameters(state) or act_batch(xp, states, memory). Give it "
                "one."
            )

    def check(self) -> None:
        """Refuses what could never work, without running any of it."""
        self.check_kind()
        thing, label = self.thing, self.label
        if self.learns and not (
            isinstance(thing, type) and hasattr(thing, "save") and hasattr(thing, "load")
        ):
            raise UserError(
                f"The learner {label} must be a class with save(folder) and load(folder), so that "
                "its best round can be kept."
            )
        if getattr(thing, "step_by", "slot") not in ("decision", "slot"):
            raise UserError(
                f"{label} has step_by = {thing.step_by!r}. Choose 'decision' or 'slot'."
            )
        if self.acts_for not in ("user", "network"):
            raise UserError(
                f"{label} has acts_for = {self.acts_for!r}. Choose 'user' or 'network'."
            )
        if isinstance(thing, type):
            beams = {"measured_beams": None} if self.predicts == "beams" else {}
            check_params(thing, label, **self._arguments(None, **beams))
        elif not acts(thing):
            check_params(thing, label, "state", **self._arguments(None))
        elif self.params:
            raise UserError(
                f"{label} is an object, so it takes no training.params. Name its class."
            )

    def _arguments(self, problem: Problem | None, **offered: Any) -> dict[str, Any]:
        offered["problem"] = problem
        asked = {name: one for name, one in offered.items() if takes(self.thing, name)}
        if self.takes_logs:
            asked["logs"] = problem and problem._logs
        return {**copy.deepcopy(self.params), **asked}

    def running(self, when: Callable[[], str] = str) -> AbstractContextManager:
        """An error within is the user's to mend, unless the method is ours."""
        return nullcontext() if self.is_ours else their_errors(self.label, when)

    def check_independent(
        self, street: Simulator, policy: Policy, actor: Any = None
    ) -> Callable[[Policy], bool] | None:
        """Refuse a user's policy whose actions depend on other walks. A predictor acts by A3."""
        if self.is_ours or self.predicts:
            return None
        return check_independent(street, policy, self.label, self.thing, actor)

    def view_of(self, simulator: Simulator) -> Simulator:
        """The simulator with the view and the node that this method has."""
        simulator = simulator.on_node(self.declared.node(simulator.settings))
        if self.own:
            simulator = simulator.copy_with()
            simulator.settings = simulator.settings.model_copy(
                update={self.declared.section(): self.own}
            )
        if self.takes_logs or self.predicts:  # logs name the sites by their own numbers
            return simulator.viewed(0, averages=self.takes_logs)
        if (declared := self.declared).sees_locally:
            shown = simulator.settings.observation.neighbours + 1
            return simulator.viewed(shown, declared.sees_averages, speed=False)
        is_baseline = isinstance(self.thing, type) and issubclass(self.thing, Baseline)
        if is_baseline or answers.is_xapp(self.thing):
            return simulator.viewed(0, getattr(self.thing, "sees_averages", False) is True)
        return simulator

    def problem(self, simulator: Simulator, dataset: Dataset, seed: int, code: Code) -> Problem:
        kind = BuiltInProblem if self.declaration else Problem
        problem = kind(self.view_of(simulator), dataset, seed, code)
        problem.step_by = getattr(self.thing, "step_by", "decision")
        problem.listens = self.listens
        problem._set_control(self.control(problem._settings))
        problem.observation = getattr(self.thing, "observation", "raw")
        if slots := simulator.settings.training.slots:
            problem._set_round(slots / problem.rounds)
        return problem

    def build(self, problem: Problem, **offered: Any) -> Any:
        with self.running():
            if isinstance(self.thing, type):
                return self.thing(**self._arguments(problem, **offered))
            return copy.deepcopy(self.thing)

    def close(self, actor: Any) -> None:
        if self.learns and hasattr(actor, "close"):
            with self.running():
                actor.close()

    @contextmanager
    def restored(self, problem: Problem, folder: Path) -> Iterator[Any]:
        """A new learner, which has loaded what an earlier one saved."""
        learner = self.build(problem)
        try:
            with self.running():
                learner.load(folder)
            yield learner
        finally:
            self.close(learner)

    def as_rule(
        self, simulator: Simulator, seed: int = 0, code: Code | None = None
    ) -> tuple[Policy, Any]:
        """The policy, and the batched rule that may stand for it as ONNX. On a suite, a rule is
        built anew for each street."""
        simulator, code = self.view_of(simulator), code or Code()
        view = simulator.world.visible_cells, simulator.world.averages, simulator.world.shows_speed
        if simulator.settings.is_suite:
            policy = for_each_street(lambda one: self.as_rule(one.viewed(*view), seed, code)[0])
            may_fit_all = simulator.layout.is_local and can_be_traced(self.thing)
            first = next(simulator.streets()).viewed(*view) if may_fit_all else None
            return policy, first and self.as_rule(first, seed, code)[1]
        dataset = cast(Dataset, simulator.dataset)  # channels without one suit rules without a map
        problem = self.problem(simulator, dataset, seed, code)
        self._envs.append(problem._envs)
        if self.predicts:
            how = self.label, self.predicts, partial(self.build, problem), self.running
            a3 = Method(A3.name, A3, {}, A3).as_rule(for_a3(simulator, self.predicts))[0]
            return with_view(a3, simulator)._replace(foresees=foresight(simulator, *how)), None
        policy, rule = self._as_rule(problem)
        if self.takes_logs and not answers.is_xapp(self.thing):
            return without_location(with_view(policy, simulator)), None
        return with_view(policy, simulator), rule

    def _as_rule(self, problem: Problem) -> tuple[Policy, Any]:
        step_by = getattr(self.thing, "step_by", "decision")
        if hasattr(self.thing, "act_batch"):
            rule = self.build(problem)
            return self.policy_of(rule, problem, lambda states: states), rule
        if control := self.control(problem._settings):
            build = partial(self.build, problem)
            how = lambda states: states, problem._simulator.layout, self.label, self.running
            policy = answers.one_by_one_policy(control, build, self.has_hooks, *how)
            return policy, build() if can_be_traced(self.thing) else None
        if acts(self.thing):

            def start(count: int) -> Decide:
                firsts = range(0, count, problem.users if self.acts_for == "network" else 1)
                each = {walk: self.build(problem) for walk in firsts}
                return self._one_by_one(lambda state, walk: each[walk].act(state), problem)

            return Policy(start, step_by), None
        arguments = self._arguments(problem)
        decide = self._one_by_one(lambda state, _: self.thing(state, **arguments), problem)
        return Policy(lambda _: decide, step_by, one_at_a_time=True), None

    def policy_of(self, actor: Any, problem: Problem, observer: Callable) -> Policy:
        """Of one object that serves all walks: a learner, or a batched rule."""
        step_by, control = getattr(actor, "step_by", "decision"), self.control(problem._settings)
        how = observer, problem._simulator.layout, self.label, self.running
        if control and hasattr(actor, "act_batch"):
            return answers.batched_policy(control, actor, *how)
        if hasattr(actor, "act_batch"):
            policy = with_memory(
                lambda states, memory: self._batch(actor, observer, problem, states, memory),
                getattr(actor, "memory_size", 0),
                step_by,
            )
            if not isinstance(actor, Baseline):
                return policy
            return policy._replace(
                make_before_break=actor.make_before_break, filter_k=actor.filter_k
            )

        is_central = self.acts_for == "network" or answers.is_xapp(actor)
        if hasattr(actor, "reset") and problem.users > 1 and not is_central:
            raise UnfitError(
                f"{self.label} has one memory, which reset() clears, but many users act in turn. "
                "Give it act_batch, which has a memory for each, or set acts_for = 'network'."
            )

        def afresh() -> Any:
            if hasattr(actor, "reset"):
                actor.reset()
            return actor

        if control:
            return answers.one_by_one_policy(control, afresh, self.has_hooks, *how)._replace(
                one_at_a_time=hasattr(actor, "reset")
            )

        def start(_: int) -> Decide:
            begun = set()

            def act(state: np.ndarray, walk: int) -> Any:
                if walk not in begun and hasattr(actor, "reset"):
                    actor.reset()
                begun.add(walk)
                return actor.act(observer(state) if state.ndim > 1 else observer(state[None])[0])

            return self._one_by_one(act, problem)

        return Policy(start, step_by if hasattr(actor, "reset") else "decision", one_at_a_time=True)

    def _one_by_one(self, act: Callable[[np.ndarray, int], Any], problem: Problem) -> Decide:
        if self.acts_for == "network":
            return self._network_by_network(act, problem)
        allowed = range(problem.actions)

        def decide(states: np.ndarray, walks: np.ndarray) -> np.ndarray:
            actions: list[int] = []
            with self.running(lambda: f" on the state {states[len(actions)].tolist()}"):
                for state, walk in zip(states.copy(), walks.tolist(), strict=True):
                    action = act(state, walk)
                    if problem.beams and _shape_of(action) == (2,):
                        action = self._joined(np.array([action]), state[None], problem)[0]
                    elif _shape_of(action) != () or action not in allowed:
                        raise self._wrong(action, states[len(actions)], problem)
                    actions.append(int(action))
            return np.array(actions, int)

        return decide

    def _network_by_network(
        self, act: Callable[[np.ndarray, int], Any], problem: Problem
    ) -> Decide:
        def decide(states: np.ndarray, walks: np.ndarray) -> np.ndarray:
            networks = states.copy().reshape(-1, problem.users, states.shape[1])
            with self.running():
                answers = list(map(act, networks, walks[:: problem.users].tolist()))
            for answer in answers:
                if _shape_of(answer) != (problem.users,):
                    raise UserError(
                        f"{self.label} acts for the network, and returned {reprlib.repr(answer)}. "
                        f"Return an action for each of the {problem.users} users."
                    )
            return self._checked(np.concatenate(answers), states, problem)

        return decide

    def _batch(
        self, actor: Any, observer: Callable, problem: Problem, states: np.ndarray, memory: Any
    ) -> tuple[np.ndarray, np.ndarray]:
        rows: tuple[int, ...] = (len(states),)
        if self.acts_for == "network":
            rows = len(states) // problem.users, problem.users
        given = memory.reshape(*rows, memory.shape[1])
        with self.running():
            seen = observer(states if self.is_ours else states.copy())
            answer = actor.act_batch(np, seen.reshape(*rows, -1), given)
        shapes = list(map(_shape_of, answer)) if isinstance(answer, tuple) else []
        rows += (2,) * self.listens
        if shapes != [rows, given.shape]:
            raise UserError(
                f"act_batch of {self.label} returned {reprlib.repr(answer)}. Return a pair: "
                f"actions of shape {rows}, and memory of shape {given.shape}."
                + " To choose where to listen, set listens = True."
                * bool(problem.beams)
            )
        parts = list(map(_as_array, answer))
        if self.listens:
            return self._joined(parts[0], states, problem), parts[1]
        actions = parts[0].ravel()
        actions = actions if self.is_ours else self._checked(actions, states, problem)
        return actions, parts[1].reshape(memory.shape)

    def _checked(self, actions: np.ndarray, states: np.ndarray, problem: Problem) -> np.ndarray:
        if (wrong := ~np.isin(actions, np.arange(problem.actions))).any():
            raise self._wrong(actions[wrong].tolist()[0], states[wrong][0], problem)
        return actions.astype(int)

    def _joined(self, pairs: np.ndarray, states: np.ndarray, problem: Problem) -> np.ndarray:
        actions, beams = pairs.T
        if not self.is_ours:
            self._checked(actions, states, problem)
            if (wrong := ~np.isin(beams, np.arange(problem.beams + 1))).any():
                raise UserError(
                    f"The policy {self.label} would listen on beam {beams[wrong].tolist()[0]!r}. "
                    f"Return a beam from 1 to {problem.beams}, or 0 to listen in turn."
                )
        return joined(actions, beams)

    def _wrong(self, action: Any, state: np.ndarray, problem: Problem) -> UserError:
        stay = f", or {problem.sites + 1} to stay" * (problem.actions > problem.sites + 1)
        return UserError(
            f"The policy {self.label} returned {action!r} for the state {state.tolist()}. "
            f"Return 0 to track, or a site from 1 to {problem.sites}{stay}."
            + " To choose where to listen, return a pair of that and one beam."
            * bool(problem.beams)
        )


def _as_array(values: Any) -> np.ndarray:
    return np.asarray(values.detach() if hasattr(values, "detach") else values)


def _shape_of(values: Any) -> tuple[int, ...] | None:
    """Return None for what is ragged, such as `(0, [2, 3])`."""
    try:
        return tuple(np.shape(values))
    except ValueError:
        return None
