"""The error of our shortcuts, on Munich's sites and every fifth metre of its route.

(a) Obstacles applied to stored paths, against tracing again with the obstacles as meshes.
(b) The default trace, against a much richer one, and against one without diffraction.
(c) Sionna's thin, smooth walls, against walls of 0.5 m, and against walls that scatter.

SNRs are compared with each path's traced phase, so that fading is the same on both sides.
"""

from pathlib import Path

import numpy as np

from benchmarks.shared.retrace import retrace
from benchmarks.shared.timing import in_processes
from mmrl.channels.dataset.build import build_dataset
from mmrl.channels.dataset.read import read_street
from mmrl.channels.dataset.tasks import realiser
from mmrl.channels.realisations.draw import PHASE_STEPS, Realiser
from mmrl.channels.realisations.knife_edge import split_paths
from mmrl.methods.lookup import baseline
from mmrl.runtime.compute.cluster import ray_scope
from mmrl.settings.load import changed, load_settings
from mmrl.simulation.radio_map import measure_map
from mmrl.simulation.simulator import Simulator
from mmrl.studies.train import train_tracked
from mmrl.training.evaluation.play import play, play_optimum
from mmrl.training.policies.stored import load_policy

RICH = {
    "tracing.depth": 5,
    "tracing.rays": 500_000,
    "tracing.paths": 200,
    "tracing.min_gain_db": -180,
}
SCATTERING = {"scene.scattering": 0.3, "tracing.paths": 200}
RULES = ("planned-site", "radio-map", "nearest", "multi-connectivity", "always-track")  # no tuning
RETRACED, FADINGS, COMPARED = 6, 50, 20
RELEVANT_DB = -10  # links below this on both sides could serve nobody


def best_snr_db(settings, trace, losses):
    """[realisations, positions, sites], with the traced phases."""
    phase = np.rint(np.angle(trace.gain) / (2 * np.pi) * PHASE_STEPS) % PHASE_STEPS
    free = changed(settings, {"handover.training_fraction": 0})
    loss_phase = [np.c_[loss, phase].astype(np.uint8)[None] for loss in losses]
    rate = np.array([measure_map(Simulator(free, trace, one))[0] for one in loss_phase])
    return 10 * np.log10(np.maximum(2**rate - 1, 1e-4))


def errors(ours, reference, threshold_db):
    relevant = np.maximum(ours, reference) > RELEVANT_DB
    error = (ours - reference)[relevant]
    agree = (ours >= threshold_db) == (reference >= threshold_db)
    best_site = np.abs(ours.max(axis=2) - reference.max(axis=2))
    return {
        "links": int(relevant.sum()),
        "median_error_db": np.median(np.abs(error)),
        "largest_error_db": np.abs(error).max(),
        "p95_error_db": np.percentile(np.abs(error), 95),
        "median_bias_db": np.median(error),
        "agreement": agree[relevant].mean(),
        "agreement_all_links": agree.mean(),
        "best_site_median_error_db": np.median(best_site),
        "best_site_p95_error_db": np.percentile(best_site, 95),
    }


def faded(settings, trace, loss, rng):
    phases = rng.integers(PHASE_STEPS, size=(FADINGS, len(loss)))
    return Simulator(settings, trace, np.dstack(np.broadcast_arrays(loss, phases)).astype(np.uint8))


def scores(policies, simulators):
    result = {
        name: np.mean([play(simulator, policy)["score"] for simulator in simulators])
        for name, policy in policies.items()
    }
    return {**result, "optimum": np.mean([play_optimum(one)["score"] for one in simulators])}


@ray_scope()
def measure():
    sites = build_dataset(load_settings("munich")).trace().sites
    given = [
        {"x": x, "y": y, "facing_deg": facing}
        for (x, y, _), facing in zip(
            sites.positions.tolist(), sites.facing_deg.tolist(), strict=True
        )
    ]
    sparse = {"name": "shortcuts", "route.speed_m_s": 5, "sites.positions": given}
    settings = load_settings("munich", {**sparse, "realisations.test": 200})
    dataset = build_dataset(settings)
    trace, threshold_db = dataset.trace(), settings.link.threshold_db
    loss_phase = dataset.split("test", 200)
    simulator = Simulator(settings, trace, loss_phase)

    # Every policy is made from the default dataset, and then meets the other channels.
    policies = {name: baseline(name, simulator) for name in RULES}
    for algorithm in ("learned-handover", "dqn"):
        run = train_tracked(changed(settings, {"training.algorithm": algorithm}), 0)
        policies[algorithm] = load_policy(Path(run["policy"]), settings, dataset)

    obstacles = [realiser(dataset, settings).draw("test", i).obstacles for i in range(RETRACED)]
    calls = [
        (changed(settings, RICH), trace, None, True),
        (changed(settings, {"tracing.diffraction": False}), trace, None, False),
        (changed(settings, {"scene.wall_thickness_m": 0.5}), trace, None, False),
        (changed(settings, SCATTERING), trace, None, False),
        *((settings, trace, one, False) for one in obstacles),
    ]
    traces, names = (
        in_processes(retrace, calls),
        ("richer", "no diffraction", "thick", "scattering"),
    )
    meshed = traces[len(names) :]

    ours = best_snr_db(settings, trace, loss_phase[:COMPARED, :, 0])
    result = {"default": {"paths": len(trace.gain), "scores": scores(policies, [simulator])}}
    for name, other in zip(names, traces, strict=False):
        segments = split_paths(other.vertices, other.vertex_count)
        street = read_street(dataset.folder)
        draw = Realiser(settings, trace.route, street, segments, trace.images).draw
        other_loss_phase = np.array(
            [np.column_stack(draw("test", i)[1:]) for i in range(len(loss_phase))]
        )
        reference = best_snr_db(settings, other, other_loss_phase[:COMPARED, :, 0])
        result[name] = {
            "paths": len(other.gain),
            **errors(ours, reference, threshold_db),
            "scores": scores(policies, [Simulator(settings, other, other_loss_phase)]),
        }

    no_loss = [np.zeros(len(one.gain)) for one in meshed]
    reference = np.concatenate(
        [best_snr_db(settings, one, [zero]) for one, zero in zip(meshed, no_loss, strict=True)]
    )
    rng = np.random.default_rng(0)
    meshes = {
        **errors(ours[:RETRACED], reference, threshold_db),
        "scores": scores(
            policies, [faded(settings, trace, c[:, 0], rng) for c in loss_phase[:RETRACED]]
        ),
        "reference_scores": scores(
            policies, [faded(settings, *pair, rng) for pair in zip(meshed, no_loss, strict=True)]
        ),
    }
    return {**result, "meshes": meshes}
