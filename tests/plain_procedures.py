"""The procedures of docs/3gpp.md, written to be read: deadlines in ms, and sites in sets.

It shares no code with the kernel. It is given the reports and the beams that each site serves on,
which have tests of their own.
"""

import numpy as np

from tests.plain_rules import PlainEpisode, rate

COUNTS = ("ping_pongs", "link_failures", "interruption_ms", "handover_failures")
CAUSES = ("failures_preparing", "failures_command", "failures_arrival")


class PlainProcedure(PlainEpisode):
    def __init__(self, settings, trace, loss_phase, reports_db, served):
        """`reports_db` is [positions, sites], and `served` [sites, beams] holds weights."""
        self.reports_db, self.served = reports_db, served
        self.sites = range(1, len(served) + 1)
        self.slot_ms = round(1000 * settings.route.interval_s)
        super().__init__(settings, trace, loss_phase)

    def restart(self, loss_phase):
        super().restart(loss_phase)
        self.totals |= dict.fromkeys(COUNTS + CAUSES, 0)
        self.site = self.strongest()
        self.beam, self.snr_db = self.train(self.site)
        self.phase, self.target, self.due_ms, self.was_candidate = "connected", None, 0, False
        self.t310_from_ms, self.in_a_row = None, 0
        self.prepared_at_ms = {}
        self.came_from, self.joined_ms = None, 0

    @property
    def now_ms(self):
        return self.position * self.slot_ms

    @property
    def is_attached(self):
        return self.phase in ("connected", "preparing")

    @property
    def must_decide(self):
        return super().must_decide and self.is_attached

    def channel(self, site):
        """Scaled down by the interference, so that its SNR is the SINR."""
        return super().channel(site) / np.sqrt(1 + self.settings.link.load * self.heard(site))

    def heard(self, site):
        """The other sites' power over the noise."""
        interference = 0
        for other in set(self.sites) - {site}:
            h = super().channel(other)
            for beam, weight in zip(self.codebook, self.served[other - 1], strict=True):
                interference += weight and weight * 10 ** (self.measure(h, beam) / 10)
        return interference

    def strongest(self):
        return max(self.sites, key=lambda site: self.train(site)[1])

    def act(self, action):
        """Returns the share of the slot that it takes."""
        settings = self.settings
        if action == 0:
            return self.track() * settings.tracking.beam_test_us / (1000 * settings.link.slot_ms)
        if action == self.site:
            self.phase = "connected"
            self.join(action)
            return settings.handover.training_fraction
        if action in self.sites and (self.phase, self.target) != ("preparing", action):
            self.phase, self.target = "preparing", action
            self.was_candidate = self.prepared_at_ms.get(action, np.inf) <= self.now_ms
            self.due_ms = self.now_ms + settings.handover.preparation_ms * (not self.was_candidate)
        return 0

    def monitor(self):
        rule, running = self.settings.monitoring, self.t310_from_ms is not None
        good, bad = self.snr_db > rule.q_in_db, self.snr_db < rule.q_out_db
        if good if running else bad:
            self.in_a_row += 1
        elif good or bad:
            self.in_a_row = 0
        if self.in_a_row == (rule.n311 if running else rule.n310):
            self.t310_from_ms, self.in_a_row = None if running else self.now_ms, 0
        if self.t310_from_ms is not None and self.now_ms >= self.t310_from_ms + rule.t310_ms:
            self.fail("failures_preparing" if self.phase == "preparing" else None)

    def command(self):
        handover = self.settings.handover
        kind = handover.procedure if self.was_candidate else "baseline"
        if self.t310_from_ms is not None and kind != "cho":
            return self.fail("failures_command")
        self.phase, self.t310_from_ms, self.in_a_row = "executing", None, 0
        self.due_ms = self.now_ms + (handover.ltm_ms if kind == "ltm" else handover.execution_ms)
        if kind != "ltm":
            self.prepared_at_ms = {}

    def arrive(self):
        if self.train(self.target)[1] < self.settings.monitoring.q_out_db:
            return self.fail("failures_arrival")
        is_soon = self.now_ms - self.joined_ms < 1000
        self.totals["ping_pongs"] += self.target == self.came_from and is_soon
        self.phase, self.came_from, self.joined_ms = "connected", self.site, self.now_ms
        self.join(self.target)

    def recover(self):
        beam, snr_db = self.train(site := self.strongest())
        if snr_db >= self.settings.monitoring.q_in_db:
            self.phase, self.site, self.beam, self.snr_db = "connected", site, beam, snr_db
            self.came_from = None

    def fail(self, cause):
        self.phase, self.due_ms = "recovering", self.now_ms + self.settings.handover.recovery_ms
        self.t310_from_ms, self.in_a_row, self.prepared_at_ms = None, 0, {}
        for name in ("link_failures", "handover_failures", cause) if cause else ["link_failures"]:
            self.totals[name] += 1

    def prepare_candidates(self):
        handover, reports_db = self.settings.handover, self.reports_db[self.position]
        heard = [site for site in self.sites if site != self.site and reports_db[site - 1] > -40]
        best = sorted(heard, key=lambda site: -reports_db[site - 1])[: handover.candidates]
        ready_ms = self.now_ms + handover.preparation_ms
        self.prepared_at_ms = {site: self.prepared_at_ms.get(site, ready_ms) for site in best}

    def pause_candidates(self):
        """While the link is down, no preparation gets on."""
        for site, ready_ms in self.prepared_at_ms.items():
            if ready_ms > self.now_ms:
                self.prepared_at_ms[site] += self.slot_ms

    def slot(self, action):
        reward = self.second_half(self.first_half(action))
        self.look()
        return reward

    def look(self):
        if self.is_attached and not self.over:
            self.snr_db = self.measure(self.channel(self.site), self.beam)

    def first_half(self, action):
        """Returns the share of the slot that was spent on beams."""
        settings, self.before = self.settings, dict(self.totals)
        training = settings.handover.training_fraction
        self.tracked = self.must_decide and action == 0
        busy = self.act(action) if self.must_decide else training * (self.position == 0)
        if self.is_attached:
            self.monitor()
        if self.phase == "preparing" and self.now_ms >= self.due_ms:
            self.command()
        busy += training * (not self.is_attached)
        if self.phase == "executing" and self.now_ms >= self.due_ms:
            self.arrive()
        if self.phase == "recovering" and self.now_ms >= self.due_ms:
            self.recover()
        if not self.is_attached:
            self.snr_db = -np.inf
            self.totals["interruption_ms"] += self.slot_ms
        if settings.handover.procedure != "baseline":
            is_up = self.is_attached and self.t310_from_ms is None
            self.prepare_candidates() if is_up else self.pause_candidates()
        return busy

    def second_half(self, busy, sharing=1, worth=float):
        """Carries the data, moves on, and returns the reward."""
        settings = self.settings
        throughput = max(0, 1 - busy) * rate(self.snr_db)
        if self.now_ms % settings.reports.period_ms == 0:
            throughput *= 1 - settings.reports.air_time_ms / self.slot_ms
        self.totals["outages"] += throughput <= settings.reward.outage_throughput
        self.totals["throughput"] += throughput / sharing
        self.position += 1
        prices = {
            "outages": settings.reward.outage_penalty,
            "handovers": settings.reward.handover_cost,
            "link_failures": settings.reward.failure_cost,
            "ping_pongs": settings.reward.ping_pong_cost,
        }
        price = sum(prices[key] * (self.totals[key] - self.before[key]) for key in prices)
        return worth(throughput / sharing) - price
