"""The recordings of one table."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mmrl.importers.channels.levels.cells import before_lte, cells_of, note_shared_ids
from mmrl.importers.channels.levels.layout import Layout, Link
from mmrl.importers.channels.levels.recording import Beam, Findings, Recording, Series
from mmrl.importers.channels.levels.repeats import check_times, once_in_a_row
from mmrl.importers.channels.levels.rows import row_times, sample_rows
from mmrl.importers.channels.levels.tracks import positions, serving_samples
from mmrl.importers.channels.levels.units import NO_SIGNAL_DB, UNITS, in_decibels
from mmrl.importers.channels.levels.users import recordings_of
from mmrl.importers.tables.times import DAY_S

_SPELT = {"db": "dB", "dbm": "dBm", "dbw": "dBW", "mw": "mW", "w": "W", "linear": "linear"}


def from_table(
    layout: Layout, quantity: str, sample_s: float | None, findings: Findings
) -> Iterator[Recording]:
    """Yield the recordings under their names in the table. If it holds only one, that is ""."""
    table, links = layout.table, layout.links(quantity)
    _note_columns(layout, links, quantity, findings)
    times, clock = row_times(layout, links, sample_s, findings)
    names, recording = recordings_of(
        layout, next(iter(links[0].ids), None), times.seconds, findings
    )
    rows = pd.DataFrame({"recording": recording, "time_s": times.seconds})
    if times.wraps:
        rows["time_s"] = rows.groupby("recording").time_s.transform(np.unwrap, period=DAY_S)
    elif times.unit == "rows":
        rows["time_s"] = rows.groupby("recording").cumcount() * sample_s
    numbers: dict[Beam, int] = {}
    parts = [_samples(layout, link, len(links), quantity, numbers, findings) for link in links]
    samples = pd.concat([part.assign(link=at) for at, part in enumerate(parts)], ignore_index=True)
    samples, beams = samples.join(rows, on="row"), list(numbers)
    serving = serving_samples(layout, links, samples, beams, findings)
    samples = samples.dropna(subset="level_db")
    if len(links) > 1 and links[0].ids:
        samples = once_in_a_row(layout, samples, findings)
    elif links[0].ids:
        note_shared_ids(
            layout, links[0], parts[0].row.to_numpy(), parts[0].beam.to_numpy(), findings
        )
    check_times(layout, samples, findings)
    tracks = rows.assign(**_tracks(layout, links, serving, beams, findings))
    tracks["is_sample"] = sample_rows(layout, links)
    series: dict[int, list[Series]] = {number: [] for number in range(len(names))}
    means = samples.groupby(["recording", "beam", "time_s"]).level_db.mean().reset_index()
    for (number, beam), own in means.groupby(["recording", "beam"]):
        cell, name = beams[beam]
        series[number].append(Series(cell, name, own.time_s.to_numpy(), own.level_db.to_numpy()))
    # A cell that has a column of its own exists, even if it is never heard.
    unheard = [
        Series(cell, beam, np.empty(0), np.empty(0)) for cell, beam in beams if not links[0].ids
    ]
    for number, own in tracks.groupby("recording"):
        if len(times_s := np.unique(own.time_s[own.is_sample])):
            logged = own.drop(columns=["recording", "is_sample"]).groupby("time_s").first()
            found = {
                name: values.dropna() for name, values in logged.items() if values.notna().any()
            }
            where, in_bursts = table.where(own.index[0]), layout.preset.bursts
            yield Recording(
                names[number], where, times_s, series[number] + unheard, found, clock, in_bursts
            )


def _note_columns(layout: Layout, links: list[Link], quantity: str, findings: Findings) -> None:
    headers = layout.table.headers
    findings.seen |= dict.fromkeys(filter(None, headers))
    if layout.preset.note:
        findings.remark(f"Warning: {layout.preset.note}")
    for link in links:
        roles = {
            "cell": link.ids,
            "site": [link.site],
            "carrier": link.carriers if link.site is None else (),
            "technology": [link.technology],
            "beam": [link.beam],
            "operator": [layout.first("operator")],
        }
        for role, columns in roles.items():
            findings.used |= {headers[at]: role for at in columns if at is not None}
    read = {link.level for link in links}
    if unread := [headers[at] for at in layout.with_role(quantity) if at not in read]:
        findings.remark(
            f"Warning: these have no column of cells of their own, and were left out: "
            f"{', '.join(unread[:10])}. To read other levels, add --column {quantity}=HEADER."
        )
    if len({link.by_pci for link in links}) > 1:
        findings.remark(
            "Warning: some columns name a cell by its PCI and others by another id, so one cell "
            "may count as two. Log the PCI of every cell."
        )


def _levels_db(
    layout: Layout, column: int, quantity: str, is_old: np.ndarray, findings: Findings
) -> np.ndarray:
    """Return a column's levels, with NaN for no signal. `is_old` marks the rows of 2G and 3G."""
    table, header, preset = layout.table, layout.table.headers[column], layout.preset
    unit = layout.headers[column].unit or preset.units.get(quantity, "")
    values = np.where(
        is_old, np.nan, table.numbers(column, may_lack=True, is_small=unit != "linear")
    )
    if not layout.headers[column].unit and unit in ("w", "linear") and (values < 0).any():
        unit = ""  # forks of ns-3 write decibels under the same headers
    if quantity == "sinr":  # without service, a phone still writes an SINR of 0
        for power in layout.beside(column, "rsrp")[:1]:
            values[table.texts(power).to_numpy() == str(NO_SIGNAL_DB)] = NO_SIGNAL_DB
    elif preset.reports_dbm:
        least, most = preset.reports_dbm
        values[(values < least) | ((most < values) & (values < 0))] = NO_SIGNAL_DB
    findings.used[header] = f"{quantity.upper()}, {_SPELT.get(unit, UNITS[quantity])}"
    return in_decibels(values, quantity, unit, header, table.where, findings)


