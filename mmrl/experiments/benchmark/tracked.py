"""A benchmark in MLflow: a run for each tested policy, and one for the result."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from mmrl.experiments.benchmark.attempts import Attempt
from mmrl.experiments.benchmark.jobs import FORMAT, Job
from mmrl.experiments.tracking.run import TrackedRun, run_params
from mmrl.experiments.tracking.store import Store
from mmrl.policies.card import read_card
from mmrl.storage.files import Location, digest, read_record, write_record
from mmrl.support.errors import UserError

BENCHMARK_TAG, BENCHMARK_FILE = "mmrl.benchmark", "benchmark.json"


def track_policies(attempt: Attempt, folder: Location) -> dict[str, list[str]]:
    """Each is a training run as `mmrl train` makes it, so it can be exported by its id."""

    def track(job: Job) -> str:
        def fill(run: TrackedRun) -> None:
            run.describe(run_params(job.settings, job.dataset, job.seed, job.code), [job.dataset])
            run.finish_training(job.policy, card)

        name = f"{job.settings.training.algorithm} seed={job.seed}, benchmark"
        card = read_card(job.policy)
        return _once(folder, [job.name, card["model_sha256"]], job.settings.name, name, {}, fill)

    jobs = [job for job, _ in attempt.finals]
    return {"policies": [str(job.policy) for job in jobs], "run_ids": list(map(track, jobs))}


def track_result(result: Mapping[str, Any], folder: Location, *files: Location) -> str:
    def fill(run: TrackedRun) -> None:
        hashes = {f"sha256.{i}": one["sha256"] for i, one in enumerate(result["code"].values())}
        params = {key: result[key] for key in ("method", "trials")} | result["overrides"]
        run.describe(params | hashes, [])
        metrics = {
            f"{name}/{key}": one[key]["mean"]
            for name, one in result["tasks"].items()
            for key in ("value", "normalised")
            if one[key]
        }
        run.log_metrics(
            metrics | ({"normalised": n["mean"]} if (n := result["normalised"]) else {})
        )
        for file in files:
            run.log_file(file)
        run.end("FAILED" if result["failed"] else "FINISHED")

    return _once(folder, result, "benchmark", result["method"], {BENCHMARK_TAG: "true"}, fill)


def _once(
    folder: Location,
    key: Any,
    experiment: str,
    name: str,
    tags: Mapping[str, str],
    fill: Callable[[TrackedRun], None],
) -> str:
    """The id of a run, which is made only if this store does not have it yet."""
    store, note = Store(), folder / "runs" / f"{digest(key)}.json"
    with suppress(UserError):
        run = store.find_run(read_record(note, FORMAT)["run_id"]) if note.exists() else None
        if run and run.info.lifecycle_stage == "active":
            return run.info.run_id
    fill(tracked := store.begin(store.experiment(experiment), name, folder, tags))
    write_record(note, FORMAT, {"run_id": tracked.id})
    return tracked.id
