"""Whether the SINR or the RSRP of some logs is read."""

from pathlib import Path

from mmrl.importers.channels.levels.choices import Choices, Unsettled
from mmrl.importers.channels.levels.headers import QUANTITIES, quantities_in
from mmrl.importers.channels.levels.layout import Layout
from mmrl.importers.channels.levels.recording import Findings
from mmrl.importers.channels.matrices import mat_shapes
from mmrl.runtime.errors import UserError

Log = Path | Layout  # a MATLAB file or a table
_MORE = 1.1  # times the levels; a few missing SINRs are no reason


def quantity_of(
    logs: list[Log], source: Path, asked: str | None, choices: Choices, findings: Findings
) -> tuple[str, list[Log]]:
    """Return the quantity to read, and the logs that have it."""
    chosen = [name for name in QUANTITIES if name in choices]
    if asked and chosen and asked not in chosen:
        raise UserError(f"scene.levels is {asked}, but --column names the {chosen[0]}. Drop one.")

    def held(log: Log) -> list[str]:
        if isinstance(log, Path):
            named = [name for name in chosen if choices[name].names in mat_shapes(log)]
            return named or quantities_in(*mat_shapes(log)) or quantities_in(log.stem)
        if not (log.quantities() or log.levels("")):
            raise log.ask_for_levels()
        return log.quantities() or quantities_in(log.table.path.stem)

    holds = [held(log) for log in logs]
    present = [name for name in QUANTITIES if any(name in some for some in holds)]
    if not (quantity := asked or next(iter(chosen or present), None)):
        raise _ask(logs, source)
    reason = ""
    if len(present) > 1 and not asked and len(chosen) != 1 and (reason := _against_sinr(logs)):
        quantity = "rsrp"
    having = [log for log, some in zip(logs, holds, strict=True) if quantity in some or not present]
    if not having:
        raise UserError(f"{source} has no {quantity.upper()}. Leave out scene.levels.")
    for other in set(present) - {quantity}:
        findings.remark(
            f"Note: the {quantity.upper()} was read{reason}. For the {other.upper()}, add --set "
            f"scene.levels={other}."
        )
    if left := len(logs) - len(having):
        findings.remark(
            f"Note: {left:,} of the files have no {quantity.upper()}, and were left out."
        )
    return quantity, having


def _ask(logs: list[Log], source: Path) -> Unsettled:
    within, is_power = "", False
    if isinstance(log := logs[0], Layout):
        column = log.levels("")[0]
        within = f" in {log.table.headers[column]!r}"
        is_power = (log.table.numbers(column, may_lack=True, is_small=True) < -45).mean() > 0.5
    return Unsettled(
        f"{source} does not say whether its levels{within} are an sinr or an rsrp.",
        {"scene.levels": "rsrp" if is_power else "sinr"},
    )


def _against_sinr(logs: list[Log]) -> str:
    """Return why the RSRP tells more, if it does."""
    for log in (log for log in logs if isinstance(log, Layout) and len(log.quantities()) > 1):
        sinr, rsrp = (_level_columns(log, quantity) for quantity in QUANTITIES)
        counts = [sum(int(log.filled(at).sum()) for at in columns) for columns in (sinr, rsrp)]
        varies = [
            any(len(set(log.table.labels(at)[0]) - {""}) > 1 for at in own) for own in (sinr, rsrp)
        ]
        if varies == [False, True]:
            return f", because {log.table.path.name} has no SINR of a cell that ever changes"
        if len(rsrp) > len(sinr) or counts[1] > _MORE * counts[0]:
            return ", because more cells have one"
        is_phone = len({log.headers[at].whose for at in rsrp}) > 1
        if rsrp and (is_phone or log.preset.sparse or log.first("serving") is not None):
            return ", because handovers go by it"
    return ""


def _level_columns(layout: Layout, quantity: str) -> list[int]:
    try:
        return [link.level for link in layout.links(quantity) if layout.filled(link.level).any()]
    except UserError:  # it is raised again if that quantity is read
        return []
