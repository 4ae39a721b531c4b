"""`from-logs` on the test streets of `cities-v1`: by the number of logged drives, with drives at
other speeds, with parts taken out, on top of `pretrained`, and under other choices of the model."""

import itertools
import tempfile
from pathlib import Path

import numpy as np
import onnxruntime

from benchmarks.results import load
from benchmarks.shared.comparisons import tested, with_section
from benchmarks.studies.robustness import CHANGES
from mmrl.channels.dataset.build import build_dataset
from mmrl.channels.dataset.suite import streets_of
from mmrl.methods.method import Method
from mmrl.methods.policy import Policy, for_each_street
from mmrl.methods.rules.on_reports.from_logs import FromLogs
from mmrl.runtime.compute.cluster import ray_scope
from mmrl.runtime.progress import say
from mmrl.runtime.user_code import Code
from mmrl.settings.load import changed, load_settings
from mmrl.simulation.slot.records import LEVEL_DB
from mmrl.simulation.suite import open_set
from mmrl.studies.logs import record_logs
from mmrl.training.evaluation.measures import pooled, trained_for
from mmrl.training.evaluation.play import over_streets, play
from mmrl.training.evaluation.statistics import intervals, means, minus, share_of_way
from mmrl.training.policies.card import MODEL_FILE
from mmrl.training.policies.stored import PRETRAINED_V1

DRIVES, SPEEDS_M_S = (1, 2, 5, 10, 20, 80), (8.3, 20)
KEPT = "rate_mbit_s", "outage_share", "gaps_per_min", "handovers_per_min"


class WithoutMemory(FromLogs):
    """It looks up the latest levels alone, as a fingerprint."""

    def believed(self, xp, belief, levels_db):
        return super().believed(xp, 0 * belief, levels_db)


class WithoutPlaces(FromLogs):
    """Each site has one offset for the whole street."""

    def offsets_at(self, xp, belief):
        return super().offsets_at(xp, np.full_like(belief, 1 / belief.shape[1]))


def as_rule(kind):
    return lambda simulator: Method(kind.name, kind, {}, kind).as_rule(simulator)[0]


def on_top_of_pretrained(per_db):
    """A site's Q-value gains so much for each dB by which the logs put it ahead of the serving."""

    def policy_for(street):
        model = PRETRAINED_V1 / MODEL_FILE
        (options := onnxruntime.SessionOptions()).intra_op_num_threads = 1
        session = onnxruntime.InferenceSession(model, options)
        rule = Method("", FromLogs, {}, FromLogs).as_rule(street)[1]
        levels_db = street.world.measured.view(np.float16)[..., LEVEL_DB].astype(np.float32)
        belief, leads_db = np.zeros((len(levels_db), len(rule._offsets_db)), np.float32), []
        for now_db in levels_db.swapaxes(0, 1):
            belief = rule.believed(np, belief, now_db)
            leads_db.append(rule.offsets_at(np, belief) / street.settings.from_logs.weight)
        leads_db, numbered = np.stack(leads_db, 1), street.on_node("both")

        def decide(walkers, walks):
            values = session.run(["q_values"], {"state": street.observe(walkers)})[0]
            sites = numbered.layout(numbered.observe(walkers)).site_numbers
            now_db = leads_db[walks, walkers["position"] // street.world.report_every]
            ahead_db = np.take_along_axis(now_db, (sites - 1).clip(0), 1)
            values[:, 2 : 1 + sites.shape[1]] += per_db * (ahead_db[:, 1:] - ahead_db[:, :1])
            return values.argmax(axis=1)

        return Policy(lambda _: decide, peeks=True)

    return lambda _: for_each_street(policy_for)


def best_of(candidates, dataset):
    """Pairs of settings and what makes a policy. The best on validation is tested."""

    def played(candidate, split):
        simulator = open_set(candidate[0], dataset, split)
        return play(simulator, candidate[1](simulator))

    worths = [one[trained_for(one)] for one in (means(played(c, "validation")) for c in candidates)]
    say(f"Validation: {np.round(worths)}")
    return played(candidates[np.argmax(worths)], "test")


def logged_at(speed_m_s, settings, dataset):
    streets = {}
    for street, _ in streets_of(settings, dataset, "test"):
        with tempfile.TemporaryDirectory() as folder:
            faster = changed(street, {"route.speed_m_s": speed_m_s, "realisations.train": 20})
            logs = record_logs(faster, "a3", "train", 20, False, Path(folder, "logs"), Code())
            street = changed(street, {"from_logs.folder": logs["out"]})
        streets |= tested(street, "from-logs").seeds[0].streets
    return over_streets(streets)


@ray_scope()
def measure():
    dataset = build_dataset(settings := load_settings("cities-v1"))

    def played(settings, policy):
        return pooled(tested(settings, policy).counts[0])

    def row(episodes, a3, with_map):
        outages = (one["outage_share"][None] for one in (episodes, a3, with_map))
        kept = {name: episodes[name] for name in KEPT}
        return {"test": intervals(kept), "minus_a3": minus(kept, a3), "way": share_of_way(*outages)}

    ends = played(settings, "a3"), played(settings, "a3-map")
    named = {
        "a3": ends[0],
        "a3-map": ends[1],
        "pretrained": played(settings, PRETRAINED_V1),
    }
    for name, kind, weights, offsets_db in (
        ("no memory", WithoutMemory, (1, 2), (5, 8, 11)),
        ("no places", WithoutPlaces, (0.25, 1), (4,)),
    ):
        grid = itertools.product(weights, offsets_db)
        tried = [
            with_section(settings, "from-logs", {"weight": w, "offset_db": o}) for w, o in grid
        ]
        named[name] = best_of([(one, as_rule(kind)) for one in tried], dataset)
    mixes = [(settings, on_top_of_pretrained(per_db)) for per_db in (0.01, 0.03, 0.1, 0.3)]
    named["on pretrained"] = best_of(mixes, dataset)
    drives = {n: played(changed(settings, {"from_logs.walks": n}), "from-logs") for n in DRIVES}
    result = {
        "policies": {name: row(one, *ends) for name, one in named.items()},
        "drives": {count: row(one, *ends) for count, one in drives.items()},
        "speeds": {v: row(logged_at(v, settings, dataset), *ends) for v in SPEEDS_M_S},
        "changes": {},
    }
    # `a3` and `a3-map` are tuned again under each change, and `from-logs` is not.
    for change, column in load("robustness")["cities"].items():
        other = changed(settings, CHANGES[change])
        for rule in ("a3", "a3-map"):
            tuned = {k: v for k, v in (column["tuned"][rule] or {}).items() if k != "points"}
            other = with_section(other, rule, tuned)
        result["changes"][change] = row(*(played(other, r) for r in ("from-logs", "a3", "a3-map")))
    return result
