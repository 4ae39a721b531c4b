"""Which cell each level is of, and the names of the cells."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from mmrl.importers.channels.levels.bands import Radio, radio_of
from mmrl.importers.channels.levels.choices import flag
from mmrl.importers.channels.levels.layout import Layout, Link
from mmrl.importers.channels.levels.loggers import is_lte_trace
from mmrl.importers.channels.levels.recording import Cell, Findings

_BEFORE_LTE = re.compile("(?i)[23]g|gsm|edge|gprs|umts|cdma|hs[du]?pa|evdo")


def combined(columns: Sequence[tuple[list[str], np.ndarray]]) -> tuple[list[list[str]], np.ndarray]:
    """The different rows of some columns of labels, and for each row the index of its own."""
    key = np.zeros(len(columns[0][1]), int)
    for texts, codes in columns:
        _, first, key = np.unique(key * len(texts) + codes, return_index=True, return_inverse=True)
    return [[texts[codes[row]] for texts, codes in columns] for row in first], key


def cells_of(layout: Layout, link: Link) -> tuple[list[tuple[Cell, str] | None], np.ndarray]:
    """The different cells and beams of a link, and for each row the index of its own. None stands
    for a cell or a beam without an id."""
    table, operators = layout.table, layout.of_kind("operator")
    if not link.ids:
        return [(Cell(link.named[0]), link.named[1])], np.zeros(len(table), int)
    none = [""], np.zeros(len(table), int)
    singles = link.site, link.technology, link.beam, next(iter(operators), None)
    columns = [none if one is None else layout.ids(one) for one in singles]
    rows, codes = combined([*columns, *map(layout.ids, (*link.ids, *link.carriers))])
    cells: list[tuple[Cell, str] | None] = []
    for site, technology, beam, operator, *rest in rows:
        ids, carrier = rest[: len(link.ids)], next(filter(None, rest[len(link.ids) :]), "")
        if link.by_pci and not carrier:  # LTE and NR number their cells apart
            carrier = layout.headers[link.level].technology or _generation(technology)
        is_blank = link.technology is not None and {site, *ids} == {"0"}  # a phone between cells
        if all(ids) and not is_blank and (beam or link.beam is None):
            # A site's number and its own number for a cell are enough, and a phone updates them
            # a moment before the carrier.
            cells.append(
                (Cell("/".join(ids), site, "" if site else carrier, operator), beam or "1")
            )
        else:
            cells.append(None)
    return cells, codes


def radios_of(layout: Layout, link: Link) -> tuple[list[Radio], np.ndarray]:
    """Return what the rows say of a link's technology and carrier, and each row's index into it."""
    table, none = layout.table, ([""], np.zeros(len(layout.table), int))
    singles = link.technology, next(iter(layout.of_kind("operator")), None)
    columns = [none if column is None else layout.ids(column) for column in singles]
    rows, codes = combined([*columns, *map(layout.ids, link.carriers)])
    stated = layout.headers[link.level].technology or "LTE" * is_lte_trace(table)
    radios = []
    for technology, operator, *carriers in rows:
        named = zip(link.carriers, carriers, strict=True)
        header, carrier = next(((table.headers[at], c) for at, c in named if c), ("", ""))
        radios.append(radio_of(stated or _generation(technology), header, carrier, operator))
    return radios, codes


def note_shared_ids(
    layout: Layout, link: Link, rows: np.ndarray, cell: np.ndarray, findings: Findings
) -> None:
    """One id under two sites or areas may be two cells, or a phone that updates its columns one
    after the other. `cell` numbers the cell in each of the `rows`."""
    if link.site is not None or "cell" in layout.choices:
        return
    for column in layout.beside(link.level, "site", "area"):
        texts, codes = layout.ids(column)
        known = np.array([text not in ("", "0") for text in texts])[codes[rows]]
        pairs = np.unique(cell[known] * len(texts) + codes[rows][known])
        if len(np.unique(pairs // len(texts))) < len(pairs):
            wider, own = (layout.table.headers[one] for one in (column, link.ids[0]))
            findings.remark(
                f"Warning: one {own!r} comes with several of {wider!r}, and counts as one cell. "
                f"If those are different cells, add {flag('cell', [wider, own])}."
            )
            return


def _generation(technology: str) -> str:
    found = re.search("(?i)(lte|4g)|nr|5g", technology)
    return "" if not found else "LTE" if found[1] else "NR"


def before_lte(layout: Layout, link: Link) -> np.ndarray:
    """The rows of 2G and 3G, whose level is no RSRP."""
    if link.technology is None:
        return np.zeros(len(layout.table), bool)
    texts, codes = layout.table.labels(link.technology)
    return np.array([bool(_BEFORE_LTE.search(text)) for text in texts])[codes]


def cell_names(cells: Iterable[Cell], findings: Findings) -> dict[Cell, str]:
    """A cell goes by its id. Its site, carrier or operator is added where ids alone would merge
    cells, as in 5001/2, 7@1850 and 26201:7."""
    by_id = defaultdict(list)
    for cell in set(cells):
        by_id[cell.id].append(cell)
    whole = {cell: _completed(cell, same) for same in by_id.values() for cell in same}
    known = set(whole.values())
    needed: tuple[str, ...] = Cell._fields
    for field in ("operator", "carrier", "site"):
        fewer = tuple(one for one in needed if one != field)
        if len({tuple(getattr(cell, one) for one in fewer) for cell in known}) == len(known):
            needed = fewer
    forms = {"operator": "{}:", "site": "{}/", "id": "{}", "carrier": "@{}"}
    if unsure := sorted({one.id for one in known for other in known if _lacks(one, other)}):
        findings.remark(
            f"Warning: several cells have the id {', '.join(unsure[:10])}, and some rows do not "
            "say which is meant. Those rows count as a further cell."
        )
    return {
        cell: "".join(
            form.format(value)
            for field, form in forms.items()
            if field in needed and (value := getattr(full, field))
        )
        for cell, full in whole.items()
    }


def _lacks(cell: Cell, fuller: Cell) -> bool:
    return cell != fuller and all(a in ("", b) for a, b in zip(cell, fuller, strict=True))


def _completed(cell: Cell, same_id: list[Cell]) -> Cell:
    """A neighbour may come without its carrier. It is the one cell that fits, if only one does."""
    fitting = [one for one in same_id if _lacks(cell, one)]
    fullest = [one for one in fitting if not any(_lacks(one, other) for other in fitting)]
    return fullest[0] if len(fullest) == 1 else cell
