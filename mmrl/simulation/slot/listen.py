"""What a phone hears. It measures each burst on one of its beams, so its reports depend on the
policy, and are kept in its own record. docs/phone.md states this in words.

Each function here takes `world.phone`. Without one, numba drops the function's body.
"""

import math
from typing import Any

import numpy as np

from mmrl.runtime.compiled import inlined, subroutine
from mmrl.simulation.radio.channel import Scans, mean_power, scan
from mmrl.simulation.slot.places import location_of
from mmrl.simulation.slot.records import (
    AZIMUTH_DEG,
    ELEVATION_DEG,
    HEARD_DB,
    IN_TURN,
    LEVEL_DB,
    MEASURED_AGO,
    MEASURED_ON,
    REPORT_DB,
    SHORT_MEAN_DB,
    UNHEARD_DB,
    Walker,
    World,
    column_of,
)
from mmrl.simulation.state import EXECUTING, HISTORY, SNR_FLOOR_DB

_FILTERED, _LAST_LEVEL, _AVERAGES = range(3)  # the columns of `running`


@inlined
def through(phone: Any, walker: Walker, beam: int) -> Any:
    """What `radio/channel.py` needs to apply the gain of one of the phone's beams."""
    heading = phone.headings[walker.row, walker.position]
    return phone.gains, phone.azimuths, phone.elevations, np.int64(heading), np.int64(beam)


@inlined
def beam_towards(phone: Any, walker: Walker, site: int) -> int:
    """The data beam for the serving site, and for another the one that heard it best."""
    if site == walker.site and walker.phase < EXECUTING:
        return walker.data_beam
    return _best_heard(phone, walker, site)


@inlined
def _best_heard(phone: Any, walker: Walker, site: int) -> int:
    best = walker.data_beam
    for beam in range(phone.gains.shape[2]):
        best = beam if walker.heard_db[site, beam] > walker.heard_db[site, best] else best
    return best


@subroutine
def noise_through(
    world: World, phone: Any, scans: Scans, walker: Walker, site: int, beam: int
) -> float:
    """1 + I/σ² for a user of the site, as `interference.py` defines it, but through this beam."""
    total, location = 0.0, location_of(world, walker.row, walker.position)
    gains, channels = through(phone, walker, beam), world.loss_phase[walker.row]
    for other in range(world.sites if len(phone.pairs) else 0):
        if other != site:
            link = other * world.positions + location
            total += mean_power(world.antenna, channels, link, gains, phone, scans)
    return np.float64(np.float32(1 + total))  # rounded as that table is


@subroutine
def _hear(world: World, phone: Any, scans: Scans, walker: Walker, beam: int) -> None:
    """Measures the nearest sites' bursts on one beam."""
    row, position, spare = walker.row, walker.position, world.sites
    location, gains = location_of(world, row, position), through(phone, walker, beam)
    _forget(world, walker, beam)
    walker.listened_at[beam] = position
    for site in phone.measured_sites[location]:
        link = site * world.positions + location
        if phone.wide.spans[link, 0] < phone.wide.spans[link, 1]:
            sent = scan(phone.wide, world.loss_phase[row], link, 1.0, scans, spare, gains)
            level_db = 10 * np.log10(scans.snr[spare, sent]) + phone.errors_db[row, position, site]
            if level_db >= HEARD_DB:
                walker.heard_db[site, beam], walker.sent_on[site, beam] = level_db, sent


@inlined
def _forget(world: World, walker: Walker, beam: int) -> None:
    for site in range(world.sites):
        walker.heard_db[site, beam] = SNR_FLOOR_DB


@inlined
def listen(world: World, phone: Any, scans: Scans, walker: Walker, choice: int) -> float:
    """Hears this slot's burst on the chosen beam, from 1, or on the one that has waited longest.
    Returns the share of the slot in which no data flowed."""
    if phone is None:
        return 0.0
    walker.listened = 0
    if phone.is_free or walker.position % phone.burst_every:
        return 0.0
    beams = phone.gains.shape[2]
    beam = int(np.argmin(walker.listened_at[:beams])) if choice == IN_TURN else choice - 1
    _hear(world, phone, scans, walker, beam)
    walker.listened = beam + 1
    return phone.burst_cost * (beam != walker.data_beam)


