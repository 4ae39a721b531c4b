"""Tunes the rules of the environments with a procedure, whose files hold the results.

Each search starts from the file's settings, and sees only the validation set. Its winner is tested.
"""

from benchmarks.shared.rule_tuning import (
    EVERYTHING,
    TRIGGER,
    climb,
    played,
    section_of,
    with_section,
)
from benchmarks.shared.timing import in_processes
from mmrl.channels.dataset.build import build_dataset
from mmrl.evaluation.statistics import intervals
from mmrl.methods.registry import BASELINES
from mmrl.settings.load import load_settings
from mmrl.support.progress import say

OF_BEAMS = "time_to_trigger_ms", "track_db", "realign_db"
WITH_BEAMS = TRIGGER | {key: EVERYTHING[key] for key in OF_BEAMS}
# a3-mro tunes itself anew at each point, which takes long.
OFFSET = {key: TRIGGER[key] for key in ("offset_db", "filter_k")}


def with_listening(rule):
    own = BASELINES[rule].ranges.keys() - BASELINES["a3"].ranges.keys()
    return WITH_BEAMS | {key: BASELINES[rule].ranges[key] for key in sorted(own)}


LISTENERS = "a3-promising", "a3-neighbours", "a3-in-turn", "a3"
CASES = [
    *(("cities", "baseline", rule, EVERYTHING) for rule in ("a3-trend", "a3-sinr", "a3")),
    *(("cities", "baseline", rule, WITH_BEAMS) for rule in ("a3-map", "from-logs")),
    ("cities", "baseline", "a3-mro", OFFSET),
    *(("munich-phone", "baseline", rule, with_listening(rule)) for rule in LISTENERS),
    *(("munich-crowd", "baseline", rule, WITH_BEAMS) for rule in ("interference-aware", "a3")),
    *(("munich-crowd", "baseline", rule, TRIGGER) for rule in ("load-aware", "a3-sinr")),
    *(("munich-3gpp", "baseline", rule, WITH_BEAMS) for rule in ("a3-map", "from-logs")),
    ("munich-3gpp", "baseline", "a3-mro", OFFSET),
    *(("munich-3gpp", "baseline", rule, EVERYTHING) for rule in ("a3-trend", "a3-sinr", "a3")),
    *(("munich-3gpp", rule, rule, WITH_BEAMS) for rule in ("cho", "ltm")),
]
REFERENCE = {"offset_db": 2, "time_to_trigger_ms": 320, "filter_k": 4}  # of TR 38.744


def tuned(env, procedure, rule, ladders):
    start = load_settings(env, {"handover.procedure": procedure})
    dataset = build_dataset(start)
    best, points = climb(start, dataset, rule, ladders)
    result = {"env": env, "procedure": procedure, "rule": rule, "points": points}
    result["test"] = intervals(played(best, dataset, rule, "test"))
    say(f"{rule} on {env}: {points} points, {section_of(best, rule)}")
    return result | {"settings": section_of(best, rule).model_dump()}


def measure():
    for env in dict.fromkeys(env for env, *_ in CASES):
        build_dataset(load_settings(env))
    reference = with_section(load_settings("munich-3gpp"), "a3", REFERENCE)
    return {
        "tuned": in_processes(tuned, CASES),
        "reference": intervals(played(reference, build_dataset(reference), "a3", "test")),
    }
