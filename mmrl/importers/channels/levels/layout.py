"""Which columns of a log hold its levels, and which say of what cell each level is."""

import re
from typing import NamedTuple

import numpy as np

from mmrl.importers.channels.levels.choices import Choices, flag
from mmrl.importers.channels.levels.headers import A_CELL, QUANTITIES, Header
from mmrl.importers.channels.levels.loggers import headers_of
from mmrl.importers.tables.headers import plain
from mmrl.importers.tables.table import Table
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
_OF_ONE_LINK = re.compile(
    r"serv|neigh|best|strongest|second|target|source|smooth|filter|mean|median|average|avg|ewma|"
    r"predict|\b(?:n|nb|nbr|nrx|top|lte|nr|[45] ?g|[du]l|csi|rs|l ?[13]|min|max|std|var|raw|ema|ma|"
    r"prev|next|last|lag|diff|delta|norm|est|rx|tx|ant|antenna|port|layer|stream|cc|[ps] ?cell|"
    r"ue|user|imsi|rb|subband|threshold)\b"
)


class Link(NamedTuple):
    """A column of levels. Either other columns say of which cell each is, or its header does."""

    level: int
    ids: tuple[int, ...] = ()
    site: int | None = None
    carriers: tuple[int, ...] = ()  # the first with a value counts
    technology: int | None = None
    beam: int | None = None
    by_pci: bool = False
    named: tuple[str, str] = ("", "1")  # the cell and the beam in its header


