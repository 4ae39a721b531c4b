"""Test vectors: calls of a controller on a short made-up drive, with its answers."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import onnxruntime

from mmrl.export.controller.contract import HAND_OVER, NONE, TRACK, Contract
from mmrl.settings.rsrp import noise_dbm
from mmrl.simulation.state import CONNECTED, EXECUTING, PREPARING, SNR_FLOOR_DB

_SLOTS = 120
_ANY_IDS = (301, 17, 452)
_LEVELS_DB = ((22, -14), (-4, 24), (3, -12))  # of each cell, at the start and at the end
Inputs = dict[str, Any]  # each is a list


class Caller:
    """One user's calls."""

    def __init__(self, model: bytes) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        self._session = onnxruntime.InferenceSession(model, options)
        *self._inputs, memory = self._session.get_inputs()
        self.memory = np.zeros(memory.shape)

    def __call__(self, inputs: dict[str, Any]) -> dict[str, np.ndarray]:
        """Inputs that the model does not have are passed over."""
        feed = {
            tensor.name: np.array(
                inputs[tensor.name], int if "int" in tensor.type else float, ndmin=1
            )
            for tensor in self._inputs
        }
        *answers, self.memory = self._session.run(None, feed | {"memory": self.memory})
        return dict(
            zip((tensor.name for tensor in self._session.get_outputs()), answers, strict=False)
        )


def vectors_of(contract: Contract, model: bytes) -> list[dict[str, Any]]:
    """One user's calls in their order. The last ones are wrong on purpose."""
    caller, calls = Caller(model), []

    def call(inputs: Inputs) -> dict[str, Any]:
        inputs = {name: inputs[name] for name in contract.inputs}
        answers = caller(inputs)
        outputs = {name: answers[name].item() for name in ("refusal", "command", "cell_id")}
        if not outputs["refusal"]:
            outputs["state"] = answers["state"].astype(float).round(4).tolist()
            outputs |= {
                name: answers[name].tolist() for name in contract.outputs if name not in outputs
            }
        calls.append({"inputs": inputs, "outputs": outputs})
        return outputs

    ids = list(_ANY_IDS if contract.takes_any_ids else range(1, 4))[: contract.most_cells]
    link = {"serving_id": ids[0], "phase": CONNECTED, "target_id": NONE, "tracked": 0}
    last_db, location = SNR_FLOOR_DB, 0
    for slot in range(_SLOTS):
        inputs: Inputs = _inputs(contract, slot, ids, link) | {
            "last_sinr_db": [last_db],
            "location": [location],
        }
        if (answer := call(inputs))["refusal"]:  # its route has ended, so go round again
            location = 0
            continue
        location += 1
        link, (last_db,) = _after(contract, link, answer), inputs["sinr_db"]
    for wrong in _mistakes(contract, inputs):
        call(inputs | {"time_ms": [len(calls) * contract.slot_ms]} | wrong)
    return calls


def _inputs(contract: Contract, slot: int, ids: list[int], link: dict[str, int]) -> Inputs:
    """The first cell fades, and the second rises."""
    first_db, last_db = np.array(_LEVELS_DB[: len(ids)]).T
    levels_db = first_db + (last_db - first_db) * slot / _SLOTS
    levels_db += np.sin(slot * np.arange(1, len(ids) + 1))
    sinr_db = levels_db[ids.index(link["serving_id"])] - 4
    beams = (slot // 25 + np.arange(len(ids))) % 8
    return {name: [value] for name, value in link.items()} | {
        "time_ms": [slot * contract.slot_ms],
        "cell_ids": ids,
        contract.level_input: (levels_db + (noise_dbm(contract.settings) or 0)).round(1).tolist(),
        "beam_ids": beams.tolist(),
        "azimuth_deg": (10.0 * beams - 35).tolist(),
        "elevation_deg": [0.0 if contract.settings.scene.levels else -15.0] * len(ids),
        "sinr_db": [SNR_FLOOR_DB if link["phase"] == EXECUTING else round(float(sinr_db), 1)],
        "speed_m_s": [10.0],
        "t310_ms": [0.0],
        "recovered": [0],
        "prepared_ids": [cell_id for cell_id in ids if cell_id != link["serving_id"]],
        "user_cell_ids": [link["serving_id"], *ids],
    }


def _after(contract: Contract, link: dict[str, int], answer: dict[str, Any]) -> dict[str, int]:
    """A handover to one of the drive's cells takes a slot for each phase, and never fails."""
    link = link | {"tracked": int(answer["command"] == TRACK)}
    if link["phase"] == PREPARING:
        return link | {"phase": EXECUTING}
    if link["phase"] == EXECUTING:
        return link | {"phase": CONNECTED, "serving_id": link["target_id"], "target_id": NONE}
    is_on_drive = contract.takes_any_ids or answer["cell_id"] <= len(_LEVELS_DB)
    if answer["command"] != HAND_OVER or not is_on_drive:
        return link
    if contract.settings.handover.can_fail:
        return link | {"phase": PREPARING, "target_id": answer["cell_id"]}
    return link | {"serving_id": answer["cell_id"]}


def _mistakes(contract: Contract, right: Inputs) -> Iterator[Inputs]:
    if contract.has_reports:
        count = len(right["cell_ids"])
        yield {
            contract.level_input: [12.0 if contract.level_input == "rsrp_dbm" else -90.0] * count
        }
        yield {"cell_ids": [*right["cell_ids"], 1]}
        if count > 1:
            yield {"cell_ids": right["cell_ids"][:1] * count}
    yield {"sinr_db": [-90.0]}
    yield {"serving_id": [9999]}
    yield {"time_ms": [0.0]}
