"""The rules of docs/users.md, written to be read. They share no code with the kernel."""

import numpy as np

from tests.plain_procedures import PlainProcedure
from tests.plain_rules import PlainEpisode


class PlainUser(PlainProcedure):
    def __init__(self, settings, trace, loss_phase, reports_db, places, sending):
        """`sending` has a list for each site, with the beam of each of its users."""
        self.places, self.sending = places, sending
        super().__init__(settings, trace, loss_phase, reports_db, sending)

    @property
    def place(self):
        return self.places[self.position]

    def heard(self, site):
        total = 0
        for other, beams in self.sending.items():
            if other != site and beams:
                h = PlainEpisode.channel(self, other)
                total += np.mean([10 ** (self.measure(h, beam) / 10) for beam in beams])
        return total


class PlainCrowd:
    def __init__(self, settings, trace, loss_phase, reports_db, places, kinds=None):
        """`kinds` has a class for each user, if they are not of `PlainUser`."""
        self.floor = settings.users.floor
        self.sending = {site + 1: [] for site in range(len(trace.sites.positions))}
        each = zip(kinds or [PlainUser] * len(places), reports_db, places, strict=True)
        self.users = [kind(settings, trace, loss_phase, *own, self.sending) for kind, *own in each]
        self.look()

    def look(self):
        for site in self.sending:
            served = [user for user in self.users if user.is_attached and user.site == site]
            self.sending[site] = [user.beam for user in served]
        for user in self.users:
            user.look()

    def slot(self, actions):
        busy = [user.first_half(action) for user, action in zip(self.users, actions, strict=True)]
        self.look()
        rewards = [
            user.second_half(share, len(self.sending[user.site]) or 1, self.worth)
            for user, share in zip(self.users, busy, strict=True)
        ]
        self.look()
        return rewards

    def worth(self, throughput):
        return np.log(max(throughput, self.floor))

    def states(self):
        return [user.state() for user in self.users]
