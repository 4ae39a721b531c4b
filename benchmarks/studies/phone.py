"""What each step from the isotropic antenna to the real phone costs `a3`, on the test set."""

import mmrl

ENV = "munich-phone"
FREE, STRAIGHT, NO_BODY = {"ue.listening": "free"}, {"ue.orientation": "route"}, {"ue.body_db": 0}
ONE_ELEMENT = {f"ue.{key}": 1 for key in ("panels", "rows", "columns", "beams")}
STEPS = {
    "one isotropic antenna": {**FREE, **NO_BODY, **ONE_ELEMENT, "ue.element": "isotropic"},
    "four panels, all beams heard at once": {**FREE, **NO_BODY, **STRAIGHT},
    "and the body": {**FREE, **STRAIGHT},
    "and turning": FREE,
    "one beam at a time, at no cost": {"reports.air_time_ms": 0},
    "and listening elsewhere costs data": {},
}


def measure():
    return {
        step: mmrl.evaluate(ENV, ["a3"], overrides=overrides)["policies"]["a3"]
        for step, overrides in STEPS.items()
    }
