"""The procedures of docs/3gpp.md, written to be read: deadlines in ms, and sites in sets.

It shares no code with the kernel. It is given the reports and the beams that each site serves on,
which have tests of their own.
"""

import numpy as np

from tests.plain_rules import PlainEpisode, rate

COUNTS = ("ping_pongs", "link_failures", "interruption_ms", "handover_failures", "beam_failures")
CAUSES = ("failures_unasked", "failures_preparing", "failures_command", "failures_arrival")


class PlainProcedure(PlainEpisode):
    def __init__(self, settings, trace, loss_phase, reports_db, served):
        """`reports_db` is [positions, sites], and `served` [sites, beams] holds weights."""
        self.reports_db, self.served = reports_db, served
        self.sites = range(1, len(served) + 1)
        self.slot_ms = round(1000 * settings.route.interval_s)
        super().__init__(settings, trace, loss_phase)

    def restart(self, loss_phase):
        super().restart(loss_phase)
        self.totals |= dict.fromkeys((*COUNTS, *CAUSES, "messages", "prepared_slots"), 0)
        self.site = self.strongest()
        self.beam, self.snr_db = self.train(self.site)
        self.phase, self.target, self.due_ms, self.was_candidate = "connected", None, 0, False
        self.node, self.is_reported = self.settings.node, True
        self.forget_link()
        self.prepared_at_ms = {}
        self.came_from, self.joined_ms = None, 0
        self.heard_at, self.heard_db = 0, -40  # by the network

    def forget_link(self):
        self.t310_from_ms, self.in_a_row = None, 0
        self.on_site_db, self.on_beam_db = [], []  # the SINRs since joining, and since a recovery
        self.access_ends_ms, self.failed_accesses = None, 0
        self.beam_requests = set()

    @property
    def now_ms(self):
        return self.position * self.slot_ms

    @property
    def is_attached(self):
        return self.phase in ("connected", "preparing")

    @property
    def must_decide(self):
        return super().must_decide and self.is_attached

    @property
    def carries_messages(self):
        is_good = self.snr_db >= self.settings.monitoring.q_out_db
        return is_good or not self.settings.handover.messages_wait

    @property
    def is_cut_off(self):
        return self.node == "network" and not self.carries_messages

    def known_reports_db(self):
        return self.reports_db[self.heard_at if self.is_cut_off else self.position]

    def state(self):
        place, site, snr_db, tracked = super().state()
        snr_db = self.heard_db if self.is_cut_off else snr_db
        return [place * (self.node != "network"), site, snr_db, tracked]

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
        if action == 0:
            self.beam_requests.add("track")
        elif action == self.site:
            self.beam_requests.add("realign")
            self.phase = self.phase if self.node == "ue" else "connected"
        elif action in self.sites:
            self.ask(action)
        if not (self.beam_requests and self.carries_messages):
            return 0
        settings, self.tracked = self.settings, "realign" not in self.beam_requests
        self.beam_requests = set()
        if self.tracked:
            return self.track() * settings.tracking.beam_test_us / (1000 * settings.link.slot_ms)
        self.join(self.site)
        return settings.handover.training_fraction

    def ask(self, target):
        is_candidate = self.prepared_at_ms.get(target, np.inf) <= self.now_ms
        is_own = (
            is_candidate and self.settings.handover.procedure == "cho" and self.node != "network"
        )
        changes_nothing = not is_own if self.node == "ue" else target == self.target
        if self.phase == "preparing" and changes_nothing:
            return
        self.phase, self.target = "preparing", target
        self.was_candidate, self.needs_command, self.is_reported = is_candidate, not is_own, False
        self.is_by_rrc = not (
            is_own or (is_candidate and self.settings.handover.procedure == "ltm")
        )
        self.totals["messages"] += self.is_by_rrc
        if is_own or self.node == "network":
            self.start_preparing()

    def start_preparing(self):
        self.is_reported = True
        self.due_ms = self.now_ms + self.settings.handover.preparation_ms * (not self.was_candidate)

    def mean_db(self, snrs_db, window_ms):
        """NaN, which fails every comparison, until the window is full."""
        count = max(round(window_ms / self.slot_ms), 1)
        if len(snrs_db) < count:
            return np.nan
        mean = np.mean(10 ** (np.array(snrs_db[-count:]) / 10))
        return 10 * np.log10(mean) if mean else -np.inf

    def monitor(self):
        rule, running = self.settings.monitoring, self.t310_from_ms is not None
        self.on_site_db.append(self.snr_db)
        good = self.mean_db(self.on_site_db, rule.in_sync_ms) > rule.q_in_db
        bad = self.mean_db(self.on_site_db, rule.out_of_sync_ms) < rule.q_out_db and not good
        if good if running else bad:
            self.in_a_row += 1
        elif good or bad:
            self.in_a_row = 0
        if self.in_a_row == (rule.n311 if running else rule.n310):
            self.t310_from_ms, self.in_a_row = None if running else self.now_ms, 0
        if self.t310_from_ms is not None and self.now_ms >= self.t310_from_ms + rule.t310_ms:
            self.lose_link()

    def monitor_beam(self):
        """Returns whether it has taken a new beam."""
        rule = self.settings.monitoring
        if self.access_ends_ms is None:
            self.on_beam_db.append(self.snr_db)
            mean_db = self.mean_db(self.on_beam_db, rule.beam_failure_ms)
            if mean_db < rule.q_out_db + rule.beam_margin_db:
                self.totals["beam_failures"] += 1
                self.access_ends_ms, self.failed_accesses = self.now_ms + rule.access_ms, 0
        elif self.now_ms >= self.access_ends_ms:
            beam, snr_db = self.train(self.site)
            if snr_db >= rule.q_out_db:
                self.beam, self.snr_db, self.beam_requests = beam, snr_db, set()
                self.access_ends_ms, self.on_beam_db = None, []
                return True
            self.access_ends_ms += rule.access_ms
            self.failed_accesses += 1
            if self.failed_accesses == rule.accesses:
                self.lose_link()
        return False

    def lose_link(self):
        offset_db, reports_db = self.settings.handover.due_offset_db, self.reports_db[self.position]
        is_due = offset_db is not None and max(reports_db) > reports_db[self.site - 1] + offset_db
        unasked = "failures_unasked" if is_due else None
        self.fail("failures_preparing" if self.phase == "preparing" else unasked)

    def command(self):
        handover = self.settings.handover
        if self.needs_command and self.t310_from_ms is not None and handover.t310_loses_command:
            return self.fail("failures_command")
        if self.needs_command and not self.carries_messages:
            return
        is_switch = handover.procedure == "ltm" and self.was_candidate
        self.forget_link()
        self.totals["messages"] += self.is_by_rrc
        self.phase, self.t304_ends_ms = "executing", self.now_ms + handover.t304_ms
        self.due_ms = self.now_ms + (handover.ltm_ms if is_switch else handover.execution_ms)
        if not is_switch:
            self.prepared_at_ms = {}

    def arrive(self):
        if self.train(self.target)[1] < self.settings.monitoring.q_out_db:
            return self.fail("failures_arrival") if self.now_ms >= self.t304_ends_ms else None
        is_soon = self.now_ms - self.joined_ms < 1000
        self.totals["ping_pongs"] += self.target == self.came_from and is_soon
        self.phase, self.came_from, self.joined_ms = "connected", self.site, self.now_ms
        self.totals["messages"] += 1
        if self.prepared_at_ms.pop(self.target, None) is not None:
            self.prepared_at_ms[self.site] = self.now_ms + self.settings.handover.preparation_ms
        self.join(self.target)

    def recover(self):
        beam, snr_db = self.train(site := self.strongest())
        if snr_db >= self.settings.monitoring.q_in_db:
            self.phase, self.site, self.beam, self.snr_db = "connected", site, beam, snr_db
            self.came_from = None
            self.totals["messages"] += 3

    def fail(self, cause):
        self.phase, self.due_ms = "recovering", self.now_ms + self.settings.handover.recovery_ms
        self.forget_link()
        self.prepared_at_ms = {}
        for name in ("link_failures", "handover_failures", cause) if cause else ["link_failures"]:
            self.totals[name] += 1

    def prepare_candidates(self):
        handover, reports_db = self.settings.handover, self.reports_db[self.position]
        heard = [site for site in self.sites if site != self.site and reports_db[site - 1] > -40]
        best = sorted(heard, key=lambda site: -reports_db[site - 1])[: handover.candidates]
        if handover.margin_db is not None:
            least_db = reports_db[self.site - 1] - handover.margin_db
            spare_db = dict.fromkeys(self.prepared_at_ms, handover.release_db)
            best = [
                site for site in best if reports_db[site - 1] >= least_db - spare_db.get(site, 0)
            ]
        self.totals["messages"] += 3 * ({*best} != {*self.prepared_at_ms})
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
        self.tracked = False
        busy = self.act(action) if self.must_decide else training * (self.position == 0)
        if self.is_attached:
            self.monitor()
        is_watched = self.is_attached and settings.monitoring.beam_failure_ms
        has_new_beam = is_watched and self.monitor_beam()
        if self.phase == "preparing" and not self.is_reported and self.carries_messages:
            self.start_preparing()
        if self.phase == "preparing" and self.is_reported and self.now_ms >= self.due_ms:
            self.command()
        busy += training * bool(has_new_beam or not self.is_attached)
        if self.phase == "executing" and self.now_ms >= self.due_ms:
            self.arrive()
        if self.phase == "recovering" and self.now_ms >= self.due_ms:
            self.recover()
        if not self.is_attached:
            self.snr_db = -np.inf
            self.totals["interruption_ms"] += self.slot_ms
        if settings.handover.procedure != "baseline":
            is_up = self.t310_from_ms is None
            is_up = self.carries_messages if settings.handover.messages_wait else is_up
            self.prepare_candidates() if self.is_attached and is_up else self.pause_candidates()
        return busy

    def second_half(self, busy, sharing=1, worth=float):
        """Carries the data, moves on, and returns the reward."""
        settings = self.settings
        throughput = max(0, 1 - busy) * rate(settings, self.snr_db)
        if self.now_ms % settings.reports.period_ms == 0 and not settings.has_phone:
            throughput *= 1 - settings.reports.air_time_ms / self.slot_ms
        self.totals["outages"] += self.is_outage(throughput, not self.is_attached)
        self.totals["throughput"] += throughput / sharing
        if self.carries_messages:
            self.heard_at, self.heard_db = self.position, max(self.snr_db, -40)
        self.position += 1
        self.totals["prepared_slots"] += len(self.prepared_at_ms)
        prices = {
            "outages": settings.reward.outage_penalty,
            "handovers": settings.reward.handover_cost,
            "link_failures": settings.reward.failure_cost,
            "ping_pongs": settings.reward.ping_pong_cost,
            "messages": settings.reward.message_cost,
            "prepared_slots": settings.reward.prepared_cost,
        }
        price = sum(prices[key] * (self.totals[key] - self.before[key]) for key in prices)
        return worth(throughput / sharing) - price