@inlined
def begin_listening(world: World, phone: Any, scans: Scans, walker: Walker) -> None:
    """A walk starts with all beams freshly measured."""
    if phone is not None:
        for beam in range(phone.gains.shape[2]):
            _hear(world, phone, scans, walker, beam)
        _report(world, phone, walker, True)
        send_reports(phone, walker)
        walker.data_beam = _best_heard(phone, walker, walker.site)


@inlined
def go_on_listening(world: World, phone: Any, scans: Scans, walker: Walker) -> None:
    """At the start of a slot, the phone forgets, makes a report if one is due, and picks the beam
    for its data."""
    is_due = walker.position % world.report_every == 0
    for beam in range(phone.gains.shape[2]):
        if phone.is_free:
            if is_due:
                _hear(world, phone, scans, walker, beam)
        elif walker.position - walker.listened_at[beam] == phone.forget + 1:
            _forget(world, walker, beam)
    if is_due:
        _report(world, phone, walker, False)
    heard_db, best = walker.heard_db[walker.site], _best_heard(phone, walker, walker.site)
    if heard_db[best] > heard_db[walker.data_beam] + phone.switch_db:
        walker.data_beam = best


@inlined
def turn_to(phone: Any, walker: Walker, site: int) -> None:
    """Before the walker joins the site."""
    if phone is not None:
        walker.data_beam = beam_towards(phone, walker, site)


@inlined
def send_reports(phone: Any, walker: Walker) -> None:
    if phone is not None:
        for site in range(walker.reports.shape[1]):
            for column in range(walker.reports.shape[2]):
                walker.reports[1, site, column] = walker.reports[0, site, column]


@subroutine
def _report(world: World, phone: Any, walker: Walker, is_first: bool) -> None:
    """A site's measurement is its best on any beam, however old. The filter and the averages are
    those of `reports.py`."""
    for site in range(world.sites):
        entry, running = walker.reports[0, site], walker.running[site]
        beam = _best_heard(phone, walker, site)
        level_db = walker.heard_db[site, beam]
        is_heard, is_new_beam = level_db > SNR_FLOOR_DB, False
        for what in range(LEVEL_DB, ELEVATION_DEG + 1):
            value = level_db
            if what >= AZIMUTH_DEG:
                sent = walker.sent_on[site, beam]
                value = phone.wide.directions[sent, what - AZIMUTH_DEG] if is_heard else 0.0
            bits = _half(value)
            is_new_beam |= what >= AZIMUTH_DEG and bits != entry[what] and not is_first
            for age in range(HISTORY - 1, 0, -1):
                entry[column_of(what, age)] = bits if is_first else entry[column_of(what, age - 1)]
            entry[what] = bits
        entry[MEASURED_AGO] = _half(float(is_heard * (walker.position - walker.listened_at[beam])))
        entry[MEASURED_ON] = _half(float(is_heard * (beam + 1)))

        before_db, weight = running[_FILTERED], phone.filter_weight
        goes_on = is_heard and before_db > SNR_FLOOR_DB and not is_first
        running[_FILTERED] = (1 - weight) * before_db + weight * level_db if goes_on else level_db
        entry[REPORT_DB] = _half(running[_FILTERED])

        level_db = max(level_db, UNHEARD_DB)
        swing_db = 0.0 if is_first else abs(level_db - running[_LAST_LEVEL])
        running[_LAST_LEVEL] = level_db
        for i, now in enumerate((level_db, level_db, swing_db, 1.0 * is_new_beam)):
            now += 0.0 if is_first else phone.kept_shares[i] * (running[_AVERAGES + i] - now)
            running[_AVERAGES + i], entry[SHORT_MEAN_DB + i] = now, _half(now)


@inlined
def _half(value: float) -> int:
    """The bits of the nearest float16, in which all reports are kept. numba has no such type.

    Examples:
        >>> values = [-40.0, 0.0, 1e-6, 0.1, 2047.9]
        >>> [_half(one) for one in values] == np.float16(values).view(np.uint16).tolist()
        True
    """
    size = abs(value)
    if size < 2.0**-14:
        bits = int(np.rint(size * 2.0**24))
    else:
        fraction, exponent = math.frexp(size)
        bits = ((exponent + 13) << 10) + int(np.rint(fraction * 2048))
    return bits + 0x8000 * (value < 0)
