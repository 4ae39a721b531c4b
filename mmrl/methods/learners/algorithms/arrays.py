"""What our own RLlib algorithms share. They step the simulator's arrays, and hand those to an RLlib
`Learner`. RLlib's own runners make an object of every step, which takes most of their time."""

from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import torch
from ray.rllib.algorithms import Algorithm, AlgorithmConfig
from ray.rllib.core import DEFAULT_MODULE_ID
from ray.rllib.core.learner.torch.torch_learner import TorchLearner
from ray.rllib.core.rl_module import RLModuleSpec
from ray.rllib.core.rl_module.torch import TorchRLModule

from mmrl.methods.learners.algorithms.rllib import AlgorithmLearner, NoLogFolder, configure
from mmrl.problem.budget import charged
from mmrl.problem.built_in import BuiltInProblem, training_set
from mmrl.runtime.errors import UserError
from mmrl.settings.schema import Settings
from mmrl.simulation.simulator import Simulator

_STATE, _STATE_FORMAT = "training.pt", 2


class ProblemModule(TorchRLModule):
    """A module that is made to fit a simulator's states. A subclass gives `make`."""

    def setup(self) -> None:
        with torch.random.fork_rng([]):
            torch.manual_seed(self.model_config["seed"])
            self.make(training_set(self.model_config["problem"])[0])

    def make(self, simulator: Simulator) -> None:
        raise NotImplementedError

    def _forward(self, batch: dict[str, Any], **_: Any) -> dict[str, Any]:
        """A module that names cells gives its own."""
        raise UserError(
            "This checkpoint sets A3's candidates or offsets, which RLlib's runners cannot play. "
            "Use `mmrl evaluate`, or the file policy.onnx beside it."
        )


def with_problem_module(config: AlgorithmConfig, module: type[ProblemModule]) -> AlgorithmConfig:
    """It stays on the CPU, beside the simulator that it trades small arrays with."""
    model = {"problem": config.env_config, "seed": config.seed}
    config.rl_module(rl_module_spec=RLModuleSpec(module, model_config=model))
    return config.learners(num_gpus_per_learner=0)


class ArrayConfig(AlgorithmConfig):
    def get_default_rl_module_spec(self) -> RLModuleSpec:
        return RLModuleSpec()


def config_of(
    algorithm: type,
    learner: type,
    module: type[ProblemModule],
    problem: BuiltInProblem,
    settings: Settings | None = None,
) -> AlgorithmConfig:
    config = configure(ArrayConfig(algorithm), problem, settings).learners(learner_class=learner)
    return with_problem_module(config, module)


class ArrayLearner(TorchLearner):
    def configure_optimizers_for_module(self, module_id: str, config: Any = None) -> None:
        weights = [one for one in self.module[module_id].parameters() if one.requires_grad]
        optimizer = torch.optim.Adam(weights, fused=True)
        self.register_optimizer(
            module_id=module_id, optimizer=optimizer, params=weights, lr_or_lr_schedule=config.lr
        )

    def learn(self, batch: dict[str, torch.Tensor], learning_rate: float) -> float:
        """One gradient step, without the bookkeeping of `update`, which takes longer than the step
        itself. Returns the loss."""
        module, optimizer = self.module[DEFAULT_MODULE_ID], self.get_optimizer()
        batch = {name: column.to(self._device) for name, column in batch.items()}
        loss = self.compute_loss_for_module(
            module_id=DEFAULT_MODULE_ID,
            config=self.config,
            batch=batch,
            fwd_out=module._forward_train(batch),  # the public one visits every layer first
        )
        optimizer.zero_grad()
        loss.backward()
        (group,) = optimizer.param_groups
        if self.config.grad_clip:
            torch.nn.utils.clip_grad_norm_(group["params"], self.config.grad_clip, foreach=True)
        group["lr"] = learning_rate
        optimizer.step()
        return loss.item()


class ArrayAlgorithm(NoLogFolder, Algorithm):
    """One call of `train` is one round. A subclass gives `begin` and `train_round`."""

    changing: ClassVar[tuple[str, ...]] = ()  # the attributes that training changes

    @classmethod
    def get_default_config(cls) -> AlgorithmConfig:
        return ArrayConfig(cls)

    def setup(self, config: AlgorithmConfig) -> None:
        super().setup(config)
        # RLlib's seeding has torch fill every new tensor before it is written, which is slow.
        torch.utils.deterministic.fill_uninitialized_memory = False  # type: ignore[attr-defined]
        simulator, self.prices, self.observer = training_set(self.config.env_config)
        self.simulator, self.settings = simulator.copy_with(), simulator.settings
        self.training = self.settings.training
        (found,) = self.learner_group.foreach_learner(lambda learner: learner)
        self.learner = found.get()
        self.module = self.learner.module[DEFAULT_MODULE_ID]
        self.rng, self.steps, self.loss = np.random.default_rng(self.config.seed), 0, 0.0
        self.begin()

    def begin(self) -> None:
        raise NotImplementedError

    def train_round(self) -> float:
        """Adds to `steps`, and returns the last loss."""
        raise NotImplementedError

    def used(self, per_round: int) -> float:
        """Return the steps that it has used up, of a budget of so many in each round."""
        return charged(self.settings, self.steps, per_round * self.training.rounds)

    def training_step(self) -> None:
        before = self.steps
        self.loss = self.train_round()
        self.metrics.log_value("loss", self.loss, reduce="item")
        key = "env_runners", "num_env_steps_sampled_lifetime"
        self.metrics.log_value(key, self.steps - before, reduce="lifetime_sum")
        self._hand_weights_on()

    def _hand_weights_on(self) -> None:
        """To the module that acts, which may lack what only training needs."""
        self.env_runner.module.load_state_dict(self.module.state_dict(), strict=False)

    def progress(self) -> dict[str, Any]:
        """All that further training depends on. RLlib's own checkpoint leaves out the walks under
        way and the replay buffer."""
        optimizers = self.learner.get_optimizers_for_module(DEFAULT_MODULE_ID)
        return {
            "attributes": {name: getattr(self, name) for name in ("rng", "steps", *self.changing)},
            "iteration": self.iteration,
            "drawn": self.simulator.drawn(),
            "weights": self.module.state_dict(),
            "optimizers": [optimizer.state_dict() for _, optimizer in optimizers],
        }

    def go_on_from(self, progress: dict[str, Any]) -> None:
        for name, value in progress["attributes"].items():
            setattr(self, name, value)
        self._iteration = progress["iteration"]
        self.simulator.draw_on_from(progress["drawn"])
        self.module.load_state_dict(progress["weights"])
        optimizers = self.learner.get_optimizers_for_module(DEFAULT_MODULE_ID)
        for (_, optimizer), state in zip(optimizers, progress["optimizers"], strict=True):
            optimizer.load_state_dict(state)
        self._hand_weights_on()


class ResumableLearner(AlgorithmLearner):
    """The learner's interface for an `ArrayAlgorithm`."""

    def train_round(self) -> dict[str, float]:
        self.algorithm.train()
        return {"decisions": self.algorithm.steps, "loss": self.algorithm.loss}

    def save_state(self, folder: Path) -> None:
        torch.save({"format": _STATE_FORMAT, **self.algorithm.progress()}, folder / _STATE)

    def load_state(self, folder: Path) -> None:
        self.algorithm.go_on_from(torch.load(folder / _STATE, weights_only=False))
