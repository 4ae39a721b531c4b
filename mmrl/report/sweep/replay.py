"""The first test realisation, walked by the winner and by each baseline, for the page's map."""

from typing import Any

import numpy as np

from mmrl.channels.grid.layout import Layout, as_xy
from mmrl.channels.place.sites import Panels
from mmrl.methods.lookup import baseline
from mmrl.methods.policy import Policy
from mmrl.methods.walk import walk
from mmrl.report.sweep.findings import Findings
from mmrl.settings.modes import fits
from mmrl.simulation.radio.phone_beams import BODY_DEG, bearings_deg
from mmrl.simulation.radio.records import TURN
from mmrl.simulation.scenery import Scenery
from mmrl.simulation.sectors import cell_spots
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.slot.records import COMMAND, FAILED, HANDOVER, RECOVERY, REPORT
from mmrl.simulation.state import SNR_FLOOR_DB
from mmrl.simulation.suite import simulator_class

_MOST_SLOTS, _MOST_USERS = 2000, 200  # these keep the page small
_EVERY = 4  # slots, in which many users are shown
_OBSTACLES_WITHIN_M = 70
_DEEDS = {
    FAILED: "fails",
    RECOVERY: "recovers",
    HANDOVER: "hands over",
    COMMAND: "leaves its site",
    REPORT: "asks for a handover",
}
_GOING_ON: dict[str | None, str] = {
    "fails": "looks for a site",
    "leaves its site": "is between sites",
}


def replay_of(findings: Findings) -> dict[str, Any]:
    settings, dataset = findings.street
    channels = dataset.trace(), dataset.split("test", 1)
    simulator = simulator_class(settings)(settings, *channels, "test", dataset)
    trace, all_slots = simulator.trace, int(simulator.world.ends[0])
    scenery, count = Scenery(settings, dataset, "test"), min(all_slots, _MOST_SLOTS)
    route = simulator.tracks.places(0)[:count, :2]
    has_map = fits(settings, "geometry")

    def walked(policy: Policy) -> dict[str, list]:
        log = walk(simulator, policy).log[:, :count]
        slots, all_users = log[0], log[:_MOST_USERS, ::_EVERY]
        served = np.where(all_users["snr"] > 0, all_users["site"] + 1, 0)
        return {
            "served": served.tolist() if settings.is_crowd else [],
            "site": (slots["site"] + 1).tolist(),
            "action": slots["action"].tolist(),
            "deed": _deeds(slots["events"]) if settings.handover.can_fail else {},
            "outage": slots["outage"].astype(int).tolist(),
            "beam_deg": _short(scenery.beam_deg(slots["site"], slots["beam"])) if has_map else [],
            **{key: slots[key].tolist() for key in ("data_beam", "listened") if settings.has_phone},
            "snr_db": _short(10 * np.log10(slots["snr"].clip(10 ** (SNR_FLOOR_DB / 10)))),
            "throughput": _short(slots["throughput"], 2),
        }

    scores = {
        name: intervals[findings.aim]["mean"]
        for name, intervals in findings.tested["baselines"].items()
    }
    rivals = sorted(scores, key=lambda name: -scores[name])
    return {
        "slots": len(route),
        "all_slots": all_slots,
        "street": settings.name,
        "level": "SINR" if settings.link.load or settings.scene.levels == "sinr" else "SNR",
        "can_fail": settings.handover.can_fail,
        "has_beams": trace.recorded_beams != 1,
        "interval_s": settings.route.interval_s,
        "threshold_db": settings.link.threshold_db,
        **(_map(scenery, route, trace.sites) if has_map else {}),
        **({"area": _short(simulator.route[:, :2])} if settings.route.is_area else {}),
        **({"grid": _grid(layout, trace.sites)} if (layout := simulator.tracks.layout) else {}),
        **({"crowd": _crowd(simulator, count)} if settings.is_crowd else {}),
        **({"phone": _phone(simulator, count)} if settings.has_phone else {}),
        "winner": walked(findings.winner),
        "baselines": [[name, walked(baseline(name, simulator))] for name in rivals],
    }


def _grid(layout: Layout, cells: Panels) -> dict[str, Any]:
    places = {"wraps": as_xy(layout.wraps), "masts": cells.positions[:, :2]}
    return {"spacing_m": layout.spacing_m} | {key: _short(xy) for key, xy in places.items()}


def _crowd(simulator: Simulator, slots: int) -> dict[str, Any]:
    places = simulator.world.locations[:_MOST_USERS, :slots:_EVERY]
    return {"every": _EVERY, "route": _short(simulator.route[:, :2]), "places": places.tolist()}


def _phone(simulator: Simulator, slots: int) -> dict[str, Any]:
    assert simulator.world.phone is not None
    phone = simulator.settings.ue
    return {
        "heading_deg": _short(simulator.world.phone.headings[0, :slots] * (360 / TURN)),
        "beams_deg": _short(bearings_deg(phone)),
        "width_deg": phone.sector_deg / phone.beams,
        "body_deg": BODY_DEG[phone.hold][:2] if phone.body_db else None,
    }


def _deeds(events: np.ndarray) -> dict[int, str]:
    """By slot, what a 3GPP procedure did, where the action does not tell."""
    deeds, doing = {}, None
    for slot, happened in enumerate(events.tolist()):
        deed = next((name for bit, name in _DEEDS.items() if happened & bit), None)
        doing = _GOING_ON.get(deed) if deed else doing
        if deed or doing:
            deeds[slot] = str(deed or doing)
    return deeds


def _map(scenery: Scenery, route: np.ndarray, sites: Panels) -> dict[str, list]:
    def near(slot: int) -> list:
        rows = scenery.obstacles(0, slot)
        return _short(rows[np.linalg.norm(rows[:, :2] - route[slot], axis=1) < _OBSTACLES_WITHIN_M])

    return {
        "route": _short(route),
        "sites": _short(cell_spots(scenery.settings, sites)),
        "buildings": [list(map(_short, rings)) for rings in scenery.buildings],
        # One list if they stand still, and else one for each slot.
        "obstacles": list(map(near, range(len(route))))
        if scenery.settings.obstacles.speed_m_s
        else [_short(scenery.obstacles(0, 0))],
    }


def _short(values: np.ndarray, digits: int = 1) -> list:
    return values.astype(float).round(digits).tolist()
