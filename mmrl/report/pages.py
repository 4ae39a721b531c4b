"""What all pages share: their templates, and the figures and tables that lie beside them."""

import base64
import io
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from matplotlib.figure import Figure

from mmrl.report.tables import Table, TextTable
from mmrl.runtime.storage.files import Location, atomic_write, read_record, write_record
from mmrl.runtime.storage.replacing import hashes_of, replace_files
from mmrl.settings.load import show
from mmrl.studies.engine.conditions import label_of
from mmrl.training.evaluation.measures import MEASURES, written

_LISTING_FILE, _LISTING_FORMAT = ".written.json", 1  # the SHA-256 of each file that mmrl wrote


class Drawing(NamedTuple):
    name: str  # of its files
    section: str
    caption: str
    figure: Figure


def rendered(template: str, **values: Any) -> str:
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("page")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals.update(show=show, written=written, label_of=label_of, MEASURES=MEASURES)
    templates.filters["shown"] = show
    templates.globals["svg"] = lambda figure: base64.b64encode(saved(figure, "svg")).decode()
    return templates.get_template(template).render(values)


def write_page(
    out: Location,
    page: str,
    drawings: Iterable[Drawing],
    tables: Mapping[str, Table | TextTable],
    texts: Mapping[str, str],
) -> dict[str, str]:
    """Write the page, and in a folder named after it the figures, the tables and some texts.
    Those of an earlier page go, and a file that the user has made or edited is never lost."""
    folder = out.parent / f"{out.name.rpartition('.')[0]}-files"
    files = {name: text.encode() for name, text in texts.items()}
    for drawing in drawings:
        files |= {f"{drawing.name}.{kind}": saved(drawing.figure, kind) for kind in ("pdf", "png")}
    for title, table in tables.items():
        files[f"{title}.csv"] = table.as_csv().encode()
        files[f"{title}.tex"] = table.as_latex().encode()
    listing = folder / _LISTING_FILE
    earlier = read_record(listing, _LISTING_FORMAT)["files"] if listing.exists() else {}
    replace_files(folder, files, earlier)
    write_record(listing, _LISTING_FORMAT, {"files": hashes_of(files)})
    with atomic_write(out) as scratch:
        scratch.write_text(page, "utf-8")
    return {"report": str(out), "files": str(folder)}


def saved(figure: Figure, kind: str) -> bytes:
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    figure.savefig(out := io.BytesIO(), format=kind, dpi=200, metadata=undated)
    figure.set_layout_engine("none")  # it has been laid out, which is most of the work
    return out.getvalue()
