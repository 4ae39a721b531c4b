"""The policy of the mix `networks`, beside an A3 that is tuned on each test network separately.

Each A3 gets 64 trials on that network's own validation walks. One `a3-trend` for all networks gets
32 on the mix's validation networks. If HANDOVER_OPTIM_DRL names a clone of
github.com/kit-cel/HandoverOptimDRL, its traces of RSRP are imported as a log, and tested too.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.io

import mmrl
from benchmarks.shared.comparisons import CPUS, rows_of, tested, tuned
from benchmarks.studies import parameters
from mmrl.runtime.compute.cluster import ray_scope
from mmrl.runtime.storage.home import home
from mmrl.settings.files import find_file, read_tree
from mmrl.settings.load import changed, load_settings
from mmrl.studies.engine.table import Played, Rows
from mmrl.training.evaluation.statistics import share_of_way
from mmrl.training.policies.card import read_card

ENV, RULE = "networks", "a3-trend"
WALKS = {"realisations.train": 40, "realisations.validation": 50, "realisations.test": 100}
KEPT = "outage_share", "rate_mbit_s", "rate_bit_s_hz", "handovers_per_min"


def learned():
    return tuned(ENV, ["a3-dqn"], CPUS, trials=1)["a3-dqn"]


def one_rule():
    return tuned(ENV, [RULE], CPUS, trials=32, rank_by="outage_share")[RULE]


def own_a3(env, overrides):
    return tuned(env, ["a3"], overrides | CPUS, rank_by="outage_share")["a3"]


def a3_on_each():
    entries = read_tree(find_file(ENV))["suite"]["test"]
    places = load_settings(ENV).suite.test
    return {
        place.name: own_a3(entry.pop("env"), entry | WALKS)
        for place, entry in zip(places, entries, strict=True)
    }


def imported_traces():
    """Return the file of an environment with kit-cel's traces, which have a sample every 10 ms."""
    folder = home() / "benchmarks" / "kit-cel"
    (folder / "drives").mkdir(parents=True, exist_ok=True)
    for file in Path(os.environ["HANDOVER_OPTIM_DRL"], "data", "processed").glob("rsrp_*.mat"):
        *_, power_dbm = scipy.io.loadmat(file, squeeze_me=True).values()
        rsrp_dbm = power_dbm - 10 * np.log10(600)  # theirs is over all subcarriers of 10 MHz
        cell, slot = np.indices(rsrp_dbm.shape).reshape(2, -1)
        columns = {"time_s": slot / 100, "cell_id": cell + 1, "rsrp_dbm": rsrp_dbm.ravel()}
        pd.DataFrame(columns).query("rsrp_dbm > -140").to_parquet(
            folder / "drives" / f"{file.stem}.parquet"
        )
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


def in_florence(policies):
    """The share of the gain over tuned A3 that is left of a policy which learned only streets."""
    ours = tested(load_settings(parameters.ENV, CPUS), *policies).samples("outage_share")
    a3 = rows_of(parameters.tuned_rule("a3")).samples("outage_share")
    return {
        name: share_of_way(ours, a3, rows_of(result).samples("outage_share"))
        for name, result in parameters.learners().items()
    }


@ray_scope()
def measure():
    policy, rule = learned(), one_rule()
    policies = list(map(Path, policy["policies"]))
    tests = {"pretrained": rows_of(policy), RULE: rows_of(rule)}
    each = {name: rows_of(result) for name, result in a3_on_each().items()}
    streets = [name for name in each if name.removeprefix("florence-").isdigit()]
    groups = {"florence": streets} | {name: [name] for name in each if name not in streets}
    networks = {
        group: beside(
            as_one([each[name] for name in names]),
            {k: as_one([rows.on_street(name) for name in names]) for k, rows in tests.items()},
        )
        for group, names in groups.items()
    }
    if "HANDOVER_OPTIM_DRL" in os.environ:
        settings = load_settings(file := imported_traces(), CPUS)
        others = {
            "pretrained": tested(settings, *policies),
            RULE: tested(changed(settings, rule["params"]), RULE),
        }
        networks["kit-cel"] = beside(rows_of(own_a3(file, {})), others)
    return {
        "networks": networks,
        "streets": {
            name: beside(each[name], {"pretrained": tests["pretrained"].on_street(name)})
            for name in streets
        },
        "rule": rule["params"],
        "of_the_streets_gain": in_florence(policies),
        "seconds": [read_card(folder)["training"]["seconds"] for folder in policies],
    }
