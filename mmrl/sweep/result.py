"""Ranking a sweep's points, and finding a finished sweep again."""

from pathlib import Path
from typing import Any

import numpy as np

from mmrl.environment.simulator import MEASURES
from mmrl.evaluation.stored import read_card
from mmrl.runtime.errors import UserError, suggest
from mmrl.runtime.files import home, read_record
from mmrl.sweep.plan import FORMAT, Plan, Trial, sweep_folder

RESULT_FILE = "result.json"


def rank_points(plan: Plan) -> list[dict[str, Any]]:
    """The points that have every seed, by their mean validation score. Equals keep their order."""
    ranking = []
    for point, params in enumerate(plan.points):
        policies = [plan.policy(Trial(point, seed)) for seed in range(plan.seeds)]
        if all(policy.exists() for policy in policies):
            seeds = [read_card(policy)["validation"] for policy in policies]
            mean = {name: float(np.mean([one[name] for one in seeds])) for name in MEASURES}
            ranking.append({"point": point, "params": params, "validation": mean, "seeds": seeds})
    return sorted(ranking, key=lambda entry: -entry["validation"]["score"])  # type: ignore[index]


def best_trial(ranking: list[dict[str, Any]]) -> Trial:
    scores = [seed["score"] for seed in ranking[0]["seeds"]]
    return Trial(ranking[0]["point"], int(np.argmax(scores)))


def find_result(name: str | None) -> tuple[Path, dict[str, Any]]:
    """The folder and result of a sweep; by default of the one that was run last."""
    records = sorted(home().glob("sweeps/*/sweep.json"), key=lambda file: file.stat().st_mtime)
    if not records:
        raise UserError(f"There is no sweep in {home()}. Run `mmrl sweep`, or set MMRL_HOME.")
    folder = records[-1].parent if name is None else sweep_folder(name)
    if not (folder / "sweep.json").exists():
        names = [read_record(file, FORMAT)["name"] for file in records]
        raise UserError(f"There is no sweep {name} in {home()}. {suggest(str(name), names)}")
    if not (folder / RESULT_FILE).exists():
        name = read_record(folder / "sweep.json", FORMAT)["name"]
        raise UserError(
            f"The sweep {name} has not finished. Run its command again, or name another sweep."
        )
    return folder, read_record(folder / RESULT_FILE, FORMAT)
