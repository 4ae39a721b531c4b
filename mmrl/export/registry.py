"""An exported policy as a version in MLflow's model registry."""

import re
import tempfile
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from mmrl.export.controller.write import FILES, FORMAT
from mmrl.export.page import PAGE_FILE
from mmrl.runtime.progress import say
from mmrl.runtime.storage.files import Location, digest
from mmrl.runtime.tracking.connection import Refused
from mmrl.runtime.tracking.store import Store, own_name
from mmrl.simulation.state import Fields
from mmrl.training.policies.card import (
    CARD_FILE,
    MODEL_FILE,
    is_xapp,
    model_file,
    read_card,
    settings_of,
)

ALIAS = "best"


def register(
    store: Store, name: str, run_id: str | None, folder: Location, best: bool
) -> str | None:
    """Returns the version's address. The export's files are safe, so a failure is only a note."""
    from mlflow.exceptions import MlflowException

    if not run_id:
        say(f"Note: {folder} is not registered, since this MLflow does not have its run.")
        return None
    if model_file(read_card(folder)) != MODEL_FILE:
        say(f"Note: {folder} is not registered, since the registry would run its code.")
        return None
    safe = re.sub(r"[^A-Za-z0-9_-]+", "-", name).strip("-")[:100]  # it must fit into an address
    name = safe if safe == name else f"{safe}_{digest(name)}"
    try:
        try:
            return _register_as(store, name, run_id, folder, best)
        except Refused:  # a colleague has a sweep of this name
            return _register_as(store, own_name(name), run_id, folder, best)
    except (MlflowException, OSError, Refused) as error:
        say(f"Note: {folder} is not registered. Export it again to retry. MLflow says: {error}")
        return None


def _register_as(store: Store, name: str, run_id: str, folder: Location, best: bool) -> str:
    number = _version(store, name, run_id, folder)
    if best:
        store.client.set_registered_model_alias(name, ALIAS, number)
    return f"models:/{name}@{ALIAS}" if best else f"models:/{name}/{number}"


def _version(store: Store, name: str, run_id: str, folder: Location) -> str:
    """The number of the version that holds this model, which is made if there is none."""
    client, card = store.client, read_card(folder)
    tags = {"mmrl.model_sha256": card["model_sha256"]}
    if "controller" in card:  # a version from an earlier mmrl has none
        tags["mmrl.controller_format"] = str(FORMAT)
    if not client.search_registered_models(f"name = '{name}'"):
        client.create_registered_model(name, description="Handover and beam tracking, by mmrl.")
    for known in client.search_model_versions(f"name = '{name}' and run_id = '{run_id}'"):
        if tags.items() <= known.tags.items():
            return str(known.version)
    with tempfile.TemporaryDirectory(prefix="mmrl-") as scratch:
        _save_model(folder, card, Path(scratch, "model"))
        client.log_artifacts(run_id, str(Path(scratch, "model")), "model")
    source = f"{client.get_run(run_id).info.artifact_uri}/model"
    return str(client.create_model_version(name, source, run_id, tags).version)


def _save_model(folder: Location, card: dict[str, Any], path: Path) -> None:
    import mlflow.onnx
    import onnx
    import onnxruntime
    from mlflow.models import infer_signature

    model = (folder / MODEL_FILE).read_bytes()
    session = onnxruntime.InferenceSession(model)
    users = settings_of(card).users.count if card.get("acts_for") else 1
    example = {
        tensor.name: np.zeros((1, users, tensor.shape[-1])[3 - len(tensor.shape) :], np.float32)
        for tensor in session.get_inputs()
    }
    snr_db = min(0, settings_of(card).link.threshold_db)
    columns = [field.start[0] for field in (Fields.location, Fields.serving_site, Fields.snr_db)]
    if not is_xapp(card):
        example["state"][..., columns] = "assumes" not in card, 1, snr_db
    if settings_of(card).is_crowd and not is_xapp(card):
        example["state"][..., -1] = 1  # the network has a site
    names = [tensor.name for tensor in session.get_outputs()]
    mlflow.onnx.save_model(
        onnx.load_from_string(model),
        str(path),
        signature=infer_signature(
            example, dict(zip(names, session.run(None, example), strict=True))
        ),
        input_example=example,
        pip_requirements=[
            f"{package}=={version(package)}" for package in ("numpy", "onnx", "onnxruntime")
        ],
        onnx_execution_providers=["CPUExecutionProvider"],
        onnx_session_options={"intra_op_num_threads": 1},
        save_as_external_data=False,
    )
    for name in (CARD_FILE, PAGE_FILE, *(FILES if "controller" in card else ())):
        (path / name).write_bytes((folder / name).read_bytes())
