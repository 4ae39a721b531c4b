"""Whether a stored policy fits an environment."""

from typing import Any

import numpy as np

from mmrl.channels.dataset.read import Dataset
from mmrl.channels.dataset.tables import XYZ, tracer_of
from mmrl.methods.control.control import NAMES, NEEDS, Control, control_of
from mmrl.methods.control.steering import CHOSEN
from mmrl.methods.declaration import Declared, other_node, wrong_node
from mmrl.methods.registry import BASELINES, METHODS
from mmrl.methods.rules.on_reports.a3 import A3
from mmrl.runtime.errors import UnfitError, UserError
from mmrl.runtime.progress import say
from mmrl.runtime.storage.files import Location
from mmrl.settings.load import changed, differences, show, values_of
from mmrl.settings.modes import fits, require
from mmrl.settings.schema import Settings
from mmrl.simulation.simulator import last_part_of, visible_cells_of
from mmrl.training.policies.card import (
    RULES,
    assumptions,
    goes_anywhere,
    is_xapp,
    node_of,
    settings_of,
)

WORLD = ("route", "obstacles", "users", "xapp", *RULES)
_OF_THE_TRACE = "tracing.search_m", "scene.wall_thickness_m"  # they leave the street as it is
_SAME_SITE_M = 1
_PACE = "speed_m_s", "stop_every_m", "stop_s", "acceleration_m_s2", "pace"


def is_portable(card: dict[str, Any]) -> bool:
    """Return whether a stored policy fits any street."""
    return settings_of(card).is_suite or view_of(card)["visible_cells"] > 0


def view_of(card: dict[str, Any]) -> dict[str, Any]:
    """Return what a stored policy sees, as the fields of `Policy` that say so."""
    trained = settings_of(card)
    ours, seen = METHODS.get(name := trained.training.algorithm, Declared), trained.observation
    shown = seen.neighbours + 1 if ours.sees_locally else visible_cells_of(trained)
    return {
        "visible_cells": 0 if name in BASELINES or is_xapp(card) else shown,
        "averages": ours.sees_averages or (seen.averages and name not in BASELINES),
        "speed": "speed_m_s" in card["input"].get("fields", ()),
    }


def control_of_card(card: dict[str, Any]) -> Control | None:
    """Return what a stored policy sets. Its A3 keeps the settings that it was made with."""
    trained, names = settings_of(card), tuple(card.get("control", ()))
    section = METHODS.get(trained.training.algorithm, A3).section()
    return control_of(names, names and getattr(trained, section), trained)


def _check_control(folder: Location, card: dict[str, Any], given: Settings) -> None:
    if not (control := control_of_card(card)):
        return
    kinds = (kind for kind in NAMES if {*NAMES[kind]} & {*control.names})
    require(given, f"The policy {folder}", *(need for kind in kinds for need in NEEDS[kind]))
    if CHOSEN in control.names and given.handover.candidates < control.most_candidates:
        raise UnfitError(
            f"The policy {folder} may choose {control.most_candidates} candidates. Raise "
            "handover.candidates to that, or train again."
        )


def check_fit(folder: Location, card: dict[str, Any], given: Settings, dataset: Dataset) -> None:
    trained = settings_of(card)
    _check_control(folder, card, given)
    if is_portable(card):
        check_assumptions(folder, card, given)
        return
    if not (card.get("ignores_location") and _is_other_pace(trained, given)):
        _check_route(folder, card, given, dataset)
    elif card["paths_checksum"] != dataset.paths_checksum:
        say(f"Note: this pace has a trace of its own, whose sites may not be those of {folder}.")
    # A phone adds columns at the end of the state, which a policy without one is spared.
    seen = given if trained.has_phone else given.model_copy(update={"ue": trained.ue})
    if _shape_of(trained) != _shape_of(seen):
        sections = "link", "reports", "handover", "users", "ue", "sites"
        raise UserError(
            f"The policy {folder} has other inputs or actions than this environment: "
            f"{differences(trained, given, sections)}. "
            f"Evaluate it on {trained.name} as it was trained, or train again."
        )
    if given.link.threshold_db > trained.link.threshold_db and not given.link.decide_every_slot:
        raise UserError(
            f"The policy {folder} decides only up to link.threshold_db = "
            f"{trained.link.threshold_db:g}. Lower the threshold, or train again."
        )
    _check_node(folder, card, given, note=True)
    if other := differences(trained, given, WORLD):
        say(f"Note: {folder} was trained under other settings: {other}.")
    if trained.realisations.fading != given.realisations.fading:
        say(f"Note: {folder} was trained with realisations.fading={trained.realisations.fading}.")


