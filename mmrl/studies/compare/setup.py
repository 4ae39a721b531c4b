"""The sentences that describe a comparison's problem: its channels, its user and its link."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any

from mmrl.channels.dataset.imported import record_of
from mmrl.channels.dataset.recordings import has_one_set
from mmrl.channels.dataset.suite import street_settings
from mmrl.methods.checks import declaration_of, why_unused
from mmrl.runtime.user_code import Code
from mmrl.settings.load import flatten, show
from mmrl.settings.schema import Settings
from mmrl.settings.sections.models import MODELS
from mmrl.settings.unused import unused_by_channels
from mmrl.simulation.reports import report_every
from mmrl.simulation.state import NODE_NAMES
from mmrl.studies.engine.conditions import label_of
from mmrl.studies.engine.entries import Entry
from mmrl.studies.sweep.insights import axes_of
from mmrl.training.evaluation.measures import rate_and_outage


def listed(values: Iterable[Any], word: str = "and") -> str:
    *others, last = dict.fromkeys(map(show, values))
    return f"{', '.join(others)} {word} {last}" if others else last


def any_of(values: Iterable[Any]) -> str:
    return listed(values, "or")


def setup_sentences(entries: Sequence[Entry]) -> list[str]:
    """Return the sentences that describe the problem. One that holds only in some conditions, or
    for some methods, names them."""
    nodes = dict.fromkeys(f"{entry.method} on {NODE_NAMES[entry.node]}" for entry in entries)
    has_one_node = len({entry.node for entry in entries}) == 1
    holders: dict[str, list[Entry]] = {}
    for entry in entries:
        for text in _templates(entry.settings, entry.node if has_one_node else None):
            holders.setdefault(text, []).append(entry)
    sentences = [_filled(text, some, entries) for text, some in holders.items()]
    return sentences + [f"The methods run on different nodes: {', '.join(nodes)}."] * (
        not has_one_node
    )


def _filled(text: str, holders: Sequence[Entry], entries: Sequence[Entry]) -> str:
    """Put in the values of each key in braces. A suite's place has those of its streets."""
    flats = [flat for entry in holders for flat in _values_of(entry.settings)]
    text = re.sub(r"\{(.*?)\}", lambda key: any_of(sorted(flat[key[1]] for flat in flats)), text)
    if len(holders) == len(entries):
        return text
    conditions = list(dict.fromkeys(label_of(entry.condition) for entry in holders))
    has_all_methods = len(holders) == sum(label_of(e.condition) in conditions for e in entries)
    where = any_of(conditions) if has_all_methods else listed(entry.method for entry in holders)
    return f"With {where}: {text}"


@lru_cache(maxsize=256)
def _values_of(settings: Settings) -> list[dict[str, Any]]:
    return [flatten(street) | _derived(street) for street in street_settings(settings)]


def _derived(street: Settings) -> dict[str, Any]:
    """Return the values that hold in fact, where a setting gives only a limit."""
    interval_ms = 1000 * street.route.interval_s
    cells = len(record_of(street)["sites"]) if street.scene.levels else street.sites.cells
    return {
        "cells": cells,
        "measured": min(street.reports.sites, cells),
        "report_ms": round(report_every(street) * interval_ms, 6),
        "panels": len(street.ue.panels),
        "sectors": max(map(len, street.sites.sector_turns_deg())),
    }


def _templates(settings: Settings, node: str | None) -> Iterator[str]:
    yield from _of_the_channels(settings)
    yield "The link is sampled every {route.interval_s} s."
    if settings.is_crowd:
        yield "{users.count} users share the cells, and cause their interference."
    elif settings.link.load:
        yield "The other cells interfere, with a load of {link.load}."
    elif settings.scene.levels != "sinr":
        yield "The other cells do not interfere."
    yield from _of_the_user(settings)
    yield from _of_the_link(settings)
    if node and settings.is_detailed:
        yield (
            "A policy knows what both the phone and the network know."
            if node == "both"
            else f"A policy runs on {NODE_NAMES[node]}, and has only its knowledge."
        )
    if settings.is_suite:
        counts = (len(getattr(settings.suite, split)) for split in ("train", "validation", "test"))
        yield "The streets for training, validation and the test number {}, {} and {}.".format(
            *counts
        )
        yield (
            "A training street has {realisations.train} walks, a validation street "
            "{realisations.validation} and a test street {realisations.test}."
        )
    elif has_one_set(settings):
        yield "The test set is the whole log, and nothing was tuned or trained on it."
    else:
        yield (
            "There are {realisations.train} walks for training, {realisations.validation} for "
            "validation and {realisations.test} for the test."
        )


