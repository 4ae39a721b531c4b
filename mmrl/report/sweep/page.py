"""A sweep's page, and the figures and tables beside it."""

from typing import Any, NamedTuple

import matplotlib

from mmrl.report.pages import Drawing, rendered, write_page
from mmrl.report.style import STYLE
from mmrl.report.sweep.drawings import conditions_drawings, drawings_of, walk_drawings
from mmrl.report.sweep.findings import Findings
from mmrl.report.sweep.replay import replay_of
from mmrl.report.sweep.tables import conditions_table, tables_of
from mmrl.report.tables import Table, TextTable
from mmrl.runtime.storage.files import Location
from mmrl.settings.load import flatten
from mmrl.studies.sweep.result import find_result, parts_of
from mmrl.training.evaluation.events import events_as_csv, events_in
from mmrl.training.policies.card import settings_of

_ONLY_IN_CSV = "messages", "prepared_cells"  # of the events


class _Part(NamedTuple):
    """What the page shows of one condition, or of a sweep without any."""

    found: Findings
    tables: dict[str, Table | TextTable]
    drawings: list[Drawing]


class _Report:
    def __init__(self, folder: Location, result: dict[str, Any]) -> None:
        self._result, each = result, [Findings(folder, condition) for condition in parts_of(result)]
        self._parts = [
            _Part(findings, tables_of(findings), list(drawings_of(findings))) for findings in each
        ]
        self._first = first = each[0]
        self._tables = {"conditions": conditions_table(each)} if first.condition else {}
        self._drawings = [*conditions_drawings(each), *walk_drawings(first)]
        self._events = _events(first)

    def page(self) -> str:
        return rendered(
            "sweep.html",
            result=self._result,
            parts=self._parts,
            first=self._first,
            tables=self._tables,
            drawings=self._drawings,
            replay=replay_of(self._first),
            events=[
                {k: v for k, v in row.items() if k not in _ONLY_IN_CSV} for row in self._events
            ],
            settings=flatten(settings_of(self._first.card)),
        )

    def write(self, out: Location) -> dict[str, str]:
        drawings, tables = list(self._drawings), dict[str, Table | TextTable](self._tables)
        for number, part in enumerate(self._parts, 1):
            start = f"condition-{number}-" * bool(part.found.condition)
            drawings += [drawing._replace(name=start + drawing.name) for drawing in part.drawings]
            tables |= {start + title: table for title, table in part.tables.items()}
        texts = {"events.csv": events_as_csv(self._events)} if self._events else {}
        return write_page(out, self.page(), drawings, tables, texts)


def _events(findings: Findings) -> list[dict[str, Any]]:
    """Return the events of the winner's first test walk."""
    street, logs = findings.shown_walks
    return events_in(logs["winner"], street, 0)


def write_with_files(name: str | None, out: Location) -> dict[str, Any]:
    folder, result = find_result(name)
    with matplotlib.rc_context(STYLE):
        return {"name": result["name"], **_Report(folder, result).write(out)}


def page_of(folder: Location, result: dict[str, Any]) -> str:
    with matplotlib.rc_context(STYLE):
        return _Report(folder, result).page()
