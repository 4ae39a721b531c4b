"""From an environment file and overrides to checked settings."""

import copy
import json
import reprlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache, reduce
from itertools import product
from operator import attrgetter, getitem
from pathlib import Path
from textwrap import shorten
from typing import Any

from pydantic import ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from mmrl.runtime.errors import UserError, suggest
from mmrl.runtime.progress import say
from mmrl.runtime.storage.text import read_text
from mmrl.settings.channels_file import store_channels
from mmrl.settings.code import refuse_code
from mmrl.settings.defaults import CAUSES, defaults_for, is_of_the_band
from mmrl.settings.files import FILE_MB, find_file, parse_yaml, read_tree
from mmrl.settings.logs_file import store_logs
from mmrl.settings.merging import with_defaults
from mmrl.settings.params import KEY, is_param, leaves
from mmrl.settings.scene_file import STORED, store_scene
from mmrl.settings.schema import Settings, with_methods
from mmrl.settings.sections.base import Section
from mmrl.settings.sections.place import MAX_SITES, OF_A_DROP, lacks_brick
from mmrl.settings.sections.suite import Equipment
from mmrl.settings.unused import refuse_unused

Overrides = Mapping[str, Any]
_SWITCHED_OFF = "handover.procedure", "instant"
_LOGS = "from_logs.folder"
STORED_FILES = {
    "scene.channels": store_channels,
    "scene.file": store_scene,
    "route.tracks": store_channels,
    _LOGS: store_logs,
}


def load_settings(env: str | Path, overrides: Overrides | None = None) -> Settings:
    """`env` is a built-in name or a YAML file; `overrides` maps dotted keys to values."""
    path = find_file(env)
    tree = read_tree(path)
    refuse_code(tree, path, overrides or ())
    name = path.stem[:100]
    if isinstance(tree.get("suite"), dict) and any(tree["suite"].values()):
        settings = settings_from({"name": name, **_with_places(tree, overrides or {})}, overrides)
        _check_places(path, settings)
    else:
        settings = settings_from({"name": name, **tree}, overrides, path.parent)
        note_band(overridden(tree, overrides or {})["scene"], settings)
    if not settings.realisations.test:  # only a study's tuning trials have none
        raise UserError("realisations.test should be at least 2, for an interval.")
    return settings


def _street_of(entry: Path | dict[str, Any]) -> Settings:
    """Return the settings of a suite's entry. That of a whole network may change some."""
    overrides = dict(entry) if isinstance(entry, dict) else {"env": entry}
    if (own := read_tree(path := overrides.pop("env"))).get("suite"):
        raise UserError(f"{path} is a suite itself. List its streets instead.")
    kept = "name", "scene", "route", "sites", *Equipment.model_fields
    try:
        for key in (key for key in overrides if str(key).partition(".")[0] not in kept):
            raise UserError(f"{key} holds for the whole suite. Set it outside the entry.")
        return settings_from({"name": path.stem[:100], **own}, overrides, path.parent)
    except UserError as error:
        raise UserError(f"The street {path}: {error}") from None


def _with_places(tree: dict[str, Any], overrides: Overrides) -> dict[str, Any]:
    """A suite takes only the place from each of its streets' files. An override of a whole
    network's equipment holds for each of them."""
    for_each = {k: v for k, v in overrides.items() if k.partition(".")[0] in Equipment.model_fields}
    for name in ("scene", "route", "sites", "observation", "reports"):
        if not isinstance(tree.get(name) or {}, dict):
            raise UserError(f"{name} should hold `key: value` pairs.")
    suite: dict[str, list] = {split: [] for split in tree["suite"]}
    interval: dict[str, float] | None = None  # of the first street, if it has chosen one
    for split, paths in tree["suite"].items():
        for entry in paths:
            street = _street_of(entry | for_each if isinstance(entry, dict) else entry)
            suite[split].append(street.dump("name", "scene", "route", "sites"))
            if isinstance(entry, dict):
                suite[split][-1]["equipment"] = street.dump(*Equipment.model_fields)
            if split == "train" and interval is None:
                has_one = street.handover.can_fail or "interval_s" in street.route.model_fields_set
                interval = {"interval_s": street.route.interval_s} if has_one else {}
    if not suite.get("train"):
        raise UserError("suite.train is missing. List the environments to train on.")
    if equipment := suite["train"][0].get("equipment"):
        own = {name: suite["train"][0][name] for name in ("scene", "route", "sites")} | equipment
        view = {"view": "local", **(tree.get("observation") or {})}
        return {**tree, **own, "observation": view, "suite": suite}
    sectors = {key: one for key, one in (tree.get("sites") or {}).items() if key == "sectors"}
    first, route = suite["train"][0], tree.get("route") or {}
    interval = {"interval_s": route["interval_s"]} if "interval_s" in route else interval
    route = {key: one for key, one in first["route"].items() if key != "interval_s"}
    sites = {key: one for key, one in first["sites"].items() if key != "sectors"}
    sites |= sectors or ({"sectors": 1} if first["scene"]["model"] else {})
    place = {"scene": first["scene"], "sites": sites, "route": route | (interval or {})}
    view = {"observation": {"view": "local", **(tree.get("observation") or {})}}
    if any(street["scene"]["model"] for some in suite.values() for street in some):
        view["reports"] = {"sites": MAX_SITES, **(tree.get("reports") or {})}  # as on a grid alone
    return {**tree, **place, **view, "suite": suite}


