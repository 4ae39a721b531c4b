"""`--column ROLE=HEADER`: the user's word on what a log leaves open."""

import re
import shlex
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mmrl.importers.tables.headers import plain
from mmrl.importers.tables.table import Table
from mmrl.importers.tables.times import SECONDS_IN
from mmrl.runtime.errors import UserError, suggest

_UNITS = {
    "time": tuple(SECONDS_IN),
    "sinr": ("dB", "linear"),
    "rsrp": ("dBm", "dBW", "mW", "W"),
    "cell": (),
    "carrier": (),
    "beam": (),
    "recording": (),
    "serving": (),
}
_NONE = "none"


class Choice(NamedTuple):
    role: str
    names: str  # one header, or several with commas between them
    unit: str  # in lower case

    def columns(self, table: Table) -> list[int]:
        if self.names.lower() == _NONE:
            return []
        headers = [plain(one) for one in table.headers]
        names = [self.names] if plain(self.names) in headers else self.names.split(",")
        for name in (name for name in names if plain(name) not in headers):
            raise UserError(
                f"--column {self.role} names {name!r}, but {table.name} has no such column. "
                f"{suggest(name, table.headers)}"
            )
        exact = {header: index for index, header in enumerate(table.headers)}
        return [exact.get(name.strip(), headers.index(plain(name))) for name in names]


Choices = dict[str, Choice]


def parse_choices(columns: Mapping[str, str]) -> Choices:
    choices = {}
    for role, text in columns.items():
        if role not in _UNITS:
            raise UserError(f"--column has no role {role!r}. The roles are {', '.join(_UNITS)}.")
        found = re.fullmatch(r"(.+):\s*(\w+)", text := str(text).strip())
        names, unit = found.groups() if found and _UNITS[role] else (text, "")
        if unit and unit.lower() not in map(str.lower, _UNITS[role]):
            raise UserError(f"--column {role} has the unit {unit}. Give {', '.join(_UNITS[role])}.")
        if role in ("sinr", "rsrp") and names.lower() == _NONE:
            raise UserError(f"--column {role} needs a header. scene.levels chooses the quantity.")
        if role in ("time", "beam") and not plain(names):
            raise UserError(f"--column {role} needs a header.")
        choices[role] = Choice(role, names, unit.lower())
    return choices


class Unsettled(UserError):
    """A log leaves something open. `flags` would settle it: they are the text of `--column` for
    each role, or the value of a setting."""

    def __init__(self, message: str, flags: Mapping[str, str]) -> None:
        super().__init__(message)
        self.flags = flags


def flag(role: str, headers: str | Sequence[str], unit: str = "") -> str:
    """Return the option as it is typed. A role with a dot is a setting."""
    names = headers if isinstance(headers, str) else ",".join(headers)
    option = "--set " if "." in role else "--column "
    return option + shlex.quote(f"{role}={names}" + f":{unit}" * bool(unit))