def _of_the_channels(settings: Settings) -> Iterator[str]:
    if settings.scene.levels:
        yield f"The channels are the recorded {settings.scene.levels.upper()} of {{cells}} cells."
        return
    models = {street.scene.model for street in street_settings(settings)}
    source = "imported paths" if settings.scene.channels else "ray-traced"
    band = (
        "a beam's power is its mean over the band" if settings.link.wideband else "are narrowband"
    )
    if names := [MODELS[model].title for model in MODELS if model in models]:
        source = any_of(
            [*[source] * (None in models), f"those of 3GPP TR 38.901's {any_of(names)}"]
        )
    yield f"The channels are {source} at {{scene.frequency_ghz}} GHz, and {band}."
    routes = [street.route for street in street_settings(settings)]
    if None not in models:
        yield from _of_a_grid(settings)
    elif all(route.streets for route in routes):
        yield (
            "Each user takes its own turns through the streets for {users.duration_s} s. With a "
            "chance of {route.walking} it walks at about {route.walk_m_s} m/s, and else drives at "
            "about {route.speed_m_s} m/s. It stops at a junction with a chance of "
            "{route.stop_chance}."
        )
    elif all(route.tracks for route in routes):
        yield "Each user follows a recorded track for {users.duration_s} s."
    elif all(route.waypoints and not (route.pace or route.stop_every_m) for route in routes):
        yield "The user moves at {route.speed_m_s} m/s."
    else:
        yield "The user's speed is that of the route, and need not be steady."
    yield (
        "There are {cells} cells"
        + ", with up to {sectors} sectors on a mast" * settings.sites.has_sectors
        + "."
    )
    yield (
        "Each cell has an array of {array.rows} × {array.columns} elements, and sends "
        "{link.power_dbm} dBm over {link.bandwidth_mhz} MHz. The user's noise figure is "
        "{link.noise_figure_db} dB."
    )
    obstacles = ", and random obstacles at a density of {obstacles.density_per_m2} per square metre"
    has_obstacles = settings.obstacles.density_per_m2 and None in models
    yield f"Each walk has its own fading{obstacles * bool(has_obstacles)}."
    if settings.obstacles.density_per_m2 and settings.obstacles.speed_m_s:
        yield "The obstacles move at up to {obstacles.speed_m_s} m/s."


def _of_a_grid(settings: Settings) -> Iterator[str]:
    scene, route = settings.scene, settings.route
    if not any(street.sites.positions for street in street_settings(settings)):
        yield (
            "A hexagonal grid with wrap-around has {sites.count} sites, {sites.spacing_m} m apart "
            "and {sites.height_m} m high."
        )
    sight = {"never": "No link has a line of sight", "always": "Every link has a line of sight"}
    yield (
        sight.get(scene.line_of_sight, "The line of sight is {scene.line_of_sight}")
        + ", and each change of it is spread over {scene.transition_m} m" * bool(scene.transition_m)
        + ". A link has {scene.clusters} clusters."
    )
    if scene.shadow_db is not None:
        yield "Shadowing has a standard deviation of {scene.shadow_db} dB."
    if scene.shared_shadow:
        yield "The shadowing of two sites has a correlation of {scene.shared_shadow}."
    yield (
        "Users are dropped at random"
        + ", a share of {route.hot_spot_share} of them in hot spots" * (route.drop == "hot_spots")
        + ". Each moves at {route.speed_m_s} m/s for {users.duration_s} s"
        + ", and turns by up to {route.turn_deg}° about every {route.turn_every_s} s"
        * bool(route.turn_deg)
        + "."
    )
    if route.indoors:
        yield "A share of {route.indoors} of them are indoors, and move at {route.walk_m_s} m/s."
    if route.in_cars:
        yield "A share of {route.in_cars} of them are in cars."


def _of_the_user(settings: Settings) -> Iterator[str]:
    if settings.has_phone:
        heading = {"route": "points along the route", "fixed": "has a fixed random heading"}
        yield (
            "The user has a phone with {panels} panels of {ue.rows} × {ue.columns} elements, and "
            "{ue.beams} beams on each. The body takes {ue.body_db} dB, and the phone "
            f"{heading.get(settings.ue.orientation, 'turns at random, at {ue.turn_deg_s}°/s')}."
        )
        yield (
            "It hears a burst every {ue.burst_ms} ms, on one of its beams."
            if settings.ue.listening == "bursts"
            else "It hears all its beams at once."
        )
    elif not settings.scene.levels:
        yield "The user has one isotropic antenna."
    if settings.scene.levels and not settings.reports.noise_db:
        yield "A report has the recorded levels, and comes every {report_ms} ms."
    elif settings.reports.sites:
        yield (
            "A report covers {measured} cells, and comes every {report_ms} ms. A measurement has "
            "an error of {reports.noise_db} dB."
        )


def _of_the_link(settings: Settings) -> Iterator[str]:
    handover, monitoring = settings.handover, settings.monitoring
    yield from rate_and_outage(settings)
    if not handover.can_fail:
        yield "Handovers are instant."
    else:
        yield (
            "Handovers follow the procedure {handover.procedure}, with {handover.preparation_ms} "
            "ms of preparation and {handover.execution_ms} ms of execution. T310 is "
            "{monitoring.t310_ms} ms, and recovering takes {handover.recovery_ms} ms."
        )
        yield (
            "Link monitoring averages the SINR over {monitoring.out_of_sync_ms} ms for out-of-sync "
            "and {monitoring.in_sync_ms} ms for in-sync."
            if monitoring.out_of_sync_ms
            else "The link is monitored in each sample, without averaging."
        )
        yield "Reports, commands and changes of beam " + (
            "wait until the SINR reaches {monitoring.q_out_db} dB."
            if handover.messages_wait
            else "get through at any SINR."
        )
        outcome = "is a failure" if handover.t310_loses_command else "is executed"
        yield f"A command while T310 runs {outcome}."
        if handover.t304_ms:
            yield "T304 is {handover.t304_ms} ms."
        if monitoring.beam_failure_ms:
            yield "A beam fails on its mean SINR over {monitoring.beam_failure_ms} ms."


def settings_in_use(entries: Sequence[Entry], code: Code) -> dict[str, Any]:
    """Return the settings that some method's results depend on, before tuning."""
    used: dict[str, Any] = {}
    for entry in (entry for entry in entries if entry.fixed is not None):
        declared, idle = declaration_of(entry.settings, code), unused_by_channels(entry.settings)
        for key, value in flatten(entry.settings).items():
            is_idle = key in idle or why_unused(key, entry.settings, declared)
            if not (is_idle or value in (None, ()) or key.startswith(_NOT_SHOWN)):
                used[key] = value
    varied = axes_of([entry.condition for entry in entries])
    return used | {key: any_of(values) for key, values in varied.items()}


_NOT_SHOWN = ("name", "resources.", "training.algorithm")
