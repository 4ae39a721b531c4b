"""From a predictor to a policy: it is fitted, and `a3` acts on what it predicts."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

import numpy as np

from mmrl.methods.policy import Foresees
from mmrl.methods.predictors.beams import Beams
from mmrl.methods.predictors.cells import Cells
from mmrl.problem.logs import training_walks
from mmrl.settings.load import changed
from mmrl.simulation.simulator import Simulator


def foresight(
    street: Simulator,
    label: str,
    predicts: str,
    build: Callable[..., Any],
    running: Callable[[], AbstractContextManager],
) -> Foresees:
    """`build` makes the predictor, from the arguments that it may take."""
    settings, task = street.settings, {"cells": Cells, "beams": Beams}[predicts](street, label)
    predictor = build(measured_beams=task.measured.copy()) if isinstance(task, Beams) else build()
    assert street.dataset is not None
    count = min(settings.prediction.walks, settings.realisations.train * settings.users.count)
    samples = task.samples(training_walks(settings, street.dataset, count))
    with running():
        predictor.fit(*samples)

    def predict(past: np.ndarray) -> Any:
        with running():
            return predictor.predict(past)

    return partial(task.foreseen, predict)


def for_a3(street: Simulator, predicts: str) -> Simulator:
    """A predicted level is filtered already, so `a3` must not filter the measurements itself."""
    street = street.copy_with()
    if predicts == "cells":
        street.settings = changed(street.settings, {"a3.filter_k": None})
    return street
