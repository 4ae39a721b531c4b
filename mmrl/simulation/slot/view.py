"""What a policy sees of a walker, and which site an action of the local view means."""

from typing import Any

import numpy as np

from mmrl.runtime.compiled import inlined, kernel, subroutine
from mmrl.simulation.radio.records import TURN, Scans
from mmrl.simulation.slot.candidates import is_prepared
from mmrl.simulation.slot.measure import reported
from mmrl.simulation.slot.messages import is_cut_off, known_position
from mmrl.simulation.slot.places import location_of
from mmrl.simulation.slot.records import (
    AZIMUTH_DEG,
    BEAM_CHANGES,
    ELEVATION_DEG,
    LEVEL_DB,
    MEASURED_AGO,
    MEASURED_ON,
    REPORT_DB,
    SHORT_MEAN_DB,
    SWING_DB,
    TRACK,
    Walker,
    World,
)
from mmrl.simulation.state import (
    CONNECTED,
    EXECUTING,
    HISTORY,
    LONGEST_STAY,
    RECOVERING,
    SNR_FLOOR_DB,
    Fields,
)

# A kernel reads only constants.
_LOCATION, _SERVING_SITE = Fields.location.start, Fields.serving_site.start
_SNR, _TRACKED, _REPORTS = Fields.snr_db.start, Fields.tracked.start, Fields.reports_db.start
_PHASE, _T310, _STAY = Fields.phase.start, Fields.t310_slots.start, Fields.stay_slots.start
_TARGET_SITE, _PREVIOUS_SITE = Fields.target_site.start, Fields.previous_site.start
_REPORT_AGE, _EARLIER_SNR = Fields.report_age_slots.start, Fields.earlier_snr_db.start
_PREPARED, _LEVELS = Fields.prepared.start, Fields.levels_db.start
_AZIMUTHS, _ELEVATIONS = Fields.azimuths_deg.start, Fields.elevations_deg.start
_SPEED = Fields.speed_m_s.start
_SITE_USERS, _SITE_NUMBERS = Fields.site_users.start, Fields.site_numbers.start
_AVERAGES, _OF_PHONE = Fields.short_means_db.start, Fields.measurement_ages_slots.start


@inlined
def decibels(snr: float) -> float:
    return max(10 * np.log10(snr), SNR_FLOOR_DB)


@subroutine
def _list_sites(world: World, scans: Scans, walker: Walker) -> None:
    """Fills `scans.visible` with the serving site, and then the others that are heard: the best
    first, by the sum of the report and the latest measurement. An empty rank has -1."""
    listed, known = scans.visible, known_position(world, walker)
    listed[: world.visible_cells] = -1
    listed[0] = walker.site
    for site in range(world.sites):
        strength = _strength(world, walker, known, site)
        if site == walker.site or strength <= 2 * SNR_FLOOR_DB:
            continue
        rank = world.visible_cells
        while rank > 1 and (
            listed[rank - 1] < 0 or strength > _strength(world, walker, known, listed[rank - 1])
        ):
            rank -= 1
            if rank + 1 < world.visible_cells:
                listed[rank + 1] = listed[rank]
        if rank < world.visible_cells:
            listed[rank] = site


@inlined
def _strength(world: World, walker: Walker, known: int, site: int) -> float:
    return reported(world, walker, known, site, REPORT_DB) + reported(
        world, walker, known, site, LEVEL_DB
    )


@subroutine
def by_site_number(world: World, scans: Scans, walker: Walker, action: int) -> int:
    """An action of the local view, as the stages take it. To pick an empty rank is to stay."""
    if action == TRACK:
        return action
    _list_sites(world, scans, walker)
    site = scans.visible[action - 1] if action <= world.visible_cells else -1
    return site + 1 if site >= 0 else world.sites + 1


@kernel
def list_sites(world: World, scans: Scans, walkers: np.ndarray, listed: np.ndarray) -> None:
    """Fill `listed` [walkers, visible cells] with the sites of each one's local view."""
    for i in range(len(walkers)):
        _list_sites(world, scans, walkers[i])
        for rank in range(world.visible_cells):
            listed[i, rank] = scans.visible[rank]


@inlined
def _at(field: tuple[int, ...], sites: int) -> int:
    """The field's first column."""
    return field[0] + field[1] * sites


