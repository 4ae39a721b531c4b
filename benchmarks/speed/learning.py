"""The best validation score that each learner has reached after so many seconds, on `munich`.

Each run has one core, and follows a short one that loads the libraries. The clock of a learner that
`training.algorithm` names includes building it, its first guess and every validation; a helped
peer's includes none of them. But for `dqn`'s, each step size is the best of three, tried for a
shorter time with a seed of its own.
"""

import math
import time
from itertools import islice
from statistics import mean

from benchmarks.shared import bare
from benchmarks.shared.timing import in_processes
from mmrl.channels.dataset.build import build_dataset
from mmrl.methods.lookup import baseline
from mmrl.methods.policy import without_memory
from mmrl.settings.load import changed, load_settings
from mmrl.simulation.suite import open_split
from mmrl.training.evaluation.play import play

SEEDS, TIMES_S, TUNING_S = range(3), (2, 5, 10, 20, 60), 15
PEERS = (("stable_baselines3", True), ("stable_baselines3", False), ("rllib", True))
PEER_RATES = (5e-4, 2e-3, 6e-3)
# Those with a constant step size go on until the time is up, in rounds of so many steps.
STEPS = {"rllib:PPO": 4000, "rllib:APPO": 2000, "rllib:DQN": 500, "rllib:SAC": 250}
RATES = {"paper-dqn": (2e-3, 6e-3, 2e-2), **dict.fromkeys(STEPS, (6e-3, 2e-2, 6e-2))}


def named(settings, dataset, limit_s, name, warm, seed, rate):
    settings = changed(settings, {"training.algorithm": name, "training.learning_rate": rate})
    bare.train(changed(settings, {"training.decisions": 1000, "training.rounds": 4}), dataset, 0, 0)
    if name in STEPS:
        endless = {"training.decisions": 1000 * STEPS[name], "training.rounds": 1000}
        settings = changed(settings, endless)
    return bare.train(settings, dataset, seed, limit_s)


def peer(settings, dataset, limit_s, name, warm, seed, rate, times_all=False):
    import torch

    from benchmarks.shared import peers

    torch.set_num_threads(1)
    validation = open_split(settings, dataset, "validation")
    list(islice(getattr(peers, name)(seed, warm, rate), 2))
    built = time.perf_counter()
    next(run := getattr(peers, name)(seed, warm, rate))
    curve, seconds = [], 0.0
    while seconds < limit_s:
        start = time.perf_counter()
        decisions, policy = next(run)
        seconds += time.perf_counter() - start
        score = play(validation, without_memory(policy))["score"].mean()
        seconds = time.perf_counter() - built if times_all else seconds
        curve.append({"seconds": seconds, "decisions": decisions, "score": score})
    return curve


def best_by(curve, seconds):
    return max((point["score"] for point in curve if point["seconds"] <= seconds), default=None)


def summarise(curves):
    return {
        "best_score_by_s": {s: [best_by(curve, s) for curve in curves] for s in TIMES_S},
        "decisions_per_s": mean(one[-1]["decisions"] / one[-1]["seconds"] for one in curves),
    }


def tuned(run, given, rates):
    """`rates` has the step sizes to try for each learner: a name, and whether it starts warm."""
    tries = [(one, rate) for one in rates for rate in rates[one]]
    curves = in_processes(run, [(*given, TUNING_S, *one, len(SEEDS), rate) for one, rate in tries])
    scores = {key: best_by(curve, math.inf) for key, curve in zip(tries, curves, strict=True)}
    best = {one: max(rates[one], key=lambda rate: scores[one, rate]) for one in rates}
    calls = [(*given, TIMES_S[-1], *one, seed, best[one]) for one in rates for seed in SEEDS]
    curves = iter(in_processes(run, calls))
    for one, rate in best.items():
        tried = {str(each): scores[one, each] for each in rates[one]}
        about = {"name": one[0], "warm": one[1], "learning_rate": rate, "tried": tried}
        yield about | summarise(list(islice(curves, len(SEEDS))))


def measure():
    settings = load_settings("munich")
    dataset = build_dataset(settings)
    validation, given = open_split(settings, dataset, "validation"), (settings, dataset)
    rules = {
        name: play(validation, baseline(name, validation))["score"].mean()
        for name in ("radio-map", "radio-map-ahead", "planned-site")
    }
    rates = {("dqn", True): [settings.training.learning_rate]}
    rates |= {(name, False): tried for name, tried in RATES.items()}
    learners = [*tuned(named, given, rates), *tuned(peer, given, dict.fromkeys(PEERS, PEER_RATES))]
    return {"rules": rules, "learners": learners}
