"""The study's figures in numbers: each policy's measures, and the method against the baselines."""

import csv
from typing import Any

import numpy as np

from mmrl.evaluation.statistics import mean_of, share_of_way
from mmrl.experiments.study.cases import Case
from mmrl.experiments.study.published import published
from mmrl.storage.files import Location, atomic_write

PAPER_BASELINES = ("multi-connectivity", "learned-handover")
Measured = dict[str, dict[str, np.ndarray]]  # policy, measure: [seeds, realisations]


def summarise(case: Case, measured: Measured) -> dict[str, Any]:
    ours, rivals = measured["dqn"], [name for name in measured if name not in ("dqn", "optimum")]
    return {
        "case": case.label,
        "length_m": case.length_m,
        "sites": case.sites,
        "power_dbm": case.settings.link.power_dbm,
        "figures": list(case.figures),
        "policies": {
            policy: {measure: mean_of(values) for measure, values in measures.items()}
            for policy, measures in measured.items()
        },
        "dqn_minus": {
            policy: {name: mean_of(ours[name], -values) for name, values in measures.items()}
            for policy, measures in measured.items()
            if policy != "dqn"
        },
        "dqn_over": {
            policy: {
                name: share_of_way(ours[name], 0 * ours[name][:1], measured[policy][name])
                for name in ("throughput", "outages", "handovers")
            }
            for policy in (*PAPER_BASELINES, "learned-site", "nearest")
            if policy in measured
        },
        "strongest_baseline": max(rivals, key=lambda policy: measured[policy]["score"].mean()),
        "radio_map_to_optimum": share_of_way(
            ours["score"], measured["radio-map"]["score"], measured["optimum"]["score"]
        ),
    }


def write_csv(file: Location, cases: list[dict[str, Any]]) -> None:
    where = ("case", "length_m", "sites", "power_dbm")
    bounds = ("mean", "low", "high")
    with atomic_write(file) as scratch, scratch.open("w", newline="") as out:
        rows = csv.writer(out)
        paired = [f"dqn_minus_{bound}" for bound in bounds]
        rows.writerow([*where, "policy", "measure", *bounds, "published", *paired])
        for case in cases:
            for policy, measures in case["policies"].items():
                for measure, value in measures.items():
                    gap = case["dqn_minus"].get(policy, {}).get(measure)
                    rows.writerow(
                        [
                            *(case[key] for key in where),
                            policy,
                            measure,
                            *(round(value[bound], 4) for bound in bounds),
                            published(case["length_m"], case["sites"], policy, measure),
                            *(round(gap[bound], 4) if gap else None for bound in bounds),
                        ]
                    )
