"""What a sweep tries, and the folder where it keeps what it has done."""

import itertools
import math
import re
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from mmrl.experiments.sweep.ranking import BY_SCORE, Ranking
from mmrl.policies.baselines import check_rule
from mmrl.policies.card import as_recorded, is_outdated, is_stored
from mmrl.settings.load import changed, differences, flatten, settings_from, show
from mmrl.settings.schema import MODEL_REVISION, RULE_SECTIONS, TUNABLE_RULES, Settings
from mmrl.storage.files import Location, digest, read_record, write_record
from mmrl.storage.home import home
from mmrl.support.errors import UserError, suggest
from mmrl.support.progress import say
from mmrl.support.version import code_version, source_of

FORMAT = 1
PLAN_FILE = "sweep.json"
SEARCHES = ("grid", "asha", "optuna")
MAX_TRIALS = 10_000
OUTDATED = (
    "Those kept their round with the best score, which hides what a low λ does. They also counted "
    "a stay of exactly 1 s as a ping-pong, and filtered any reports with FR1's period. "
)
# A trial must mean the same as its rivals, and be scored on the same terms.
_FIXED = ("name", "resources.", "realisations.validation", "realisations.test")


class Trial(NamedTuple):
    point: int
    seed: int

    @property
    def key(self) -> str:
        return f"point-{self.point}-seed-{self.seed}"


@dataclass(frozen=True)
class Plan:
    name: str
    base: Settings
    points: list[dict[str, Any]]  # the swept keys and their values
    variants: list[Settings]  # for each point
    seeds: int
    search: str
    samples: int | None
    ranking: Ranking = BY_SCORE  # it may change from one call to the next

    @cached_property
    def folder(self) -> Location:
        return sweep_folder(self.name)

    def policy(self, trial: Trial) -> Location:
        return self.folder / "trials" / trial.key

    def is_finished(self, trial: Trial) -> bool:
        return is_stored(self.policy(trial))

    def stop_note(self, trial: Trial) -> Location:
        """It exists if the search cut the trial short."""
        return self.folder / "trials" / f"{trial.key}.stopped.json"

    def label(self, trial: Trial) -> str:
        values = self.points[trial.point].items()
        words = [f"{key.partition('.')[2]}={show(value)}" for key, value in values]
        return " ".join([*words, f"seed={trial.seed}"])


def sweep_folder(name: str) -> Location:
    safe = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:80]
    return home() / "sweeps" / (safe if safe == name else f"{safe}_{digest(name)}")


def make_plan(
    base: Settings,
    params: Mapping[str, Sequence[Any]],
    seeds: int,
    name: str | None = None,
    search: str = "grid",
    samples: int | None = None,
    ranking: Ranking = BY_SCORE,
) -> Plan:
    """Checks every point before anything runs."""
    if not params:
        raise UserError("Nothing to sweep. Give a setting and its values: reward.lambda=10,100.")
    if search not in SEARCHES:
        raise UserError(f"There is no search {search}. {suggest(search, SEARCHES)}")
    if samples is not None and (search != "optuna" or samples < 1):
        raise UserError("samples is the number of points for the optuna search, and at least 1.")
    for key, values in params.items():
        if key.startswith(_FIXED):
            raise UserError(f"{key} cannot be swept. Set it once, for the whole sweep.")
        if isinstance(values, str) or not hasattr(values, "__len__") or not len(values):
            raise UserError(f"{key} needs a list of values to sweep.")
    trials = math.prod(map(len, params.values())) * seeds
    if seeds < 1 or trials > MAX_TRIALS:
        raise UserError(
            f"{seeds} seeds make {trials:,} trials; a sweep takes 1 to {MAX_TRIALS:,}. "
            "Change the seeds or the values."
        )
    grid = itertools.product(*params.values())
    variants = [changed(base, dict(zip(params, values, strict=True))) for values in grid]
    points = [{key: flat[key] for key in params} for flat in map(flatten, variants)]
    if len(set(variants)) < len(variants):
        raise UserError(f"A value is given twice in {', '.join(params)}. Give each once.")
    algorithms = {variant.training.algorithm for variant in variants}
    for variant in variants:
        check_rule(variant.training.algorithm, variant)
    for key in params:
        if (rule := key.partition(".")[0].replace("_", "-")) in set(TUNABLE_RULES) - algorithms:
            raise UserError(f"{key} tunes the rule {rule}. Set training.algorithm={rule}.")
    if algorithms <= set(TUNABLE_RULES):  # nothing in them is random
        seeds = 1
    if name is None:
        recipe = [base.recipe(), points, seeds, search, samples]
        leaves = "-".join(key.partition(".")[2].split("_")[0] for key in params)
        name = f"{base.name}-{leaves}-{digest(recipe)[:6]}"
    if not name.strip() or len(name) > 200:
        raise UserError("A sweep's name needs 1 to 200 characters.")
    return Plan(name, base, points, variants, seeds, search, samples, ranking)


