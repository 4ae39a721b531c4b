"""Trainings in Ray's workers. Each leaves a file, so that the same call resumes."""

import time
from collections.abc import Sequence
from contextlib import closing
from typing import Any, NamedTuple

from mmrl.channels.dataset.read import Dataset
from mmrl.compute.cluster import need_ray
from mmrl.compute.tasks import run_tasks
from mmrl.experiments.sweep.searching.batches import remove_checkpoint
from mmrl.policies.card import is_stored
from mmrl.settings.naming import recipe_of
from mmrl.settings.schema import Settings
from mmrl.storage.files import Location, digest, read_record, refresh, write_record
from mmrl.storage.home import home
from mmrl.support.data_files import changed_files
from mmrl.support.errors import UnfitError, UserError
from mmrl.support.garbage import collect_garbage_seldom
from mmrl.support.progress import progress
from mmrl.support.user_code import Code
from mmrl.support.version import code_version, source_of

FORMAT = 1
_CHECKPOINT_EVERY_S = 60


class Job(NamedTuple):
    settings: Settings
    dataset: Dataset
    seed: int
    code: Code
    is_final: bool  # its policy is stored. A trial for tuning is only validated.
    folder: Location

    @property
    def name(self) -> str:
        data = self.dataset.name, self.dataset.paths_checksum
        recipe = [recipe_of(self.settings), data, self.seed, self.code.hashes(), self.is_final]
        return digest([*recipe, source_of(code_version()), self.folder.name])

    @property
    def file(self) -> Location:
        return self.folder / "trials" / f"{self.name}.json"

    @property
    def policy(self) -> Location:
        return home() / "policies" / f"benchmark-{self.name}"


def finish(jobs: Sequence[Job], what: str) -> list[dict[str, Any]]:
    """Each one's record; or why it has none, under "unfit" or "failed"."""
    ended = {job.name: _earlier(job) for job in jobs}
    if left := list({job.name: job for job in jobs if not ended[job.name]}.values()):
        need_ray(cpus := left[0].settings.resources.cpus)
        calls = [(job, job.file, job.policy) for job in left]
        with progress(what, len(left)) as advance:
            for index, record in run_tasks(_train, calls, cpus):
                ended[left[index].name] = record
                advance(1)
        for folder in (left[0].file.parent, left[0].policy.parent):
            refresh(folder, below=True)
    return [ended[job.name] for job in jobs]


def _earlier(job: Job) -> dict[str, Any]:
    if not job.file.exists() or (job.is_final and not is_stored(job.policy)):
        return {}
    record = read_record(job.file, FORMAT)
    return {} if changed_files(record["data_files"]) else record


def _train(job: Job, file: Location, policy: Location) -> dict[str, Any]:
    from mmrl.training.run import Run  # it loads torch, which the driver can do without

    collect_garbage_seldom()
    checkpoint, saved_at = file.parent / f"{file.name}.zip", time.monotonic()
    try:
        with closing(Run(job.settings, job.dataset, job.seed, job.code, checkpoint)) as run:
            while not run.done:
                run.train_round()
                is_due = time.monotonic() - saved_at > _CHECKPOINT_EVERY_S
                if is_due and run.can_resume and not run.done:
                    run.save_checkpoint(checkpoint)
                    saved_at = time.monotonic()
            steps = run.steps_taken
            if job.is_final:
                run.save_best(policy)
    except UserError as error:
        return {"unfit" if isinstance(error, UnfitError) else "failed": str(error)}
    record = {"validation": run.best, "data_files": run.data_files}
    record |= {"steps": steps, "seconds": run.curve[-1]["seconds"]}
    write_record(file, FORMAT, record)
    if checkpoint.exists():
        remove_checkpoint(checkpoint)
    return record
