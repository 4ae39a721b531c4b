"""The best validation score that each learner has reached after so many seconds, on `munich`.

Each run has one core, and follows a short one that loads the libraries. Our clock includes building
the algorithm, its first guess and every validation; a peer's includes none of them. Each peer's
step size is the best of three, tried for a short time with a seed of its own.
"""

import time
from itertools import islice, product
from statistics import mean

from benchmarks import bare
from benchmarks.timing import in_processes
from mmrl.channels.dataset.build import build_dataset
from mmrl.environment.simulator import open_split
from mmrl.evaluation.play import play
from mmrl.policies.baselines import baseline
from mmrl.policies.interface import without_memory
from mmrl.settings.load import changed, load_settings

SEEDS, TIMES_S, TUNING_S = range(3), (2, 5, 10, 20), 8
PEERS = (("stable_baselines3", True), ("stable_baselines3", False), ("rllib", True))
RATES = (5e-4, 2e-3, 6e-3)


def ours(settings, dataset, seed):
    bare.train(changed(settings, {"training.decisions": 1000, "training.rounds": 1}), dataset, 0)
    return bare.train(settings, dataset, seed)


def peer(settings, dataset, limit_s, name, warm, seed, rate):
    import torch

    from benchmarks import peers

    torch.set_num_threads(1)
    validation = open_split(settings, dataset, "validation")
    list(islice(getattr(peers, name)(seed, warm, rate), 2))
    next(run := getattr(peers, name)(seed, warm, rate))
    curve, seconds = [], 0.0
    while seconds < limit_s:
        start = time.perf_counter()
        decisions, policy = next(run)
        seconds += time.perf_counter() - start
        score = play(validation, without_memory(policy))["score"].mean()
        curve.append({"seconds": seconds, "decisions": decisions, "score": score})
    return curve


def best_by(curve, seconds):
    return max((point["score"] for point in curve if point["seconds"] <= seconds), default=None)


def summarise(curves):
    return {
        "best_score_by_s": {s: [best_by(curve, s) for curve in curves] for s in TIMES_S},
        "decisions_per_s": mean(one[-1]["decisions"] / one[-1]["seconds"] for one in curves),
    }


def measure():
    settings = load_settings("munich")
    dataset = build_dataset(settings)
    validation, given = open_split(settings, dataset, "validation"), (settings, dataset)
    rules = {
        name: play(validation, baseline(name, validation, dataset))["score"].mean()
        for name in ("radio-map", "radio-map-ahead", "planned-site")
    }
    curves = in_processes(ours, [(*given, seed) for seed in SEEDS])
    learners = [{"name": "mmrl", "warm": True, **summarise(curves)}]

    tries = list(product(PEERS, RATES))
    curves = in_processes(peer, [(*given, TUNING_S, *one, len(SEEDS), rate) for one, rate in tries])
    scores = {key: best_by(curve, TUNING_S) for key, curve in zip(tries, curves, strict=True)}
    rates = {one: max(RATES, key=lambda rate: scores[one, rate]) for one in PEERS}
    calls = [(*given, TIMES_S[-1], *one, seed, rates[one]) for one in PEERS for seed in SEEDS]
    curves = iter(in_processes(peer, calls))
    for (name, warm), rate in rates.items():
        theirs = summarise(list(islice(curves, len(SEEDS))))
        learners.append({"name": name, "warm": warm, "learning_rate": rate, **theirs})
    return {"rules": rules, "learners": learners}
