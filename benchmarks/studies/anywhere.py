"""The policy of the mix `networks`, beside an A3 that is tuned on each test network separately.

Each A3 gets 64 trials on that network's own validation walks. One `a3-trend` for all networks gets
24 on the mix's validation networks. If HANDOVER_OPTIM_DRL names a clone of
github.com/kit-cel/HandoverOptimDRL, its traces of RSRP are imported as a log, and tested too.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.io

import mmrl
from benchmarks.shared.comparisons import CPUS, rows_of, tuned
from benchmarks.shared.in_process import least_outage, played
from mmrl.runtime.compute.cluster import ray_scope
from mmrl.runtime.progress import say
from mmrl.runtime.storage.home import home
from mmrl.settings.load import changed, load_settings
from mmrl.studies.engine.table import Played, Rows
from mmrl.training.evaluation.statistics import share_of_way

ENV, RULE = "networks", "a3-trend"
WALKS = {"realisations.validation": 40}
KEPT = "outage_share", "rate_mbit_s", "rate_bit_s_hz", "handovers_per_min"


def learned():
    return tuned(ENV, ["a3-dqn"], CPUS, trials=1)["a3-dqn"]


def with_own_a3(settings):
    """Return the rows of A3 as it is tuned on this network."""
    values = least_outage(settings, "a3", 64)
    say(f"a3 on {settings.name}: {values}")
    return played(changed(settings, values), "a3")


def imported_traces():
    """Return the file of an environment with kit-cel's traces, which have a sample every 10 ms."""
    folder = home() / "benchmarks" / "kit-cel"
    (folder / "drives").mkdir(parents=True, exist_ok=True)
    for file in Path(os.environ["HANDOVER_OPTIM_DRL"], "data", "processed").glob("rsrp_*.mat"):
        *_, power_dbm = scipy.io.loadmat(file, squeeze_me=True).values()
        rsrp_dbm = power_dbm - 10 * np.log10(600)  # theirs is over all subcarriers of 10 MHz
        rsrp_dbm = rsrp_dbm.clip(-150)  # which is not heard, and keeps each drive in one piece
        cell, slot = np.indices(rsrp_dbm.shape).reshape(2, -1)
        columns = {"time_s": slot / 100, "cell_id": cell + 1, "rsrp_dbm": rsrp_dbm.ravel()}
        pd.DataFrame(columns).to_parquet(folder / "drives" / f"{file.stem}.parquet")
    rules = {
        "handover.procedure": "baseline",
        "scene.frequency_ghz": 2.1,
        "link.noise_figure_db": 0,
    }
    mmrl.new_env(channels=folder / "drives", out=folder / "env.yaml", overrides=rules, force=True)
    return folder / "env.yaml"


def as_one(streets):
    """Return the rows of several streets' tests as those of one network."""
    seeds = {}
    for seed in streets[0].seeds:
        each = [counts for rows in streets for counts in rows.seeds[seed].streets.values()]
        joined = {
            name: np.concatenate([counts[name] for counts in each])
            for name in each[0]
            if all(name in counts for counts in each)
        }
        seeds[seed] = Played({"": joined}, [], [], 0)
    return Rows(seeds)


def beside(a3, others):
    """Each method's means, and its outage over A3's with an interval."""
    zero = 0 * (reference := a3.samples("outage_share"))
    return {
        name: {key: span["mean"] for key, span in rows.intervals().items() if key in KEPT}
        | {"ratio": share_of_way(rows.samples("outage_share"), zero, reference)}
        for name, rows in {"a3": a3, **others}.items()
    }


@ray_scope()
def measure():
    policy, mix = learned(), load_settings(ENV, CPUS)
    policies, values = list(map(Path, policy["policies"])), least_outage(mix, RULE, 24)
    tests = {"pretrained": rows_of(policy), RULE: played(changed(mix, values), RULE)}
    each = {
        place.name: with_own_a3(changed(mix.on_street(place), WALKS)) for place in mix.suite.test
    }
    streets = [name for name in each if name.removeprefix("florence-").isdigit()]
    groups = {"florence": streets} | {name: [name] for name in each if name not in streets}
    networks = {
        group: beside(
            as_one([each[name] for name in names]),
            {k: as_one([rows.on_street(name) for name in names]) for k, rows in tests.items()},
        )
        for group, names in groups.items()
    }
    say(str(networks))
    if "HANDOVER_OPTIM_DRL" in os.environ:
        settings = load_settings(imported_traces(), CPUS)
        others = {
            "pretrained": played(settings, *policies),
            RULE: played(changed(settings, values), RULE),
        }
        networks["kit-cel"] = beside(with_own_a3(settings), others)
    return {
        "networks": networks,
        "streets": {
            name: beside(each[name], {"pretrained": tests["pretrained"].on_street(name)})
            for name in streets
        },
        "rule": values,
    }
