"""What a slightly different trace does to A3 on `munich-3gpp`, as another processor would give.

Each case drops a few of the very weakest paths, which carry next to no power.
"""

import numpy as np

from mmrl.channels.dataset.build import build_dataset
from mmrl.methods.lookup import baseline
from mmrl.settings.load import load_settings
from mmrl.simulation.simulator import Simulator
from mmrl.training.evaluation.play import play

WALKS, MOST_DROPPED = 40, 5
_OF_PATHS = "link", "gain", "departure_deg", "images", "arrival_deg"


def without(count, settings, dataset):
    trace = dataset.trace()
    kept = np.sort(np.argsort(np.abs(trace.gain))[count:])
    fewer = trace._replace(**{name: getattr(trace, name)[kept] for name in _OF_PATHS})
    loss_phase = np.ascontiguousarray(dataset.split("test", WALKS)[:, kept])
    street = Simulator(settings, fewer, loss_phase, "test")
    played = play(street, baseline("a3", street))
    return {name: float(played[name].mean()) for name in ("rate_mbit_s", "outage_share")}


def measure():
    dataset = build_dataset(settings := load_settings("munich-3gpp"))
    cases = [without(count, settings, dataset) for count in range(MOST_DROPPED + 1)]
    return {"paths": len(dataset.trace().gain), "cases": cases}
