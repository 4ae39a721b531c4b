"""Our street and our grids under the operators' commonest A3, for setting beside live networks.

The user walks at 1.4 m/s, or drives at 20 or 40 km/h. At millimetre waves, a walker has a phone.
"""

import numpy as np

from mmrl.channels.dataset.build import build_dataset
from mmrl.methods.lookup import baseline
from mmrl.methods.walk import walk
from mmrl.settings.load import load_settings
from mmrl.simulation.suite import load_split

ENVS = "munich-3gpp", "3gpp-fr1", "3gpp-fr2"
COMMONEST = {
    "a3.offset_db": 3,
    "a3.hysteresis_db": 1,
    "a3.time_to_trigger_ms": 320,
    "a3.filter_k": 4,
}
WALKING_M_S, WALK_S = 1.4, 30


def played(env, speed_m_s, more=None):
    settings = load_settings(env, COMMONEST | {"route.speed_m_s": speed_m_s} | (more or {}))
    simulator = load_split(settings, build_dataset(settings), "test")
    walkers, log, *_ = walk(simulator, baseline("a3", simulator))
    seconds = log.size * settings.route.interval_s
    failed = walkers["handover_failures"].sum()
    figures = {
        "failure_rate": float(failed / (failed + walkers["handovers"].sum())),
        "changes_per_km": np.count_nonzero(np.diff(log["site"])) / (seconds * speed_m_s / 1000),
    }
    return figures, log, settings.route.interval_s


def decorrelation_slots(sinrs_db):
    """Return the slots in which the correlation falls to 1/e. Each walk's mean is removed."""
    centred = sinrs_db - sinrs_db.mean(axis=1, keepdims=True)
    lags = range(1, sinrs_db.shape[1])
    return next(
        lag for lag in lags if np.mean(centred[:, lag:] * centred[:, :-lag]) < centred.var() / np.e
    )


def on_foot(env):
    if env == "3gpp-fr1":
        return played(env, WALKING_M_S)[0]
    phone = {"ue.panels": 4, "ue.orientation": "turning"}
    phone |= {"ue.walk_s": WALK_S} if env == "munich-3gpp" else {}
    figures, log, slot_s = played(env, WALKING_M_S, phone)
    sinrs_db, stays = 10 * np.log10(log["snr"].clip(0.1)), np.diff(log["site"]) == 0
    changes = {
        f"{name}_changes_per_s": float(np.mean((np.diff(log[name]) != 0) & stays) / slot_s)
        for name in ("beam", "data_beam")
    }
    return (
        figures
        | changes
        | {
            "median_sinr_db": float(np.median(sinrs_db)),
            "decorrelation_m": decorrelation_slots(sinrs_db) * slot_s * WALKING_M_S,
        }
    )


def measure():
    return {
        env: {
            "walking": on_foot(env),
            **{f"{km_h} km/h": played(env, km_h / 3.6)[0] for km_h in (20, 40)},
        }
        for env in ENVS
    }
