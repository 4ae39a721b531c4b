"""The page of MLflow's UI that compares the latest sweep's trials."""

import json
from contextlib import suppress
from typing import Any

from mmrl.runtime.tracking.connection import Refused
from mmrl.runtime.tracking.store import Store
from mmrl.training.evaluation.measures import aim_of

_NOT_SETTINGS = ("seed", "learner", "dataset", "paths_checksum", "sha256.")


def first_page(store: Store) -> str:
    """The address after the server's. MLflow's own first page is about language models."""
    mode = "workflowType=machine_learning"
    for query in ("params.`sweep.seeds` != ''", ""):
        if store.experiments and (runs := store.client.search_runs(store.experiments, query, 1, 1)):
            view = _save_view(store, runs[0]) if query else ""
            return f"#/experiments/{runs[0].info.experiment_id}/runs?{view}{mode}"
    return f"#/experiments?{mode}"


def _save_view(store: Store, sweep: Any) -> str:
    """Keeps it where the UI's Share button would, and returns its part of the address."""
    experiment, key = sweep.info.experiment_id, "mmrl-latest-sweep"
    query = f"tags.`mlflow.parentRunId` = '{sweep.info.run_id}'"
    trials = store.client.search_runs([experiment], query, 1, 50)
    # The sweep's own run has all the settings but those that are swept.
    own = {key for trial in trials for key in trial.data.params} - sweep.data.params.keys()
    if swept := sorted(key for key in own if not key.startswith(_NOT_SETTINGS)):
        aim = aim_of(
            {key.removeprefix("validation.") for trial in trials for key in trial.data.metrics}
        )
        with suppress(Refused):
            view = json.dumps(_view(query, swept, aim))
            store.client.set_experiment_tag(experiment, f"mlflow.sharedViewState.{key}", view)
            return f"viewStateShareKey={key}&"
    return ""


def _view(query: str, swept: list[str], aim: str) -> dict[str, Any]:
    measures = [f"validation.{name}" for name in (aim, "throughput", "outages", "handovers")]
    columns = [f"params.`{key}`" for key in swept] + [
        f"metrics.`{measure}`" for measure in measures
    ]
    columns.append("attributes.`Dataset`")
    unsmoothed = {"lineSmoothness": 0, "useGlobalLineSmoothing": False}
    charts: list[dict[str, Any]] = [
        {"type": "PARALLEL", "selectedParams": swept, "selectedMetrics": measures[:1]},
        {
            "type": "LINE",
            "metricKey": f"validation_curve/{aim}",
            "xAxisKey": "step",
            "scaleType": "linear",
            **unsmoothed,
        },
    ]
    section = {"uuid": "sweep", "name": "Sweep", "display": True, "columns": 2}
    return {
        "searchFilter": query,
        "orderByKey": f"metrics.`{measures[0]}`",
        "orderByAsc": False,
        "selectedColumns": columns,
        "columnOrder": ["attributes.`Run Name`", *columns],
        "runsHiddenMode": "SHOW_ALL",
        "compareRunSections": [section],
        "compareRunCharts": [
            chart | {"uuid": chart["type"], "metricSectionId": "sweep", "runsCountToCompare": 100}
            for chart in charts
        ],
    }
