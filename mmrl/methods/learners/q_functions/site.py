"""The Q-function of `site-dqn`, which scores every site with the same weights.

It looks at the serving site and the best others, so neither their order nor their number matters.
Where the state has a location, it also gets what the training set says of the slots ahead.
"""

import numpy as np
import torch
from scipy.sparse import csr_array
from torch import nn
from torch.nn.functional import embedding

from mmrl.methods.learners.q_functions.route import FORBIDDEN
from mmrl.simulation.reports import best_snrs_db
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.state import AVERAGES, CONNECTED, HISTORY, SNR_FLOOR_DB, Fields

_MAP_REALISATIONS = 100
_WINDOWS_S = (0, 0.08, 0.2, 0.4, 0.8, 1.6, 3.2)  # the stretches ahead that the map sums up
_MAP_INPUTS = 3 * (len(_WINDOWS_S) - 1)
_LINK_INPUTS, _SITE_INPUTS = 14, 22
_OF_AVERAGES, _OF_PHONE = 11, 3  # more inputs for each site
LOWEST_DB = -15  # anything lower is as bad
_REALIGNING = 2  # about what it loses, in bit/s/Hz
_HEAD_SCALES = (4, 0.3, 0.03)  # of the state's value, and the advantages of realigning and staying


class SiteQFunction(nn.Module):
    """Q = the value of tracking + each other action's advantage over it, in units of `scale`.
    This class is for the local view."""

    ahead: torch.Tensor  # [positions · sites, _MAP_INPUTS], with no rows in the local view
    scale: torch.Tensor

    def __init__(self, simulator: Simulator, more_inputs: int = 0) -> None:
        """`more_inputs` are features of each site, which the caller adds to those of `inputs`."""
        super().__init__()
        settings, world = simulator.settings, simulator.world
        self.layout, self.shown = simulator.layout, simulator.layout.sites
        self.scored = min(self.shown, settings.observation.neighbours + 1)
        self.least_stay, self.report_every = world.least_stay, world.report_every
        self.t310, self.q_out_db = max(world.procedure.t310, 1), settings.monitoring.q_out_db
        hidden = settings.training.hidden
        self.register_buffer("ahead", torch.zeros(0, _MAP_INPUTS))
        self.register_buffer("scale", torch.tensor(1.0))
        self.has_averages = self.layout.last_part >= AVERAGES
        more_inputs += _OF_AVERAGES * self.has_averages + _OF_PHONE * bool(self.layout.beams)
        self.site = nn.Linear(_SITE_INPUTS + more_inputs, hidden)
        self.context = nn.Linear(2 * hidden + _LINK_INPUTS, hidden)
        self.to_rival, self.rival = nn.Linear(hidden, hidden), nn.Linear(hidden, hidden, bias=False)
        self.own = nn.Linear(hidden, hidden)
        self.own_heads, self.rival_head = nn.Linear(hidden, 3), nn.Linear(hidden, 1)
        self.own_heads.weight.data *= 0.1
        self.rival_head.weight.data *= 0.1
        self.own_heads.bias.data = torch.tensor([0, -0.1, -0.1])
        self.rival_head.bias.data.fill_(-1)

    def map_out(self, simulator: Simulator) -> None:
        """The local view has no map."""

    def _chosen(self, fields: Fields, blocks: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """The sites to score [n, scored], from 0, and their part of `blocks` [n, ·, sites]."""
        sites = torch.arange(self.shown, device=blocks.device).expand(blocks.shape[0], -1)
        return sites, blocks

    def _of_map(self, fields: Fields, sites: torch.Tensor) -> list[torch.Tensor]:
        return []

    def _of_averages(self, fields: Fields, latest_db: torch.Tensor) -> list[torch.Tensor]:
        each = fields.short_means_db, fields.long_means_db, fields.swings_db, fields.beam_changes
        chosen = self._chosen(fields, torch.stack(each, 1))[1].transpose(1, 2)
        means_db, swing_db, changes = chosen.split([2, 1, 1], 2)
        means_db, stay = means_db.clamp(min=LOWEST_DB), fields.stay_slots[:, None, None]
        return [
            (means_db - 15) / 12,
            (means_db - latest_db) / 8,
            (means_db - means_db[:, :1]) / 10,
            (means_db[..., :1] - means_db[..., 1:]) / 5,
            swing_db / 2 - 2,
            4 * changes - 2,
            ((stay / self.least_stay + 0.1).log() / 2).expand_as(changes),
            ((swing_db - swing_db[:, :1]) / 2),
        ]

    def _of_phone(self, fields: Fields) -> list[torch.Tensor]:
        """How old each measurement is, how far the phone has turned since, and whether the data
        beam made it."""
        ages = fields.measurement_ages_slots / self.least_stay
        turned = (ages * fields.turn_rate_deg_s[:, None].abs() / 30).clamp(max=3)
        each = ages, turned, (fields.measurement_beams == fields.data_beam[:, None]).float()
        return [self._chosen(fields, torch.stack(each, 1))[1].transpose(1, 2)]

    def _by_action(self, values: torch.Tensor, fields: Fields, sites: torch.Tensor) -> torch.Tensor:
        return values

    def inputs(self, states: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        """The link's features [n, ·], those of the scored sites [n, scored, ·], with the serving
        one first, and which sites those are [n, scored], from 0."""
        return self._inputs(self.layout(states))

    def _inputs(self, fields: Fields) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        measured = fields.levels_db, fields.reports_db[:, None]
        beams = fields.azimuths_deg, fields.elevations_deg
        sites, blocks = self._chosen(
            fields, torch.cat([*measured, *beams, fields.prepared[:, None]], 1)
        )
        widths = [HISTORY + 1, HISTORY, HISTORY, 1]
        levels_db, azimuths, elevations, prepared = blocks.transpose(1, 2).split(widths, 2)
        heard = levels_db > SNR_FLOOR_DB
        levels_db = levels_db.clamp(min=LOWEST_DB)
        latest_db, t310 = levels_db[..., :1], fields.t310_slots[:, None]
        young = (1 - fields.stay_slots[:, None] / self.least_stay).clamp(min=0)
        returns = (sites + 1 == fields.previous_site[:, None]) * (young > 0) * (1 + young)
        of_sites = [
            heard[..., :1].float(),
            returns[..., None],
            prepared,
            (latest_db - 15) / 12,
            (levels_db - levels_db[:, :1]) / 10,
            (levels_db[..., 1:] - latest_db) / 6,
            azimuths[..., :1].abs() / 45 - 1,
            elevations[..., :1] / 15,
            ((azimuths[..., 1:].abs() - azimuths[..., :1].abs()) / 20).clamp(-2, 2),
            (azimuths[..., 1:3] - azimuths[..., :1]).abs().clamp(max=40) / 20,
            (elevations[..., 1::2] - elevations[..., :1]) / 20,
            *(self._of_averages(fields, latest_db) if self.has_averages else ()),
            *(self._of_phone(fields) if self.layout.beams else ()),
            *self._of_map(fields, sites),
        ]
        held_db = fields.snr_db[:, None].clamp(min=LOWEST_DB)
        of_link = [
            (held_db - 15) / 12,
            torch.sigmoid(-held_db / 2),
            torch.sigmoid(self.q_out_db - held_db),
            (fields.earlier_snr_db.clamp(min=LOWEST_DB) - held_db) / 6,
            (latest_db[:, 0] - held_db) / 10,
            fields.tracked[:, None],
            t310.clamp(max=1),
            (t310 / self.t310).clamp(max=1),
            young,
            fields.report_age_slots[:, None] / self.report_every,
            fields.phase[:, None].clamp(max=1),
        ]
        return torch.cat(of_link, 1), torch.cat(of_sites, 2), sites

    def scores(self, link: torch.Tensor, sites: torch.Tensor) -> torch.Tensor:
        """From `inputs`, the values of the local view's actions in units of `scale`."""
        each = self.site(sites).relu_()
        others = each[:, 1:].amax(1) if self.scored > 1 else 0 * each[:, 0]
        context = self.context(torch.cat([each[:, 0], others, link], 1)).relu_()
        heads = self.own_heads(self.own(context).relu_()) * link.new_tensor(_HEAD_SCALES)
        value, realigning, staying = heads.split(1, 1)
        # Squared, so that small errors do not outweigh the air time that realigning takes.
        realigning = realigning * realigning.abs() / _HEAD_SCALES[1] - _REALIGNING / self.scale
        rivals = self.rival(each[:, 1:]) + self.to_rival(context)[:, None]
        leaving = self.rival_head(rivals.relu_())[..., 0]
        is_free = link[:, -1:] == CONNECTED
        leaving = torch.where(is_free & (sites[:, 1:, 0] > 0), leaving, FORBIDDEN)
        staying = torch.where(is_free, staying, FORBIDDEN)
        return value + torch.cat([0 * value, realigning, leaving, staying], 1)

    def forward(self, states: torch.Tensor) -> torch.Tensor:
        """The value of each action. Once it has asked for a handover, the policy tracks. Only on
        both nodes at once may it cancel, while the link is too weak for the command."""
        link, of_sites, sites = self._inputs(fields := self.layout(states))
        values = self._by_action(self.scale * self.scores(link, of_sites), fields, sites)
        may_choose = (fields.phase == CONNECTED)[:, None]
        if self.layout.node == "both":
            is_weak = (fields.t310_slots > 0) | (fields.snr_db < self.q_out_db)
            may_choose = may_choose | is_weak[:, None]
        return torch.cat([values[:, :1], torch.where(may_choose, values[:, 1:], FORBIDDEN)], 1)


class MappedSiteQFunction(SiteQFunction):
    """For a state that has the location, and all sites by their numbers."""

    def __init__(self, simulator: Simulator) -> None:
        super().__init__(simulator, _MAP_INPUTS)
        self.ahead = torch.zeros(simulator.positions * simulator.sites, _MAP_INPUTS)

    def map_out(self, simulator: Simulator) -> None:
        """Over stretches ahead of each slot: each site's mean rate, and how often it is too weak
        for data and for a command."""
        snrs_db = best_snrs_db(world := simulator.map_world(), _MAP_REALISATIONS)
        ends = world.ends[: len(snrs_db), None]
        lasts = (np.arange(simulator.positions) < ends)[..., None]
        parts = np.log2(1 + 10 ** (snrs_db / 10)) / 4 - 1, snrs_db < 0, snrs_db < self.q_out_db
        means = np.dstack([(one * lasts).sum(0) / lasts.sum(0).clip(1) for one in parts])
        edges = np.rint(np.divide(_WINDOWS_S, simulator.settings.route.interval_s)).astype(int)
        edges = np.maximum(edges, np.arange(len(edges)))
        if simulator.settings.route.is_area:
            ahead = _expected_over(means, edges, simulator.tracks.moves())
        else:
            padded = np.pad(means, ((0, edges[-1]), (0, 0), (0, 0)), "edge")
            sums = np.pad(padded.cumsum(0), ((1, 0), (0, 0), (0, 0)))
            ahead = np.diff(sums[np.arange(len(means))[:, None] + edges], axis=1)
        ahead = (ahead / np.diff(edges)[:, None, None]).swapaxes(1, 2)
        self.ahead.copy_(torch.from_numpy(ahead.reshape(self.ahead.shape)))

    def _chosen(self, fields: Fields, blocks: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        numbers, _ = super()._chosen(fields, blocks)
        merit = fields.levels_db[:, 0] + fields.reports_db + 1000 * fields.is_serving
        sites = (merit - 1e-3 * numbers).topk(self.scored)[1]
        return sites, blocks.gather(2, sites[:, None].expand(-1, blocks.shape[1], -1))

    def _of_map(self, fields: Fields, sites: torch.Tensor) -> list[torch.Tensor]:
        return [embedding(fields.location[:, None] * self.shown + sites, self.ahead)]

    def _by_action(self, values: torch.Tensor, fields: Fields, sites: torch.Tensor) -> torch.Tensor:
        train = torch.full_like(fields.reports_db, FORBIDDEN).scatter(1, sites, values[:, 1:-1])
        return torch.cat([values[:, :1], train, values[:, -1:]], 1)


def _expected_over(means: np.ndarray, edges: np.ndarray, moves: csr_array) -> np.ndarray:
    """Return the expected sum of `means` over each window of slots, [locations, windows, ...]."""
    sums = np.zeros((len(means), len(edges) - 1, means[0].size))
    then = means.reshape(len(means), -1)
    for slot in range(edges[-1]):
        if slot >= edges[0]:
            sums[:, np.searchsorted(edges, slot, "right") - 1] += then
        then = moves @ then
    return sums.reshape(*sums.shape[:2], *means.shape[1:])


def site_q_function(simulator: Simulator) -> SiteQFunction:
    return (SiteQFunction if simulator.layout.is_local else MappedSiteQFunction)(simulator)
