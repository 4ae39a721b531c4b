"""Which columns of a log hold its levels, and which say of what cell each level is."""

import re
from typing import NamedTuple

import numpy as np

from mmrl.importers.channels.levels.choices import Choices, Unsettled
from mmrl.importers.channels.levels.headers import QUANTITIES, Header, named_cell
from mmrl.importers.channels.levels.presets import Preset
from mmrl.importers.channels.levels.suggestions import likely_cell, likely_levels
from mmrl.importers.tables.table import Labels, Table
from mmrl.runtime.errors import UserError

# Android's marks for "not known", in as many bits as each id has. They also come in hexadecimal,
# and rounded by a spreadsheet.
_MARKS = [2**bits - 1 for bits in (16, 28, 31, 32, 36, 63)]
_NO_ID = re.compile(
    "|".join([*map(str, _MARKS), *(f"(?:0x)?{mark:x}" for mark in _MARKS)])
    + r"|-\d+|(?:2[.,]1(?:5|47\d*)|4[.,]29\d*)e\+?0?9|2[.,]68\d*e\+?0?8|9[.,]22\d*e\+?18",
    re.IGNORECASE,
)
_NO_PCI = ("9999", "99999", "32767")  # the highest PCI is 1007
IDS = "global", "pci", "cell"


class Link(NamedTuple):
    """A column of levels. Either other columns say of which cell each is, or its header does."""

    level: int
    ids: tuple[int, ...] = ()
    site: int | None = None
    carriers: tuple[int, ...] = ()
    technology: int | None = None
    beam: int | None = None
    by_pci: bool = False
    named: tuple[str, str] = ("", "1")  # the cell and the beam in its header