def _check_places(path: Path, settings: Settings) -> None:
    """A suite's file may set a part of the place, but only for its streets to inherit."""
    own = parse_yaml(read_text(path, FILE_MB), str(path))
    sections = "scene", "route", "sites", *(Equipment.model_fields if settings.is_mix else ())
    for place, section in product(settings.suite.places, sections):
        theirs = dict(getattr(settings.on_street(place), section))
        for key, value in (own.get(section) or {}).items():
            if to_jsonable_python(theirs.get(key)) != value:
                raise UserError(
                    f"{path} sets {section}.{key}, but a suite takes that from each street, and "
                    f"{place.name} has another value. Set it in the streets' own files."
                )


def like_overrides(env: str | Path) -> dict[str, Any]:
    """Whatever an environment sets, apart from its place."""
    flat, fields = flatten(settings := load_settings(env)), setting_fields()
    of_the_route = (
        f"route.{key}" for key in ("waypoints", "streets", "tracks", "length_m", "pace", *OF_A_DROP)
    )
    place = "name", "scene.", "sites.", "suite.", *of_the_route
    kept = "scene.frequency_ghz", "sites.height_m", "sites.sectors"
    return {
        key: value
        for key, value in flat.items()
        if (key in kept or not key.startswith(place))
        and (key not in fields or was_asked_for(settings, key))
        and not (key.startswith(("scene.", "sites.", "route.")) and value == fields[key].default)
    }


def note_band(given: dict[str, Any], settings: Settings) -> None:
    """`given` is the section `scene`, as the user wrote it."""
    if settings.scene.channels or settings.scene.model:
        return
    ghz = settings.scene.frequency_ghz
    if lacks_brick(ghz) and "building_material" not in given:
        say(f"Note: Sionna has no values for brick at {ghz:g} GHz, so the buildings are concrete.")


def settings_from(
    tree: dict[str, Any], overrides: Overrides | None = None, folder: Path = Path()
) -> Settings:
    """Return the settings of a request, with today's default for whatever it leaves out. A file is
    looked for in `folder`; if an override names it, in the working directory."""
    # To switch a file's procedure off is to ask what its link would do with instant handovers.
    causes = {k: value for k, value in (overrides or {}).items() if (k, value) != _SWITCHED_OFF}
    settings = _validated(tree, overrides or {}, causes)
    if settings.scene.channels is not None or (settings.scene.model and not settings.is_suite):
        refuse_unused(settings)
    references = {}
    for key, store in STORED_FILES.items():
        if (file := attrgetter(key)(settings)) and key == _LOGS and settings.is_suite:
            raise UserError(f"{key} is of one street, and a suite has many. Leave it out.")
        if file and not STORED.fullmatch(file):
            where = Path() if key in (overrides or {}) else folder
            references[key] = store(where / Path(file).expanduser())
    if not references:
        return settings
    return _validated(tree, {**(overrides or {}), **references}, causes | references)


def _validated(tree: dict[str, Any], overrides: Overrides, causes: Overrides) -> Settings:
    """`causes` are the overrides that the defaults follow."""
    defaults: dict[str, Any] = {}
    with suppress(ValidationError):  # the mistake is named below, with its section
        defaults = defaults_for(overridden(tree, causes))
    tree = overridden(tree, overrides)
    defaults = {name: own for name, own in defaults.items() if isinstance(tree.get(name, {}), dict)}
    try:
        settings = with_methods().model_validate(with_defaults(tree, defaults))
    except ValidationError as error:
        raise UserError("\n".join(_explain(fault) for fault in error.errors()[:10])) from None
    for name, section in defaults.items():
        getattr(settings, name).model_fields_set.difference_update(
            section.keys() - tree.get(name, {}).keys()
        )
    return settings


def was_asked_for(settings: Settings, key: str) -> bool:
    """Return whether the request stated a setting, and did not leave it to its default."""
    name, _, leaf = key.partition(".")
    section: Section = getattr(settings, name)
    return any(
        leaf in (own, type(section).model_fields[own].alias) for own in section.model_fields_set
    )


