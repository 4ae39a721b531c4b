"""Writing a network or a rule as one ONNX file, which answers only for states in its range."""

import warnings
from pathlib import Path
from typing import Any

import torch

from mmrl.environment.simulator import Simulator
from mmrl.environment.slot.records import NO_ACTION
from mmrl.policies.card import state_limits
from mmrl.policies.interface import Rule


class _Guard(torch.nn.Module):
    def __init__(self, simulator: Simulator) -> None:
        super().__init__()
        self.low, self.high = torch.tensor(state_limits(simulator), dtype=torch.float32)
        self.in_db = self.low < 0

    def forward(self, state: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """States that are safe to index with, and which were in range, [batch, 1]."""
        state = torch.where(self.in_db & (state < self.low), self.low, state)
        # Written so that NaN fails each comparison.
        fits = (state >= self.low) & (state <= self.high) & (self.in_db | (state == state.floor()))
        valid = fits.all(1, keepdim=True)
        return torch.where(valid, state, self.low), valid


class _Network(torch.nn.Module):
    def __init__(self, network: torch.nn.Module, guard: _Guard) -> None:
        super().__init__()
        self.network, self.guard = network, guard

    def forward(self, state: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        state, valid = self.guard(state)
        values = self.network(state)
        action = torch.where(valid[:, 0], values.argmax(1), NO_ACTION)
        return torch.where(valid, values, torch.nan), action


class _Rule(torch.nn.Module):
    def __init__(self, rule: Rule, guard: _Guard) -> None:
        super().__init__()
        self.rule, self.guard = rule, guard

    def forward(self, state: torch.Tensor, memory: Any = None) -> tuple:
        state, valid = self.guard(state)
        action, after = self.rule.step(torch, state, memory)
        if not self.rule.memory_size:
            return (torch.where(valid[:, 0], action, NO_ACTION),)
        valid = valid & self.rule.is_valid_memory(memory)
        return torch.where(valid[:, 0], action, NO_ACTION), torch.where(valid, after, memory)


def write_network(network: torch.nn.Module, simulator: Simulator, file: Path) -> None:
    guard = _Guard(simulator)
    _write(_Network(network, guard), {"state": guard.low}, ["q_values", "action"], file)


def write_rule(rule: Rule, simulator: Simulator, file: Path) -> None:
    guard = _Guard(simulator)
    inputs, outputs = {"state": guard.low}, ["action"]
    if rule.memory_size:
        inputs["memory"] = torch.zeros(rule.memory_size)
        outputs.append("next_memory")
    _write(_Rule(rule, guard), inputs, outputs, file)


def _write(
    model: torch.nn.Module, inputs: dict[str, torch.Tensor], outputs: list[str], file: Path
) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it is deprecated, but its successor takes seconds
        torch.onnx.export(
            model,
            tuple(row.repeat(2, 1) for row in inputs.values()),
            file,
            dynamo=False,
            opset_version=17,
            input_names=list(inputs),
            output_names=outputs,
            dynamic_axes={name: {0: "batch"} for name in (*inputs, *outputs)},
        )
