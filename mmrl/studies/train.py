"""One tracked training run, in this process."""

import uuid
from contextlib import closing, suppress
from typing import Any

from mmrl.methods.checks import check_algorithms
from mmrl.runtime.compute.cluster import check_trial_fits_here, need_ray, ray_scope
from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import progress, say
from mmrl.runtime.storage.files import Location, write_record
from mmrl.runtime.storage.home import home
from mmrl.runtime.storage.locks import locked
from mmrl.runtime.tracking.run import failure_status
from mmrl.runtime.tracking.store import Store
from mmrl.runtime.tracking.writer import Writer
from mmrl.runtime.user_code import Code
from mmrl.settings.schema import Settings
from mmrl.studies.engine.datasets import dataset_for
from mmrl.studies.engine.logged import log_training, run_params
from mmrl.studies.fidelity import fidelities
from mmrl.training.evaluation.measures import first_measures
from mmrl.training.policies.card import read_card

BEGUN_FILE = "begun.json"  # stands in for the card until then, so that the dataset counts as used


@ray_scope()
def train_tracked(
    settings: Settings, seed: int, code: Code, folder: Location | None = None
) -> dict[str, Any]:
    if not 0 <= seed < 2**31:
        raise UserError(f"The seed is {seed}. Give a whole number from 0 to {2**31 - 1}.")
    check_algorithms([settings], code)
    check_trial_fits_here(settings.resources.cpus_per_trial, settings.resources.cpus)
    if settings.resources.gpus_per_task:
        _check_gpu()
    store = Store()
    experiment = store.experiment(settings.name)
    dataset = dataset_for(settings)
    folder = folder or home() / "policies" / uuid.uuid4().hex[:12]
    name = f"{settings.training.algorithm} seed={seed}"
    need_ray(settings.resources.cpus)  # RLlib would otherwise start one, open to the network
    from mmrl.training.run import Run  # it loads torch

    with locked(folder):
        write_record(folder / BEGUN_FILE, 1, {"dataset": dataset.name})
        tracked = store.begin(experiment, name, folder, {})
        try:
            tracked.describe(run_params(settings, dataset, seed, code), [dataset])
            tracked.log_code(code.record())
            with (
                closing(Run(settings, dataset, seed, code)) as run,
                closing(
                    Writer[None](lambda _: tracked.log_metrics({}, list(run.curve)), 1)
                ) as writer,
                progress(f"Training {name}", run.rounds) as advance,
            ):
                while not run.done:
                    run.train_round()
                    writer.soon(None)
                    advance(1)
                run.save_best(folder)
            log_training(tracked, folder, card := read_card(folder))
        except BaseException as error:
            with suppress(Exception):  # then the next command to open the store ends it
                tracked.end(failure_status(error))
            raise
    for note in card.get("notes", ()):
        say(f"Note: {note}")
    return {
        "run_id": tracked.id,
        "policy": str(folder),
        "learner": card["learner"],
        "decisions": card["training"]["decisions"],
        "slots": card["training"]["slots"],
        "train_seconds": card["training"]["seconds"],
        "validation": card["validation"],
        "measures": first_measures(settings),
        "fidelity": fidelities([({}, settings)], "validation"),
    }


def _check_gpu() -> None:
    import torch

    if not torch.cuda.is_available():
        raise UserError("resources.gpus_per_task is set, but torch finds no GPU here. Set it to 0.")
