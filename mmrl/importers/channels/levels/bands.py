"""What a log says of its cells' technologies and carriers, and what follows from that."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mmrl.importers.tables.headers import plain
from mmrl.runtime.errors import UserError
from mmrl.settings.rsrp import subcarrier_mhz

# TS 36.101, table 5.7.3-1: each downlink band's first EARFCN, and its lowest frequency in MHz.
_LTE_BANDS = {
    1: (0, 2110), 2: (600, 1930), 3: (1200, 1805), 4: (1950, 2110), 5: (2400, 869),
    6: (2650, 875), 7: (2750, 2620), 8: (3450, 925), 9: (3800, 1844.9), 10: (4150, 2110),
    11: (4750, 1475.9), 12: (5010, 729), 13: (5180, 746), 14: (5280, 758), 17: (5730, 734),
    18: (5850, 860), 19: (6000, 875), 20: (6150, 791), 21: (6450, 1495.9), 22: (6600, 3510),
    23: (7500, 2180), 24: (7700, 1525), 25: (8040, 1930), 26: (8690, 859), 27: (9040, 852),
    28: (9210, 758), 29: (9660, 717), 30: (9770, 2350), 31: (9870, 462.5), 32: (9920, 1452),
    33: (36000, 1900), 34: (36200, 2010), 35: (36350, 1850), 36: (36950, 1930), 37: (37550, 1910),
    38: (37750, 2570), 39: (38250, 1880), 40: (38650, 2300), 41: (39650, 2496), 42: (41590, 3400),
    43: (43590, 3600), 44: (45590, 703), 45: (46590, 1447), 46: (46790, 5150), 47: (54540, 5855),
    48: (55240, 3550), 65: (65536, 2110), 66: (66436, 2110), 67: (67336, 738), 68: (67536, 753),
    69: (67836, 2570), 70: (68336, 1995), 71: (68586, 617),
}  # fmt: skip
_LAST_EARFCN, _FIRST_NR_ARFCN = 68_935, 90_000  # NR has no band below 450 MHz
# TS 38.104, table 5.4.2.1-1: where each part of NR's raster begins, in MHz, and its step in MHz.
_NR_RASTER = {0: (0, 0.005), 600_000: (3000, 0.015), 2_016_667: (24_250.08, 0.06)}
_LAST_NR_ARFCN = 3_279_165
# The lowest frequency of the usual NR bands that LTE lacks. The others have LTE's numbers.
_NR_BANDS_MHZ = {77: 3300, 78: 3300, 79: 4400, 257: 26_500, 258: 24_250, 260: 37_000, 261: 27_500}
_MHZ_IN = {"ghz": 1000, "mhz": 1, "khz": 1e-3, "hz": 1e-6}
_LTE_SUBCARRIER_MHZ = 0.015
_NARROW_BELOW_GHZ = 2.3  # NR's bands there have synchronisation blocks with LTE's subcarriers
_USUAL_LTE_GHZ = 2.0  # below FR2 the exact carrier changes no result of recorded levels


class Radio(NamedTuple):
    """What one row says of a cell. What it does not say is empty."""

    technology: str = ""  # "LTE" or "NR"
    carrier: str = ""  # as the log names it
    ghz: float = 0.0
    operator: str = ""


class Bands(NamedTuple):
    """Those of a log's cells. The first two are of the carrier that was logged most."""

    frequency_ghz: float | None  # None if the log does not tell
    subcarrier_mhz: float
    carriers: list[int]  # for each cell, a number that the cells of one carrier share
    subcarrier_ratios: list[float]  # for each cell, its subcarriers' spacing over that


