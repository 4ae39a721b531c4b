"""The life of one run in MLflow. docs/sweeps.md lists what is logged."""

import json
import tempfile
import time
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

from mmrl.runtime.storage.files import Location, digest, on_disk
from mmrl.runtime.storage.sources import write_sources

Curve = Sequence[Mapping[str, float]]
_Round = tuple[int, float]  # not its time, which differs when the round is trained again
_KEY_LIMIT, _PARAM_LIMIT = 250, 6000  # characters
_LAST_PARAM = "name"  # MLflow takes 100 in a request, so a killed process can leave some out
_NOTE, _CURVE = "mmrl.note", "validation_curve/"


class Channels(Protocol):
    """What MLflow is told of a dataset."""

    @property
    def name(self) -> str: ...

    @property
    def folder(self) -> Location: ...

    @property
    def paths_checksum(self) -> str: ...


class TrackedRun:
    """A run that remembers what MLflow has, so that it sends only what is new."""

    def __init__(self, client: Any, run: Any) -> None:
        self._client, self._start_ms = client, run.info.start_time
        self.id, self.status = run.info.run_id, run.info.status
        self.tags, self._artifact_uri = dict(run.data.tags), run.info.artifact_uri
        self._unsent: list[Any] = []  # parameters
        self.has_params = _LAST_PARAM in run.data.params
        # The step and score of each round that MLflow has. None until we need to know.
        self._rounds: Counter[_Round] | None = None if run.data.metrics else Counter()

    @property
    def note(self) -> str | None:
        return self.tags.get(_NOTE)

    def describe(
        self, params: Mapping[str, str], datasets: Iterable[Channels], *, with_metrics: bool = False
    ) -> None:
        """The parameters go last, since they show that this was done. `with_metrics` leaves them
        for the next `log_metrics`, which saves a request."""
        from mlflow.entities import Param

        if self.has_params:
            return
        if inputs := [_as_input(dataset) for dataset in dict.fromkeys(datasets)]:
            self._client.log_inputs(self.id, inputs)
        texts = [Param(key[:_KEY_LIMIT], text[:_PARAM_LIMIT]) for key, text in params.items()]
        self._unsent = sorted(texts, key=lambda p: p.key == _LAST_PARAM)
        if not with_metrics:
            self.log_metrics({})

    def set_tag(self, key: str, value: str | None) -> None:
        if value is None and key in self.tags:
            self._client.delete_tag(self.id, key)
            del self.tags[key]
        elif value is not None and self.tags.get(key) != value:
            self._client.set_tag(self.id, key, value)
            self.tags[key] = value

    def _when(self, point: Mapping[str, float]) -> tuple[int, int]:
        return self._start_ms + int(point["seconds"] * 1000), int(point["decisions"])

    def _logged_rounds(self) -> Counter[_Round]:
        if self._rounds is None:
            history = self._client.get_metric_history(self.id, f"{_CURVE}score")
            self._rounds = Counter((point.step, point.value) for point in history)
        return self._rounds

    def can_hold(self, curve: Curve, is_growing: bool) -> bool:
        """False if it has rounds of another training. It may be ahead of a growing curve, which
        went back to a checkpoint."""
        logged, rounds = self._logged_rounds(), Counter(map(_round_of, curve))
        return logged <= rounds or (is_growing and rounds <= logged)

    def log_metrics(self, final: Mapping[str, float], curve: Curve = ()) -> None:
        """Times follow from the run's start, so that a round sent twice is still one point."""
        from mlflow.entities import Metric

        end_ms = self._when(curve[-1])[0] if curve else int(time.time() * 1000)
        metrics = [Metric(key, value, end_ms, 0) for key, value in final.items()]
        logged, seen = self._logged_rounds() if curve else Counter(), Counter[_Round]()
        for point in curve:
            seen[this := _round_of(point)] += 1
            if seen[this] <= logged[this]:
                continue
            # A long list goes in several requests. The score, last, shows that the rest arrived.
            keys = sorted(point.keys() - {"decisions", "seconds"}, key="score".__eq__)
            metrics += [Metric(_CURVE + key, point[key], *self._when(point)) for key in keys]
        self._client.log_batch(self.id, metrics, self._unsent)
        self.has_params, self._unsent = self.has_params or bool(self._unsent), []
        logged |= seen

    def log_file(self, file: Location) -> None:
        with on_disk(file) as local:
            self._client.log_file(self._artifact_uri, local)

    def log_code(self, record: Mapping[str, Any]) -> None:
        if record:
            with tempfile.TemporaryDirectory(prefix="mmrl-") as scratch:
                write_sources(record, Path(scratch))
                self._client.log_artifacts(self.id, scratch)

    def reopen(self) -> None:
        self.set_tag(_NOTE, None)
        if self.status != "RUNNING":
            self._client.update_run(self.id, "RUNNING")
            self.status = "RUNNING"

    def end(self, status: str, note: str | None = None) -> None:
        self.set_tag(_NOTE, note)
        self._client.set_terminated(self.id, status)
        self.status = status


def _round_of(point: Mapping[str, float]) -> _Round:
    return int(point["decisions"]), point["score"]


def _as_input(dataset: Channels) -> Any:
    from mlflow import entities

    kind = "local" if isinstance(dataset.folder, Path) else "s3"
    content = digest([dataset.paths_checksum, dataset.name])
    source = json.dumps({"uri": str(dataset.folder)})
    described = entities.Dataset(dataset.name[:500], content, kind, source)
    return entities.DatasetInput(described, [entities.InputTag("mlflow.data.context", "training")])


def failure_status(error: BaseException) -> str:
    return "FAILED" if isinstance(error, Exception) else "KILLED"
