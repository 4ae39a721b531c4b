"""How faithful a replayed log is, and whether `mmrl fit` finds the A3 that made it.

The logs are those of `mmrl record` on munich-3gpp, and of ns-3's A3 on the same street's levels.
The settings to find are drawn from SEED. `mmrl fit` was developed on those of seeds 1 and 2.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import mmrl
from benchmarks.accuracy import ns3
from mmrl.channels.dataset.build import build_dataset
from mmrl.channels.realisations.draw import SPLITS
from mmrl.settings.load import changed, load_settings
from mmrl.simulation.suite import load_split
from mmrl.studies.fit.driver import TIMES_MS

ENVIRONMENT, SEED, SETTINGS, WALKS = "munich-3gpp", 3, 10, 20
MEASURES = "handovers_per_min", "outage_share", "link_failures_per_min"


def imported(logs):
    return mmrl.new_env(channels=logs, out=logs.with_suffix(".yaml"))["environment"]


def means(env, policy, walks, **options):
    found = mmrl.evaluate(env, [policy], **options)["policies"][policy]
    return {name: found[name]["mean"] for name in MEASURES} | {"walks": walks}


def replay(folder):
    """All the logged walks are replayed, so that both sides have the same ones."""
    walks = load_settings(ENVIRONMENT).realisations.test
    mmrl.record(ENVIRONMENT, out=folder / "cells", policy="a3", split="test", beams=True)
    found = {"source": means(ENVIRONMENT, "a3", walks)}
    for name, logs in {"cells": "cells/cells.parquet", "beams": "cells/beams.parquet"}.items():
        env = mmrl.new_env(channels=folder / logs, out=folder / f"{name}.yaml")["environment"]
        sizes = {split: getattr(load_settings(env).realisations, split) for split in SPLITS}
        for policy in ("a3", "logged"):
            sets = pd.DataFrame([means(env, policy, n, split=split) for split, n in sizes.items()])
            found[f"{name} {policy}"] = {
                key: float(np.average(sets[key], weights=sets.walks)) for key in MEASURES
            }
    return found


def drawn_settings(seed):
    rng = np.random.default_rng(seed)
    for _ in range(SETTINGS):
        yield {
            "a3.offset_db": 0,
            "a3.hysteresis_db": int(rng.integers(2, 15)) / 2,
            "a3.time_to_trigger_ms": int(rng.choice(TIMES_MS[1:12])),
            "a3.filter_k": int(rng.integers(0, 7)),
        }


def our_log(folder, overrides):
    mmrl.record(ENVIRONMENT, out=folder, policy="a3", walks=WALKS, overrides=overrides)
    return folder


def ns3_log(folder, overrides, program):
    """What ns-3's phone measures, which is the mean over each period, and its serving cell."""
    quiet = {"link.load": 0, "reports.noise_db": 0, "realisations.test": ns3.WALKS}
    settings = changed(load_settings(ENVIRONMENT), quiet | overrides)
    dataset, period_ms = build_dataset(settings), round(settings.reports.period_ms)
    firsts = load_split(settings, dataset, "test").start(np.arange(ns3.WALKS), False).walkers
    every = period_ms // ns3.slot_ms(settings)
    folder.mkdir()
    for walk, levels_db in enumerate(ns3.levels_of(settings, dataset)):
        first = firsts["site"][walk]
        handovers, _ = ns3.theirs(ns3.their_a3(program, settings.a3), settings, levels_db, first)
        periods = levels_db[: len(levels_db) // every * every].reshape(-1, every, len(levels_db.T))
        times_ms = period_ms * np.arange(1, len(periods) + 1)
        log = pd.DataFrame(periods.mean(axis=1) - 100).add_prefix("rsrp_")
        log["time_ms"], log["serving_cell"] = (
            times_ms,
            ns3.serving_sites(handovers, first, times_ms),
        )
        log.to_csv(folder / f"{walk}.csv", index=False)
    return folder


def fitted(logs, overrides):
    found = mmrl.fit(imported(logs), plot=logs.with_suffix(".png"))
    keys = "margin_db", "time_to_trigger_ms", "filter_k"
    true = dict(zip(keys, list(overrides.values())[1:], strict=True))
    steps = [TIMES_MS.index(each["time_to_trigger_ms"]) for each in (true, found)]
    return {
        "true": true,
        "fitted": {key: found[key] for key in (*keys, "matched_share", "handovers", "intervals")},
        "is_near": abs(found["margin_db"] - true["margin_db"]) <= 1 and bool(np.ptp(steps) <= 1),
    }


def fits(folder, seed):
    program, found = ns3.compile_into(folder, ns3.A3_SOURCE), {"mmrl": [], "ns-3": []}
    for number, given in enumerate(drawn_settings(seed)):
        found["mmrl"].append(fitted(our_log(folder / f"ours-{number}", given), given))
        found["ns-3"].append(fitted(ns3_log(folder / f"ns3-{number}", given, program), given))
    return found


def measure():
    with tempfile.TemporaryDirectory() as scratch:
        return {"replay": replay(Path(scratch)), "fit": fits(Path(scratch), SEED)}
