"""The private memory of a process that walks on each street of a suite in turn, as a long training
does. The 100 streets are those of `cities`, each at up to four speeds, so nothing more is traced.
Realisations are mapped files, which the system shares and may drop, so they do not count."""

import itertools

import numpy as np
import psutil

from mmrl.settings.load import load_settings, settings_from
from mmrl.simulation.suite import open_set
from mmrl.studies.engine.datasets import dataset_for

STREETS, SPEEDS_M_S, REALISATIONS = 100, (12.5, 14, 16, 18), 10


def measure():
    given = load_settings("cities", {"realisations.train": REALISATIONS}).dump()
    places = [
        {**place, "route": {**place["route"], "speed_m_s": speed}}
        | ({"name": f"{place['name']}-{speed}"} if "name" in place else {})
        for speed, place in itertools.product(SPEEDS_M_S, given["suite"]["train"])
    ]
    given["suite"]["train"] = places[:STREETS]
    settings = settings_from(given)
    private_gb = {}
    for number, street in enumerate(
        open_set(settings, dataset_for(settings), "train").streets(), 1
    ):
        walkers = street.start(np.arange(REALISATIONS), True).walkers
        street.observe(street.step(walkers, np.zeros(REALISATIONS, int), True).walkers)
        memory = psutil.Process().memory_info()
        if number in (1, 10, 30, 60, STREETS):
            private_gb[number] = (memory.rss - memory.shared) / 1e9
    return {"private_gb": private_gb}
