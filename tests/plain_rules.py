"""The rules of docs/model.md, written to be read: complex vectors, dB, one beam at a time.

It shares no code with the kernel.
"""

import numpy as np

from mmrl.simulation.rate import rate_table


def steering(array, azimuth_deg, elevation_deg):
    """Unit-norm response of a panel in the y-z plane, facing x."""
    azimuth, elevation = np.radians(azimuth_deg), np.radians(elevation_deg)
    rows, columns = np.divmod(np.arange(array.rows * array.columns), array.columns)
    rows, columns = rows - rows.mean(), columns - columns.mean()  # phases refer to the centre
    along = columns * np.cos(elevation) * np.sin(azimuth) + rows * np.sin(elevation)
    return np.exp(2j * np.pi * array.spacing * along) / np.sqrt(len(along))


def element_db(array, azimuth_deg, elevation_deg):
    if array.element == "isotropic":
        return 0.0
    vertical = -min(12 * (elevation_deg / 65) ** 2, 30)
    horizontal = -min(12 * (((azimuth_deg + 180) % 360 - 180) / 65) ** 2, 30)
    return 8 - min(-(vertical + horizontal), 30)


class PlainEpisode:
    """Sites count from 1. A beam is (elevation, azimuth) in steps of δ."""

    def __init__(self, settings, trace, loss_phase):
        self.settings, self.trace, self.loss_phase = settings, trace, loss_phase
        book, step = settings.codebook, settings.codebook.step_deg
        steps = range(-int(90 / step), int(90 / step) + 1)
        self.codebook = {
            (up, across): steering(settings.array, across * step, up * step)
            for up in steps
            for across in steps
            if book.elevation_deg[0] <= up * step <= book.elevation_deg[1]
            and book.azimuth_deg[0] <= across * step <= book.azimuth_deg[1]
        }
        # The mean over the band, by Gauss's rule. One node is the carrier alone.
        nodes, weights = np.polynomial.legendre.leggauss(16 if settings.link.wideband else 1)
        self.offsets_hz, self.shares = nodes * settings.link.bandwidth_mhz * 5e5, weights / 2
        self.restart(loss_phase)

    def restart(self, loss_phase):
        self.loss_phase, self.position, self.site, self.tracked = loss_phase, 0, 1, False
        self.totals = {"throughput": 0.0, "outages": 0, "handovers": 0, "realignments": 0}
        self.beam, self.snr_db = self.train(1)
        self.interrupted_ms, self.old_link = 0, None

    @property
    def place(self):
        return self.position

    @property
    def over(self):
        return self.position == len(self.trace.route)

    @property
    def must_decide(self):
        link = self.settings.link
        low = link.decide_every_slot or self.snr_db < link.threshold_db
        return self.position > 0 and not self.over and low

    def channel(self, site):
        """[frequencies, elements]"""
        array, trace = self.settings.array, self.trace
        link = (site - 1) * len(trace.route) + self.place
        h = np.zeros((len(self.offsets_hz), array.rows * array.columns), complex)
        for path in range(*np.searchsorted(trace.link, [link, link + 1])):
            azimuth, elevation = trace.departure_deg[path] - [trace.sites.facing_deg[site - 1], 0]
            loss, phase = self.loss_phase[path].tolist()
            gain_db = element_db(array, azimuth, elevation) - loss / 4
            gain = abs(trace.gain[path]) * 10 ** (gain_db / 20) * np.exp(2j * np.pi * phase / 64)
            delay_s = np.linalg.norm(trace.images[path]) / 299_792_458 if len(trace.images) else 0
            gain *= self.ue_gain(path) * np.exp(-2j * np.pi * self.offsets_hz * delay_s)
            h += np.outer(gain, steering(array, azimuth, elevation)) * np.sqrt(h.shape[1])
        return h

    def ue_gain(self, path):
        return 1

    def measure(self, h, beam):
        link = self.settings.link
        noise_dbm = (
            link.noise_dbm_hz + link.noise_figure_db + 10 * np.log10(link.bandwidth_mhz * 1e6)
        )
        gain = self.shares @ abs(h.conj() @ self.codebook[beam]) ** 2
        return link.power_dbm - noise_dbm + 10 * np.log10(gain) if gain else -np.inf

    def train(self, site):
        h = self.channel(site)
        return first_best({beam: self.measure(h, beam) for beam in self.codebook})

    def join(self, site):
        self.totals["realignments" if site == self.site else "handovers"] += 1
        self.site = site
        self.beam, self.snr_db = self.train(site)

    def track(self):
        """Returns how many beams it tried."""
        reach = int(self.settings.tracking.neighbourhood_deg // self.settings.codebook.step_deg)
        held = np.array(self.beam)
        near = [beam for beam in self.codebook if np.abs(beam - held).max() <= reach]
        h, tried = self.channel(self.site), {}
        for beam in sorted(near, key=lambda beam: (np.sum((beam - held) ** 2), beam)):
            tried[beam] = self.measure(h, beam)
            good = tried[beam] >= self.settings.link.threshold_db
            if good and not self.settings.tracking.best_beam:
                break
        self.beam, self.snr_db = first_best(tried)
        return len(tried)

    def fall_back(self):
        distance = np.linalg.norm(
            self.trace.sites.positions - self.trace.route[self.position], axis=1
        )
        nearby = np.argsort(distance)[: self.settings.handover.fallback_sites] + 1
        site, _ = first_best({None: self.snr_db, **{site: self.train(site)[1] for site in nearby}})
        if site is not None:
            self.join(site)

    def slot(self, action):
        """Plays a slot, moves on, and returns the reward."""
        settings = self.settings
        training = settings.handover.training_fraction
        busy = training if self.position == 0 else 0
        self.tracked = self.must_decide and action == 0
        before, link = self.totals["handovers"], (self.site, self.beam)
        if self.must_decide:
            if action == 0:
                busy = (
                    self.track() * settings.tracking.beam_test_us / (1000 * settings.link.slot_ms)
                )
            elif action <= len(self.trace.sites.positions):
                self.join(action)
                busy = training
            if settings.handover.fallback and self.snr_db < settings.link.threshold_db:
                self.fall_back()
                busy += training
        if handovers := self.totals["handovers"] - before:
            self.interrupted_ms, self.old_link = settings.handover.interruption_ms, link
        is_cut = min(self.interrupted_ms / settings.route.interval_s, 1000) > 500
        throughput = max(0, 1 - busy) * self.mean_rate()
        outage = self.is_outage(throughput, is_cut and not settings.handover.make_before_break)
        self.totals["throughput"] += throughput
        self.totals["outages"] += outage
        self.position += 1
        if not self.over:
            self.snr_db = self.measure(self.channel(self.site), self.beam)
        prices = settings.reward.outage_penalty * outage + settings.reward.handover_cost * handovers
        return throughput - prices

    def is_outage(self, throughput, is_interrupted):
        if (least := self.settings.reward.outage_throughput) is not None:
            return throughput <= least
        return is_interrupted or self.snr_db < self.settings.monitoring.q_out_db

    def mean_rate(self):
        """Over the time from this slot to the next."""
        settings, interval_ms = self.settings, 1000 * self.settings.route.interval_s
        gap_ms = min(self.interrupted_ms, interval_ms)
        self.interrupted_ms -= gap_ms
        carried = (interval_ms - gap_ms) * rate(settings, self.snr_db)
        if gap_ms and settings.handover.make_before_break:
            site, beam = self.old_link
            carried += gap_ms * rate(settings, self.measure(self.channel(site), beam))
        every = max(1, settings.reports.period_ms // interval_ms)
        if settings.reports.sites and self.position % every == 0:
            carried *= 1 - settings.reports.air_time_ms / interval_ms
        return carried / interval_ms

    def until_decision(self, action):
        rewards = [self.slot(action)]
        while not (self.over or self.must_decide):
            rewards.append(self.slot(None))
        return sum(self.settings.training.discount**k * r for k, r in enumerate(rewards)), len(
            rewards
        )

    def state(self):
        return [self.place, self.site, max(self.snr_db, -40), int(self.tracked)]


def rate(settings, snr_db):
    """NR's steps are taken from the product, and test_rate.py holds them to Sionna's."""
    if settings.link.rate == "shannon":
        return np.log2(1 + 10 ** (snr_db / 10))
    least_snrs, rates = rate_table(settings)
    steps = zip(10 * np.log10(least_snrs), rates[1:], strict=True)
    return max((rate for least_db, rate in steps if snr_db >= least_db), default=0.0)


def first_best(snr_db):
    most = max(snr_db.values())
    return next((key, value) for key, value in snr_db.items() if value >= most - 4e-9)
