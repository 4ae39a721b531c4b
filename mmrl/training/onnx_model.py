"""Writing a rule or a learner as one ONNX file, which answers only for states in its range."""

import sys
import warnings
from collections.abc import Callable
from typing import Any

import torch
from torch.overrides import TorchFunctionMode
from torch.utils._pytree import tree_map_only

from mmrl.methods.control.answers import hooked
from mmrl.methods.control.control import Control
from mmrl.problem.control import OFFSETS
from mmrl.problem.offsets import CountersObserver
from mmrl.runtime.errors import UserError
from mmrl.simulation.slot.records import NO_ACTION
from mmrl.training.policies.card import Form, Shape

# What leaves torch would be stored as the constant that it was for the rows that were traced.
_LEAVE_TORCH = {"__array__", "__bool__", "__float__", "__int__", "item", "numpy", "tolist"}


def _caller() -> str:
    """The module that called a tensor's method."""
    frame: Any = sys._getframe(2)
    while frame.f_globals.get("__name__") in ("torch.overrides", "torch._tensor"):
        frame = frame.f_back
    return frame.f_globals.get("__name__", "")


class _WeightsAsConstants(TorchFunctionMode):
    """The tracer refuses a weight that is not part of the traced module, as a user's are not."""

    def __torch_function__(self, function: Any, _: Any, args: Any = (), kwargs: Any = None) -> Any:
        name = getattr(function, "__name__", "")
        if name in _LEAVE_TORCH and not _caller().startswith(("torch.", "ray.", "mmrl.")):
            raise UserError(f"it turns a tensor into a Python or NumPy value ({name})")
        args, kwargs = tree_map_only(torch.nn.Parameter, lambda one: one.data, (args, kwargs or {}))
        # ONNX has no nanmean, which RLlib's dueling DQN uses in case some actions are masked.
        return (torch.mean if name == "nanmean" else function)(*args, **kwargs)


class _Guarded(torch.nn.Module):
    def __init__(self, actor: Any, observer: Callable, shape: Shape, form: Form) -> None:
        super().__init__()
        self.parts, self.actions = (actor, observer, form), shape.layout.actions
        self.beams = shape.layout.beams
        self.low, self.high = torch.from_numpy(shape.layout.bounds(shape.limits))
        self.in_db, self.is_real = self.low < 0, torch.from_numpy(~shape.layout.whole())
        self.safe = self.high.clone()  # a rule may look the location up, and make nothing of it
        self.safe[shape.layout.slices["location"]] = shape.located - 1

    def _guard(self, state: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """States that are safe to index with, and which were in range, [batch]."""
        state = torch.where(self.in_db & (state < self.low), self.low, state)
        # Written so that NaN fails each comparison.
        fits = (
            (state >= self.low) & (state <= self.high) & (self.is_real | (state == state.floor()))
        )
        valid = fits.all(1)
        return torch.where(valid[:, None], torch.minimum(state, self.safe), self.low), valid

    def forward(self, state: torch.Tensor, memory: Any = None) -> tuple:
        actor, observer, form = self.parts
        rows = state.shape[:-1]  # for a network, there is an axis of users too
        state, valid = self._guard(state.flatten(0, -2))
        with _WeightsAsConstants():
            seen = observer(state, torch)
            if form.acts_for == "network":
                state, seen = state.reshape(*rows, -1), seen.reshape(*rows, -1)
                valid = valid.reshape(*rows)
            if form.values_are:
                values = actor.values(seen)
                action = torch.where(valid, values.argmax(1), NO_ACTION)
                return torch.where(valid[:, None], values, torch.nan), action
            action, after = actor.act_batch(
                torch, seen, state[..., :0] if memory is None else memory
            )
        action, listen = action.long(), []
        if form.listens:
            action, *listen = action.unbind(1)
            valid = valid & (listen[0] >= 0) & (listen[0] <= self.beams)
        valid = valid & (action >= 0) & (action < self.actions)
        if memory is None:
            return tuple(torch.where(valid, part, NO_ACTION) for part in (action, *listen))
        is_valid = getattr(actor, "is_valid_memory", lambda memory: memory.isfinite().all(-1))
        valid = valid & is_valid(memory)
        after = torch.where(valid[..., None], after.float(), memory)
        return *(torch.where(valid, part, NO_ACTION) for part in (action, *listen)), after


class _Setting(_Guarded):
    """A policy that leaves the trigger to A3. It answers with what it sets, or with NaNs."""

    def __init__(
        self, actor: Any, observer: Callable, shape: Shape, form: Form, control: Control
    ) -> None:
        super().__init__(actor, observer, shape, form)
        self.control, self.layout = control, shape.layout
        if control.kind == OFFSETS:
            space = CountersObserver(shape.layout.sites, "raw").space
            self.low, self.high = torch.from_numpy(space.low), torch.from_numpy(space.high)
            self.safe, self.is_real = self.high, self.high > 0
            self.in_db = ~self.is_real

    def forward(self, state: torch.Tensor, memory: Any = None, *slot_ms: torch.Tensor) -> tuple:
        (actor, observer, form), control, layout = self.parts, self.control, self.layout
        state, valid = self._guard(state)
        with _WeightsAsConstants():
            seen = observer(state, torch)
            if form.one_by_one:
                parameters = hooked(torch, control, actor, seen[0], state[0], layout)[None]
                fits = control.allows(torch, parameters)
            else:
                given = state[:, :0] if memory is None else memory
                actions, after = actor.act_batch(torch, seen, given, *slot_ms)
                parameters, fits = control.of_actions(torch, actions.float(), state, layout)
            more = [actor.is_fallback(after).long()] if form.goes_anywhere else []
        valid = valid & fits.flatten(1).all(1)
        for length_ms in slot_ms:
            valid = valid & (length_ms[:, 0] > 0) & (length_ms[:, 0] < torch.inf)
        if memory is not None:
            valid = valid & memory.isfinite().all(1)
            more.append(torch.where(valid[:, None], after.float(), memory))
        parameters = torch.where(valid[:, None, None], parameters.float(), torch.nan)
        each = (parameters[:, i] for i in range(len(control.names)))
        return *([parameters] if control.kind == OFFSETS else each), *more


def write_onnx(
    actor: Any,
    observer: Callable,
    shape: Shape,
    form: Form,
    file: Any,
    control: Control | None = None,
) -> None:
    """Trace `act_batch` on tensors; or `values` of our own learners, or the hooks on one state."""
    parts = actor, observer, shape, form
    model = _Setting(*parts, control) if control else _Guarded(*parts)
    inputs, outputs = {"state": model.low}, ["q_values"] * bool(form.values_are)
    outputs += [*(form.control or ["action"]), *["listen"] * form.listens]
    outputs += ["is_fallback"] * form.goes_anywhere
    if form.memory_size:
        inputs["memory"] = torch.zeros(form.memory_size)
        outputs.append("next_memory")
    if form.goes_anywhere:
        inputs["slot_ms"] = torch.ones(1)
    axes = {0: "batch", 1: "users"} if form.acts_for == "network" else {0: "batch"}
    sizes = (1 if form.one_by_one else 2, shape.users)[: len(axes)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it is deprecated, but its successor takes seconds
        torch.onnx.export(
            model,
            tuple(row.repeat(*sizes, 1) for row in inputs.values()),
            file,
            dynamo=False,
            opset_version=17,
            input_names=list(inputs),
            output_names=outputs,
            dynamic_axes={} if form.one_by_one else dict.fromkeys((*inputs, *outputs), axes),
        )
