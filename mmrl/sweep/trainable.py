"""A trial, as Tune runs it in a worker."""

from typing import Any

from ray import tune


class TrialRunner(tune.Trainable):
    """One step is one round of training. A worker serves trial after trial, so that it imports
    the libraries and maps the dataset once."""

    def setup(self, config: dict[str, Any]) -> None:
        self._job = config["job"]
        self._run: Any = None

    def reset_config(self, new_config: dict[str, Any]) -> bool:
        self.cleanup()
        self.setup(new_config)
        return True

    def step(self) -> dict[str, Any]:
        from mmrl.training.run import TrainingRun

        job = self._job
        run = self._run = self._run or TrainingRun(job.settings, job.dataset, job.seed)
        point = run.train_round()
        if run.done:
            run.save_best(job.policy)
        return {
            "point": point,
            "score": run.best["score"],
            "percent": 100 * len(run.curve) / job.settings.training.rounds,
            "done": run.done,
        }

    def cleanup(self) -> None:
        if self._run:
            self._run.close()
