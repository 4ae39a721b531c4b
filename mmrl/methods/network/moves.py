"""The moves that a network weighs, what each would bring, and which it makes.

A move shifts the border between two sites. There is one for each user and rank. It takes the user
to that site, with all others on its own site whose reports favour the new one at least as much. One
user alone could not leave a group: its new beam would drown those who stay.
"""

import math
from types import ModuleType

from mmrl.methods.network.one_user import beam_actions, is_due
from mmrl.methods.network.settings import MoveSettings
from mmrl.settings.schema import Settings
from mmrl.simulation.rate import smooth_rate
from mmrl.simulation.state import RECOVERING, SNR_FLOOR_DB, Array, Fields


def numbers_as_floats(fields: Fields) -> Array:
    """`site_numbers`, for multiplying with."""
    return fields.states[..., fields.layout.slices["site_numbers"]]


def is_site_of(xp: ModuleType, labels: Array) -> Array:
    """[networks, users, ranks, sites]: 1 where a rank holds the site of that number."""
    return xp.ones_like(labels)[..., None] * (labels[..., None] == xp.arange(1, labels.max() + 1))


def by_site(values: Array, is_site: Array) -> Array:
    """From [networks, users, ranks] to [networks, users, sites]."""
    return (values[:, :, None] @ is_site)[:, :, 0]


def of_everyone(values: Array, is_site: Array) -> Array:
    """[networks, users, ranks, v]: user v's value for the site that is in this user's rank."""
    return is_site @ by_site(values, is_site).swapaxes(1, 2)[:, None]


class Candidates:
    """`members` [networks, users, ranks, v] is 1 where the move takes user v."""

    def __init__(self, xp: ModuleType, fields: Fields, settings: Settings) -> None:
        ones = xp.ones_like(fields.reports_db)
        self.xp, self.fields, self.labels = xp, fields, numbers_as_floats(fields)
        self.is_site = is_site_of(xp, self.labels)
        self._load, self._floor = settings.link.load, settings.users.floor
        self._rate = smooth_rate(settings)
        bound_for = xp.where(fields.target_site > 0, fields.target_site, fields.serving_site)
        is_bound_for = bound_for[..., None] == xp.arange(1, fields.layout.sites + 1)
        is_served = fields.phase[..., None] != RECOVERING
        self.on = by_site(ones * is_bound_for * is_served, self.is_site)
        self.together = self.on @ self.on.swapaxes(1, 2)
        self.lead_db = fields.reports_db - (fields.reports_db * fields.is_serving).sum(2)[..., None]
        may = ones * (
            (fields.reports_db > SNR_FLOOR_DB) & ~fields.is_serving & is_due(fields)[..., None]
        )
        keener = of_everyone(self.lead_db, self.is_site) >= self.lead_db[..., None]
        self.members = of_everyone(may, self.is_site) * keener * self.together[:, :, None]
        self.members = self.members * may[..., None]
        self.sizes = self.members.sum(3)

    def summed(self, values: Array) -> Array:
        """Over each move's members, their values [networks, users, ranks] for its site."""
        return (self.members * of_everyone(values, self.is_site)).sum(3)

    def throughputs(self, coupling: Array) -> tuple[Array, Array]:
        """Each user's now, [networks, u], and after each move, [networks, users, ranks, u]."""
        xp, on, is_site, members = self.xp, self.on, self.is_site, self.members
        numbers, sizes = xp.arange(on.shape[1]), self.sizes[..., None]
        signals = (coupling * (numbers[:, None] == numbers)[:, None]).sum(3)  # [·, v, sites]
        sent = (on[:, :, None] @ coupling)[:, :, 0]  # [·, v, u]
        sums, loads = on.swapaxes(1, 2) @ sent, on.sum(1)[..., None]  # [·, sites, u or 1]
        means = sums / loads.clip(min=1)
        signal, own_mean = (on * signals).sum(2), (on * means.swapaxes(1, 2)).sum(2)
        own_load, total = (on @ loads)[..., 0], means.sum(1)
        now = self._throughput(signal, total - own_mean, own_load)

        # What the site that is left, and the one that is joined, then send to each user.
        staying, joined = own_load[..., None, None] - sizes, is_site @ loads[:, None] + sizes
        left = ((on @ sums)[:, :, None] - members @ sent[:, None]) / staying.clip(min=1)
        brought = (is_site.swapaxes(2, 3) @ members).swapaxes(1, 2) @ coupling.swapaxes(1, 2)
        new = is_site @ (sums[:, :, None] + brought).swapaxes(1, 2) / joined.clip(min=1)
        was = (on @ means)[:, :, None] + is_site @ means[:, None]
        at_new = members + is_site @ on.swapaxes(1, 2)[:, None]
        at_old = self.together[:, :, None] - members
        elsewhere = 1 - at_new - at_old
        signal, own_mean, own_load, total = (
            one[:, None, None] for one in (signal, own_mean, own_load, total)
        )
        after = self._throughput(
            signal + members * (is_site @ signals.swapaxes(1, 2)[:, None] - signal),
            total - was + (1 - at_old) * left + (1 - at_new) * new - elsewhere * own_mean,
            at_new * joined + at_old * staying + elsewhere * own_load,
        )
        return now, xp.where(sizes > 0, after, now[:, None, None])

    def _throughput(self, signal: Array, interference: Array, sharing: Array) -> Array:
        sinr = signal.clip(min=0) / (1 + self._load * interference.clip(min=0))
        scale, gap, peak = self._rate
        nats = (scale * self.xp.log1p(sinr / gap)).clip(max=peak * math.log(2))
        return nats / (math.log(2) * sharing.clip(min=1))

    def changes(self, now: Array, after: Array) -> Array:
        """Of each user's ln throughput by each move. Their sum over the last axis is its gain."""
        return self.xp.log((self._floor + after) / (self._floor + now[:, None, None]))

    def actions(self, gains: Array, rule: MoveSettings) -> Array:
        """A gain holds only if nobody else joins or leaves the move's two sites. So of the moves
        that share a site, only the best is made, and the urgent ones between other pairs."""
        xp, fields = self.xp, self.fields
        gains = gains + self.summed(rule.per_db * self.lead_db - rule.margin)
        gain = xp.amax(gains, 2)
        chosen = gains.argmax(2)[..., None] == xp.arange(gains.shape[2])
        ends = [(self.labels * which).sum(2) for which in (fields.is_serving, chosen)]
        same = [one[:, :, None] == other[:, None] for one in ends for other in ends]
        better = gain[:, None] > gain[:, :, None]
        is_urgent = (gain > rule.urgent) & ~(same[0] & same[3] & better).any(2)
        is_best = (gain > 0) & ~((same[0] | same[1] | same[2] | same[3]) & better).any(2)
        made = xp.where(chosen & (is_best | is_urgent)[..., None], gains, 0.0)
        pull = (self.members * made[..., None]).sum(2)  # [networks, users, v]
        site = ends[1][:, :, None] * (pull == xp.amax(pull, 1)[:, None]) * (pull > 0)
        goes = (self.labels == xp.amax(site, 1)[..., None]) & (self.labels > 0)
        rank = (xp.ones_like(gains) * goes).argmax(2)
        return xp.where(goes.any(2), rank + 1, beam_actions(xp, fields, rule))

    def greedy_actions(self, coupling: Array, rule: MoveSettings) -> Array:
        return self.actions(self.changes(*self.throughputs(coupling)).sum(3), rule)
