"""An estimate of how each user's beam would reach every other, from the reports alone."""

import math
from types import ModuleType

from mmrl.environment.beams import narrow_beams, wide_beams
from mmrl.environment.state import AZIMUTHS_DEG, ELEVATIONS_DEG, LEVELS_DB, SNR_FLOOR_DB, Array
from mmrl.policies.network.moves import by_site, is_site_of
from mmrl.policies.network.seen import Seen
from mmrl.settings.schema import InterferenceAware, Settings

_BEAMWIDTH = 0.886 / (2 * math.sqrt(math.log(2)))  # where a main lobe is at 1/e, times the aperture


def estimated_coupling(
    xp: ModuleType, seen: Seen, settings: Settings, rule: InterferenceAware
) -> Array:
    """Like `true_coupling`. A site's power at a user is its measurement. A beam towards another
    user brings a share of that, which falls like a Gaussian with the angle between their beams."""
    array, details = settings.array, seen.details
    measuring = wide_beams if settings.reports.wide_beams else narrow_beams
    part = measuring(array, settings.codebook).array
    narrower = array.rows * array.columns / (part.rows * part.columns)
    level_db = seen.reports_db + rule.latest * (details[:, :, LEVELS_DB] - seen.reports_db)
    power = (seen.reports_db > SNR_FLOOR_DB) * narrower * 10 ** (level_db / 10)

    azimuth, elevation = (details[:, :, i] * math.pi / 180 for i in (AZIMUTHS_DEG, ELEVATIONS_DEG))
    width = rule.width * _BEAMWIDTH / array.spacing
    across = xp.sin(azimuth) * xp.cos(elevation) * array.columns / width
    up, is_site = xp.sin(elevation) * array.rows / width, is_site_of(xp, seen.labels)
    power, across, up = (by_site(one, is_site) for one in (power, across, up))
    first, second = ((one[..., None] - one.swapaxes(1, 2)[:, None]) ** 2 for one in (across, up))
    main_lobe = xp.exp(-(first + second).clip(max=20))
    return power.swapaxes(1, 2)[:, None] * (rule.sidelobes + (1 - rule.sidelobes) * main_lobe)
