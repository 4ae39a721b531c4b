"""From an environment file and overrides to checked settings."""

import copy
import json
import reprlib
from collections.abc import Iterable, Mapping
from functools import cache, reduce
from operator import getitem
from pathlib import Path
from textwrap import shorten
from typing import Any

from pydantic import ValidationError
from pydantic.fields import FieldInfo
from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.nodes import CollectionNode

from mmrl.settings.builtin import BUILTIN_FOLDER, builtin_names
from mmrl.settings.channels_file import refuse_unused, store_channels
from mmrl.settings.code import refuse_code
from mmrl.settings.params import KEY, is_param, leaves
from mmrl.settings.scene_file import STORED, store_scene
from mmrl.settings.schema import FORMAT, Section, Settings, lacks_brick
from mmrl.storage.files import check_format
from mmrl.storage.text import read_text
from mmrl.support.errors import UserError, suggest
from mmrl.support.progress import say

Overrides = Mapping[str, Any]
_OXYGEN_GHZ = 53, 67
FILE_MB, MAX_VALUES = 4, 1_000_000


def load_settings(env: str | Path, overrides: Overrides | None = None) -> Settings:
    """`env` is a built-in name or a YAML file; `overrides` maps dotted keys to values."""
    path = BUILTIN_FOLDER / f"{env}.yaml" if env in builtin_names() else Path(env).expanduser()
    if not path.is_file():
        raise UserError(
            f"{env} is neither a file nor a built-in environment. "
            + suggest(str(env), builtin_names())
        )
    tree = parse_yaml(read_text(path, FILE_MB), str(path))
    if not isinstance(tree, dict):
        raise UserError(f"{path} should hold sections of settings, such as `scene:` and `route:`.")
    check_format(path, tree.pop("format", 1), FORMAT)
    refuse_code(tree, path, overrides or ())
    settings = settings_from({"name": path.stem[:100], **tree}, overrides, path.parent)
    note_band(overridden(tree, overrides or {})["scene"], settings)
    return settings


def note_band(given: dict[str, Any], settings: Settings) -> None:
    """`given` is the section `scene`, as the user wrote it."""
    if settings.scene.channels:
        return
    ghz = settings.scene.frequency_ghz
    if lacks_brick(ghz) and "building_material" not in given:
        say(f"Note: Sionna has no values for brick at {ghz:g} GHz, so the buildings are concrete.")
    if _OXYGEN_GHZ[0] <= ghz <= _OXYGEN_GHZ[1]:
        say("Note: oxygen absorbs up to 1.5 dB in 100 m near 60 GHz, which mmrl leaves out.")


def settings_from(
    tree: dict[str, Any], overrides: Overrides | None = None, folder: Path = Path()
) -> Settings:
    """A scene's file is looked for in `folder`; if it is an override, in the working directory."""
    tree = overridden(tree, overrides or {})
    try:
        settings = Settings.model_validate(tree)
    except ValidationError as error:
        raise UserError("\n".join(_explain(fault) for fault in error.errors()[:10])) from None
    is_imported = settings.scene.channels is not None
    if is_imported:
        refuse_unused(settings)
    key, store = ("channels", store_channels) if is_imported else ("file", store_scene)
    if (file := getattr(settings.scene, key)) is None or STORED.fullmatch(file):
        return settings
    path = (Path() if f"scene.{key}" in (overrides or {}) else folder) / Path(file).expanduser()
    return changed(settings, {f"scene.{key}": store(path)})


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
    return settings_from(settings.dump(), overrides)


def flatten(settings: Settings) -> dict[str, Any]:
    """Every setting under its dotted key, those that a dump leaves out included."""
    flat, dump = {}, settings.dump()
    for key, field in setting_fields().items():
        section, _, leaf = key.rpartition(".")
        flat[key] = (dump.get(section, {}) if section else dump).get(leaf, field.default)
    params = flat.pop(KEY)
    return flat | leaves(params)


def values_of(settings: Settings, keys: Iterable[str]) -> dict[str, Any]:
    """Like `flatten`, but a key may also name a dict within `training.params`."""
    flat, tree = flatten(settings), {"training": {"params": dict(settings.training.params)}}
    return {k: flat[k] if k in flat else reduce(getitem, k.split("."), tree) for k in keys}


@cache
def setting_fields() -> dict[str, FieldInfo]:
    fields: dict[str, FieldInfo] = {}
    for name, section in Settings.model_fields.items():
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


def parse_yaml(text: str, source: str) -> Any:
    # YAML 1.2, where 1e-2 is a number and 010 is ten. A repeated key is an error.
    text = text.replace("\N{NO-BREAK SPACE}", " ")  # as pasted from a web page
    try:
        nodes = YAML(typ="safe", pure=True).compose(text) if "*" in text else None
        if _expanded_size(nodes, {}) > MAX_VALUES:
            raise ValueError(f"its aliases expand to more than {MAX_VALUES:,} values")
        return YAML(typ="safe", pure=True).load(text)
    except (YAMLError, ValueError, TypeError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}," if mark and "\n" in text else ""
        problem = getattr(error, "problem", None) or error
        raise UserError(f"{source}{line} is not valid YAML: {problem}") from None


def _expanded_size(node: Any, sizes: dict[int, int]) -> int:
    """How many values a YAML node holds once its aliases are written out."""
    if id(node) not in sizes:
        children = node.value if isinstance(node, CollectionNode) else node
        inner = children if isinstance(children, list | tuple) else ()
        sizes[id(node)] = 1 + sum(_expanded_size(child, sizes) for child in inner)
    return sizes[id(node)]


def _unknown(key: str) -> str:
    keys = list(setting_fields())
    near = [known for known in keys if key.rpartition(".")[2] in known.split(".")]
    if "." in key:
        near = near or [known for known in keys if known.startswith(key.split(".")[0] + ".")]
    return f"Unknown setting {key}. " + suggest(key, near or (keys if "." in key else _sections()))


def _sections() -> list[str]:
    return list(Settings.model_fields)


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
