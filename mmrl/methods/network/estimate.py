"""An estimate of how each user's beam would reach every other, from the reports alone."""

import math
from types import ModuleType

from mmrl.methods.network.moves import by_site, is_site_of, numbers_as_floats
from mmrl.methods.network.settings import EstimateSettings
from mmrl.settings.schema import Settings
from mmrl.simulation.radio.beams import wide_beams
from mmrl.simulation.state import SNR_FLOOR_DB, Array, Fields

_BEAMWIDTH = 0.886 / (2 * math.sqrt(math.log(2)))  # where a main lobe is at 1/e, times the aperture


def estimated_coupling(
    xp: ModuleType, fields: Fields, settings: Settings, rule: EstimateSettings
) -> Array:
    """Like `true_coupling`. A site's power at a user is its measurement. A beam towards another
    user brings a share of that, which falls like a Gaussian with the angle between their beams."""
    array = part = settings.array
    if settings.reports.wide_beams:
        part = wide_beams(array, settings.codebook, settings.reports.wide_grid).array
    narrower = array.rows * array.columns / (part.rows * part.columns)
    level_db = fields.reports_db + rule.latest * (fields.levels_db[:, :, 0] - fields.reports_db)
    power = (fields.reports_db > SNR_FLOOR_DB) * narrower * 10 ** (level_db / 10)

    angles_deg = fields.azimuths_deg, fields.elevations_deg
    azimuth, elevation = (one[:, :, 0] * math.pi / 180 for one in angles_deg)
    width = rule.width * _BEAMWIDTH / array.spacing
    across = xp.sin(azimuth) * xp.cos(elevation) * array.columns / width
    up, is_site = xp.sin(elevation) * array.rows / width, is_site_of(xp, numbers_as_floats(fields))
    power, across, up = (by_site(one, is_site) for one in (power, across, up))
    first, second = ((one[..., None] - one.swapaxes(1, 2)[:, None]) ** 2 for one in (across, up))
    main_lobe = xp.exp(-(first + second).clip(max=20))
    return power.swapaxes(1, 2)[:, None] * (rule.sidelobes + (1 - rule.sidelobes) * main_lobe)
