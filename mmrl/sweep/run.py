"""A sweep from start to result. The same call resumes it."""

from contextlib import ExitStack
from functools import cache
from typing import Any

from mmrl.dataset.build import build_datasets
from mmrl.dataset.read import Dataset
from mmrl.environment.simulator import open_split
from mmrl.evaluation.baselines import BASELINES, baseline
from mmrl.evaluation.play import intervals, play
from mmrl.evaluation.stored import load_policy
from mmrl.runs.store import Store, failure_status
from mmrl.runtime.cluster import ray_session
from mmrl.runtime.errors import UserError
from mmrl.runtime.files import locked, read_record, remove_scratch, write_record
from mmrl.runtime.progress import progress
from mmrl.sweep.plan import FORMAT, Plan, Trial, begin_or_resume, check_same
from mmrl.sweep.result import RESULT_FILE, best_trial, rank_points
from mmrl.sweep.search import final_trials, first_trials
from mmrl.sweep.tracked import TrackedSweep


def run_plan(plan: Plan) -> dict[str, Any]:
    with locked(plan.folder):
        check_same(plan)
        remove_scratch(plan.folder)
        store = Store()
        datasets = build_datasets(plan.variants)
        sweep_id = begin_or_resume(plan, [dataset.name for dataset in datasets])
        (plan.folder / "sweep.json").touch()  # it is now the latest sweep
        tracked = TrackedSweep(store, plan, datasets, sweep_id)
        try:
            failures = _train(plan, datasets, tracked)
            tracked.catch_up()
            result = _conclude(plan, datasets, tracked, failures)
        except BaseException as error:
            tracked.close(failure_status(error))
            raise
        tracked.close("FAILED" if failures else "FINISHED")
    return result


def _train(plan: Plan, datasets: list[Dataset], tracked: TrackedSweep) -> dict[Trial, str]:
    resources, failures = plan.base.resources, {}
    with ExitStack() as stack:
        start_ray = cache(
            lambda: stack.enter_context(ray_session(resources.cpus, resources.gpus_per_task))
        )

        def run(trials: Any, count: int, stop_early: bool = False) -> None:
            if count:
                start_ray()
                from mmrl.sweep.tuning import run_trials

                failures.update(run_trials(plan, datasets, tracked, trials, count, stop_early))

        run(*first_trials(plan), stop_early=plan.search == "asha")
        if plan.search != "grid":
            finals = final_trials(plan)
            run(iter(finals), len(finals))
    return failures


def _conclude(
    plan: Plan, datasets: list[Dataset], tracked: TrackedSweep, failures: dict[Trial, str]
) -> dict[str, Any]:
    failed = [{"trial": plan.label(trial), "error": error} for trial, error in failures.items()]
    ranking = rank_points(plan)
    if not ranking:
        reasons = "".join(f"\n  {one['trial']}: {one['error']}" for one in failed[:10])
        raise UserError(
            f"No point of {plan.name} finished. Mend the cause, and run it again:{reasons}"
        )
    winner, file = best_trial(ranking), plan.folder / RESULT_FILE
    earlier = read_record(file, FORMAT) if file.exists() else None
    if earlier and earlier["best"]["trial"] == winner.key:
        test, baselines = earlier["best"]["test"], earlier["baselines"]
    else:
        test, baselines = _test(plan, datasets[winner.point], winner)
    result = {
        "name": plan.name,
        "run_id": tracked.run_id,
        "best": {
            "params": ranking[0]["params"],
            "seed": winner.seed,
            "trial": winner.key,
            "run_id": tracked.run_id_of(winner),
            "policy": str(plan.policy(winner)),
            "validation": ranking[0]["validation"],
            "test": test,
        },
        "baselines": baselines,
        "points": ranking,
        "failed": failed,
    }
    write_record(file, FORMAT, result)
    tracked.log_result(result, winner)
    return result


def _test(plan: Plan, dataset: Dataset, winner: Trial) -> tuple[dict, dict]:
    """The sweep's one look at the test set: the winner, and the baselines under its settings."""
    settings = plan.variants[winner.point]
    with progress("Testing the winner", 1 + len(BASELINES)) as advance:
        simulator = open_split(settings, dataset, "test")
        test = intervals(play(simulator, load_policy(plan.policy(winner), settings, dataset)))
        baselines = {}
        for name in BASELINES:
            advance(1)
            baselines[name] = intervals(play(simulator, baseline(name, simulator, dataset)))
    return test, baselines
