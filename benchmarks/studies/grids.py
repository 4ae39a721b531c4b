"""What the open choices of a grid do to failures, and how well its levels can be predicted."""

import numpy as np

import mmrl
from benchmarks.shared.comparisons import only

SETS = "a3-set1", "a3-set3", "a3-set4"
KEPT = "handovers_per_min", "handover_failure_rate", "ping_pong_rate"
OF_36_839 = {"handover.messages_wait": False, "handover.t310_loses_command": True}
CHOICES = {
    "as shipped": {},
    "a message is lost only during T310": OF_36_839,
    "a hard line of sight": {"scene.line_of_sight": "hard"},
    "each change of sight spread over 10 m": {"scene.transition_m": 10},
    "no line of sight, and 8 dB of shadowing, half shared": {
        "scene.line_of_sight": "never",
        "scene.shadow_db": 8,
        "scene.shared_shadow": 0.5,
    },
    "no clusters": {"scene.clusters": 0},
    "half the load": {"link.load": 0.5},
    "beams can fail": {"monitoring.beam_failure_ms": 100},
    "another place": {"scene.seed": 1},
}
# The speeds in km/h, the times ahead in ms whose errors are averaged, and the errors of holding and
# of ridge regression that HandoverLab 2.8.0 reports, in its README and its guide to AI mobility.
PREDICTED = {
    "3gpp-fr1": ((30, 60, 90), [400], (2.38, 3.26, 3.74), (1.84, 2.66, 3.14)),
    "3gpp-fr2": ((60, 90, 120), [80, 160, 240, 320, 400], (2.00, 2.42, 2.74), (1.14, 1.41, 1.61)),
}


class OwnPast:
    """The task's own regression: one for all cells, from a cell's past alone. It is fitted on the
    four strongest, as HandoverLab's is."""

    predicts = "cells"

    def _inputs(self, past):
        return (past[:, :-1] - past[:, -1:]).swapaxes(1, 2)

    def fit(self, past, ahead):
        from sklearn.linear_model import Ridge

        is_strong = past[:, -1] >= np.sort(past[:, -1])[:, -4, None]
        self._model = Ridge(1).fit(self._inputs(past)[is_strong], (ahead - past[:, -1])[is_strong])

    def predict(self, past):
        return past[:, -1] + self._inputs(past) @ self._model.coef_ + self._model.intercept_


def errors_db(env, km_h, aheads_ms):
    errors = []
    for ahead_ms in aheads_ms:
        own = {
            "route.speed_m_s": km_h / 3.6,
            "reports.filter_k": 4,
            "prediction.cells_ahead_ms": ahead_ms,
        }
        tests = mmrl.evaluate(env, ["cells-hold", OwnPast, "cells-ridge"], overrides=own)[
            "policies"
        ]
        errors.append([test["level_error_db"]["mean"] for test in tests.values()])
    return np.mean(errors, axis=0).tolist()


def measure():
    choices = {}
    for name, overrides in CHOICES.items():
        tests = mmrl.evaluate("3gpp-fr1", SETS, overrides=overrides)["policies"]
        choices[name] = {rule: only(KEPT, test) for rule, test in tests.items()}
    predicted = [
        {"env": env, "km_h": km_h, "mmrl": errors_db(env, km_h, aheads_ms), "HandoverLab": reported}
        for env, (speeds, aheads_ms, *theirs) in PREDICTED.items()
        for km_h, *reported in zip(speeds, *theirs, strict=True)
    ]
    return {"choices": choices, "predicted": predicted}
