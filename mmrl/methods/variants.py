"""A method with some of its settings fixed, and a label: `Quick=a3(time_to_trigger_ms=80)`."""

import re
from pathlib import Path
from typing import Any, NamedTuple

from mmrl.methods.registry import LEARNERS, METHODS
from mmrl.runtime.errors import UserError
from mmrl.settings.files import parse_yaml
from mmrl.settings.load import setting_fields
from mmrl.settings.params import KEY as PARAMS

# The offset in dB, the time to trigger in ms and the filter's k of TR 36.839's sets 1 to 5.
_SETS = (3, 480, 4), (3, 160, 4), (2, 160, 1), (1, 80, 1), (-1, 40, 0)
STANDARD_SETS = {
    f"a3-set{number}": {
        **{"a3.offset_db": offset_db, "a3.time_to_trigger_ms": wait_ms, "a3.filter_k": k},
        **{"a3.hysteresis_db": 0, "a3.wait_for_link": False},
    }
    for number, (offset_db, wait_ms, k) in enumerate(_SETS, 1)
}
_WITH_SETTINGS = re.compile(r"(.+)\((\s*[\w.]+\s*=.*|\s*)\)", re.DOTALL)
_KEY = re.compile(r"(^|,)\s*([\w.]+)\s*=")


class Variant(NamedTuple):
    label: str
    method: Any  # its name, or a rule that was given from Python
    fixed: dict[str, Any]  # by the settings' full keys


def variant_of(text: str) -> Variant:
    """Return what the text names. A path that exists is taken as it stands, whatever is in it."""
    if _exists(text):
        return Variant(text, text, {})
    found = _WITH_SETTINGS.fullmatch(text.strip())
    head, pairs = found.groups() if found else (text, "")
    label, _, method = ("", "", head) if _is_path(head) or "=" not in head else head.partition("=")
    method = method.strip()
    if ("(" in method or label.count("(") != label.count(")")) and not _is_path(method):
        raise UserError(
            f"Cannot read {text}. Write a method with settings as 'a3(offset_db=1,filter_k=4)', "
            "and with a label as 'Quick=a3(offset_db=1)'."
        )
    fixed = STANDARD_SETS.get(method, {})
    method = "a3" if fixed else method
    given = parse_yaml("{" + _KEY.sub(r"\1 \2: ", pairs) + "}", text) if pairs.strip() else {}
    for key in (key for key, value in given.items() if value is None and f"{key}=null" not in text):
        raise UserError(f"{text} gives {key} no value. Write {key}=value.")
    fixed = fixed | {_full_key(method, str(key)): value for key, value in given.items()}
    return Variant(label.strip() or text, method, fixed)


def _is_path(text: str) -> bool:
    """Return whether it names a stored policy, or code in a file."""
    return _exists(text) or _exists(text.rpartition(":")[0] or text)


def _exists(text: str) -> bool:
    try:
        return "://" in text.partition("=")[0] or Path(text).exists()
    except (OSError, ValueError):  # no file could have such a name
        return False


def _full_key(method: str, key: str) -> str:
    """A key without a dot is one of the method's own settings."""
    if "." in key:
        return key
    if method in LEARNERS and f"training.{key}" in setting_fields():
        return f"training.{key}"
    return f"{METHODS[method].section() if method in METHODS else PARAMS}.{key}"