def radio_of(technology: str, header: str, carrier: str, operator: str) -> Radio:
    """Return what follows from a row's technology, and from its carrier under this header."""
    name = plain(header)
    is_channel = bool(re.search("arfcn|chan|^ch$", name))
    found = re.search(r"\d+(?:\.\d+)?(?:e\+?\d+)?", _ungrouped(carrier, name, is_channel), re.I)
    number, mhz, own = float(found[0]) if found else -1, 0.0, ""
    if found and (unit := re.search("[kmg]?hz$", name)):
        mhz = number * _MHZ_IN[unit[0]]
    elif found and is_channel:
        if number % 1:
            raise UserError(
                f"{header} is {carrier}, but a channel's number is whole. Save the column without "
                "a separator for thousands."
            )
        own, mhz = _channel(number)
    elif found and "band" in name:
        lte_mhz = _LTE_BANDS.get(int(number), (0, number * (number > max(_NR_BANDS_MHZ))))[1]
        mhz = _NR_BANDS_MHZ.get(int(number), lte_mhz)  # a band may be named by its MHz, as L1800 is
        own = "NR" if carrier.lower().startswith("n") or number in _NR_BANDS_MHZ else ""
    if technology and own and own != technology:  # a phone on NR may log its LTE anchor's channel
        return Radio(technology, operator=operator)
    return Radio(technology or own, carrier, round(mhz / 1000, 6), operator)


def _ungrouped(number: str, name: str, is_channel: bool) -> str:
    """Take out what separates thousands. In GHz, a comma can only be a decimal one."""
    separators = r"\s'" + "," * (not name.endswith("ghz")) + "." * is_channel
    return re.sub(rf"(?<=\d)[{separators}](?=\d{{3}}(?!\d))", "", number).replace(",", ".")


def _channel(number: float) -> tuple[str, float]:
    """Return the technology and the frequency in MHz of an EARFCN or an NR-ARFCN."""
    if number <= _LAST_EARFCN:
        bands = list(_LTE_BANDS.values())
        first, lowest_mhz = bands[bisect_right(bands, (number, float("inf"))) - 1]
        return "LTE", lowest_mhz + (number - first) / 10
    if not _FIRST_NR_ARFCN <= number <= _LAST_NR_ARFCN:
        return "", 0.0
    first = max(start for start in _NR_RASTER if start <= number)
    lowest_mhz, step_mhz = _NR_RASTER[first]
    return "NR", lowest_mhz + (number - first) * step_mhz


def bands_of(cells: Sequence[Mapping[Radio, int]], assumed_ghz: float) -> Bands:
    """Return the bands of cells, from how many rows said each thing of each. A cell without a
    carrier is on the commonest one that agrees with what is known of it."""
    everything = sum(map(Counter, cells), Counter[Radio]())

    def commonest(counts: Mapping[Radio, int]) -> Radio:
        def weight(radio: Radio) -> tuple[bool, bool, int]:
            return bool(radio.carrier), bool(radio.technology), counts[radio]

        return max(counts, key=weight, default=Radio())

    def completed(radio: Radio) -> Radio:
        fitting = {
            other: count
            for other, count in everything.items()
            if all(not own or own == theirs for own, theirs in zip(radio, other, strict=True))
        }
        return commonest(fitting)

    def spacing_mhz(radio: Radio) -> float:
        ghz = radio.ghz or assumed_ghz
        is_narrow = radio.technology == "LTE" or ghz < _NARROW_BELOW_GHZ
        return _LTE_SUBCARRIER_MHZ if is_narrow else subcarrier_mhz(ghz)

    radios = [completed(commonest(counts)) for counts in cells]
    rows = Counter[Radio]()
    for radio, counts in zip(radios, cells, strict=True):
        rows[radio] += sum(counts.values())
    main, numbers = rows.most_common(1)[0][0], {radio: i for i, radio in enumerate(rows)}
    return Bands(
        main.ghz or (_USUAL_LTE_GHZ if main.technology == "LTE" else None),
        spacing_mhz(main),
        [numbers[radio] for radio in radios],
        [spacing_mhz(radio) / spacing_mhz(main) for radio in radios],
    )