class Layout:
    def __init__(self, table: Table, choices: Choices) -> None:
        self.table, self.choices, self.headers = table, choices, headers_of(table)
        self._filled: dict[int, np.ndarray] = {}
        for role in choices.keys() & {"time", *QUANTITIES}:
            chosen = choices[role].columns(table)
            for column, header in enumerate(self.headers):
                if column in chosen:
                    self.headers[column] = header._replace(
                        kind=role, unit=choices[role].unit or header.unit
                    )
                elif header.kind == role:
                    self.headers[column] = Header("")

    def filled(self, column: int) -> np.ndarray:
        if column not in self._filled:
            self._filled[column] = ~self.table.is_empty(column)
        return self._filled[column]

    def ids(self, column: int) -> tuple[list[str], np.ndarray]:
        """As `Table.labels`, with "" for a placeholder."""
        texts, codes = self.table.labels(column)
        too_high = _NO_PCI if self.headers[column].kind == "pci" else ()
        return ["" if _NO_ID.fullmatch(one) or one in too_high else one for one in texts], codes

    def of_kind(self, *kinds: str) -> list[int]:
        """The columns that hold anything, from the most to the least certain."""
        found = [i for i, one in enumerate(self.headers) if one.kind in kinds]
        return sorted(
            (i for i in found if self.filled(i).any()), key=lambda i: self.headers[i].doubt
        )

    def chosen(self, role: str) -> list[int] | None:
        return self.choices[role].columns(self.table) if role in self.choices else None

    def quantities(self) -> list[str]:
        return [one for one in QUANTITIES if any(one == header.kind for header in self.headers)]

    def levels(self, quantity: str) -> list[int]:
        """Where no header names a quantity, the columns that may hold this one."""
        kind = quantity if self.quantities() else "level"
        found = [i for i, header in enumerate(self.headers) if header.kind == kind]
        wide = [i for i, one in enumerate(self.table.headers) if re.fullmatch(A_CELL, plain(one))]
        return found if self.quantities() else wide or found

    def links(self, quantity: str) -> list[Link]:
        if not (levels := self.levels(quantity)):
            raise UserError(f"{self.table.name} has no {quantity.upper()}.")
        heard = [level for level in levels if self.filled(level).any()] or levels
        if not re.fullmatch(A_CELL, plain(self.table.headers[levels[0]])):
            heard.sort(key=lambda level: self.headers[level].doubt)
            if links := self._with_ids(heard, quantity):
                return links
        return self._by_headers(levels, quantity)

    def beside(self, level: int, *kinds: str) -> list[int]:
        """The columns of these kinds that belong to a column of levels."""
        own = self.headers[level]
        found = [i for i in self.of_kind(*kinds) if self.headers[i].tag == own.tag]
        exact = [i for i in found if self.headers[i].technology == own.technology]
        loose = [i for i in found if "" in (self.headers[i].technology, own.technology)]
        return exact or loose

    def _with_ids(self, levels: list[int], quantity: str) -> list[Link]:
        only = self.headers[levels[0]]  # may have a word more than its cell has, as avgSinr does
        is_plain = len(levels) == 1 and not re.search(r"\d|^n|best", only.tag)
        if is_plain and not self.beside(levels[0], "pci", "cell", "global", "site"):
            self.headers[levels[0]] = only._replace(tag="")
        if (cells := self.chosen("cell")) is not None:
            return self._as_chosen(levels, cells, quantity)
        options = {level: found for level in levels if (found := self._id_options(level))}
        # A phone knows its neighbours only by their PCI, so its own cell must go by that too.
        shared = [kind for kind in ("pci", "cell") if all(kind in one for one in options.values())]
        has_neighbours = len({self.headers[level].tag for level in options}) > 1
        links: list[Link] = []
        for level, found in options.items():
            kind = shared[0] if shared and has_neighbours else next(iter(found))
            sites = self.beside(level, "site") if kind == "cell" else []
            link = self._link(level, (found[kind],), next(iter(sites), None), kind == "pci")
            rivals = (one.level for one in links if one.ids == link.ids)
            rival = next((i for i in rivals if (self.filled(i) & self.filled(level)).any()), None)
            if rival is None:
                links.append(link)
            elif self.headers[rival].technology != self.headers[level].technology:
                self._refuse_rivals(rival, level, found[kind], quantity)
        return links

    def _refuse_rivals(self, first: int, second: int, cell: int, quantity: str) -> None:
        technologies = {self.headers[i].technology for i in (first, second)}
        if technologies == {"LTE", "NR"} and not self.headers[cell].technology:
            one, other, ids = (self.table.headers[i] for i in (first, second, cell))
            raise UserError(
                f"{self.table.name}: either {one!r} or {other!r} may be of the cell in {ids!r}. "
                f"Add {flag(quantity, one)} or {flag(quantity, other)}."
            )

    def _id_options(self, level: int) -> dict[str, int]:
        """The column for each kind of id. First comes the one that names the cell in most rows, and
        of those the one that is least likely to be used twice."""
        kinds = ["global", "pci", "cell"]
        found = {kind: one for kind in kinds if (one := self.beside(level, kind))}
        if sites := self.beside(level, "site"):
            kinds.insert(0, "cell")
            found = found or {"cell": sites}

        def named(kind: str) -> int:
            texts, codes = self.ids(found[kind][0])
            return int((np.array(list(map(bool, texts)))[codes] & self.filled(level)).sum())

        ranked = sorted(found, key=lambda kind: (-named(kind), kinds.index(kind)))
        best, *others = found[ranked[0]] if ranked else [level]
        for other in others:
            tied = self.headers[other][:4] == self.headers[best][:4]
            if tied and not self.table.texts(other).equals(self.table.texts(best)):
                first, second = self.table.headers[best], self.table.headers[other]
                raise UserError(
                    f"{self.table.name} has both {first!r} and {second!r}. Say which names the "
                    f"cell, as in {flag('cell', first)}."
                )
        return {kind: found[kind][0] for kind in ranked}

    def _as_chosen(self, levels: list[int], cells: list[int], quantity: str) -> list[Link]:
        if not cells:
            return []
        if len(cells) == len(levels) > 1:
            named = self.chosen(quantity) or sorted(levels)
            return [self._link(level, (cell,)) for level, cell in zip(named, cells, strict=True)]
        own = [i for i in levels if self.headers[i].tag == self.headers[cells[0]].tag]
        if len(own := own or levels) > 1:
            names = [self.table.headers[i] for i in own]
            raise UserError(
                f"{self.table.name} has {', '.join(names[:6])}. Say which goes with --column cell, "
                f"as in {flag(quantity, names[0])}, or give a column of cells for each."
            )
        return [self._link(own[0], tuple(cells))]

    def _link(
        self, level: int, ids: tuple[int, ...], site: int | None = None, by_pci: bool = False
    ) -> Link:
        carriers, beams = self.chosen("carrier"), self.chosen("beam")
        if carriers is None or (carriers and self.headers[level].tag):
            found = self.beside(level, "carrier")
            doubts = [self.headers[i].doubt for i in found]
            carriers = [i for i in found if self.headers[i].doubt == doubts[0]] or carriers or []
        beam = next(iter(self.beside(level, "beam") if beams is None else beams), None)
        technology = next(iter(self.beside(level, "technology")), None)
        site = None if site in ids else site
        return Link(level, ids, site, tuple(carriers), technology, beam, by_pci)

    def _by_headers(self, levels: list[int], quantity: str) -> list[Link]:
        headers = [self.table.headers[level] for level in levels]
        named = [_cell_in(header, quantity) for header in headers]
        if quantity in self.choices:
            named = [(cell or one, beam) for (cell, beam), one in zip(named, headers, strict=True)]
        elif doubtful := _not_cells([cell for cell, _ in named]):
            listed = [headers[i] for i in doubtful]
            what = f"{listed[0]!r} does not say which cell it is of"
            if len(listed) > 1:
                what = (
                    f"{' and '.join(map(repr, listed[:2]))} may be columns of one link, and the "
                    "table does not say which cell either is of"
                )
            raise UserError(
                f"{self.table.name}: {what}. If a column names the cell, add --column cell=HEADER "
                f"and {flag(quantity, listed[0])}. If each is a cell of its own, add "
                f"{flag(quantity, headers[:6])}."
            )
        for index, one in enumerate(named):
            if (first := named.index(one)) != index:
                raise UserError(
                    f"{self.table.name} has both {headers[first]!r} and {headers[index]!r}. List "
                    f"the columns that you mean, as in {flag(quantity, headers[first])}."
                )
        return [Link(level, named=one) for level, one in zip(levels, named, strict=True)]


def _cell_in(header: str, quantity: str) -> tuple[str, str]:
    """The cell and the beam that a header such as rsrp_cell2_beam5 names."""
    units = r"(?<![a-z])(?:db[mw]?|lin(?:ear)?|m?w)(?![a-z])"
    rest = re.sub(rf"(?i)(?:ss[ _-]?)?(?:{QUANTITIES[quantity]})", " ", header)
    rest = re.sub(units, " ", rest, flags=re.IGNORECASE)
    beam = re.search(r"(?i)(?:beam|ssb|(?<![a-z])b)[ _-]?(\d+)", rest)
    cell = re.sub(r"[\W_]+", " ", rest.replace(beam[0], " ") if beam else rest).strip()
    return cell, beam[1] if beam else "1"


def _not_cells(names: list[str]) -> list[int]:
    """The names that tell of a role or a treatment, or that only add a word to another."""
    words = [" ".join(re.findall(r"\d+|[^\W\d]+", name.lower())) for name in names]
    return [
        index
        for index, name in enumerate(words)
        if not name
        or _OF_ONE_LINK.search(name)
        or (len(words) == 1 and not re.search(r"\d", name))
        or any(re.match(f"{re.escape(other)} [a-z]{{2}}", name) for other in set(words))
    ]
