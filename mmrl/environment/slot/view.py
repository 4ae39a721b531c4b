"""What a policy sees of a walker, and which site an action of the local view means."""

import numpy as np

from mmrl.environment.channel import Scans
from mmrl.environment.slot.measure import LEVEL_DB, REPORT_DB, place_of, reported
from mmrl.environment.slot.procedure import is_prepared
from mmrl.environment.slot.records import CONNECTED, EXECUTING, RECOVERING, TRACK, Walker, World
from mmrl.environment.state import (
    CAME_FROM,
    CROWD_BLOCKS,
    EARLIER_SNR_DB,
    FIRST_REPORT,
    HISTORY,
    LABEL,
    LEVELS_DB,
    LINK_COLUMNS,
    LOCATION,
    LONGEST_STAY,
    PHASE,
    PREPARED,
    REPORT_AGE,
    SERVING_SITE,
    SNR_DB,
    SNR_FLOOR_DB,
    STAY,
    T310,
    TARGET,
    TRACKED,
    USERS,
)
from mmrl.support.compiled import inlined, kernel, subroutine


@inlined
def decibels(snr: float) -> float:
    return max(10 * np.log10(snr), SNR_FLOOR_DB)


@subroutine
def _list_sites(world: World, scans: Scans, walker: Walker) -> None:
    """Fills `scans.listed` with the serving site, and then the others that are heard: the best
    first, by the sum of the report and the latest measurement. An empty place has -1."""
    listed = scans.listed
    listed[: world.listed] = -1
    listed[0] = walker.site
    for site in range(world.sites):
        merit = _merit(world, walker, site)
        if site == walker.site or merit <= 2 * SNR_FLOOR_DB:
            continue
        place = world.listed
        while place > 1 and (
            listed[place - 1] < 0 or merit > _merit(world, walker, listed[place - 1])
        ):
            place -= 1
            if place + 1 < world.listed:
                listed[place + 1] = listed[place]
        if place < world.listed:
            listed[place] = site


@inlined
def _merit(world: World, walker: Walker, site: int) -> float:
    return reported(world, walker, site, REPORT_DB) + reported(world, walker, site, LEVEL_DB)


@subroutine
def by_site_number(world: World, scans: Scans, walker: Walker, action: int) -> int:
    """An action of the local view, as the stages take it. To pick an empty place is to stay."""
    if action == TRACK:
        return action
    _list_sites(world, scans, walker)
    site = scans.listed[action - 1] if action <= world.listed else -1
    return site + 1 if site >= 0 else world.sites + 1


@kernel
def observe(world: World, scans: Scans, walkers: np.ndarray, states: np.ndarray) -> None:
    """Fills `states` [walkers, state size]. Their width says how much of the state is wanted."""
    shown = world.listed or world.measured.shape[2]
    for place in range(shown):
        scans.listed[place] = place
    for i in range(len(walkers)):
        walker, state = walkers[i], states[i]
        last = (world.places.shape[1] or world.positions) - 1
        location = place_of(world, walker.realisation, min(walker.position, last))
        state[LOCATION] = 0 if world.listed else location
        state[SERVING_SITE] = 1 if world.listed else walker.site + 1
        state[SNR_DB] = decibels(walker.snr)
        state[TRACKED] = walker.tracked
        if world.listed:
            _list_sites(world, scans, walker)
        for place in range(shown):
            site = scans.listed[place]
            report_db = reported(world, walker, site, REPORT_DB) if site >= 0 else SNR_FLOOR_DB
            state[FIRST_REPORT + place] = report_db
        if len(state) > FIRST_REPORT + shown:
            _details(world, walker, scans.listed[:shown], state[FIRST_REPORT + shown :])
        if world.users > 1:
            if i % world.users == 0:
                _count_users(scans, walkers[i : i + world.users])
            blocks = state[-CROWD_BLOCKS * shown :]
            for place, site in enumerate(scans.listed[:shown]):
                blocks[USERS * shown + place] = scans.users[site] if site >= 0 else 0
                blocks[LABEL * shown + place] = site + 1


@subroutine
def _count_users(scans: Scans, crowd: np.ndarray) -> None:
    scans.users[:] = 0
    for walker in crowd:
        scans.users[walker.site] += walker.phase < EXECUTING


@subroutine
def _details(world: World, walker: Walker, listed: np.ndarray, out: np.ndarray) -> None:
    out[:] = 0
    out[PHASE], out[T310], out[STAY] = walker.phase, walker.t310, min(walker.stay, LONGEST_STAY)
    out[REPORT_AGE] = walker.position % world.report_every
    for age in range(HISTORY):
        out[EARLIER_SNR_DB + age] = decibels(walker.earlier_snr[age])
    for place, site in enumerate(listed):
        column = LINK_COLUMNS + place
        if site < 0:
            for age in range(HISTORY):
                out[column + (LEVELS_DB + age) * len(listed)] = SNR_FLOOR_DB
            continue
        if site + 1 == walker.target and CONNECTED < walker.phase < RECOVERING:
            out[TARGET] = place + 1
        if site + 1 == walker.came_from:
            out[CAME_FROM] = place + 1
        out[column + PREPARED * len(listed)] = is_prepared(world, walker, site + 1)
        for age in range(HISTORY):
            for part in range(3):  # the level, the azimuth and the elevation
                value = reported(world, walker, site, LEVEL_DB + part, age)
                out[column + (LEVELS_DB + part * HISTORY + age) * len(listed)] = value