class Layout:
    def __init__(
        self, table: Table, preset: Preset, headers: list[Header], choices: Choices, user: str = ""
    ) -> None:
        """`user` names the user, where each has columns of its own."""
        self.table, self.preset, self.choices, self.user = table, preset, choices, user
        self.headers = list(headers)
        self._filled: dict[int, np.ndarray] = {}
        for role in choices.keys() & {"time", "serving", *QUANTITIES}:
            chosen = choices[role].columns(table)
            for column, header in enumerate(self.headers):
                if column in chosen:
                    unit = choices[role].unit or header.unit
                    self.headers[column] = header._replace(role=role, unit=unit)
                elif header.role == role:
                    self.headers[column] = Header()
        self._find_serving_id()

    def _find_serving_id(self) -> None:
        """An id is that of the serving cell if it says so, and no level beside it does."""
        texts, ids = self.table.headers, self.with_role(*IDS)
        says_so = [at for at in ids if "serv" in texts[at].lower() and not self.headers[at].whose]
        levels = [at for at, header in enumerate(self.headers) if header.role in QUANTITIES]
        has_others = any(not self.headers[at].whose for at in ids if at not in says_so)
        is_wide = not has_others and all(named_cell(texts[at]) for at in levels)
        is_apart = (has_others or is_wide) and not any("serv" in texts[at].lower() for at in levels)
        if says_so and is_apart and "serving" not in self.choices:
            self.headers[says_so[0]] = Header("serving")
        elif not (ids or is_wide) and (column := self.first("serving")) is not None:
            self.headers[column] = Header("cell")

    def filled(self, column: int) -> np.ndarray:
        if column not in self._filled:
            self._filled[column] = ~self.table.is_empty(column)
        return self._filled[column]

    def ids(self, column: int | None) -> Labels:
        """Return the column's labels, with "" for a placeholder."""
        if column is None:
            return [""], np.zeros(len(self.table), int)
        texts, codes = self.table.names(column)
        too_high = _NO_PCI if self.headers[column].role == "pci" else ()
        return ["" if _NO_ID.fullmatch(text) or text in too_high else text for text in texts], codes

    def with_role(self, *roles: str) -> list[int]:
        """Return the columns that hold anything, from the most to the least certain."""
        found = (at for at, header in enumerate(self.headers) if header.role in roles)
        filled = (at for at in found if self.filled(at).any())
        return sorted(filled, key=lambda at: self.headers[at].doubt)

    def first(self, role: str) -> int | None:
        return next(iter(self.with_role(role)), None)

    def chosen(self, role: str) -> list[int] | None:
        return self.choices[role].columns(self.table) if role in self.choices else None

    def beside(self, level: int, *roles: str) -> list[int]:
        """Return the columns with these roles that belong to a column of levels."""
        own = self.headers[level]
        found = [at for at in self.with_role(*roles) if self.headers[at].whose == own.whose]
        exact = [at for at in found if self.headers[at].technology == own.technology]
        return exact or [at for at in found if "" in (self.headers[at].technology, own.technology)]

    def quantities(self) -> list[str]:
        return [name for name in QUANTITIES if any(name == header.role for header in self.headers)]

    def levels(self, quantity: str) -> list[int]:
        """Where no header names a quantity, return the columns that may hold this one."""
        role = quantity if self.quantities() else "level"
        found = [at for at, header in enumerate(self.headers) if header.role == role]
        wide = [at for at, text in enumerate(self.table.headers) if named_cell(text)]
        return found if self.quantities() else wide or found

    def ask_for_levels(self) -> UserError:
        quantity, texts = likely_levels(self.table, self.headers)
        message = f"{self.table.name} has no column whose name says plainly that it holds levels."
        if not texts:
            return UserError(f"{message} Add --column sinr=HEADER or --column rsrp=HEADER.")
        texts = texts[:1] if self.with_role(*IDS, "site") else texts
        unit = ":linear" * (quantity == "sinr" and "ratio" in texts[0].lower())
        flags = {quantity: ",".join(texts) + unit}
        if len(texts) == 1 and not self.with_role(*IDS, "site"):
            flags |= {"cell": cell} if (cell := likely_cell(self.table, self.headers)) else {}
        return Unsettled(message, flags)

    def links(self, quantity: str) -> list[Link]:
        if not (levels := self.levels(quantity)):
            raise UserError(f"{self.table.name} has no {quantity.upper()}.")
        heard = [level for level in levels if self.filled(level).any()] or levels
        heard.sort(key=lambda level: self.headers[level].doubt)
        if (cells := self.chosen("cell")) is not None:
            links = self._as_chosen(heard, cells, quantity)
        elif (
            len(levels) > 1 and quantity in self.choices and not any(h.whose for h in self.headers)
        ):
            links = []  # each is a cell of its own
        else:
            links = self._with_ids(heard, quantity)
        return links or self._by_headers(levels, quantity)

    def _with_ids(self, levels: list[int], quantity: str) -> list[Link]:
        options = {level: found for level in levels if (found := self._id_options(level))}
        # A phone knows its neighbours only by their PCI, so its own cell must go by that too.
        shared = [role for role in IDS[1:] if all(role in found for found in options.values())]
        has_neighbours = len({self.headers[level].whose for level in options}) > 1
        links: list[Link] = []
        for level, found in options.items():
            role = shared[0] if shared and has_neighbours else next(iter(found))
            sites = self.beside(level, "site") if role == "cell" else []
            link = self._link(level, (found[role],), next(iter(sites), None), role == "pci")
            rivals = (other.level for other in links if other.ids == link.ids)
            rival = next(
                (at for at in rivals if (self.filled(at) & self.filled(level)).any()), None
            )
            if rival is None:
                links.append(link)
            elif self._are_rivals(rival, level):
                first, second, ids = (self.table.headers[at] for at in (rival, level, found[role]))
                raise Unsettled(
                    f"{self.table.name}: either {first!r} or {second!r} may be of "
                    f"the cell in {ids!r}.",
                    {quantity: first},
                )
        return links

    def _are_rivals(self, first: int, second: int) -> bool:
        is_tied = self.headers[first].doubt == self.headers[second].doubt
        return is_tied and not self.table.texts(first).equals(self.table.texts(second))

    def _id_options(self, level: int) -> dict[str, int]:
        """Return the column for each kind of id. First comes the one that names the cell in most
        rows and ever changes, and of those the one that is least likely to be used twice."""
        roles = list(IDS)
        found = {role: columns for role in roles if (columns := self.beside(level, role))}
        if sites := self.beside(level, "site"):
            roles.insert(0, "cell")
            found = found or {"cell": sites}

        def rank(role: str) -> tuple[int, bool, int]:
            texts, codes = self.ids(found[role][0])
            named = np.array(list(map(bool, texts)))[codes] & self.filled(level)
            return -named.sum(), len(texts) == 1 and not sites, roles.index(role)

        ranked = sorted(found, key=rank)
        best, *others = found[ranked[0]] if ranked else [level]
        for other in (other for other in others if self._are_rivals(best, other)):
            first, second = self.table.headers[best], self.table.headers[other]
            raise Unsettled(
                f"{self.table.name}: either {first!r} or {second!r} may name the cell.",
                {"cell": first},
            )
        return {role: found[role][0] for role in ranked}

    def _as_chosen(self, levels: list[int], cells: list[int], quantity: str) -> list[Link]:
        if not cells:
            return []
        if len(cells) == len(levels) > 1:
            named = self.chosen(quantity) or sorted(levels)
            return [self._link(level, (cell,)) for level, cell in zip(named, cells, strict=True)]
        own = [at for at in levels if self.headers[at].whose == self.headers[cells[0]].whose]
        if len(own := own or levels) > 1:
            names = [self.table.headers[at] for at in own]
            raise Unsettled(
                f"{self.table.name}: any of {', '.join(names[:6])} may go with --column cell.",
                {quantity: names[0]},
            )
        return [self._link(own[0], tuple(cells))]

    def _link(
        self, level: int, ids: tuple[int, ...], site: int | None = None, by_pci: bool = False
    ) -> Link:
        carriers, beams = self.chosen("carrier"), self.chosen("beam")
        if carriers is None or (carriers and self.headers[level].whose):
            found = self.beside(level, "carrier")
            doubts = [self.headers[at].doubt for at in found]
            carriers = [at for at in found if self.headers[at].doubt == doubts[0]] or carriers or []
        beam = next(iter(self.beside(level, "beam") if beams is None else beams), None)
        technology = next(iter(self.beside(level, "technology")), None)
        return Link(
            level, ids, None if site in ids else site, tuple(carriers), technology, beam, by_pci
        )

    def _by_headers(self, levels: list[int], quantity: str) -> list[Link]:
        texts = [self.table.headers[level] for level in levels]
        if quantity not in self.choices and (
            self.with_role(*IDS) or not all(map(named_cell, texts))
        ):
            text = next((text for text in texts if not named_cell(text)), texts[0])
            ids = [self.table.headers[at] for at in self.with_role(*IDS)]
            cell = next(iter(ids), None) or likely_cell(self.table, self.headers)
            raise Unsettled(
                f"{self.table.name}: {text!r} does not say which cell it is of.",
                {"cell": cell, quantity: text} if cell else {quantity: ",".join(texts)},
            )
        named = [named_cell(text) or (_without_quantity(text), "1") for text in texts]
        for index, cell_and_beam in enumerate(named):
            if (first := named.index(cell_and_beam)) != index:
                raise Unsettled(
                    f"{self.table.name} has both {texts[first]!r} and {texts[index]!r}.",
                    {quantity: ",".join(texts[:index])},
                )
        return [Link(level, named=name) for level, name in zip(levels, named, strict=True)]


def _without_quantity(header: str) -> str:
    rest = re.sub(r"(?i)[sc]inr|snr|rsrp|(?<![a-z])dbm?(?![a-z])", " ", header)
    return re.sub(r"[\W_]+", " ", rest).strip() or header
