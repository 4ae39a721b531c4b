"""Our channel model of TR 38.901 beside Sionna's, link by link.

Both draw links of one length, with the line of sight forced on or off. Sionna has all of the
standard's clusters, with 20 rays each, so this shows what our few clusters keep of them.
"""

import numpy as np

from mmrl.channels.grid.clusters import AMPLITUDE, draw_paths
from mmrl.channels.grid.drop import USER
from mmrl.channels.grid.large_scale import FIGURES
from mmrl.channels.grid.model import (
    AZIMUTH_IN,
    AZIMUTH_OUT,
    DELAY,
    PARAMETERS,
    ZENITH_IN,
    ZENITH_OUT,
    model_of,
)
from mmrl.settings.load import settings_from
from mmrl.settings.sections.models import MODELS

LINKS = 2000
ANGLES = {"asd": AZIMUTH_OUT, "asa": AZIMUTH_IN, "zsd": ZENITH_OUT, "zsa": ZENITH_IN}
BANDWIDTHS_HZ = {"uma": 20e6, "umi": 80e6, "rma": 20e6}


def sionna_channel(name, ghz, distances_m, height_m=1.5, is_seen=None):
    """Return Sionna's model, with one mast and one outdoor user due east in each of a batch."""
    import torch
    from sionna.phy import config
    from sionna.phy.channel import tr38901

    config.seed, count = 0, len(distances_m)
    antenna = tr38901.PanelArray(1, 1, "single", "V", "omni", ghz * 1e9)
    walls = {} if name == "rma" else {"o2i_model": "low"}
    channel = getattr(tr38901, MODELS[name].title)(
        carrier_frequency=ghz * 1e9,
        ut_array=antenna,
        bs_array=antenna,
        direction="downlink",
        spec_version="16.1",
        **walls,
    )
    users, masts, still = (torch.zeros(count, 1, 3) for _ in range(3))
    users[:, 0, 0], users[:, 0, 2] = torch.tensor(distances_m), height_m
    masts[:, 0, 2], outdoors = MODELS[name].mast_m, torch.zeros(count, 1, dtype=torch.bool)
    cars = {"in_car": outdoors} if name == "rma" else {}
    channel.set_topology(users, masts, still, still, still, outdoors, los=is_seen, **cars)
    return channel


def sionnas(name, is_seen, distance_m, count):
    """Return its rays as ours are [links, rays, PARAMETERS], and each link's gain over the band."""
    channel = sionna_channel(name, MODELS[name].frequency_ghz, [distance_m] * count, 1.5, is_seen)
    channel.return_rays = True
    gains, delays_s, rays = channel(1, 1.0)
    lsp, scenario = channel._lsp, channel._scenario
    k = lsp.k_factor.numpy().reshape(count, 1) * is_seen
    mean = (lsp.sf * 10 ** (-lsp.pathloss / 10)).numpy().reshape(count, 1)
    powers = np.repeat(rays.powers.numpy().reshape(count, -1), 20, axis=1) / 20
    paths = np.zeros((count, 1 + powers.shape[1], PARAMETERS))
    paths[..., AMPLITUDE] = np.sqrt(mean * np.hstack([k, powers]) / (1 + k))
    paths[:, 1:, DELAY] = np.repeat(rays.delays.numpy().reshape(count, -1), 20, axis=1)
    for key, column in zip(("aod", "aoa", "zod", "zoa"), ANGLES.values(), strict=True):
        paths[:, 0, column] = getattr(scenario, f"los_{key}").numpy().ravel()
        paths[:, 1:, column] = np.degrees(getattr(rays, key).numpy().reshape(count, -1))
    paths[..., ZENITH_OUT:] = 90 - paths[..., ZENITH_OUT:]
    taps = gains.numpy().reshape(count, -1), delays_s.numpy().reshape(count, -1)
    return paths, over_the_band(*taps, BANDWIDTHS_HZ[name])


def ours(name, is_seen, distance_m, count):
    """Each link has a mast and fields of its own."""
    user, work = np.zeros(1, USER).view(np.recarray)[0], np.zeros((2, FIGURES))
    user.height_m, paths = 1.5, []
    for seed in range(-(-count // 19)):
        scene = {"model": name, "seed": seed, "line_of_sight": "always" if is_seen else "never"}
        model = model_of(settings_from({"name": name, "scene": scene, "sites": {"count": 19}}))
        for mast, place in enumerate(model.masts + distance_m):
            paths.append(np.zeros((1 + 2 * model.clusters, PARAMETERS)))
            draw_paths(model, mast, place, user, work, paths[-1])
    paths = np.array(paths[:count])
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(paths.shape[:2]))
    gains = paths[..., AMPLITUDE] * phases
    return paths, over_the_band(gains, paths[..., DELAY], BANDWIDTHS_HZ[name])


def over_the_band(gains, delays_s, bandwidth_hz):
    overlaps = np.sinc(bandwidth_hz * (delays_s[:, :, None] - delays_s[:, None]))
    return np.einsum("li,lij,lj->l", gains, overlaps, gains.conj()).real


def figures_of(paths, faded):
    """Return the medians over the links, and two standard deviations in dB."""
    powers = paths[..., AMPLITUDE] ** 2
    total = powers.sum(axis=1)
    shares, radians = powers / total[:, None], np.radians(paths)
    delays_ns = 1e9 * paths[..., DELAY]
    each = {
        "loss_db": -10 * np.log10(total),
        "delay_ns": np.sqrt((shares * delays_ns**2).sum(1) - (shares * delays_ns).sum(1) ** 2),
    }
    for name, column in ANGLES.items():  # the circular spread of TR 38.901, annex A
        length = np.abs((shares * np.exp(1j * radians[..., column])).sum(axis=1))
        each[f"{name}_deg"] = np.degrees(np.sqrt(-2 * np.log(length.clip(max=1))))
    # The best beam of a row of eight elements.
    across = np.sin(radians[..., AZIMUTH_OUT]) * np.cos(radians[..., ZENITH_OUT])
    lags = np.arange(-7, 8)
    covariance = np.einsum("lr,lrn->ln", shares, np.exp(1j * np.pi * across[..., None] * lags))
    beams = np.exp(-1j * np.pi * np.outer(lags, np.linspace(-1, 1, 33)))
    each["beam_gain_db"] = 10 * np.log10(((covariance * (1 - abs(lags) / 8)) @ beams).real.max(1))
    return {name: float(np.median(values)) for name, values in each.items()} | {
        "shadow_db": float(each["loss_db"].std()),
        "fading_db": float(np.std(10 * np.log10(faded / total))),
    }


def compare(name, is_seen, count=LINKS):
    given = name, is_seen, MODELS[name].spacing_m / 2, count
    return {"mmrl": figures_of(*ours(*given)), "Sionna": figures_of(*sionnas(*given))}


def measure():
    return {
        f"{model.title}, {'in' if is_seen else 'out of'} sight": compare(name, is_seen)
        for name, model in MODELS.items()
        for is_seen in (True, False)
    }
