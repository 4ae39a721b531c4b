"""One network in HandoverLab and in mmrl, as nearly alike as the two can be set.

HandoverLab has no wrap-around, so both have their sites in a rectangle. It has no clusters, so ours
are off. Both have a soft line of sight, full loads, and no beam failure. Both follow TR 36.839,
where a message is lost only while T310 runs. It needs `pip install handoverlab`.
"""

import numpy as np

from mmrl.settings.load import load_settings

USERS, DURATION_S = 100, 60
BANDS = {
    "3gpp-fr1": {"pathloss": "uma", "shadow_nlos_db": 6.0, "shadow_decorr_m": 50.0},
    "3gpp-fr2": {"pathloss": "umi_street_canyon", "shadow_nlos_db": 7.82, "shadow_decorr_m": 13.0},
}


def masts_of(spacing_m):
    """Return 14 sites of a hexagonal grid, and the size of the rectangle round them, whose
    middle is the origin."""
    rows = [
        (column + row % 2 / 2, row * 0.75**0.5) for row in range(4) for column in range(4 - row % 2)
    ]
    masts = np.array(rows) * spacing_m
    return masts - masts.max(axis=0) / 2, masts.max(axis=0) + spacing_m


def our_settings(env, speed_m_s, changes=None):
    """Each cell has one row of nine beams, where HandoverLab's has eight over the same angles."""
    masts, _ = masts_of(load_settings(env).sites.spacing_m)
    own = {
        "sites.positions": [{"x": x, "y": y, "facing_deg": 30} for x, y in masts.tolist()],
        "sites.count": len(masts),
        "sites.spacing_m": None,
        "scene.clusters": 0,
        "route.speed_m_s": speed_m_s,
        "route.turn_deg": 0,
        "users.duration_s": DURATION_S,
        "realisations.train": 1,
        "realisations.validation": 2,
        "realisations.test": USERS,
        "codebook.step_deg": 12,
        "codebook.azimuth_deg": [-48, 48],
        "codebook.elevation_deg": [-12, -12],
        "monitoring.beam_failure_ms": 0,
        "handover.messages_wait": False,
        "handover.t310_loses_command": True,
    }
    return load_settings(env, own | (changes or {}))


def their_scenario(env, speed_m_s, k, changes=None):
    from handoverlab import Scenario

    ours = our_settings(env, speed_m_s)
    masts, size = masts_of(load_settings(env).sites.spacing_m)
    link, handover, array = ours.link, ours.handover, ours.array
    beams = {"n_ssb": 8, "panel": [array.rows, array.columns], "tilt_deg": 102.0}
    radio = BANDS[env] | {
        "carrier_ghz": ours.scene.frequency_ghz,
        "bandwidth_mhz": link.bandwidth_mhz,
        "tx_power_dbm": link.power_dbm,
        "noise_figure_db": link.noise_figure_db,
        "bs_height_m": ours.sites.height_m,
        "soft_los": True,
        "time_var_db": 0.0,
        "l1_error_db": ours.reports.noise_db,
        "map_res_m": 2.0 if env == "3gpp-fr1" else 1.0,
        "beams": beams | {"beam_span_deg": 108.0, "bfd": False},
    }
    protocol = {
        "step_s": ours.route.interval_s,
        "l1_period_s": ours.reports.period_ms / 1000,
        "l3_k": k,
        "prep_s": handover.preparation_ms / 1000,
        "exec_s": handover.execution_ms / 1000,
        "reest_s": handover.recovery_ms / 1000,
        "lm_load": 1.0,
        "cmd_during_t310": "lost",
    }
    group = {"share": 1.0, "v_min": speed_m_s, "v_max": speed_m_s}
    scenario = {
        "layout": {"kind": "open_area", "sites": masts.tolist(), "area_m": size.tolist()},
        "radio": radio,
        "protocol": protocol,
        "mobility": {"users": USERS, "groups": [group]},
        "run": {"duration_s": float(DURATION_S), "warmup_s": 0.0},
    }
    return Scenario.from_dict(scenario).with_overrides(changes or {})
