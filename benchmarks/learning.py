"""Time to a validation score 90% of the way from `radio-map` to our converged policy.

Each run has one core, and follows a short one that loads the libraries. Our clock includes building
the algorithm and every validation; a peer's includes neither. A peer is stopped after PATIENCE
times our time, and then its ratio is a lower bound.
"""

import time
from itertools import islice
from statistics import mean

from benchmarks import bare
from benchmarks.timing import in_processes
from mmrl.dataset.build import build_dataset
from mmrl.environment.simulator import open_split
from mmrl.evaluation.baselines import baseline
from mmrl.evaluation.play import play
from mmrl.settings.load import changed, load_settings

SEEDS, PATIENCE = range(3), 30


def ours(settings, dataset, seed):
    bare.train(changed(settings, {"training.decisions": 1000, "training.rounds": 1}), dataset, 0)
    return bare.train(settings, dataset, seed)


def peer(name, settings, dataset, seed, goal, limit_s, *options):
    import torch

    from benchmarks import peers

    torch.set_num_threads(1)
    validation = open_split(settings, dataset, "validation")
    warm_up, run = (getattr(peers, name)(seed, *options) for _ in range(2))
    list(islice(warm_up, 2))
    next(run)
    curve, seconds, start = [], 0.0, time.perf_counter()
    for decisions, policy in run:
        seconds += time.perf_counter() - start
        score = play(validation, policy)["score"].mean()
        curve.append({"seconds": seconds, "decisions": decisions, "score": score})
        if score >= goal or seconds > limit_s:
            return curve
        start = time.perf_counter()


def summarise(curves, goal):
    ends = [next((point for point in one if point["score"] >= goal), one[-1]) for one in curves]
    return {
        "reached": [bool(end["score"] >= goal) for end in ends],
        "seconds": [end["seconds"] for end in ends],
        "decisions": [end["decisions"] for end in ends],
        "best_score": [max(point["score"] for point in curve) for curve in curves],
    }


def measure():
    settings = load_settings("munich")
    dataset = build_dataset(settings)
    validation = open_split(settings, dataset, "validation")
    start = play(validation, baseline("radio-map", validation, dataset))["score"].mean()
    curves = in_processes(ours, [(settings, dataset, seed) for seed in SEEDS])
    converged = mean(max(point["score"] for point in curve) for curve in curves)
    goal = start + 0.9 * (converged - start)
    result = {"radio_map": start, "goal": goal, "mmrl": summarise(curves, goal)}
    our_s = mean(result["mmrl"]["seconds"])

    runs = [(name, seed) for name in ("rllib", "stable_baselines3") for seed in SEEDS]
    calls = [(name, settings, dataset, seed, goal, PATIENCE * our_s) for name, seed in runs]
    curves = dict(zip(runs, in_processes(peer, calls), strict=True))
    for name in dict(runs):
        theirs = summarise([curves[name, seed] for seed in SEEDS], goal)
        key = "times_faster" if all(theirs["reached"]) else "times_faster_at_least"
        result[name] = {**theirs, key: mean(theirs["seconds"]) / our_s}
    return result
