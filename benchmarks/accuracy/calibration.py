"""The large-scale calibration of 3GPP TR 38.901, 7.8.1, through our simulator.

Users are dropped over 19 sites, four in five of them indoors. Each cell has one column of ten
elements that is tilted by 12°, and nothing fades. A user joins its strongest cell. The curves of 21
companies are from 3GPP's R1-165974, as HandoverLab summarises them: pip install handoverlab.
"""

from importlib.resources import files

import numpy as np
import pandas as pd

from mmrl.channels.dataset.build import build_dataset
from mmrl.settings.load import settings_from
from mmrl.simulation.beam_levels import beam_levels_db
from mmrl.simulation.simulator import Simulator

POWERS_DBM = {"UMa-6GHz": 49, "UMa-30GHz": 35, "UMi-6GHz": 44, "UMi-30GHz": 35}
PERCENTS = np.arange(5, 100, 5)
NOISE_FIGURE_DB, USERS, PLACES = 9, 250, 100  # users of one place share its shadows, so many places


def settings_of(case, seed, users):
    model, ghz = case[:3].lower(), int(case[4:-3])
    link = {"power_dbm": POWERS_DBM[case], "bandwidth_mhz": 20 if ghz == 6 else 100, "load": 0}
    scene = {"model": model, "frequency_ghz": ghz, "line_of_sight": "hard", "clusters": 0}
    return settings_from(
        {
            "name": case,
            "scene": scene | {"seed": seed},
            "sites": {"count": 19},
            "route": {"indoors": 0.8},
            "users": {"count": users, "duration_s": 0.04},
            "realisations": {"train": 1, "validation": 2, "test": 2, "seed": seed},
            "link": link | {"noise_figure_db": NOISE_FIGURE_DB},
            "array": {"rows": 10, "columns": 1},
            "codebook": {"step_deg": 12, "azimuth_deg": [0, 0], "elevation_deg": [-12, -12]},
        }
    )


def percentiles(case, places=PLACES, users=USERS):
    """Return the curves of the coupling gain, the SINR and the SIR."""
    snrs_db = []
    for seed in range(places):
        dataset = build_dataset(settings := settings_of(case, seed, users))
        street = Simulator(settings, dataset.trace(), dataset.split("train", 1), "train", dataset)
        snrs_db += [
            beam_levels_db(street, street.world.antenna, row)[0, :, 0] for row in range(users)
        ]
    snrs = 10 ** (np.sort(snrs_db, axis=1).astype(float) / 10)
    own, others = snrs[:, -1], snrs[:, :-1].sum(axis=1)
    noise_dbm = -174 + NOISE_FIGURE_DB + 10 * np.log10(settings.link.bandwidth_mhz * 1e6)
    curves = {
        "coupling_gain_db": 10 * np.log10(own) + noise_dbm - settings.link.power_dbm,
        "sinr_db": 10 * np.log10(own / (1 + others)),
        "sir_db": 10 * np.log10(own / others),
    }
    return {name: np.percentile(values, PERCENTS) for name, values in curves.items()}


def measure():
    """HandoverLab's own drop of as many users is counted too."""
    from handoverlab.verify.calibration import CalScenario, simulate_drops

    with (files("handoverlab") / "verify" / "data" / "r1_165974.csv").open() as file:
        companies = pd.read_csv(file, comment="#").set_index(["scenario", "cdf_percent"])
    result = {}
    for case in POWERS_DBM:
        theirs, result[case] = companies.loc[case].loc[PERCENTS], {}
        peer = simulate_drops(CalScenario(case[:3], float(case[4:-3])), PLACES * USERS)
        for name, ours in percentiles(case).items():
            low, mean, high = (theirs[f"{name}_{part}"] for part in ("min", "mean", "max"))
            result[case][name] = {
                "within": int(((low <= ours) & (ours <= high)).sum()),
                "peer_within": int(
                    pd.Series(np.percentile(peer[name], PERCENTS), PERCENTS)
                    .between(low.values, high.values)
                    .sum()
                ),
                "of": len(PERCENTS),
                "most_outside_db": float(np.maximum(low - ours, ours - high).clip(0).max()),
                "most_from_mean_db": float(abs(ours - mean).max()),
                "percentiles": ours.tolist(),
            }
    return result
