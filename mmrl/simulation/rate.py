"""From an SINR to a rate: Shannon's, or that of NR's modulation and coding schemes (MCS)."""

import math
from typing import NamedTuple

import numpy as np

from mmrl.runtime.compiled import inlined
from mmrl.settings.rsrp import FR2_FROM_GHZ
from mmrl.settings.schema import Settings

# TS 38.214, table 5.1.3.1-2: for each number of bits in a symbol, the code rates times 1024.
_CODE_RATES = {
    2: (120, 193, 308, 449, 602),
    4: (378, 434, 490, 553, 616, 658),
    6: (466, 517, 567, 616, 666, 719, 772, 822, 873),
    8: (682.5, 711, 754, 797, 841, 885, 916.5, 948),
}
# How much more SINR than Shannon's limit each modulation needs for a block error rate of 10%.
# These are fitted to the link adaptation of Sionna SYS, and a test holds them to it.
_GAPS_DB = {2: 1.0, 4: 1.5, 6: 2.3, 8: 2.8}
# The resource blocks in each bandwidth in MHz (TS 38.101-1 and -2, table 5.3.2-1), their
# subcarriers' spacing in MHz, and the downlink's overhead (TS 38.306, 4.1.2).
_FR1 = (
    {5: 11, 10: 24, 15: 38, 20: 51, 25: 65, 30: 78, 40: 106, 50: 133, 60: 162, 80: 217, 100: 273},
    0.03,
    0.14,
)
_FR2 = {50: 32, 100: 66, 200: 132, 400: 264}, 0.12, 0.18
_SYMBOL_SHARE = 14 / 15  # the cyclic prefixes take the time of one symbol in a slot of 14
_RECORDED_MHZ = 100  # a log tells no bandwidth


class RateTable(NamedTuple):
    """The steps of the rate. Both arrays are empty for Shannon's formula."""

    least_snrs: np.ndarray  # [MCS], as ratios: the lowest SINR that allows each
    rates: np.ndarray  # [1 + MCS], in bit/s/Hz: 0, and then that of each


def rate_table(settings: Settings) -> RateTable:
    if settings.link.rate == "shannon":
        return RateTable(np.empty(0), np.empty(0))
    schemes = [
        (bits * rate / 1024, _GAPS_DB[bits]) for bits in _CODE_RATES for rate in _CODE_RATES[bits]
    ]
    efficiencies, gaps_db = np.transpose(schemes)
    least_snrs = (2**efficiencies - 1) * 10 ** (gaps_db / 10)
    return RateTable(least_snrs, np.r_[0, efficiencies] * data_share(settings))


def data_share(settings: Settings) -> float:
    """Return the symbols that carry data, for each second and hertz of the channel. Guard bands,
    cyclic prefixes, reference signals and control take the rest."""
    blocks, spacing_mhz, overhead = _FR2 if settings.scene.frequency_ghz >= FR2_FROM_GHZ else _FR1
    mhz = _RECORDED_MHZ if settings.scene.levels else settings.link.bandwidth_mhz
    occupied = np.interp(mhz, list(blocks), [12 * spacing_mhz * blocks[at] / at for at in blocks])
    return float(occupied * _SYMBOL_SHARE * (1 - overhead))


@inlined
def rate_at(table: RateTable, snr: float) -> float:
    """Return the rate in bit/s/Hz at an SINR, which is a ratio and not in dB."""
    if not len(table.rates):
        return np.log2(1 + snr)
    allowed = 0
    for least in table.least_snrs:  # counting has no branch, and so beats a search
        allowed += snr >= least
    return table.rates[allowed]


class SmoothRate(NamedTuple):
    """The rate without its steps, for methods that weigh small changes of an SINR.

    R ≈ min(scale · log₂(1 + SINR / gap), peak)
    """

    scale: float = 1.0
    gap: float = 1.0
    peak: float = 1e9


def smooth_rate(settings: Settings) -> SmoothRate:
    if not len((table := rate_table(settings)).rates):
        return SmoothRate()
    gap = 10 ** (_GAPS_DB[6] / 10)
    peak = float(table.rates[-1])
    return SmoothRate(peak / math.log2(1 + table.least_snrs[-1] / gap), gap, peak)
