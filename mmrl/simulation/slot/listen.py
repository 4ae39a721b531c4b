"""What a phone hears. It measures each burst on one of its beams, so its reports depend on the
policy, and are kept in its own record. docs/phone.md states this in words.

Each function here takes `world.phone`. Without one, numba drops the function's body.
"""

import math
from typing import Any

import numpy as np

from mmrl.runtime.compiled import inlined, subroutine
from mmrl.simulation.radio.records import Scans
from mmrl.simulation.slot.places import link_of, location_of, ue_beam_gains
from mmrl.simulation.slot.records import (
    ELEVATION_DEG,
    IN_TURN,
    LEVEL_DB,
    MEASURED_AGO,
    MEASURED_ON,
    Walker,
    World,
    column_of,
)
from mmrl.simulation.slot.report import measure_cell, update_report
from mmrl.simulation.state import EXECUTING, HISTORY, SNR_FLOOR_DB


@inlined
def beam_towards(phone: Any, walker: Walker, site: int) -> int:
    """The data beam for the serving site, and for another the one that heard it best."""
    if phone is None:
        return 0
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
def _hear(world: World, phone: Any, scans: Scans, walker: Walker, beam: int) -> None:
    """Measure the nearest sites' bursts on one beam."""
    row, slot, gains = walker.row, walker.position, ue_beam_gains(phone, walker, beam)
    _forget(world, walker, beam)
    walker.listened_at[beam] = slot
    for site in phone.measuring.sites[location_of(world, row, slot)]:
        link, error_db = link_of(world, row, slot, site), phone.errors_db[row, slot, site]
        level_db, sent = measure_cell(phone.measuring, link, scans, gains, error_db)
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
    if phone is None:
        return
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
    """A site's measurement is its best on any beam, however old."""
    for site in range(world.sites):
        entry, report = walker.reports[0, site], walker.running[site]
        beam = _best_heard(phone, walker, site)
        level_db = walker.heard_db[site, beam]
        update_report(phone.measuring, report, level_db, walker.sent_on[site, beam], is_first)
        for what in range(LEVEL_DB, ELEVATION_DEG + 1):
            for age in range(HISTORY - 1, 0, -1):
                earlier = _half(report[what]) if is_first else entry[column_of(what, age - 1)]
                entry[column_of(what, age)] = earlier
        for what in range(MEASURED_AGO):
            entry[what] = _half(report[what])
        is_heard = level_db > SNR_FLOOR_DB
        entry[MEASURED_AGO] = _half(float(is_heard * (walker.position - walker.listened_at[beam])))
        entry[MEASURED_ON] = _half(float(is_heard * (beam + 1)))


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
