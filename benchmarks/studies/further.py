"""Training on one network, from `pretrained` and afresh: the outage of each round by its time."""

from pathlib import Path

import mmrl
from benchmarks.shared.comparisons import CPUS
from mmrl.runtime.compute.cluster import ray_scope
from mmrl.training.policies.card import read_card

ENV, SEEDS = "cities/florence-district", 3
RULES = {"realisations.train": 100, "realisations.validation": 60, "realisations.test": 2, **CPUS}
TRAINING = {"training.algorithm": "a3-dqn", "training.decisions": 120_000, "training.rounds": 4}


def curve(seed, from_pretrained):
    own = {"a3_dqn.from_pretrained": from_pretrained, "a3_dqn.track_db": -3}
    run = mmrl.train(ENV, overrides=RULES | TRAINING | own, seed=seed)
    card = read_card(Path(run["policy"]))
    slots = card["validation"]["outages"] / card["validation"]["outage_share"]
    return [(point["seconds"], point["outages"] / slots) for point in card["training"]["curve"]]


@ray_scope()
def measure():
    played = mmrl.evaluate(ENV, ["pretrained"], overrides=RULES, split="validation")
    return {
        "pretrained": played["policies"]["pretrained"]["outage_share"]["mean"],
        "further": [curve(seed, True) for seed in range(SEEDS)],
        "afresh": [curve(seed, False) for seed in range(SEEDS)],
    }
