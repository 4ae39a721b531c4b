"""What each step from the isotropic antenna to the real phone costs `a3`, on the test set."""

from benchmarks.shared.rule_tuning import played
from benchmarks.shared.timing import in_processes
from mmrl.channels.dataset.build import build_dataset
from mmrl.evaluation.statistics import intervals
from mmrl.settings.load import load_settings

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


def step(overrides):
    settings = load_settings(ENV, overrides)
    return intervals(played(settings, build_dataset(settings), "a3", "test"))


def measure():
    build_dataset(load_settings(ENV))
    steps = in_processes(step, [(one,) for one in STEPS.values()])
    return dict(zip(STEPS, steps, strict=True))
