"""The phone's panels and the body, beside Sionna's own."""

from types import SimpleNamespace

import numpy as np
import pytest
import torch

from mmrl.channels.tracing import paths as tracer
from mmrl.channels.tracing.city import City
from mmrl.runtime.compiled import kernel
from mmrl.settings.sections.phone import Phone
from mmrl.settings.sections.place import Scene, Tracing
from mmrl.settings.sections.radio import Array
from mmrl.simulation.radio.channel import beam_snr
from mmrl.simulation.radio.phone_beams import body_loss_db, steering_deg
from mmrl.simulation.radio.records import TURN
from mmrl.simulation.slot.places import link_of, ue_beam_gains
from tests.plain_rules import steering
from tests.worlds import BASELINE, simulator_of

pytestmark = pytest.mark.slow
SITE, FACING_DEG = np.array([-50.0, 2, 6]), -20.0
USERS = np.c_[np.arange(-30.0, 30, 5), np.linspace(-5, 5, 12), np.full(12, 1.5)]


@kernel
def _snrs(world, scans, walkers, beams, out):
    for i, beam, sent in np.ndindex(out.shape):
        gains = ue_beam_gains(world.phone, walkers[i], beam)
        link = link_of(world, 0, walkers[i].position, 0)
        out[i, beam, sent] = beam_snr(world.antenna, link, beams[sent], scans, gains)


def test_beam_pairs_against_sionnas_arrays_at_both_ends():
    city = City(Scene(name="simple_street_canyon"))
    import drjit as dr
    import mitsuba as mi
    from sionna import rt

    tracing = Tracing(rays=10_000, paths=1000, min_gain_db=-300, diffraction=False, depth=2)
    paths = tracer.trace_paths(city, SITE, USERS, tracing)
    gain_db, departure = 20 * np.log10(abs(paths.gain)), paths.departure_deg - [FACING_DEG, 0]
    rows = np.c_[1 + 0 * gain_db, paths.receiver, gain_db, departure, paths.arrival_deg]
    phase = np.rint(np.angle(paths.gain) / (2 * np.pi) * 64)[np.lexsort(rows.T[::-1])]
    phone = {"ue.panels": [70], "ue.body_db": 0, "ue.orientation": "turning", "ue.turn_deg_s": 1000}
    loss_phase = np.c_[0 * phase, phase % 64].astype(np.uint8)[None]
    simulator = simulator_of(rows, len(USERS), 1, BASELINE | phone, loss_phase)
    world, walkers = simulator.world, np.zeros(len(USERS), simulator.walker_type)
    walkers["position"], beams = range(len(USERS)), np.arange(len(world.antenna.directions))
    ours = np.zeros((len(USERS), 4, len(beams)))
    _snrs(world, simulator.scans, walkers, beams, ours)

    def element(theta, phi):  # TR 38.802, table A.2.1-8
        off = dr.square(dr.rad2deg(theta) - 90) + dr.square(dr.rad2deg(phi))
        return mi.Complex2f(dr.power(10, (5 - dr.minimum(12 * off / 90**2, 25)) / 20), 0)

    rt.register_antenna_pattern(
        "phone", lambda **how: rt.PolarizedAntennaPattern(v_pattern=element, **how)
    )
    scene = city.scene
    scene.tx_array = rt.PlanarArray(num_rows=8, num_cols=8, pattern="tr38901", polarization="V")
    scene.rx_array = rt.PlanarArray(num_rows=2, num_cols=4, pattern="phone", polarization="V")
    scene.transmitters["site"].orientation = [float(np.radians(FACING_DEG)), 0, 0]
    for name in list(scene.receivers):
        scene.remove(name)
    headings_deg = world.phone.headings[0] * (360 / TURN) + 70
    for i, (user, heading) in enumerate(zip(USERS - city.origin, headings_deg, strict=True)):
        scene.add(rt.Receiver(f"user{i}", user.tolist(), [float(np.radians(heading)), 0, 0]))
    found = rt.PathSolver()(scene, max_depth=2, samples_per_src=10_000, refraction=False)
    h = found.cir(normalize_delays=False, out_type="numpy")[0].sum(axis=(-1, -2))[:, :, 0]
    (_, y, z), (_, rx_y, _) = (
        a.normalized_positions.numpy() for a in (scene.tx_array, scene.rx_array)
    )
    sent = np.array([steering(Array(), *direction) for direction in world.antenna.directions])
    sines = np.sin(np.radians(steering_deg(simulator.settings.ue)))
    heard = np.exp(2j * np.pi * sines[:, None] * rx_y) / np.sqrt(8)
    theirs = np.abs(heard.conj() @ h[..., np.lexsort((y, z))] @ sent.conj().T) ** 2 * 10**10.4

    # Each of the phone's beams is paired with the site's best beam for it.
    best = theirs.argmax(2)[..., None]
    ours_db, theirs_db = (10 * np.log10(np.take_along_axis(x, best, 2)) for x in (ours, theirs))
    usable = theirs_db > 2
    assert usable.sum() > 40 and np.ptp(headings_deg) > 90
    assert np.mean(np.abs(ours_db - theirs_db)[usable] < 0.5) >= 0.95


@pytest.mark.parametrize("hold", ["portrait", "landscape"])
def test_the_body_against_sionnas_blockage_model(hold):
    from sionna.phy.channel.tr38901 import BlockageModelA

    rng = np.random.default_rng(0)
    heading, azimuth, elevation = rng.uniform([-180, -180, -90], [180, 180, 90], (5000, 3)).T
    turned = torch.tensor(np.radians(np.c_[heading, 0 * heading, 0 * heading]))[None].float()
    scenario = SimpleNamespace(
        ut_orientations=turned, scenario_kind="umi", precision="single", device="cpu"
    )
    model = BlockageModelA(scenario, hold, num_non_self_blockers=0)
    angles = (torch.tensor(one).float()[None, None, :, None] for one in (azimuth, 90 - elevation))
    theirs = model._self_blocking_loss(*angles).numpy().ravel()
    ours = body_loss_db(Phone(panels=1, hold=hold), azimuth - heading, elevation)
    assert 0.1 < np.mean(theirs == 30) < 0.25
    assert np.array_equal(ours, theirs)
