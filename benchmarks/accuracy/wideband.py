"""A beam's power over the band, beside the mean of Sionna's frequency response.

Both have the same reflections, and the 8 × 8 array. Each link is judged on Sionna's best beam, if
that reaches 0 dB. On some links Sionna finds a path twice, which mmrl's tracer keeps once.
"""

import numpy as np

from mmrl.channels.dataset.build import build_dataset
from mmrl.channels.dataset.read import Trace, images_of
from mmrl.channels.place.sites import Panels
from mmrl.channels.tracing.city import City
from mmrl.channels.tracing.paths import solve, trace_paths
from mmrl.channels.tracing.solver import path_solver
from mmrl.settings.load import changed, load_settings
from mmrl.simulation.beam_levels import beam_levels_db
from mmrl.simulation.simulator import Simulator

FREQUENCIES, EVERY = 400, 10
AS_TRACED = {"tracing.spacing_m": None, "tracing.diffraction": False, "reports.period_ms": 0}


def ours_db(settings, paths, site, facing_deg, users):
    """[users, beams], and the beams' directions."""
    panel = Panels(site[None], np.array([facing_deg]))
    trace = Trace(users, panel, paths.receiver, paths.gain, paths.departure_deg, None, None, "")
    trace = trace._replace(images=images_of(paths.arrival_deg, paths.delay_s[:, None]))
    street = Simulator(settings, trace, np.zeros((1, len(paths.gain), 2), np.uint8))
    antenna = street.world.antenna
    return beam_levels_db(street, antenna, 0)[:, 0], antenna.directions


def theirs_db(settings, city, site, facing_deg, users, directions_deg):
    """[users, beams], and how many paths each user has."""
    from sionna import rt

    solve(city, site, users, settings.tracing)  # which puts them into the scene
    scene, link, isotropic = city.scene, settings.link, city.scene.tx_array
    scene.tx_array = rt.PlanarArray(num_rows=8, num_cols=8, pattern="tr38901", polarization="V")
    scene.transmitters["site"].orientation = [float(np.radians(facing_deg)), 0, 0]
    rays = {"max_depth": settings.tracing.depth, "samples_per_src": settings.tracing.rays}
    offsets_hz = np.linspace(-0.5, 0.5, 2 * FREQUENCIES + 1)[1::2] * link.bandwidth_mhz * 1e6
    found = path_solver()(scene, refraction=False, **rays)
    h = found.cfr(offsets_hz.astype("f4"), normalize_delays=False, out_type="numpy")[:, 0, 0, :, 0]
    _, y, z = scene.tx_array.normalized_positions.numpy()
    scene.tx_array = isotropic
    azimuth, elevation = np.radians(directions_deg).T[..., None]
    beams = np.exp(-2j * np.pi * (y * np.sin(azimuth) * np.cos(elevation) + z * np.sin(elevation)))
    noise_dbm = link.noise_dbm_hz + link.noise_figure_db + 10 * np.log10(link.bandwidth_mhz * 1e6)
    powers = np.mean(np.abs(beams @ h / 8) ** 2, axis=2)
    counts = found.valid.numpy()[:, 0].sum(axis=1)
    return link.power_dbm - noise_dbm + 10 * np.log10(powers.clip(1e-30)), counts


def errors_db(env, city, site, facing_deg, users):
    """Ours less Sionna's on each usable link, over the band and at the carrier alone; and 1 where
    Sionna has a path twice."""
    wide = load_settings(env, AS_TRACED)
    paths = trace_paths(city, site, users, wide.tracing)
    (over_band, directions), (at_carrier, _) = (
        ours_db(settings, paths, site, facing_deg, users)
        for settings in (wide, changed(wide, {"link.wideband": False}))
    )
    all_paths = wide.tracing.model_copy(update={"paths": 1000, "min_gain_db": -1000})
    once = np.bincount(trace_paths(city, site, users, all_paths).receiver, minlength=len(users))
    reference, counts = theirs_db(wide, city, site, facing_deg, users, directions)
    best = np.flatnonzero(reference.max(axis=1) >= 0)
    best = best, reference[best].argmax(axis=1)
    errors = np.array([over_band[best], at_carrier[best]]) - reference[best]
    return np.vstack([errors, (counts > once)[best[0]]])


def measure():
    settings = load_settings("munich-3gpp")
    trace, city = build_dataset(settings).trace(), City(settings.scene)
    sites = zip(*trace.sites, strict=True)
    errors = np.hstack([errors_db("munich-3gpp", city, *at, trace.route[::EVERY]) for at in sites])
    *errors, has_repeats = errors
    return {"links": len(has_repeats), "with_repeats": int(has_repeats.sum())} | {
        name: {
            "within_half_db": float(np.mean(np.abs(own) <= 0.5)),
            "without_repeats": float(np.mean(np.abs(own[has_repeats == 0]) <= 0.5)),
            "under_by_8_db": float(np.mean(own <= -8)),
        }
        for name, own in zip(("wideband", "narrowband"), errors, strict=True)
    }
