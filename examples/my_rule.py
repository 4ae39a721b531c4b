"""A rule with memory and parameters, for one walk at a time and in the batched form."""


class Patient:
    """It tracks a slight fade a few times in a row, and then trains on the best site on the map."""

    def __init__(self, problem, patience=1, floor_db=-5):
        self.best_site = problem.mean_rates().argmax(axis=1) + 1
        self.patience, self.floor_db, self.tries = patience, floor_db, 0

    def act(self, state):
        location, _serving_site, snr_db, _tracked = state[:4]
        tracks = snr_db > self.floor_db and self.tries < self.patience
        self.tries = self.tries + 1 if tracks else 0
        return 0 if tracks else self.best_site[int(location)]


class PatientBatch(Patient):
    """The same for all walks at once. `xp` is numpy, or torch when the rule is exported."""

    memory_size = 1

    def act_batch(self, xp, states, memory):
        location = states[:, 0].astype(int) if xp.__name__ == "numpy" else states[:, 0].long()
        tracks = (states[:, 2] > self.floor_db) & (memory[:, 0] < self.patience)
        actions = xp.where(tracks, 0, xp.asarray(self.best_site)[location])
        return actions, xp.where(tracks[:, None], memory + 1, 0)
