"""Which cell each level is of, and the names of the cells."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from mmrl.importers.channels.levels.bands import Radio, radio_of
from mmrl.importers.channels.levels.choices import flag
from mmrl.importers.channels.levels.layout import Layout, Link
from mmrl.importers.channels.levels.recording import Beam, Cell, Findings
from mmrl.importers.tables.table import Labels

_BEFORE_LTE = re.compile("(?i)[23]g|gsm|edge|gprs|umts|cdma|hs[du]?pa|evdo")


def combined(columns: Sequence[tuple[list[str], np.ndarray]]) -> tuple[list[list[str]], np.ndarray]:
    """The different rows of some columns of labels, and for each row the index of its own."""
    key = np.zeros(len(columns[0][1]), int)
    for texts, codes in columns:
        _, first, key = np.unique(key * len(texts) + codes, return_index=True, return_inverse=True)
    return [[texts[codes[row]] for texts, codes in columns] for row in first], key


def cells_of(layout: Layout, link: Link) -> tuple[list[tuple[Beam | None, Radio]], np.ndarray]:
    """Return the different beams of a link with what the rows say of their bands, and for each row
    the index of its own. None stands for a cell or a beam without an id."""
    headers, stated = layout.table.headers, layout.headers[link.level].technology
    singles = map(layout.ids, (link.site, link.technology, link.beam))
    rest = map(layout.ids, (*link.ids, *link.carriers))
    rows, codes = combined([operators_of(layout), *singles, *rest])
    cells: list[tuple[Beam | None, Radio]] = []
    for operator, site, technology, beam, *texts in rows:
        technology, ids = stated or _generation(technology), texts[: len(link.ids)]
        carriers = [
            (headers[at], text)
            for at, text in zip(link.carriers, texts[len(ids) :], strict=True)
            if text
        ]
        known = technology or layout.preset.technology
        radios = [radio_of(known, *carrier, operator) for carrier in carriers or [("", "")]]
        radio = max(radios, key=lambda radio: bool(radio.carrier))
        # LTE and NR number their cells apart. A site's number and its own number for a cell are
        # enough, and a phone updates them a moment before the carrier.
        carrier = radio.carrier or (carriers[0][1] if carriers else technology * link.by_pci)
        cell = Cell("/".join(ids) or link.named[0], site, "" if site else carrier, operator)
        is_blank = link.technology is not None and {site, *ids} == {"0"}  # a phone between cells
        is_named = all(ids) and not is_blank and (beam or link.beam is None)
        cells.append(((cell, beam or link.named[1]) if is_named else None, radio))
    return cells, codes


def operators_of(layout: Layout) -> Labels:
    """A row that names no operator, as a neighbour's does, has that of the row before."""
    texts, codes = layout.ids(layout.first("operator"))
    is_known = np.array([bool(text.strip("0")) for text in texts])
    known = pd.Series(codes).where(is_known[codes]).ffill().bfill()
    return (texts, known.to_numpy(int)) if is_known.any() else layout.ids(None)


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
