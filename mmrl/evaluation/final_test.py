"""A chosen policy on the test set, beside the baselines and the optimum under its own settings."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

from mmrl.channels.dataset.read import Dataset
from mmrl.environment.simulator import open_split
from mmrl.evaluation.measures import MEASURES, Episodes
from mmrl.evaluation.play import play, play_optimum
from mmrl.evaluation.statistics import intervals, minus
from mmrl.policies.baselines import baseline, baselines_for
from mmrl.policies.interface import simulator_for
from mmrl.policies.optimum import has_optimum
from mmrl.policies.stored import load_policy
from mmrl.settings.schema import Settings
from mmrl.storage.files import Location

_OPTIMUM_REALISATIONS = 100  # it takes far longer than a policy


def final_test(
    folder: Location, settings: Settings, dataset: Dataset, with_optimum: bool = True
) -> dict[str, Any]:
    simulator = open_split(settings, dataset, "test")
    policy = load_policy(folder, settings, dataset, "test")
    bounded, count = simulator_for(policy, simulator), _OPTIMUM_REALISATIONS
    with ThreadPoolExecutor(1) as thread:
        wanted = with_optimum and has_optimum(bounded)
        bound = thread.submit(play_optimum, bounded, count) if wanted else None
        ours = play(simulator, policy)
        theirs = {
            name: play(simulator, baseline(name, simulator, dataset))
            for name in baselines_for(settings)
        }
    return {
        "test": intervals(ours),
        "baselines": {name: intervals(one) for name, one in theirs.items()},
        "winner_minus": {name: minus(ours, one) for name, one in theirs.items()},
        "optimum": _beside_optimum(ours, bound.result()) if bound else None,
    }


def is_fully_tested(result: dict[str, Any], settings: Settings) -> bool:
    """Whether a stored result holds the margin over each of today's baselines, in each measure."""
    margins = result.get("winner_minus", {})
    return all(set(MEASURES) <= set(margins.get(name, ())) for name in baselines_for(settings))


def strongest(baselines: dict[str, Any]) -> str:
    return max(baselines, key=lambda name: baselines[name]["score"]["mean"])


def _beside_optimum(ours: Episodes, best: Episodes) -> dict[str, Any]:
    count = len(best["score"])
    same = {name: values[:count] for name, values in ours.items()}
    return {"realisations": count, "test": intervals(best), "winner_minus": minus(same, best)}
