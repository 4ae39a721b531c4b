"""`mmrl reproduce`: one study whose conditions are the paper's cases."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from mmrl.methods.registry import LEARNERS, baselines_for
from mmrl.runtime.compute.cluster import ray_scope
from mmrl.runtime.errors import UserError
from mmrl.runtime.storage.files import Location, digest, write_record
from mmrl.runtime.storage.home import home
from mmrl.runtime.tracking.store import Store
from mmrl.runtime.user_code import Code
from mmrl.runtime.version import code_version, source_of
from mmrl.settings.code import references
from mmrl.settings.load import changed, values_of
from mmrl.settings.naming import recipe_of
from mmrl.settings.schema import Settings
from mmrl.studies.engine.conditions import Condition
from mmrl.studies.engine.datasets import datasets_for
from mmrl.studies.engine.entries import Entry, entry_of, plan_of, tested_only
from mmrl.studies.engine.running.clock import Clock
from mmrl.studies.engine.running.mirror import means_under
from mmrl.studies.engine.space import size_of
from mmrl.studies.engine.study import Design, run_study
from mmrl.studies.paper.cases import low_power_case, paper_cases
from mmrl.studies.paper.summary import summarise

FORMAT, RESULTS_FILE, STUDY_TAG = 1, "results.json", "mmrl.study"
Publish = Callable[[Location, list[dict[str, Any]]], list[Location]]  # writes the cases' files
_VARIED = "route.length_m", "sites.count", "link.power_dbm"
_LEARNERS, _TUNED_RULES = ("dqn", "learned-handover"), ("radio-map-ahead", "greedy-track")


@ray_scope()
def reproduce_paper(
    base: Settings,
    seeds: int,
    quick: bool,
    out: Location | None,
    publish: Publish,
    name: str | None = None,
) -> dict[str, Any]:
    """A `name` is given only to repeat a study, which then trains everything afresh."""
    _check(base, seeds, out)
    cases, reuses = paper_cases(base, quick), name is None
    recipe = [recipe_of(base), seeds, quick, source_of(code_version())]
    name = name or f"{base.name}-study-{digest(recipe)[:6]}"
    Store()  # refuses now a server that cannot be reached
    cases.append(low_power_case(cases[-1], datasets_for([case.settings for case in cases])[-1]))
    conditions = [values_of(case.settings, _VARIED) for case in cases]
    entries = [
        entry
        for condition in conditions
        # Only the whole route, at both powers, has the baseline that the paper lacks.
        for entry in _entries(
            base, condition, seeds, ("learned-site",) * (condition in conditions[-2:])
        )
    ]
    design = Design(plan_of(name, base, entries, Code(), reuses=reuses), entries)
    with run_study(design, Clock()) as (trials, _, table):
        summaries = list(map(summarise, cases, map(table.methods, conditions)))
        out = out or home() / "studies" / trials.plan.folder.name
        result = {"name": name, "out": str(out), "seeds": seeds, "cases": summaries}
        write_record(out / RESULTS_FILE, FORMAT, result)
        for file in (*publish(out, summaries), out / RESULTS_FILE):
            trials.mirror.log_file(file)
        metrics: dict[str, float] = {}
        for policy, intervals in summaries[-2]["policies"].items():
            metrics |= means_under(f"test/{policy}", intervals)
        trials.mirror.log_metrics(None, metrics)
        trials.mirror.set_tag(STUDY_TAG, digest(summaries))
    return result


def _check(base: Settings, seeds: int, out: Location | None) -> None:
    if seeds < 1:
        raise UserError(f"seeds is {seeds}. The study needs at least 1.")
    if references(base) or base.training.params:
        raise UserError(
            "The study is of the paper's method, so it takes no code or training.params of your "
            "own. Use `mmrl sweep` for those."
        )
    if isinstance(out, Path):
        if out.is_file():
            raise UserError(f"{out} is a file. Give a folder for the results.")
        out.mkdir(parents=True, exist_ok=True)


def _entries(
    base: Settings, condition: Condition, seeds: int, more_learners: tuple[str, ...]
) -> Iterator[Entry]:
    """The learners keep their settings, and the two rules that have one try all its values."""
    settings = changed(base, condition)
    for method in (*_LEARNERS, *more_learners, *baselines_for(settings), "optimum"):
        if method in (*LEARNERS, *_TUNED_RULES):
            entry = entry_of(base, method, condition, {}, set(), Code(), range(seeds))
            values = size_of(entry.space, 1) + 1
            yield entry._replace(space={}) if entry.learns else entry._replace(trials=values)
        else:
            yield tested_only(method, condition, settings)
