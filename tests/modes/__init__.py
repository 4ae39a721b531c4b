"""Every mode on tiny channels: a file, and the settings to change in it."""

from pathlib import Path

from tests.worlds import IDEAL_LINK, PHONE

FOLDER = Path(__file__).parent
TINY, TINY_3GPP = FOLDER / "tiny.yaml", FOLDER / "tiny-3gpp.yaml"
SUITE, LEVELS = FOLDER / "suite/suite.yaml", FOLDER.parent / "formats/1-channels/levels.yaml"
DISTRICT, GRID = FOLDER / "tiny-district.yaml", FOLDER / "tiny-grid.yaml"
MIXED, NETWORKS = FOLDER / "suite/mixed.yaml", FOLDER / "suite/networks.yaml"
REPORTS = {"link.decide_every_slot": True, "reports.sites": 8}
INSTANT = {"handover.procedure": "instant", "handover.interruption_ms": 60}
LOCAL = {"observation.view": "local"}
USERS = {"users.count": 3, "users.duration_s": 1}
NETWORK = {"policy.runs_on": "network"}
MODES = {
    "paper": (TINY, {}),
    "reports": (TINY, {**REPORTS, "handover.interruption_ms": 300}),
    "baseline": (TINY_3GPP, {}),
    "cho": (TINY_3GPP, {"handover.procedure": "cho"}),
    "ltm-local": (TINY_3GPP, {"handover.procedure": "ltm", **LOCAL}),
    "instant-local": (TINY_3GPP, INSTANT | LOCAL),
    "users": (TINY_3GPP, USERS),
    "users-instant-local": (TINY_3GPP, USERS | INSTANT | LOCAL),
    "suite": (SUITE, {}),
    "suite-instant": (SUITE, INSTANT),
    "suite-users": (SUITE, USERS),
    "both-nodes": (TINY_3GPP, IDEAL_LINK),
    "both-nodes-users": (TINY_3GPP, IDEAL_LINK | USERS),
    "suite-cho": (SUITE, {"handover.procedure": "cho"}),
    "phone-sectors": (TINY_3GPP, {**PHONE, "sites.sectors": 2, "ue.walk_s": 1}),
    "suite-phone": (SUITE, PHONE),
    "phone-instant": (TINY_3GPP, PHONE | INSTANT),
    "users-phones-cho": (
        TINY_3GPP,
        {**USERS, **PHONE, "sites.sectors": 2, "handover.procedure": "cho"},
    ),
    "district": (DISTRICT, {}),
    "district-instant": (DISTRICT, INSTANT | {"observation.view": "route"}),
    "district-users-phones": (DISTRICT, USERS | PHONE),
    "grid": (GRID, {}),
    "grid-users-phones": (GRID, USERS | PHONE),
    "levels": (LEVELS, {}),
    "levels-baseline": (LEVELS, {"handover.procedure": "baseline"}),
}
