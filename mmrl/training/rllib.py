"""What our algorithms share in RLlib: the environment, and a configuration for one process."""

import tempfile
from typing import Any

from ray.rllib.algorithms import AlgorithmConfig

from mmrl.channels.dataset.read import Dataset
from mmrl.environment.env import HandoverEnv
from mmrl.environment.simulator import open_split
from mmrl.settings.load import settings_from
from mmrl.settings.schema import Settings
from mmrl.storage.files import Location, locate
from mmrl.storage.home import home
from mmrl.support.errors import UserError


class TrainingEnv(HandoverEnv):
    """The training set, from a configuration of plain values, which checkpoints can keep."""

    def __init__(self, config: dict[str, Any]) -> None:
        folder, realisations, *rest = config["dataset"]
        folder, realisations = locate(folder), locate(realisations)
        if not _holds_dataset(folder):  # a checkpoint from another MMRL_HOME
            folder = home() / "datasets" / folder.name
            realisations = folder / "realisations" / realisations.name
        dataset = Dataset(folder, realisations, *rest)
        self.simulator = open_split(settings_from(config["settings"]), dataset, "train")
        super().__init__(self.simulator, **config["options"])


def _holds_dataset(folder: Location) -> bool:
    try:
        return (folder / "dataset.json").exists()
    except (OSError, UserError):  # someone else's bucket
        return False


class NoLogFolder:
    """Keeps an Algorithm from making an empty folder in ~/ray_results."""

    def _setup_logdir(self) -> None:
        self._logdir = tempfile.gettempdir()


def configure(
    config: AlgorithmConfig, settings: Settings, dataset: Dataset, seed: int, **options: str
) -> AlgorithmConfig:
    where = [
        str(dataset.folder),
        str(dataset.realisations),
        dataset.range_m,
        dataset.paths_checksum,
        dataset.shared,
    ]
    env_config = {"settings": settings.dump(), "dataset": where, "options": options}
    return (
        config.environment(TrainingEnv, env_config=env_config, disable_env_checking=True)
        .env_runners(num_env_runners=0)
        .learners(num_learners=0, num_gpus_per_learner=settings.resources.gpus_per_task)
        .debugging(seed=seed, log_sys_usage=False)
        .training(gamma=settings.training.discount)
    )


def decision_budget(settings: Settings, positions: int) -> int:
    return settings.training.decisions or max(80_000, 320 * positions)