def _check_route(folder: Location, card: dict[str, Any], given: Settings, dataset: Dataset) -> None:
    trained = settings_of(card)
    if card["paths_checksum"] != dataset.paths_checksum:
        how = differences(trained, changed(trained, values_of(given, _OF_THE_TRACE)))
        how = how or "the tracer has been corrected" * (card["tracer"] < tracer_of(dataset.folder))
        same = changed(trained, values_of(given, (*_OF_THE_TRACE, "tracing.retrace")))
        cause = differences(same, given, ("scene", "route", "sites", "tracing"))
        if cause or not (how and _has_same_sites(card, dataset)):
            raise UserError(
                f"The policy {folder} belongs to other paths (checksum {card['paths_checksum']}, "
                f"not {dataset.paths_checksum}): {cause or 'the scene was traced again'}. Evaluate "
                f"it on its own dataset, {card['dataset']}, or train again."
            )
        say(f"Note: {folder} was trained on another trace of this street: {how}.")
    elif (
        not given.route.is_area
        and (trained.tracing.spacing_m or given.tracing.spacing_m)
        and (pace := differences(trained, given, ("route",)))
    ):
        raise UserError(
            f"The policy {folder} knows its location by the slot, and the slots are elsewhere: "
            f"{pace}. Train again, or train with observation.view=local."
        )


def _has_same_sites(card: dict[str, Any], dataset: Dataset) -> bool:
    recorded, here = (
        np.array([[site[axis] for axis in XYZ] for site in sites])
        for sites in (card["sites"], dataset.site_records())
    )
    gaps = np.abs(recorded[:, None] - here).max(axis=2)  # a card lists each sector
    return bool((gaps.min(axis=1) <= _SAME_SITE_M).all())


def _is_other_pace(trained: Settings, given: Settings) -> bool:
    """Whether it is the same street, walked differently in slots of the same length."""
    pace = {key: getattr(given.route, key) for key in _PACE}
    walked = trained.model_copy(update={"route": trained.route.model_copy(update=pace)})
    is_same = not differences(walked, given, ("scene", "route", "sites", "tracing"))
    return is_same and walked.route != trained.route


def _shape_of(settings: Settings) -> tuple:
    """What the state's columns and the actions stand for."""
    sectors = settings.sites.has_sectors and settings.sites.sector_turns_deg()
    link = settings.link.decide_every_slot, settings.handover.can_fail
    return *link, last_part_of(settings, 0), settings.ue.all_beams, sectors


def check_assumptions(
    folder: Location, card: dict[str, Any], given: Settings, note: bool = True
) -> None:
    """A policy of the local view fits any street. It cannot act without what it observes, or with
    slots of another length. Under other rules it can, though perhaps badly."""
    if not is_portable(card):
        return
    if (trained := settings_of(card)).is_crowd:
        require(given, f"The policy {folder}", "many_users")
    if goes_anywhere(card):
        require(given, f"The policy {folder}", "reports")
        _check_node(folder, card, given, note)
        return
    was, now = assumptions(trained), assumptions(given)
    other = "; ".join(
        f"{key} was {show(was[key])} and is now {show(now[key])}"
        for key in was
        if key in now and was[key] != now[key]
    )
    timing = [(one.route.interval_s, one.handover.can_fail) for one in (trained, given)]
    lacks_beams = trained.ue.all_beams not in (0, given.ue.all_beams)
    if timing[0] != timing[1] or lacks_beams or not fits(given, "reports"):
        raise UnfitError(
            f"The policy {folder} assumes other rules than {given.name} has: {other}. Give the "
            f"environment those of {trained.name}, with `extends:` in its file or with `mmrl new "
            "--like`, or train again."
        )
    _check_node(folder, card, given, note)
    if other and note:
        say(f"Note: {folder} assumes other settings: {other}.")


def _check_node(folder: Location, card: dict[str, Any], given: Settings, note: bool) -> None:
    """A policy always runs on the node that it was made for."""
    node = node_of(card)
    if given.policy.runs_on not in ("auto", "both", node):
        raise UnfitError(f"The policy {folder} {wrong_node(node, given.node)}, or train again.")
    if note and (caveat := other_node(str(folder), node, given)):
        say(f"Note: {caveat}")