def plan_from(record: dict[str, Any]) -> Plan:
    """The plan that a sweep's record describes."""
    base, points = settings_from(record["settings"]), record["points"]
    how = (record[key] for key in ("seeds", "search", "samples"))
    return Plan(record["name"], base, points, [changed(base, point) for point in points], *how)


def check_same(plan: Plan) -> dict[str, Any] | None:
    """The sweep's record, if it has begun. Refuses to go on with another plan."""
    file = plan.folder / PLAN_FILE
    if not file.exists():
        return None
    record = read_record(file, FORMAT)
    changes = [differences(settings_from(record["settings"]), plan.base)]
    for key in ("points", "seeds", "search", "samples"):
        if record[key] != getattr(plan, key):
            was, now = (_describe(value) for value in (record[key], getattr(plan, key)))
            changes.append(f"{key} was {was} and is now {now}")
    if any(changes):
        raise UserError(
            f"The sweep {plan.name} began with other settings: {'; '.join(filter(None, changes))}. "
            "Repeat them to resume it, or choose another name."
        )
    return record


def as_begun(plan: Plan) -> Plan:
    """The plan, with its remaining trials in the same world as those that an earlier mmrl made.
    The filter has been corrected since, and the built-in environments' rules were tuned again."""
    file = plan.folder / PLAN_FILE
    if not file.exists() or not is_outdated(record := read_record(file, FORMAT)):
        return plan
    rules = {section: record["settings"].get(section, {}) for section in RULE_SECTIONS}
    base = settings_from(plan.base.dump() | rules)
    if retuned := differences(base, plan.base):
        say(f"Note: {plan.name} keeps the settings that its rules began with. {retuned}.")
    variants = [as_recorded(changed(base, point), record) for point in plan.points]
    return replace(plan, base=base, variants=variants)


def _describe(value: Any) -> str:
    if not isinstance(value, list):
        return show(value)
    columns = {key: dict.fromkeys(show(point[key]) for point in value) for key in value[0]}
    return " ".join(f"{key}={','.join(values)}" for key, values in columns.items())


def begin_or_resume(plan: Plan, datasets: list[str]) -> str:
    """Returns the id that marks the sweep's runs in MLflow."""
    record = check_same(plan)
    if record is None:
        given = {
            key: getattr(plan, key) for key in ("name", "points", "seeds", "search", "samples")
        }
        record = {"id": uuid.uuid4().hex, **given, "datasets": datasets}
        record |= {"code_version": code_version(), "model_revision": MODEL_REVISION}
        record["settings"] = plan.base.dump()
        write_record(plan.folder / PLAN_FILE, FORMAT, record)
    if record["datasets"] != datasets:
        raise UserError(
            f"The scene was traced again since the sweep {plan.name} began, and its paths differ. "
            f"Trials on different paths must not mix: move {plan.folder} away to start afresh."
        )
    if source_of(record["code_version"]) != source_of(code_version()):
        say(
            f"Note: {plan.name} began under mmrl {record['code_version']}, and keeps the trials "
            f"that it has. {OUTDATED * is_outdated(record)}To train them with this mmrl, move "
            f"{plan.folder} away."
        )
    return record["id"]
