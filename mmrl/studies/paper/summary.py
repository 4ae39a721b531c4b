"""The study's figures in numbers: each policy's measures, and the method against the baselines."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mmrl.simulation.simulator import TOTALS
from mmrl.studies.engine.table import Rows
from mmrl.studies.paper.cases import Case
from mmrl.training.evaluation.statistics import mean_of, share_of_way, stacked

PAPER_BASELINES = ("multi-connectivity", "learned-handover")


def _measured(rows: Rows) -> dict[str, np.ndarray]:
    """Return each of the paper's measures, [seeds, walks]."""
    counts = stacked(rows.counts)
    return {name: counts[name] for name in TOTALS} | {
        "good_slots": counts["slots"] - counts["outages"]
    }


def summarise(case: Case, methods: Mapping[str, Rows]) -> dict[str, Any]:
    measured = {name: _measured(rows) for name, rows in methods.items()}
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
