"""The results page's calls of mmrl's studies. A second call trains and tests nothing."""

import json
import os
from pathlib import Path

import mmrl
from mmrl.runtime.compute.cluster import ray_scope
from mmrl.runtime.storage.home import home
from mmrl.settings.load import changed, load_settings
from mmrl.studies.engine.datasets import dataset_for
from mmrl.studies.engine.plan import Trial, sweep_folder
from mmrl.studies.engine.table import Played, Rows
from mmrl.studies.engine.testing import Test, play_once

METHODS = {
    "cities-v1": ["dqn", "a3-trend", "a3-sinr", "a3", "a3-mro", "a3-map"],
    "munich-crowd-v1": ["learned-gain", "interference-aware", "a3", "load-aware"],
}
CPUS = {"resources.cpus": int(os.environ["CPUS"])} if "CPUS" in os.environ else {}
_KEPT = "method", "condition", "test", "params", "trials"


def compared(env):
    """The environment's file holds each method's tuned settings, so one trial is enough."""
    return mmrl.compare(env, METHODS[env], trials=1)


def tuned(env, rules, overrides=None, **options):
    """The result of `mmrl compare` for each rule."""
    record = mmrl.compare(env, rules, overrides=overrides, **options)
    return {result["method"]: result | {"name": record["name"]} for result in record["results"]}


def with_values(label, method, values):
    """A method with some settings fixed, as `mmrl compare` takes it."""
    return f"{label}={method}({','.join(f'{key}={json.dumps(v)}' for key, v in values.items())})"


def rows_of(result):
    """The rows of the test of one of `tuned`'s results."""
    table = mmrl.load_results(result["name"])
    table = table[table["method"] == result["method"]]

    def played(rows):
        numbers = rows.drop(columns=["seed", "walk"]).select_dtypes("number").dropna(axis=1)
        streets = numbers.groupby(rows["street"], sort=False)
        return Played(
            {name: {k: v.to_numpy() for k, v in some.items()} for name, some in streets}, [], [], 0
        )

    return Rows({seed: played(rows) for seed, rows in table.groupby("seed")})


def own_values(result):
    """A rule's number of trials and its tuned settings, without the name of their section."""
    values = {key.partition(".")[2]: value for key, value in result["params"].items()}
    return {"points": result["trials"], **values}


def with_section(settings, rule, values):
    section = rule.replace("-", "_")
    return changed(settings, {f"{section}.{key}": value for key, value in values.items()})


def trained(env, params, overrides=None, seeds=3):
    """The points of a sweep in their given order, each with its settings and its policies."""
    result = mmrl.run_sweep(env, params, overrides=overrides, seeds=seeds)
    folder = sweep_folder(result["name"]) / "trials"
    for point in sorted(result["points"], key=lambda point: point["point"]):
        settings = load_settings(env, (overrides or {}) | point["params"])
        policies = [folder / Trial(point["point"], seed).key for seed in range(seeds)]
        yield point | {"settings": settings, "policies": policies}


@ray_scope()
def tested(settings, *policies):
    """The rows of a test. Each policy is a rule's name or a folder, and counts as one seed."""
    tests = [Test(policy, settings, dataset_for(settings)) for policy in policies]
    return Rows(dict(enumerate(play_once(tests, home() / "benchmarks", False, None))))


def only(names, intervals):
    return {name: intervals[name] for name in names if name in intervals}


def learned_policies(env):
    """The folders of the first method's fresh seeds."""
    return list(map(Path, compared(env)["results"][0]["policies"]))


def kept(result):
    return {
        "results": [{key: one[key] for key in _KEPT} for one in result["results"]],
        "differences": [
            {key: one[key] for key in ("second", "condition", "mean")}
            for one in result["differences"]
            if one["condition"] is not None
        ],
    }
