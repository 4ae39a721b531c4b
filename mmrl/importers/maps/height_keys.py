"""Heights under the keys of cities and vendors, put under OpenStreetMap's."""

import re
from collections import Counter

from mmrl.importers.geodata.features import Feature
from mmrl.importers.maps.heights import extent, metres
from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import say

_BUILDING = "(?:bldg|bld|building|roof|measured|render|max|mean|median|avg|total)"
_HEIGHT = f"{_BUILDING}?(?:height|hgt|hoehe|höhe|hauteur|altura|altezza|hoogte)"
_STOREYS = "(?:stories|storeys|floors|levels|etages|geschosse)"
# In the order in which they are trusted. New York's heightroof is in feet.
_UNITS = {
    f"{_HEIGHT}(?:m|meters|metres)?|relhmax": "metres",
    f"{_HEIGHT}(?:ft|feet)|heightroof": "feet",
    f"(?:{_BUILDING}|num|nb|no|n|numberof|anzahl)?{_STOREYS}(?:aboveground|ag)?": "storeys",
}
_ENDINGS = {"m": "metres", "ft": "feet", "storeys": "storeys"}


def _unit_of(key: str) -> str | None:
    plain = re.sub(r"[\W_]", "", key.lower())
    return next((unit for spelling, unit in _UNITS.items() if re.fullmatch(spelling, plain)), None)


def _numeric_keys(outlines: list[Feature]) -> str:
    counts = Counter(key for _, tags in outlines for key, text in tags.items() if metres(text))
    return ", ".join(key for key, _ in counts.most_common(20))


def _chosen(given: str, outlines: list[Feature]) -> dict[str, str]:
    """The key that the user named, as the map spells it, with its unit."""
    name, _, ending = given.rpartition(":")
    name, unit = (name, _ENDINGS[ending]) if name and ending in _ENDINGS else (given, None)
    for _, tags in outlines:
        for key, text in tags.items():
            if key.lower() == name.strip().lower() and metres(text):
                in_feet = re.search(r"[\W_](?:ft|feet)\W*$", key)
                return {key: unit or _unit_of(key) or ("feet" if in_feet else "metres")}
    raise UserError(
        f"--height-key is {given}, but no building has a height under that key. The numeric keys "
        f"are: {_numeric_keys(outlines) or 'none'}."
    )


def with_heights(outlines: list[Feature], height_key: str | None) -> list[Feature]:
    """`height_key` goes before OpenStreetMap's keys, and those go before the others."""
    if height_key:
        units = _chosen(height_key, outlines)
    else:
        keys = sorted({key for _, tags in outlines for key in tags})
        units = {key: unit for unit in _UNITS.values() for key in keys if _unit_of(key) == unit}
    used: Counter[str] = Counter()

    def mended(shape: object, tags: dict[str, str]) -> Feature:
        source = "default" if height_key else extent(tags, 1).source
        for key, unit in units.items() if source != "height" else ():
            if (value := metres(tags.get(key))) and (unit != "storeys" or source == "default"):
                used[key] += 1
                if unit == "storeys":
                    return Feature(shape, {**tags, "height": "", "building:levels": f"{value:f}"})
                is_bare = tags[key].strip()[-1].isdigit()  # or it states its own unit
                value *= 0.3048 if unit == "feet" and is_bare else 1
                return Feature(shape, {**tags, "height": f"{value:f}"})
        return Feature(shape, tags)

    outlines = [mended(*outline) for outline in outlines]
    for key, count in used.most_common():
        say(f"Note: the heights of {count:,} buildings are from {key}, taken as {units[key]}.")
    has_none = all(extent(tags, 1).source == "default" for _, tags in outlines)
    if has_none and (numeric := _numeric_keys(outlines)):
        say(
            f"Note: no building has a height under a key that mmrl knows. If one of these is the "
            f"height, name it with --height-key KEY, KEY:ft or KEY:storeys: {numeric}."
        )
    return outlines
