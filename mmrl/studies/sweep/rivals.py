"""A sweep's winner beside the baselines and the optimum, under its own settings."""

from collections.abc import Mapping
from typing import Any

from mmrl.channels.dataset.read import Dataset
from mmrl.methods.bounds.optimum import has_optimum
from mmrl.methods.registry import BASELINES, LOGGED, baselines_for
from mmrl.runtime.storage.files import Location
from mmrl.settings.schema import Settings
from mmrl.simulation.suite import open_set
from mmrl.studies.engine.table import Rows
from mmrl.studies.engine.testing import Contender, Test, play_test
from mmrl.training.evaluation.measures import aim_of, measures_for

WINNER, FRESH, OPTIMUM = "winner", "fresh seeds", "optimum"  # their labels in the table
_OPTIMUM_WALKS = 100  # it takes far longer than a policy


def rivals_of(winner: Contender, with_optimum: bool = True) -> list[Contender]:
    settings, plain = winner.settings, winner._replace(trials=())
    rivals = [plain._replace(method=name, policy=name) for name in baselines_for(settings)]
    if (rule := BASELINES.get(settings.training.algorithm)) and rule.make_before_break:
        handover = settings.handover.model_copy(update={"make_before_break": True})
        settings = settings.model_copy(update={"handover": handover})
    if with_optimum and has_optimum(open_set(settings, winner.dataset, "test")):
        bound = plain._replace(method=OPTIMUM, policy=OPTIMUM, settings=settings)
        rivals.append(bound._replace(walks=min(_OPTIMUM_WALKS, settings.realisations.test)))
    return rivals


def summary_of(methods: Mapping[str, Rows], is_suite: bool) -> dict[str, Any]:
    """Return what a sweep's result says of one condition's rows of the table."""
    winner, fresh, bound = methods[WINNER], methods.get(FRESH), methods.get(OPTIMUM)
    baselines = {name: rows for name, rows in methods.items() if name in (*BASELINES, LOGGED)}

    def beside(winner: Rows, baselines: Mapping[str, Rows]) -> dict[str, Any]:
        return {
            "test": winner.intervals(),
            "baselines": {name: rows.intervals() for name, rows in baselines.items()},
            "winner_minus": {name: winner.minus(rows) for name, rows in baselines.items()},
        }

    summary: dict[str, Any] = beside(winner, baselines) | {"optimum": None}
    if bound:
        count = len(bound.on_street(bound.streets[0]).counts[0]["score"])
        gaps = winner.first_walks(count).minus(bound)
        summary["optimum"] = {
            "realisations": count,
            "test": bound.intervals(),
            "winner_minus": gaps,
        }
    if fresh:
        margins = {name: fresh.minus(rows) for name, rows in baselines.items()}
        seeds = list(fresh.seeds)
        summary["confirmed"] = {"test": fresh.intervals(), "winner_minus": margins, "seeds": seeds}
    if is_suite:
        summary["streets"] = {
            street: beside(
                winner.on_street(street),
                {n: rows.on_street(street) for n, rows in baselines.items()},
            )
            for street in winner.streets
        }
    return summary


def tested_now(
    policy: Location, settings: Settings, dataset: Dataset, with_optimum: bool = True
) -> dict[str, Any]:
    """Return that summary for a policy that no stored result has it of."""
    winner = Contender(WINNER, {}, settings, dataset, policy=policy)
    methods = {
        rival.method: Rows(
            {0: play_test(Test(rival.policy, rival.settings, dataset, walks=rival.walks))}
        )
        for rival in (winner, *rivals_of(winner, with_optimum))
    }
    return summary_of(methods, settings.is_suite)


def is_fully_tested(result: dict[str, Any], settings: Settings) -> bool:
    """Return whether a stored result has the margin over each of today's baselines."""
    margins = result.get("winner_minus", {})
    needed = set(measures_for(settings))
    return all(needed <= set(margins.get(name, ())) for name in baselines_for(settings))


def strongest(baselines: dict[str, Any]) -> str:
    return max(baselines, key=lambda name: baselines[name][aim_of(baselines[name])]["mean"])
