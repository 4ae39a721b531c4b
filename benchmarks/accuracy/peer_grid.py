"""Our A3 beside HandoverLab's on one grid at 4 GHz, with TR 36.839's five sets at three speeds.

The two monitor the link differently. We average the SINR over the last 200 ms. HandoverLab filters
it with a time constant of 200 ms, so after a fall of 20 dB its T310 starts 0.7 s later than ours.
It therefore runs a second time, with time constants that are a quarter as long.
"""

import numpy as np
from scipy.stats import spearmanr

from benchmarks.shared.handoverlab import DURATION_S, our_settings, their_scenario
from mmrl.channels.dataset.build import build_dataset
from mmrl.methods.lookup import baseline
from mmrl.methods.variants import STANDARD_SETS
from mmrl.methods.walk import walk
from mmrl.settings.load import changed
from mmrl.simulation.suite import load_split

ENV, SPEEDS_M_S, SEEDS = "3gpp-fr1", (0.83, 8.3, 33.3), (1, 2)
COUNTS = {"handovers": "handovers_pm", "link_failures": "failures_pm", "ping_pongs": "pingpong_pm"}


def ours(speed_m_s, fixed, seed, changes=None):
    """Return the counts for each user and minute. Each seed is a place of its own."""
    own = {"scene.seed": seed, "realisations.seed": seed} | (changes or {})
    settings = changed(our_settings(ENV, speed_m_s, own), fixed)
    simulator = load_split(settings, build_dataset(settings), "test")
    walkers = walk(simulator, baseline("a3", simulator)).walkers
    return [walkers[name].mean() * 60 / DURATION_S for name in COUNTS]


def theirs(speed_m_s, fixed, seed, changes=None):
    from handoverlab import simulate

    scenario = their_scenario(ENV, speed_m_s, fixed["a3.filter_k"], changes)
    rule = {"off_db": fixed["a3.offset_db"], "ttt_s": fixed["a3.time_to_trigger_ms"] / 1000}
    (result,) = simulate(scenario, [{"rule": "a3", **rule}], seeds=[seed])
    return [result.metrics[name] for name in COUNTS.values()]


def mean_of(play, speed_m_s, fixed, changes=None):
    means = np.mean([play(speed_m_s, fixed, seed, changes) for seed in SEEDS], axis=0)
    return dict(zip(COUNTS, means.tolist(), strict=True))


PLAYS = {
    "mmrl": (ours, {}),
    "HandoverLab": (theirs, {}),
    "HandoverLab, quick": (
        theirs,
        {"protocol.qout_window_s": 0.05, "protocol.qin_window_s": 0.025},
    ),
}


def measure():
    result = {}
    for speed_m_s in SPEEDS_M_S:
        counts = {
            who: [mean_of(play, speed_m_s, fixed, changes) for fixed in STANDARD_SETS.values()]
            for who, (play, changes) in PLAYS.items()
        }
        failures = {who: [row["link_failures"] for row in counts[who]] for who in PLAYS}
        ranks = {who: spearmanr(failures["mmrl"], failures[who]).statistic for who in PLAYS}
        result[speed_m_s] = {"counts": counts, "rank_correlations": ranks}
    return result
