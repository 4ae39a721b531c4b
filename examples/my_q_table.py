"""A learner of your own: tabular Q-learning over the location and the serving site."""

import json

import numpy as np


class QTable:
    changeable = ("step_size", "epsilon")  # between rounds, by --search pbt

    def __init__(self, problem, step_size=0.2, epsilon=0.2):
        self.env, self.problem = problem.make_env(), problem
        self.rng = np.random.default_rng(problem.seed)
        self.q = np.zeros((problem.positions, problem.sites + 1, problem.actions))
        self.fields, self.step_size, self.epsilon = problem.fields, step_size, epsilon

    def values(self, state):
        fields = self.fields(state)
        return self.q[fields.location, fields.serving_site]

    def act(self, state):
        return self.values(state).argmax()

    def train_round(self):
        state, _ = self.env.reset()
        for _ in range(self.problem.steps_per_round):
            explores = self.rng.random() < self.epsilon
            action = self.rng.integers(self.env.action_space.n) if explores else self.act(state)
            after, reward, ended, truncated, info = self.env.step(action)
            # A step lasts until the next decision, and info["discount"] is η to that many slots.
            target = reward + (not ended) * info["discount"] * self.values(after).max()
            self.values(state)[action] += self.step_size * (target - self.values(state)[action])
            state = self.env.reset()[0] if ended or truncated else after

    def save(self, folder):
        np.save(folder / "q.npy", self.q)

    def load(self, folder):
        self.q = np.load(folder / "q.npy")

    # With these two, a trial that is cut off goes on. mmrl itself keeps the environment's state.
    def save_state(self, folder):
        self.save(folder)
        (folder / "rng.json").write_text(json.dumps(self.rng.bit_generator.state))

    def load_state(self, folder):
        self.load(folder)
        self.rng.bit_generator.state = json.loads((folder / "rng.json").read_text())
