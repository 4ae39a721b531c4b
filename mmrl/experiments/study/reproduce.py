"""The whole study. Every step keeps its result, so the same call resumes."""

from pathlib import Path
from typing import Any

import numpy as np

from mmrl.channels.dataset.read import Dataset
from mmrl.compute.cluster import need_ray, ray_scope
from mmrl.compute.tasks import run_tasks
from mmrl.evaluation.play import play, play_optimum
from mmrl.evaluation.tuning import with_tuned_rules
from mmrl.experiments.datasets import datasets_for
from mmrl.experiments.study.cases import Case, low_power_case, paper_cases
from mmrl.experiments.study.figures import draw_figures
from mmrl.experiments.study.tables import summarise, write_csv
from mmrl.experiments.sweep.driver import train_plan
from mmrl.experiments.sweep.plan import Plan, Trial, sweep_folder
from mmrl.experiments.tracking.run import failure_status
from mmrl.experiments.tracking.store import Store
from mmrl.methods.lookup import baseline
from mmrl.methods.registry import baselines_for
from mmrl.policies.card import read_card
from mmrl.policies.stored import load_policy
from mmrl.settings.code import references
from mmrl.settings.load import changed, flatten
from mmrl.settings.naming import recipe_of
from mmrl.settings.schema import Settings
from mmrl.simulation.simulator import TOTALS
from mmrl.simulation.suite import open_split
from mmrl.storage.files import Location, digest, read_record, write_record
from mmrl.storage.home import home
from mmrl.storage.locks import locked
from mmrl.support.errors import UserError
from mmrl.support.progress import progress
from mmrl.support.version import code_version, source_of

FORMAT = 1
RESULTS_FILE = "results.json"
_LEARNERS = ("dqn", "learned-handover")
Policies = dict[str, list[Location]]  # for each learner, the folder of each seed


@ray_scope()
def run_study(
    base: Settings, seeds: int, quick: bool, out: Location | None, name: str | None = None
) -> dict[str, Any]:
    """A `name` is given only to repeat a study, which then trains everything afresh."""
    reuses = name is None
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
    recipe = [recipe_of(base), seeds, quick, source_of(code_version())]
    name = name or f"{base.name}-study-{digest(recipe)[:6]}"
    folder = home() / "studies" / sweep_folder(name).name
    cases, store = paper_cases(base, quick), Store()
    with locked(folder):
        datasets = datasets_for([case.settings for case in cases])
        cases.append(low_power_case(cases[-1], datasets[-1]))
        datasets.append(datasets[-1])
        policies = _train(name, base, cases, _LEARNERS, seeds, reuses)
        # Only the whole route, at both powers, has the baseline that the paper lacks.
        other = f"{name[:180]}-learned-site"
        extra = _train(other, base, cases[-2:], ("learned-site",), seeds, reuses)
        for ours, more in zip(policies[-2:], extra, strict=True):
            ours |= more
        tested = _test(folder, cases, datasets, policies)
        summaries = list(map(summarise, cases, map(_measured, tested)))
        out = out or folder
        write_csv(out / "results.csv", summaries)
        result = {"name": name, "out": str(out), "seeds": seeds, "cases": summaries}
        write_record(out / RESULTS_FILE, FORMAT, result)
        files = [*draw_figures(out, summaries), out / "results.csv", out / RESULTS_FILE]
        _track(store, base, folder, result, files)
    return result


def _train(
    name: str,
    base: Settings,
    cases: list[Case],
    learners: tuple[str, ...],
    seeds: int,
    reuses: bool,
) -> list[Policies]:
    """One sweep: case after case, and within each the learners. Returns each case's policies."""
    keys = ("route.length_m", "sites.count", "link.power_dbm", "training.algorithm")
    variants = [
        changed(case.settings, {"training.algorithm": learner})
        for case in cases
        for learner in learners
    ]
    points = [{key: flat[key] for key in keys} for flat in map(flatten, variants)]
    train_plan(plan := Plan(name, base, points, variants, seeds, "grid", None, reuses=reuses))
    return [
        {
            learner: [plan.policy(Trial(point, seed)) for seed in range(seeds)]
            for point, learner in enumerate(learners, index * len(learners))
        }
        for index in range(len(cases))
    ]


def _test(
    folder: Location, cases: list[Case], datasets: list[Dataset], trained: list[Policies]
) -> list[Location]:
    """Returns the file of each case's episodes, which is named after the policies in it."""
    files, calls = [], []
    for index, (case, dataset, policies) in enumerate(zip(cases, datasets, trained, strict=True)):
        models = [read_card(one)["model_sha256"] for seeds in policies.values() for one in seeds]
        recipe = [dataset.name, models, baselines_for(case.settings)]
        files.append(folder / "episodes" / f"case-{index}-{digest(recipe)}.json")
        if not files[-1].exists():
            calls.append((files[-1], case.settings, dataset, policies))
    if calls:
        cpus = cases[0].settings.resources.cpus
        need_ray(cpus)
        with progress("Testing every policy", len(calls)) as advance:
            for _ in run_tasks(_test_case, calls[::-1], cpus):  # the longest first
                advance(1)
    return files


def _test_case(file: Location, settings: Settings, dataset: Dataset, policies: Policies) -> None:
    settings = with_tuned_rules(settings, dataset)
    simulator = open_split(settings, dataset, "test")
    runs = {
        learner: [play(simulator, load_policy(folder, settings, dataset)) for folder in folders]
        for learner, folders in policies.items()
    }
    runs |= {name: [play(simulator, baseline(name, simulator))] for name in baselines_for(settings)}
    runs["optimum"] = [play_optimum(simulator)]
    episodes = {
        policy: {measure: [seed[measure].tolist() for seed in seeds] for measure in TOTALS}
        for policy, seeds in runs.items()
    }
    write_record(file, FORMAT, {"slots": simulator.positions, "episodes": episodes})


def _measured(file: Location) -> dict[str, dict[str, np.ndarray]]:
    record = read_record(file, FORMAT)
    return {
        policy: {
            **{measure: np.array(values) for measure, values in measures.items()},
            "good_slots": record["slots"] - np.array(measures["outages"]),
        }
        for policy, measures in record["episodes"].items()
    }


def _track(
    store: Store, base: Settings, folder: Location, result: dict[str, Any], files: list[Location]
) -> None:
    """One run holds the study's files, and the test measures of the whole route."""
    experiment, tags = store.experiment(base.name), {"mmrl.study": digest(result["cases"])}
    query = f"tags.`mmrl.study` = '{tags['mmrl.study']}' and attributes.status = 'FINISHED'"
    if store.client.search_runs([experiment], query):
        return
    run = store.begin(experiment, f"{result['name']} results", folder, tags)
    try:
        run.describe(flatten(base), [])
        whole_route = result["cases"][-2]["policies"]
        metrics = {
            f"test/{policy}.{measure}": value["mean"]
            for policy, measures in whole_route.items()
            for measure, value in measures.items()
        }
        run.log_metrics(metrics)
        for file in files:
            run.log_file(file)
    except BaseException as error:
        run.end(failure_status(error))
        raise
    run.end("FINISHED")
