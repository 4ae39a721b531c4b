"""A training in MLflow: its parameters, its figures and its policy."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mmrl.channels.dataset.read import Dataset
from mmrl.methods.lookup import learner_name
from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.files import Location, atomic_write
from mmrl.runtime.storage.home import cache_of, home
from mmrl.runtime.tracking.run import TrackedRun
from mmrl.runtime.tracking.store import CHECK_ID, Store
from mmrl.runtime.user_code import Code
from mmrl.settings.code import CODE_KEYS
from mmrl.settings.load import flatten, show
from mmrl.settings.schema import Settings
from mmrl.training.policies.card import CARD_FILE, model_file


def as_params(values: Mapping[str, Any]) -> dict[str, str]:
    return {key: show(value) for key, value in values.items()}


def run_params(settings: Settings, dataset: Dataset, seed: int, code: Code) -> dict[str, str]:
    identity = {"seed": seed, "dataset": dataset.name, "paths_checksum": dataset.paths_checksum}
    flat = flatten(settings) | {"learner": learner_name(settings)}
    hashes = {f"sha256.{key}": code[flat[key]].sha256 for key in CODE_KEYS if flat[key] in code}
    return as_params(flat | identity | hashes)


def log_training(run: TrackedRun, policy: Location, card: dict[str, Any]) -> None:
    """Log a finished training, and end its run."""
    final = {f"validation.{name}": value for name, value in card["validation"].items()}
    training = card["training"]
    final["train_seconds"] = training["seconds"]
    final |= {key: training[key] for key in ("decisions", "slots") if training.get(key) is not None}
    run.log_metrics(final, training["curve"])
    for name in (model_file(card), CARD_FILE):
        run.log_file(policy / name)
    run.log_code(card.get("code", {}))
    run.end("FINISHED")


def policy_of_run(store: Store, run_id: str) -> Path:
    """Return a local copy of a run's policy. It is fetched each time, since a winner can change."""
    from mlflow.exceptions import MlflowException

    folder = cache_of(home()) / "runs" / run_id
    try:
        with atomic_write(folder) as scratch:
            scratch.mkdir()
            card = Path(store.client.download_artifacts(run_id, CARD_FILE, str(scratch)))
            model = model_file(json.loads(card.read_bytes()))
            store.client.download_artifacts(run_id, model, str(scratch))
    except (MlflowException, FileNotFoundError) as error:
        raise UserError(f"MLflow has no finished training run {run_id}. {CHECK_ID}") from error
    return folder
