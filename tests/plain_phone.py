"""The phone of docs/phone.md, written to be read. It shares no code with the kernel.

It is given the headings, the errors of measurement and the gains of its beams, which have tests of
their own. The bursts are on the beams of the codebook.
"""

import numpy as np

from mmrl.simulation.radio.phone_beams import beam_amplitudes, body_loss_db
from tests.plain_crowd import PlainUser
from tests.plain_procedures import PlainProcedure
from tests.plain_rules import PlainEpisode


class Listening:
    """The phone's beams count from 0. An action is a pair, whose second part counts them from 1."""

    def __init__(self, headings_deg, errors_db, *others):
        self.headings_deg, self.errors_db = headings_deg, errors_db
        super().__init__(*others)

    def restart(self, loss_phase):
        self.loss_phase, self.position, self.site, self.phase = loss_phase, 0, 1, "connected"
        self.beams, self.data_beam = range(self.settings.ue.all_beams), 0
        self.heard_db_on, self.listened_ms = {}, {}
        self.filtered_db, self.reports_db = dict.fromkeys(self.sites), []
        for beam in self.beams:
            self.hear(beam)
        self.report()
        self.data_beam = self.best_heard(1)
        self.data_beam = self.beam_towards(first := self.strongest())
        self.strongest = lambda: first
        super().restart(loss_phase)
        del self.strongest

    def ue_gain(self, path):
        """At the angles to which the product rounds."""
        azimuth, elevation = self.trace.arrival_deg[path]
        steps = np.rint(azimuth * 2**16 / 360) - self.headings_deg[self.position] * 2**16 / 360
        angles = np.array([np.floor(steps / 128 + 0.5) * 360 / 512, 2 * np.rint(elevation / 2)])
        loss_db = body_loss_db(self.settings.ue, *angles)
        gain = beam_amplitudes(self.settings.ue, *angles[:, None])[0, self.through]
        return float(np.float32(gain * 10 ** (-loss_db / 20)))

    def channel(self, site):
        self.through = self.beam_towards(site)
        return super().channel(site)

    def level_db(self, site, beam):
        return self.heard_db_on[beam].get(site, -np.inf)

    def best_heard(self, site):
        return max([self.data_beam, *self.beams], key=lambda beam: self.level_db(site, beam))

    def beam_towards(self, site):
        return self.data_beam if site == self.site and self.is_attached else self.best_heard(site)

    def hear(self, beam):
        self.through, self.listened_ms[beam], self.heard_db_on[beam] = beam, self.now_ms, {}
        for site in self.sites:
            h = PlainEpisode.channel(self, site)
            level_db = max(self.measure(h, sent) for sent in self.codebook)
            if (level_db := level_db + self.errors_db[self.position, site - 1]) >= -10:
                self.heard_db_on[beam][site] = level_db

    def report(self):
        reports = self.settings.reports
        kept = (1 - 2 ** (-reports.filter_k / 4)) ** (reports.period_ms / 400)
        for site, before_db in (
            self.filtered_db.items() if self.now_ms % reports.period_ms == 0 else ()
        ):
            level_db = self.level_db(site, self.best_heard(site))
            if before_db is not None and level_db > -np.inf:
                level_db += kept * (before_db - level_db)
            self.filtered_db[site] = level_db if level_db > -np.inf else None
        row = [-40 if level_db is None else level_db for level_db in self.filtered_db.values()]
        self.reports_db.append(np.float16(row).astype(float))

    def join(self, site):
        if site != self.site:
            self.data_beam = self.best_heard(site)
        super().join(site)

    def recover(self):
        super().recover()
        if self.is_attached:
            self.data_beam = self.best_heard(self.site)

    def first_half(self, action):
        chosen = action[1] if self.must_decide else 0
        busy = super().first_half(action[0])
        if self.now_ms % self.settings.ue.burst_ms:
            return busy
        self.hear(beam := chosen - 1 if chosen else min(self.beams, key=self.listened_ms.get))
        return busy + (beam != self.data_beam) * self.settings.reports.air_time_ms / self.slot_ms

    def second_half(self, *arguments):
        reward, phone = super().second_half(*arguments), self.settings.ue
        for beam in self.beams:
            if self.now_ms - self.listened_ms[beam] > phone.forget_ms:
                self.heard_db_on[beam] = {}
        self.report()
        best, held = (
            self.level_db(self.site, beam) for beam in (self.best_heard(self.site), self.data_beam)
        )
        if best > held + phone.switch_db:
            self.data_beam = self.best_heard(self.site)
        return reward


class PlainPhone(Listening, PlainProcedure):
    pass


class PlainUserWithPhone(Listening, PlainUser):
    pass