def _samples(
    layout: Layout,
    link: Link,
    links: int,
    quantity: str,
    beams: dict[Beam, int],
    findings: Findings,
) -> pd.DataFrame:
    """Return a link's `row`, `beam` and `level_db`, and add its beams to `beams`."""
    table, is_old = layout.table, before_lte(layout, link)
    findings.count("Note: levels of 2G and 3G count as not heard: {count}.", is_old, table.where)
    levels_db = _levels_db(layout, link.level, quantity, is_old, findings)
    (cells, codes), heard = cells_of(layout, link), ~np.isnan(levels_db)
    if links == 1 and link.ids and link.technology is None and not layout.preset.sparse:
        blank = (table.texts(link.ids[0]) == "").to_numpy(bool)
        table.refuse(heard & blank, f"{table.headers[link.ids[0]]} is empty. Fill it in.".format)
    index = np.full(len(cells), -1)
    for code, count in enumerate(np.bincount(codes[heard], minlength=len(cells)).tolist()):
        beam, radio = cells[code]
        if beam and (count or not link.ids):
            index[code] = beams.setdefault(beam, len(beams))
            findings.radios[beam[0]][radio] += count
    message = "Warning: levels without the id of a cell or a beam were left out: {count}."
    findings.count(message, heard & (index[codes] < 0), table.where)
    rows = np.flatnonzero(index[codes] >= 0)
    is_own = bool(link.ids) and layout.headers[link.level].whose in ("", "s")
    return pd.DataFrame(
        {"row": rows, "beam": index[codes[rows]], "level_db": levels_db[rows]}
    ).assign(is_own=is_own)


def _tracks(
    layout: Layout, links: list[Link], serving: pd.DataFrame, beams: list[Beam], findings: Findings
) -> dict[str, np.ndarray]:
    """Return the columns of `Recording.tracks`, with a value or none for each row."""
    table, tracks = layout.table, positions(layout, findings)
    if not len(serving):
        return tracks
    cells = pd.Series([cell for cell, _ in beams], dtype=object).to_numpy()
    tracks["serving"] = np.full(len(table), None)
    tracks["serving"][serving.row] = cells[serving.beam]
    link = links[serving.link.iloc[0]]
    for name, role in (("sinr_db", "serving_sinr"), ("outage", "outage")):
        if (column := layout.first(role)) is not None:
            findings.used[table.headers[column]] = role.replace("_sinr", " cell's SINR")
            tracks[name] = table.numbers(column, may_lack=True)
    if "sinr_db" in tracks:
        return tracks
    if layout.headers[link.level].role == "sinr":
        tracks["sinr_db"] = (
            serving.groupby("row").level_db.max().reindex(range(len(table))).to_numpy()
        )
        return tracks
    for column in layout.beside(link.level, "sinr")[: bool(link.ids)]:
        if len(set(table.labels(column)[0]) - {""}) > 1:  # some phones write 0 throughout
            sinr_db = _levels_db(layout, column, "sinr", before_lte(layout, link), findings)
            tracks["sinr_db"] = np.where(
                pd.notna(tracks["serving"]) | layout.preset.sparse, sinr_db, np.nan
            )
    return tracks
