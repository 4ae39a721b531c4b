"""Small made-up channels, for tests of the rules."""

import numpy as np
from hypothesis import strategies as st

from mmrl.channels.dataset.read import Trace
from mmrl.channels.place.sites import Panels
from mmrl.settings.load import load_settings
from mmrl.simulation.suite import simulator_class

PROACTIVE = {"link.decide_every_slot": True, "tracking.best_beam": True, "reports.sites": 8}
SHORT_SLOTS = {**PROACTIVE, "route.interval_s": 0.02, "reports.period_ms": 40}
# A procedure for made-up channels, which are given slot by slot and can be worked by hand.
BASELINE = {
    "handover.procedure": "baseline",
    "tracing.spacing_m": None,
    "realisations.fading": "independent",
    "link.load": 0,
    "link.power_dbm": 10,
    "link.noise_figure_db": 0,
    "reports.period_ms": 40,
    "reports.wide_beams": False,
}
# The canyon under the default rules of a procedure, in 120 slots.
DRIVEN = {
    "handover.procedure": "baseline",
    "route.speed_m_s": 25,
    "realisations.train": 40,
    "realisations.validation": 10,
    "realisations.test": 10,
    "training.decisions": 8000,
    "training.rounds": 2,
}
# The other way to count, for studies of robustness: single slots, and messages that never wait.
IDEAL_LINK = {
    "handover.messages_wait": False,
    "handover.t310_loses_command": True,
    "handover.t304_ms": 0,
    "handover.recovery_ms": 200,
    "handover.due_offset_db": None,
    "monitoring.out_of_sync_ms": 0,
    "monitoring.in_sync_ms": 0,
    "monitoring.beam_failure_ms": 0,
    "policy.runs_on": "both",
}
PHONE = {"ue.panels": 4, "ue.orientation": "turning", "ue.turn_deg_s": 200}
CROWD = {**DRIVEN, "users.count": 6, "users.group_size": 3, "observation.view": "local"}
MATCHED_DB = 10 + 94 + 10 * np.log10(64)  # SNR less path gain, on a matched beam


def simulator_of(paths, positions, sites, overrides=None, loss_phase=None, rng=None):
    """`paths` are rows of site (from 1), position, gain in dB, azimuth and elevation. For a phone,
    the azimuth and the elevation of arrival follow, and then may the length in metres."""
    rng = rng or np.random.default_rng(0)
    paths = np.array(sorted(map(tuple, paths)), float).reshape(len(paths), -1 if len(paths) else 5)
    panels = Panels(rng.uniform(0, 50, (sites, 3)), rng.uniform(-180, 180, sites))
    site = paths[:, 0].astype(int) - 1
    departure = paths[:, 3:5] + np.c_[panels.facing_deg[site], 0 * site]
    link = site * positions + paths[:, 1].astype(int)
    route = rng.uniform(0, 50, (positions, 3))
    trace = Trace(route, panels, link, 10 ** (paths[:, 2] / 20), departure, None, None, "made up")
    if paths.shape[1] > 5:
        trace = trace._replace(arrival_deg=paths[:, 5:7])
    if paths.shape[1] > 7:
        trace = trace._replace(images=np.outer(paths[:, 7], [1, 0, 0]))
    loss_phase = np.zeros((1, len(paths), 2), np.uint8) if loss_phase is None else loss_phase
    settings = load_settings("canyon", overrides)
    return simulator_class(settings)(settings, trace, loss_phase)


def simulator_with(snrs_db, overrides):
    """Each site has one path straight ahead, whose SNR in each slot is a row of `snrs_db`."""
    rows = np.ndenumerate(snrs_db)
    paths = [(site + 1, slot, snr_db - MATCHED_DB, 0, 0) for (site, slot), snr_db in rows]
    exact = {"array.element": "isotropic", "reports.noise_db": 0, "reports.filter_k": 0}
    return simulator_of(paths, len(snrs_db[0]), len(snrs_db), exact | overrides)


def reports_of(simulator, what=0):
    """[realisations, positions, sites]"""
    table = simulator.world.measured.view(np.float16)[..., what].astype(float)
    return table.repeat(simulator.world.report_every, 1)[:, : simulator.slots]


def random_simulator(seed, positions, sites, overrides, realisations=2):
    """Paths near the threshold, whose angles drift, so that every branch of the rules is met."""
    rng = np.random.default_rng(seed)
    paths = [(1, 0, -110, 0, 0)]
    for site in range(1, sites + 1):
        for _ in range(3):
            start = rng.uniform([-128, -120, -50], [-105, 120, 15])
            drift = start + rng.normal(0, [3, 6, 3], (positions, 3)).cumsum(axis=0)
            paths += [(site, i, *drift[i]) for i in range(positions) if rng.random() < 0.75]
    loss_phase = rng.integers([40, 64], size=(realisations, len(paths), 2)).astype(np.uint8)
    arrivals = np.random.default_rng(seed).uniform([-180, -30, 50], [180, 30, 56], (len(paths), 3))
    return simulator_of(np.c_[paths, arrivals], positions, sites, overrides, loss_phase, rng)


rule_settings = st.fixed_dictionaries(
    {},
    optional={
        "tracking.neighbourhood_deg": st.sampled_from([0, 4, 12, 30]),
        "tracking.beam_test_us": st.sampled_from([0, 200, 1000]),
        "codebook.step_deg": st.sampled_from([7, 10, 20]),
        "array.rows": st.sampled_from([2, 3]),
        "array.columns": st.sampled_from([5, 16]),
        "array.spacing": st.just(0.6),
        "array.element": st.just("isotropic"),
        "link.threshold_db": st.sampled_from([-3, 6]),
        "handover.fallback": st.just(True),
        "handover.fallback_sites": st.sampled_from([1, 2]),
        "handover.training_fraction": st.sampled_from([0.1, 0.6]),
        "reward.lambda": st.sampled_from([0, 7]),
        "training.discount": st.sampled_from([0, 0.5, 1]),
        "link.decide_every_slot": st.just(True),
        "tracking.best_beam": st.just(True),
        "reward.handover_cost": st.just(3),
        "handover.interruption_ms": st.sampled_from([400, 1000, 2500]),
        "handover.make_before_break": st.just(True),
        "reports.sites": st.sampled_from([1, 3]),
        "reports.period_ms": st.just(3500),
        "reports.air_time_ms": st.just(200),
        "link.rate": st.just("nr"),
        "link.wideband": st.just(True),
        "reward.outage_throughput": st.just(None),
    },
)

# Its timers are short, so that they run out within a few slots.
link_settings = st.fixed_dictionaries(
    {
        "policy.runs_on": st.sampled_from(["ue", "network", "both"]),
        "handover.messages_wait": st.sampled_from([True, True, False]),
        "handover.t310_loses_command": st.booleans(),
        "handover.t304_ms": st.sampled_from([0, 60, 100]),
        "handover.due_offset_db": st.sampled_from([None, 2]),
        "monitoring.out_of_sync_ms": st.sampled_from([40, 80]),
        "monitoring.in_sync_ms": st.sampled_from([0, 40]),
        "monitoring.beam_failure_ms": st.sampled_from([0, 20, 60]),
        "monitoring.access_ms": st.sampled_from([20, 40]),
        "monitoring.accesses": st.sampled_from([1, 3]),
    },
    optional={"link.rate": st.just("shannon"), "reward.outage_throughput": st.just(1)},
)