@kernel
def observe(world: World, scans: Scans, walkers: np.ndarray, states: np.ndarray) -> None:
    """Fills `states` [walkers, state size]. Their width says how much of the state is wanted."""
    shown = world.visible_cells or world.measured.shape[2]
    for rank in range(shown):
        scans.visible[rank] = rank
    for i in range(len(walkers)):
        walker, state = walkers[i], states[i]
        last = world.slots - 1
        location = location_of(world, walker.row, min(walker.position, last))
        state[_at(_LOCATION, shown)] = 0 if world.visible_cells else location
        state[_at(_SERVING_SITE, shown)] = 1 if world.visible_cells else walker.site + 1
        known = known_position(world, walker)
        snr = walker.heard_snr[0] if is_cut_off(world, walker) else walker.snr
        state[_at(_SNR, shown)] = decibels(snr)
        state[_at(_TRACKED, shown)] = walker.tracked
        if world.visible_cells:
            _list_sites(world, scans, walker)
        for rank in range(shown):
            site = scans.visible[rank]
            report_db = (
                reported(world, walker, known, site, REPORT_DB) if site >= 0 else SNR_FLOOR_DB
            )
            state[_at(_REPORTS, shown) + rank] = report_db
        if len(state) > _at(_PHASE, shown):
            _details(world, walker, scans.visible[:shown], state)
            if world.shows_speed:
                second = min(known, last) // world.speed_every
                state[_at(_SPEED, shown)] = world.speeds[walker.row, second]
                state = state[1:]  # the later fields are a column further on
        if world.averages:
            _averages(world, walker, scans.visible[:shown], state[_at(_AVERAGES, shown) :])
        if world.users > 1 or world.averages:
            if i % world.users == 0:
                _count_users(scans, walkers[i : i + world.users])
            for rank, site in enumerate(scans.visible[:shown]):
                state[_at(_SITE_USERS, shown) + rank] = scans.users[site] if site >= 0 else 0
                state[_at(_SITE_NUMBERS, shown) + rank] = site + 1
        _of_phone(world, world.phone, walker, scans.visible[:shown], state[_at(_OF_PHONE, shown) :])


@inlined
def _of_phone(
    world: World, phone: Any, walker: Walker, listed: np.ndarray, columns: np.ndarray
) -> None:
    """Fills the last part of the state, in the order of its fields."""
    if phone is None:
        return
    shown, known, beams = len(listed), known_position(world, walker), phone.gains.shape[2]
    now = min(walker.position, world.ends[walker.row] - 1)
    since_report = walker.position - known + known % world.report_every
    for rank, site in enumerate(listed):
        beam = reported(world, walker, known, site, MEASURED_ON) if site >= 0 else 0.0
        age = reported(world, walker, known, site, MEASURED_AGO) + since_report if beam else 0.0
        columns[rank], columns[shown + rank] = min(age, LONGEST_STAY), beam
    headings = phone.headings[walker.row]
    turn = (np.int64(headings[now]) - headings[max(now - 1, 0)] + TURN // 2) % TURN - TURN // 2
    columns[2 * shown] = walker.data_beam + 1
    columns[2 * shown + 1] = turn * 360 / TURN / phone.interval_s
    of_beams = columns[2 * shown + 2 :]
    for beam in range(beams):
        rival_db = SNR_FLOOR_DB
        for site in range(world.sites):
            rival_db = (
                rival_db if site == walker.site else max(rival_db, walker.heard_db[site, beam])
            )
        of_beams[beam] = min(now - walker.listened_at[beam], LONGEST_STAY)
        of_beams[beams + beam] = walker.heard_db[walker.site, beam]
        of_beams[2 * beams + beam] = rival_db


@subroutine
def _count_users(scans: Scans, crowd: np.ndarray) -> None:
    scans.users[:] = 0
    for walker in crowd:
        scans.users[walker.site] += walker.phase < EXECUTING


@subroutine
def _averages(world: World, walker: Walker, listed: np.ndarray, columns: np.ndarray) -> None:
    known = known_position(world, walker)
    for what in range(SHORT_MEAN_DB, BEAM_CHANGES + 1):
        if_empty = SNR_FLOOR_DB if what < SWING_DB else 0.0
        for rank, site in enumerate(listed):
            value = reported(world, walker, known, site, what) if site >= 0 else if_empty
            columns[(what - SHORT_MEAN_DB) * len(listed) + rank] = value


@subroutine
def _details(world: World, walker: Walker, listed: np.ndarray, state: np.ndarray) -> None:
    shown, known = len(listed), known_position(world, walker)
    state[_at(_PHASE, shown) :] = 0
    state[_at(_PHASE, shown)], state[_at(_T310, shown)] = walker.phase, walker.t310
    state[_at(_STAY, shown)] = min(walker.stay, LONGEST_STAY)
    state[_at(_REPORT_AGE, shown)] = walker.position - known + known % world.report_every
    for age in range(HISTORY):
        snr = walker.heard_snr[age] if is_cut_off(world, walker) else walker.earlier_snr[age]
        state[_at(_EARLIER_SNR, shown) + age] = decibels(snr)
    for rank, site in enumerate(listed):
        if site < 0:
            for age in range(HISTORY):
                state[_at(_LEVELS, shown) + age * shown + rank] = SNR_FLOOR_DB
            continue
        if site + 1 == walker.target and CONNECTED < walker.phase < RECOVERING:
            state[_at(_TARGET_SITE, shown)] = rank + 1
        if site + 1 == walker.came_from:
            state[_at(_PREVIOUS_SITE, shown)] = rank + 1
        state[_at(_PREPARED, shown) + rank] = is_prepared(world, walker, site + 1)
        for age in range(HISTORY):
            at = age * shown + rank
            state[_at(_LEVELS, shown) + at] = reported(world, walker, known, site, LEVEL_DB, age)
            state[_at(_AZIMUTHS, shown) + at] = reported(
                world, walker, known, site, AZIMUTH_DEG, age
            )
            state[_at(_ELEVATIONS, shown) + at] = reported(
                world, walker, known, site, ELEVATION_DEG, age
            )
