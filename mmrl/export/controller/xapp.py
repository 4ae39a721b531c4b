"""The controller of an xApp. It takes each counter by name, and checks it."""

from typing import Any

import numpy as np
import onnx
import torch

from mmrl.export.controller.arrays import within
from mmrl.export.controller.contract import Port, Refusal
from mmrl.export.controller.model import around_policy, traced
from mmrl.export.controller.vectors import Caller
from mmrl.methods.control.control import PAIRS
from mmrl.problem.offsets import MOST_COUNT
from mmrl.simulation.counters import MEANINGS, Counters

_PERIODS = 5
_GIVEN = {name: text for name, text in MEANINGS._asdict().items() if name != PAIRS}
_REFUSALS = {
    Refusal.MEMORY: "memory has a NaN or an infinity.",
    Refusal.RANGE: "A counter is negative, infinite or NaN.",
    Refusal.POLICY: "The policy has set an offset beyond ±24 dB, or memory is from another model.",
}


class _Around(torch.nn.Module):
    """The memory holds the offsets that were set last, and then the policy's own."""

    def __init__(self, cells: int) -> None:
        super().__init__()
        self.pairs = cells**2

    def forward(self, *given: torch.Tensor) -> tuple:
        *counts, memory, offsets_db, after = given
        named = dict(zip(_GIVEN, counts, strict=True)) | {PAIRS: memory[: self.pairs]}
        state = torch.cat([named[name] for name in Counters._fields]).float()
        faults = {
            Refusal.POLICY: offsets_db.isnan(),
            Refusal.RANGE: ~within(torch.cat(counts), 0, MOST_COUNT),
            Refusal.MEMORY: ~(memory.abs() < torch.inf),
        }
        refusal = torch.zeros(1, dtype=torch.int64)
        for code, is_wrong in faults.items():
            refusal = torch.where(is_wrong.any(), int(code), refusal)
        kept = [offsets_db.flatten(), after[0]][: 1 + bool(after.shape[1])]
        later = torch.where(refusal > 0, memory, torch.cat(kept).double())
        return (
            refusal,
            later[: self.pairs].float(),
            later,
            state[None],
            memory[self.pairs :].float()[None],
            torch.zeros(1, 1),  # an xApp has no slots
        )


def xapp_files(card: dict[str, Any], stored: bytes, about: dict[str, str]) -> tuple:
    """Return the model, its test vectors, its inputs and outputs, and the card's entry."""
    policy, (cells,) = onnx.load_from_string(stored), card["input"]["fields"]["load"]["shape"]
    own = sum(
        x.type.tensor_type.shape.dim[1].dim_value for x in policy.graph.input if x.name == "memory"
    )
    by_pair = f" It has a row of {cells} targets for each source."
    inputs = {
        name: Port("float64", cells ** (1 + (name != "load")), text + by_pair * (name != "load"))
        for name, text in _GIVEN.items()
    }
    inputs["memory"] = Port(
        "float64", cells**2 + own, "Zeros at first, and then the last next_memory."
    )
    outputs = {
        "refusal": Port("int64", 1, "0 if the inputs were accepted, and else the reason."),
        PAIRS: Port(
            "float32",
            cells**2,
            "The cell individual offset of each pair, in dB. A positive one makes that handover "
            f"earlier.{by_pair} After a refusal, they are the last ones.",
        ),
        "next_memory": Port("float64", cells**2 + own, "The history so far."),
    }
    answers = {PAIRS: torch.zeros(1, cells, cells), "next_memory": torch.zeros(1, own)}
    refusals = {str(code): reason for code, reason in _REFUSALS.items()}
    metadata = about | {f"refusal_{code}": reason for code, reason in refusals.items()}
    graph = traced(_Around(cells), (inputs, outputs), answers, policy)
    model = around_policy(graph, policy, (inputs, outputs), metadata).SerializeToString()
    entry = {
        "takes_any_ids": False,
        "id_range": [1, cells],
        "most_cells": cells,
        "refusals": refusals,
    }
    return model, _vectors(model, inputs), (inputs, outputs), entry


def _vectors(model: bytes, inputs: dict[str, Port]) -> list[dict[str, Any]]:
    """Return calls on made-up counters. The first has zeros, and the last is wrong on purpose."""
    caller, rng, calls = Caller(model), np.random.default_rng(0), []
    for period in range(_PERIODS):
        given = {name: rng.poisson(period, int(inputs[name].length)).tolist() for name in _GIVEN}
        given["load"][0] -= 1000 * (period == _PERIODS - 1)
        answers = caller(given)
        outputs = {"refusal": answers["refusal"].item(), PAIRS: answers[PAIRS].tolist()}
        calls.append({"inputs": given, "outputs": outputs})
    return calls
