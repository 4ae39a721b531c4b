"""A chosen policy on the test set, beside the baselines and the optimum under its own settings."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from mmrl.channels.dataset.read import Dataset
from mmrl.evaluation.measures import Episodes, aim_of, measures_for, pooled
from mmrl.evaluation.play import (
    ByStreet,
    optimum_by_street,
    over_streets,
    play_by_street,
    samples_of,
)
from mmrl.evaluation.statistics import intervals, minus, over_seeds
from mmrl.methods.bounds.optimum import has_optimum
from mmrl.methods.lookup import baseline
from mmrl.methods.policy import simulator_for
from mmrl.methods.registry import baselines_for
from mmrl.policies.stored import load_policy
from mmrl.settings.schema import Settings
from mmrl.simulation.suite import open_set
from mmrl.storage.files import Location

_OPTIMUM_REALISATIONS = 100  # it takes far longer than a policy


class FinalTest(NamedTuple):
    summary: dict[str, Any]
    winner: ByStreet
    fresh: list[ByStreet]
    baselines: dict[str, ByStreet]


def final_test(
    folder: Location,
    settings: Settings,
    dataset: Dataset,
    with_optimum: bool = True,
    fresh: Sequence[Location] = (),
) -> FinalTest:
    """`fresh` are policies with the same settings, from seeds that took no part in the choice."""
    simulator = open_set(settings, dataset, "test")
    policy = load_policy(folder, settings, dataset, "test")
    bounded, count = simulator_for(policy, simulator), _OPTIMUM_REALISATIONS
    with ThreadPoolExecutor(1) as thread:
        wanted = with_optimum and has_optimum(bounded)
        bound = thread.submit(optimum_by_street, bounded, count) if wanted else None
        ours = play_by_street(simulator, policy)
        theirs = {
            name: play_by_street(simulator, baseline(name, simulator))
            for name in baselines_for(settings)
        }
    tested = _beside(over_streets(ours), {n: over_streets(one) for n, one in theirs.items()})
    tested["optimum"] = _beside_optimum(ours, bound.result()) if bound else None
    again = [
        play_by_street(simulator, load_policy(one, settings, dataset, "test")) for one in fresh
    ]
    if seeds := list(map(samples_of, again)):
        margins = {name: over_seeds(seeds, [samples_of(one)]) for name, one in theirs.items()}
        tested["confirmed"] = {"test": over_seeds(seeds), "winner_minus": margins}
    if settings.is_suite:
        tested["streets"] = {
            street: _beside(
                pooled(ours[street]), {n: pooled(one[street]) for n, one in theirs.items()}
            )
            for street in ours
        }
    return FinalTest(tested, ours, again, theirs)


def _beside(ours: Episodes, theirs: dict[str, Episodes]) -> dict[str, Any]:
    return {
        "test": intervals(ours),
        "baselines": {name: intervals(one) for name, one in theirs.items()},
        "winner_minus": {name: minus(ours, one) for name, one in theirs.items()},
    }


def is_fully_tested(result: dict[str, Any], settings: Settings) -> bool:
    """Whether a stored result holds the margin over each of today's baselines, in each measure."""
    margins = result.get("winner_minus", {})
    needed = set(measures_for(settings))
    return all(needed <= set(margins.get(name, ())) for name in baselines_for(settings))


def strongest(baselines: dict[str, Any]) -> str:
    return max(baselines, key=lambda name: baselines[name][aim_of(baselines[name])]["mean"])


def _beside_optimum(ours: ByStreet, bounds: ByStreet) -> dict[str, Any]:
    count, best = len(next(iter(bounds.values()))["score"]), over_streets(bounds)
    same = {
        street: {m: values[:count] for m, values in one.items()} for street, one in ours.items()
    }
    gaps = minus(over_streets(same), best)
    return {"realisations": count, "test": intervals(best), "winner_minus": gaps}
