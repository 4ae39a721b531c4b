"""RLlib's PPO, with its module, its learner and its loss, but sampled in arrays."""

from typing import Any

import numpy as np
import torch
import tree
from ray.rllib.algorithms.ppo import PPO, PPOConfig
from ray.rllib.core import DEFAULT_MODULE_ID, Columns

from mmrl.methods.learners.algorithms.arrays import ArrayAlgorithm
from mmrl.methods.learners.algorithms.rllib import reward_scale
from mmrl.methods.learners.algorithms.rollout import MASK, Rollout, as_batch, minibatches
from mmrl.methods.learners.q_functions.route import FORBIDDEN


def masked_logits(output: dict[str, Any], batch: dict[str, Any]) -> torch.Tensor:
    logits = output[Columns.ACTION_DIST_INPUTS]
    return torch.where(batch[MASK], logits, FORBIDDEN) if MASK in batch else logits


class ArrayPPO(ArrayAlgorithm, PPO):
    """The environment's options say how many `walks` go at once, whether the action mask holds
    (`masks`), and how many steps a round has (`per_round`)."""

    changing = ("_walkers", "_memory")

    @classmethod
    def get_default_config(cls) -> PPOConfig:
        return PPOConfig(cls)

    def begin(self) -> None:
        options, simulator = self.config.env_config["options"], self.simulator
        self._to_decision, self._masks = options["step_by"] == "decision", options["masks"]
        self._per_round, self._on = options["per_round"], self.learner.device
        count = -(-options["walks"] // simulator.users)
        # They start all along the route, so that a batch covers all of it.
        shares = self.rng.random(count).repeat(simulator.users)
        self._walkers = self._new_walkers(count, shares)
        self._length = -(-self.config.train_batch_size_per_learner // len(self._walkers))
        self._initial = tree.map_structure(self._tensor, self.module.get_initial_state())
        self._memory = tree.map_structure(
            lambda one: one.expand(len(self._walkers), *one.shape), self._initial
        )
        longest = self.module.is_stateful() and self.module.model_config["max_seq_len"]
        self._sequence = min(longest, self._length)

    def _tensor(self, array: Any) -> torch.Tensor:
        return torch.as_tensor(array, device=self._on)

    def _new_walkers(self, count: int, shares: Any = 0.0) -> np.ndarray:
        realisations = self.simulator.draw(self.rng, count)
        return self.simulator.start(realisations, self._to_decision, shares).walkers

    def train_round(self) -> float:
        config, learner, loss = self.config, self.learner, self.loss
        minibatch = config.minibatch_size or config.train_batch_size_per_learner
        while self._has_budget():
            # The public forward methods would set the mode of every layer anew in each call.
            self.module.eval()
            batch = as_batch(self.sample(), config.lambda_, self._sequence)
            self.module.train()
            batch = tree.map_structure(self._tensor, batch)
            for _ in range(config.num_epochs):
                for part in minibatches(
                    batch, max(minibatch // (self._sequence or 1), 1), self.rng
                ):
                    loss = (losses := self.losses(part))[DEFAULT_MODULE_ID].item()
                    gradients = learner.compute_gradients(losses)
                    learner.apply_gradients(learner.postprocess_gradients(gradients))
            self._follow_schedules()
        return loss

    def _has_budget(self) -> bool:
        return self.used(self._per_round) < (self.iteration + 1) * self._per_round

    def losses(self, batch: dict[str, Any]) -> dict[str, torch.Tensor]:
        output = self.module._forward_train(batch)
        output = output | {Columns.ACTION_DIST_INPUTS: masked_logits(output, batch)}
        return self.learner.compute_losses(
            fwd_out={DEFAULT_MODULE_ID: output}, batch={DEFAULT_MODULE_ID: batch}
        )

    def _follow_schedules(self) -> None:
        """Those of the learning rate and of the weights of the entropy and the KL term."""
        timesteps = {"num_env_steps_sampled_lifetime": int(self.used(self._per_round))}
        self.learner.after_gradient_based_update(timesteps=timesteps)

    @torch.no_grad()
    def sample(self) -> Rollout:
        """Each walk goes on for some steps."""
        simulator, columns, outcomes, last_values = self.simulator, [], [], []
        for _ in range(self._length):
            columns.append(self._choose(self._inputs(self._walkers)))
            actions = columns[-1][Columns.ACTIONS].numpy()
            walkers, rewards, slots = simulator.step(self._walkers, actions, self._to_decision)
            ended, last = simulator.finished(walkers), np.zeros(len(walkers), np.float32)
            if ended.any():
                if simulator.ends_by_time:
                    last = self._values(self._inputs(walkers))
                self._start_again(walkers, ended)
            self._walkers = walkers
            outcomes.append((rewards, simulator.world.discount**slots, ended))
            last_values.append(last)
            is_whole = len(outcomes) % (self._sequence or 1) == 0
            if self.training.slots and is_whole and not self._has_budget():  # a batch is large
                break
        stacked = tree.map_structure(lambda *steps: torch.stack(steps).cpu(), *columns)
        rewards, discounts, ended = map(np.array, zip(*outcomes, strict=True))
        values = self._values(tree.map_structure(lambda one: one.flatten(0, 1), stacked))
        values = values.reshape(ended.shape)
        ahead = np.vstack([values[1:], self._values(self._inputs(self._walkers))])
        self.steps += ended.size
        rewards = rewards / reward_scale(self.prices)
        return Rollout(
            stacked, rewards, discounts, values, np.where(ended, last_values, ahead), ended
        )

    def _start_again(self, walkers: np.ndarray, ended: np.ndarray) -> None:
        walkers[ended] = self._new_walkers(int(ended.sum()) // self.simulator.users)
        self._memory = tree.map_structure(torch.clone, self._memory)
        for memory, initial in zip(*map(tree.flatten, (self._memory, self._initial)), strict=True):
            memory[self._tensor(ended)] = initial

    def _inputs(self, walkers: np.ndarray) -> dict[str, Any]:
        states = self.simulator.observe(walkers)
        inputs = {Columns.OBS: self._tensor(self.observer(states))}
        if self._masks:
            inputs[MASK] = self._tensor(self.simulator.layout(states).action_mask)
        return inputs | ({Columns.STATE_IN: self._memory} if self._sequence else {})

    def _for_module(self, inputs: dict[str, Any]) -> dict[str, Any]:
        """A recurrent one takes sequences, here of one step."""
        if not self._sequence:
            return inputs
        return inputs | {
            name: inputs[name][:, None] for name in inputs.keys() & {Columns.OBS, MASK}
        }

    def _choose(self, inputs: dict[str, Any]) -> dict[str, Any]:
        """Draws the actions by the Gumbel trick, from our own generator."""
        output = self.module._forward_exploration(batch := self._for_module(inputs))
        logits = masked_logits(output, batch).flatten(0, -2).cpu()
        noise = self.rng.standard_exponential(logits.shape, np.float32).clip(1e-30)
        actions = (logits - torch.from_numpy(noise).log()).argmax(1)
        self._memory = output.get(Columns.STATE_OUT, {})
        return inputs | {
            Columns.ACTIONS: actions,
            Columns.ACTION_DIST_INPUTS: logits,
            Columns.ACTION_LOGP: logits.log_softmax(1).gather(1, actions[:, None])[:, 0],
        }

    def _values(self, inputs: dict[str, Any]) -> np.ndarray:
        batch = self._for_module(tree.map_structure(self._tensor, inputs))
        return self.module.compute_values(batch).cpu().numpy().ravel()

    def progress(self) -> dict[str, Any]:
        weight = self.learner.curr_kl_coeffs_per_module[DEFAULT_MODULE_ID]
        return super().progress() | {"kl_weight": weight.item()}

    def go_on_from(self, progress: dict[str, Any]) -> None:
        super().go_on_from(progress)
        self.learner.curr_kl_coeffs_per_module[DEFAULT_MODULE_ID].data.fill_(progress["kl_weight"])
        self._follow_schedules()
