"""Tunes the rules of `munich-phone`, whose file holds the results, as `rules.py` tunes others."""

from benchmarks.shared.rule_tuning import EVERYTHING, climb, section_of
from benchmarks.shared.timing import in_processes
from mmrl.channels.dataset.build import build_dataset
from mmrl.methods.registry import BASELINES
from mmrl.settings.load import load_settings
from mmrl.support.progress import say

RULES = "a3-neighbours", "a3-promising", "a3-in-turn", "a3"
OF_A3 = "offset_db", "filter_k", "track_db", "realign_db"


def tuned(rule):
    own = BASELINES[rule].ranges.keys() - BASELINES["a3"].ranges.keys()
    ladders = {key: BASELINES[rule].ranges[key] for key in sorted(own)}
    ladders |= {key: EVERYTHING[key] for key in OF_A3}
    start = load_settings("munich-phone")
    best, points = climb(start, build_dataset(start), rule, ladders)
    say(f"{rule}: {points} points, {section_of(best, rule)}")
    return {"rule": rule, "points": points, "settings": section_of(best, rule).model_dump()}


def measure():
    build_dataset(load_settings("munich-phone"))
    return in_processes(tuned, [(rule,) for rule in RULES])