def load_for_study(
    env: str | Path, overrides: Overrides | None, varied: Mapping[str, Iterable[Any]]
) -> Settings:
    """Return the settings that a study's points start from. A default that one point calls for
    holds at all of them, so that they differ only in what is varied: all carriers meet the same
    walls, and instant handovers have the link of the procedures beside them. All carriers keep the
    environment's own arrays and power."""
    base, held = load_settings(env, overrides), dict[str, Any]()
    before = flatten(base)
    for cause, value in ((key, value) for key in varied if key in CAUSES for value in varied[key]):
        try:
            other = load_settings(env, {**(overrides or {}), cause: value})
        except UserError:  # if its point is wrong too, the plan says so
            continue
        for key, now in flatten(other).items():
            is_held = key not in varied and not (
                cause == "scene.frequency_ghz" and is_of_the_band(key)
            )
            if is_held and now != before[key] and now != setting_fields()[key].default:
                was = held.get(key, before[key])
                # Timers and counts must suit every point, and the shortest slot resolves all.
                pick = min if key == "route.interval_s" else max
                is_rival = was != setting_fields()[key].default
                held[key] = pick(was, now) if is_rival else now
    return load_settings(env, {**(overrides or {}), **held}) if held else base


def overridden(tree: dict[str, Any], overrides: Overrides) -> dict[str, Any]:
    # A section whose every line is commented out reads as null.
    tree = {key: {} if value is None else copy.deepcopy(value) for key, value in tree.items()}
    for key in sorted(overrides, key=lambda key: key.count(".")):  # a whole before its parts
        if not is_setting(key):
            raise UserError(_unknown(key))
        *sections, leaf = key.split(".")
        branch: Any = tree
        for section in sections:
            branch = branch.setdefault(section, {}) if isinstance(branch, dict) else branch
        if isinstance(branch, dict):
            value = overrides[key]
            branch[leaf] = copy.deepcopy(value) if isinstance(value, dict) else value
        elif is_param(key):
            raise UserError(f"{key} cannot be set: it lies within {branch!r}, which has no keys.")
    return tree


def is_setting(key: str) -> bool:
    return key in setting_fields() or is_param(key)


def changed(settings: Settings, overrides: Overrides) -> Settings:
    """Return the settings with these values, and all others as they are."""
    return settings_from(settings.dump(), overrides)


def flatten(settings: Settings) -> dict[str, Any]:
    """Every setting under its dotted key."""
    flat, dump = {}, settings.dump()
    for key in setting_fields():
        section, _, leaf = key.rpartition(".")
        flat[key] = (dump[section] if section else dump)[leaf]
    params = flat.pop(KEY)
    return flat | leaves(params)


def values_of(settings: Settings, keys: Iterable[str]) -> dict[str, Any]:
    """Like `flatten`, but a key may also name a dict within `training.params`."""
    flat, tree = flatten(settings), {"training": {"params": dict(settings.training.params)}}
    return {k: flat[k] if k in flat else reduce(getitem, k.split("."), tree) for k in keys}


@cache
def setting_fields() -> dict[str, FieldInfo]:
    fields: dict[str, FieldInfo] = {}
    for name, section in with_methods().model_fields.items():
        kind = section.annotation
        if isinstance(kind, type) and issubclass(kind, Section):
            fields |= {f"{name}.{one.alias or key}": one for key, one in kind.model_fields.items()}
        else:
            fields[name] = section
    return fields


def show(value: Any) -> str:
    """A setting's value as one would type it."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return value if isinstance(value, str) else json.dumps(value)


def _unknown(key: str) -> str:
    keys = list(setting_fields())
    near = [known for known in keys if key.rpartition(".")[2] in known.split(".")]
    if "." in key:
        near = near or [known for known in keys if known.startswith(key.split(".")[0] + ".")]
    return f"Unknown setting {key}. " + suggest(key, near or (keys if "." in key else _sections()))


def _sections() -> list[str]:
    return list(with_methods().model_fields)


def _explain(fault: Mapping[str, Any]) -> str:
    key = ".".join(map(str, fault["loc"]))
    if fault["type"] == "extra_forbidden":
        return _unknown(key)
    if fault["type"] == "missing":
        return f"{key} is missing. Add it."
    reason = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if fault["type"] == "model_type":
        reason = "it should hold `key: value` pairs"
    if isinstance(fault["input"], dict):
        return f"{key}: {reason}." if key else f"{reason}."
    return f"{key} is {reprlib.repr(fault['input'])}: {reason}."


def differences(old: Settings, new: Settings, sections: Iterable[str] | None = None) -> str:
    """In words, the settings that differ in the given sections, or in any that bear on results."""
    chosen = set(_sections()) - {"resources"} if sections is None else set(sections)
    before, after = flatten(old), flatten(new)
    pairs = {key: (before.get(key, "unset"), after.get(key, "unset")) for key in before | after}
    return "; ".join(
        f"{key} was {shorten(show(was), 60)} and is now {shorten(show(now), 60)}"
        for key, (was, now) in pairs.items()
        if key.split(".")[0] in chosen and was != now
    )
