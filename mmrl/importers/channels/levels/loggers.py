"""What the files of ns-3 and G-NetTrack mean, but do not say."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mmrl.importers.channels.levels.headers import QUANTITIES, Header, header_of, is_uplink
from mmrl.importers.channels.levels.recording import Findings
from mmrl.importers.tables.headers import plain
from mmrl.importers.tables.table import Table

# One run of ns-3 writes several of these about the same users. The most telling comes first.
_NS3_TRACES = (
    "MmWaveSinrTime",
    "cu-cp-cell",
    "DlRsrpSinrStats",
    "DlCtrlSinr",
    "DlDataSinr",
    "RxPacketTrace",
    "UlSinrStats",
    "LteSinrTime",
)
_WITHOUT_HEADER = {
    "mmwavesinrtime": ("time (s)", "IMSI", "cellId", "SINR (dB)"),
    "ltesinrtime": ("time (s)", "RNTI", "cellId", "SINR (linear)"),
}
OF_THE_UPLINK = "Warning: these levels are of the uplink, and will stand for the downlink."
_BESIDE_A_LOG = "_(?:events|datatest|stats|cellscan|cells|filemarks|verbose|[a-z]+test)$"


def main_logs(files: list[Path]) -> list[Path]:
    """Without the files that tell of the same walks again, which would then be in two sets."""
    for trace in _NS3_TRACES:
        if found := [file for file in files if trace.lower() in file.name.lower()]:
            return found
    stems = {file.stem for file in files}
    return [one for one in files if re.sub(_BESIDE_A_LOG, "", one.stem) not in stems - {one.stem}]


def is_of_one_cell(path: Path) -> bool:
    """ns-O-RAN writes a file for each cell, so a handover takes a user to another file."""
    return "cu-cp-cell" in path.name.lower()


def without_anchor(tables: list[Table], findings: Findings) -> list[Table]:
    """Beside its NR cells, ns-O-RAN has an LTE cell that serves every user all the time."""
    anchors = [one for one in tables if is_of_one_cell(one.path) and "sameCellSinr" in one.headers]
    if not 0 < len(anchors) < len(tables):
        return tables
    findings.remark(f"Note: the LTE anchor's file was left out: {anchors[0].name}.")
    return [one for one in tables if all(one is not anchor for anchor in anchors)]


def implied_header(path: Path, first: Sequence[str]) -> Sequence[str] | None:
    names = next((one for name, one in _WITHOUT_HEADER.items() if name in path.name.lower()), ())
    return names if names and len(first) == len(names) else None


def is_ns3(table: Table) -> bool:
    return {"time", "cellid", "rnti"} <= {plain(one).removesuffix("s") for one in table.headers}


def is_lte_trace(table: Table) -> bool:
    """Return whether ns-3's LTE module wrote the table."""
    names = set(map(plain, table.headers))
    is_marked = table.headers[0].startswith("%") or "componentcarrierid" in names
    return {"cellid", "imsi", "rnti"} <= names and is_marked


def is_gnettrack(table: Table) -> bool:
    return bool({"networktech", "networkmode", "qual", "nrxlev1"} & set(map(plain, table.headers)))


def headers_of(table: Table) -> list[Header]:
    names = [plain(one) for one in table.headers]
    headers = [header_of(one) for one in table.headers]
    kinds = {one.kind for one in headers}
    is_lte = is_lte_trace(table)
    is_phone = is_gnettrack(table)
    for column, (name, header) in enumerate(zip(names, headers, strict=True)):
        if header.kind == "time" and is_ns3(table) and is_lte:
            header = header._replace(unit=header.unit or "s")
        elif is_lte and name in ("sinr", "rsrp"):
            # Forks of ns-3 write decibels under the same headers.
            if not any(text.startswith("-") for text in table.labels(column)[0]):
                header = header._replace(unit="linear" if name == "sinr" else "w")
        elif header.kind == "level" and "value" not in name:
            is_power = is_phone or "sinr" in kinds or header.unit == "dbm"
            if is_power and ("rsrp" not in kinds or (is_phone and "rsrp" not in names)):
                header = header._replace(kind="rsrp", doubt=-1)
        elif is_phone and re.fullmatch(r"ncell\d+" if "ncell1" in names else r"ncellid\d+", name):
            header = header._replace(kind="pci")
        headers[column] = header
    levels = [column for column, header in enumerate(headers) if header.kind in QUANTITIES]
    if len(uplinks := [one for one in levels if is_uplink(table.headers[one])]) < len(levels):
        for column in uplinks:
            headers[column] = Header("", unit=headers[column].unit)
    if len({table.headers[one] for one in levels}) < len(levels):  # PCI, RSRP, PCI, RSRP
        for column, text in enumerate(table.headers):
            if before := table.headers[:column].count(text):
                headers[column] = headers[column]._replace(tag=f"{headers[column].tag}.{before}")
    return headers


def usable_rows(table: Table, findings: Findings) -> Table:
    """Without the uplink, and without what ns-3 writes before a user has an RNTI of its own."""
    kept, names = np.ones(len(table), bool), [plain(one) for one in table.headers]
    if table.is_cut_short:
        kept[-1] = False
        message = "Note: last lines that are cut short were left out: {count}."
        findings.remark(message, table.where(len(table) - 1))
    uplink = np.full(len(table), is_ns3(table) and "sinrlinear" in names)
    for column, name in enumerate(names):
        if name in ("", "dlul", "uldl", "direction", "mode", "link"):
            texts, codes = table.labels(column)
            uplink |= np.array([text.upper() == "UL" for text in texts], bool)[codes]
        elif name == "rnti" and is_ns3(table) and "imsi" not in names:
            texts, codes = table.labels(column)
            if not (waiting := np.array([text == "0" for text in texts], bool)[codes]).all():
                kept &= ~waiting
                message = "Note: rows with the RNTI 0, of no known user, were left out: {count}."
                findings.count(message, waiting, table.where)
    if uplink.all():
        findings.remark(OF_THE_UPLINK)
    else:
        kept &= ~uplink
        findings.count("Note: rows of the uplink were left out: {count}.", uplink, table.where)
    return table if kept.all() else table.only(kept)
