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
    return sorted(ranking, key=lambda entry: -entry["validation"]["score"])


def best_trial(ranking: list[dict[str, Any]]) -> Trial:
    scores = [seed["score"] for seed in ranking[0]["seeds"]]
    return Trial(ranking[0]["point"], int(np.argmax(scores)))


def find_result(name: str | None) -> tuple[Path, dict[str, Any]]:
    """The folder and result of a finished sweep; by default of the one that ended last."""
    files = sorted(home().glob(f"sweeps/*/{RESULT_FILE}"), key=lambda file: file.stat().st_mtime)
    if name is not None and not (sweep_folder(name) / RESULT_FILE).exists():
        if (sweep_folder(name) / "sweep.json").exists():
            raise UserError(
                f"The sweep {name} has no winner. If it was cut short, run its command again. A "
                f"study picks none: its policies are in {sweep_folder(name) / 'trials'}."
            )
        if files:
            names = [read_record(file, FORMAT)["name"] for file in files]
            raise UserError(f"There is no sweep {name} in {home()}. {suggest(name, names)}")
    if not files:
        raise UserError(f"No sweep in {home()} has finished. Run `mmrl sweep`, or set MMRL_HOME.")
    folder = files[-1].parent if name is None else sweep_folder(name)
    return folder, read_record(folder / RESULT_FILE, FORMAT)
