"""One frame of a video: the street around the user, from above."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from mmrl.channels.grid.layout import as_xy
from mmrl.simulation.sectors import cell_spots
from mmrl.simulation.simulator import Simulator
from mmrl.simulation.slot.records import Walker
from mmrl.simulation.state import SNR_FLOOR_DB

_WIDTH, _HEIGHT, _PIXELS_PER_M = 640, 480, 4
_FINE = 2  # drawn this much larger, since Pillow's edges are not smooth
_GROUND, _WALLS, _OBSTACLE, _SITE, _USER = "#fbfaf7", "#d9d3c7", "#d55e00", "#006b4f", "#0072b2"


def draw_frame(simulator: Simulator, walker: Walker) -> np.ndarray:
    scenery, route, sites = simulator.scenery, simulator.route, simulator.trace.sites.positions
    assert scenery is not None  # only made-up channels have none
    slot, scale = min(walker["position"], simulator.slots - 1), float(_FINE * _PIXELS_PER_M)
    image = Image.new("RGB", (_FINE * _WIDTH, _FINE * _HEIGHT), _GROUND)
    pen, user = ImageDraw.Draw(image, "RGBA"), simulator.tracks.places(int(walker["row"]))[slot, :2]
    font = ImageFont.load_default(13 * _FINE)

    def at(points: np.ndarray) -> list[float]:
        pixels = (points[..., :2] - user) * [scale, -scale] + np.divide(image.size, 2)
        return pixels.ravel().tolist()

    for outline, *courtyards in scenery.buildings:
        pen.polygon(at(outline), _WALLS)
        for courtyard in courtyards:
            pen.polygon(at(courtyard), _GROUND)
    route = (
        simulator.tracks.places(int(walker["row"])) if simulator.settings.route.is_area else route
    )
    spots = cell_spots(simulator.settings, simulator.trace.sites)
    if layout := simulator.tracks.layout:  # all is shown at its image nearest to the user
        scale = _FINE * _WIDTH / (3 * layout.spacing_m)
        route, sites, spots = (
            user + as_xy(layout.shortest((xy[:, :2] - user) @ [1, 1j]))
            for xy in (route, sites, spots)
        )
    pen.line(at(route), f"{_USER}55", 2 * _FINE)
    for obstacle in scenery.obstacles(int(walker["row"]), slot):
        pen.circle(at(obstacle), obstacle[2] / 2 * scale, f"{_OBSTACLE}99")
    serving = sites[walker["site"], :2]
    angles = np.radians(scenery.beam_deg(walker["site"], walker["beam"]) + np.array([-5, 5]))
    tips = (np.linalg.norm(user - serving) + 5) * np.column_stack([np.cos(angles), np.sin(angles)])
    pen.polygon(at(np.vstack([serving, serving + tips])), f"{_SITE}55")
    for number, site in enumerate(spots, 1):
        pen.circle(at(site), 9 * _FINE, _SITE if number == walker["site"] + 1 else "#77827d")
        x, y = at(site)
        pen.text((x, y), str(number), "white", font, "mm")
    pen.circle(at(user), 5 * _FINE, _USER, "white", _FINE)

    snr_db = 10 * np.log10(max(walker["snr"], 10 ** (SNR_FLOOR_DB / 10)))
    status = (
        f"slot {slot}   site {walker['site'] + 1}   held beam {snr_db:.1f} dB   "
        f"handovers {walker['handovers']}   outages {walker['outages']}"
    )
    pen.rectangle((0, 0, image.width, 24 * _FINE), "#ffffffdd")
    pen.text((8 * _FINE, 12 * _FINE), status, "black", font, "lm")
    corner = image.width - 6 * _FINE, image.height - 4 * _FINE
    credit = scenery.settings.scene.attribution or ""
    pen.text(corner, " ".join(credit.split()), "#444444", ImageFont.load_default(10 * _FINE), "rd")
    return np.array(image.reduce(_FINE))
