"""Writing an export's controller, with its test vectors and its header for C++."""

import hashlib
import json
from pathlib import Path
from typing import Any

from mmrl.runtime.storage.files import Location, atomic_write
from mmrl.training.policies.card import MODEL_FILE, is_xapp, model_file

FORMAT = 1  # of the model's inputs and outputs, the vectors, and the card's entry
CONTROLLER_FILE, VECTORS_FILE, HEADER_FILE = FILES = (
    "controller.onnx",
    "vectors.json",
    "controller.h",
)


def write_controller(folder: Location, card: dict[str, Any]) -> dict[str, Any]:
    """From the policy that is in the folder. Returns what the card gains: `controller`, or under
    `no_controller` the reason."""
    from mmrl.export.controller.contract import FOR_ANY_CELLS, contract_of, lack_of

    fits_any_cells = card["settings"]["training"]["algorithm"] in FOR_ANY_CELLS
    if model_file(card) != MODEL_FILE and not fits_any_cells:
        return _none("it is Python code, and not an ONNX model")
    if is_xapp(card):
        from mmrl.export.controller.xapp import xapp_files

        return _written(folder, *xapp_files(card, (folder / MODEL_FILE).read_bytes(), _about(card)))
    if card.get("acts_for"):
        return _none("it decides for all users at once, and a controller is for one")
    if "listen" in card["outputs"]:
        return _none("it chooses where a phone listens, which only the phone's modem can do")
    import onnx

    from mmrl.export.controller.any_cells import for_any_cells
    from mmrl.export.controller.model import controller_of, ports_of
    from mmrl.export.controller.vectors import vectors_of

    if fits_any_cells:
        policy, layout = for_any_cells(card)
    else:
        policy, layout = onnx.load_from_string((folder / MODEL_FILE).read_bytes()), None
    if lack := lack_of(contract := contract_of(card, policy, layout)):
        return _none(lack)
    refusals = {str(code): reason for code, reason in contract.refusals.items()}
    metadata = _about(card) | {f"refusal_{code}": reason for code, reason in refusals.items()}
    model = controller_of(contract, policy, metadata).SerializeToString()
    entry = {
        "takes_any_ids": contract.takes_any_ids,
        "id_range": contract.id_range,
        "most_cells": contract.most_cells,
        "hears_late": contract.hears_late,
        "refusals": refusals,
    }
    return _written(folder, model, vectors_of(contract, model), ports_of(contract), entry)


def _about(card: dict[str, Any]) -> dict[str, str]:
    return {"mmrl_controller_format": str(FORMAT), "policy_sha256": card["model_sha256"]}


def _written(
    folder: Location, model: bytes, vectors: list, ports: tuple[dict, dict], entry: dict[str, Any]
) -> dict[str, Any]:
    calls = ",\n".join(json.dumps(vector, allow_nan=False) for vector in vectors)
    files = {
        CONTROLLER_FILE: model,
        VECTORS_FILE: f'{{"format": {FORMAT}, "calls": [\n{calls}\n]}}\n'.encode(),
        HEADER_FILE: Path(__file__).with_name(HEADER_FILE).read_bytes(),
    }
    for name, data in files.items():
        with atomic_write(folder / name) as scratch:
            scratch.write_bytes(data)
    inputs, outputs = ({name: port._asdict() for name, port in some.items()} for some in ports)
    about = {"format": FORMAT, "sha256": hashlib.sha256(model).hexdigest()}
    return {"controller": about | entry | {"inputs": inputs, "outputs": outputs}}


def _none(cause: str) -> dict[str, str]:
    return {"no_controller": f"This policy has no {CONTROLLER_FILE}, since {cause}."}
