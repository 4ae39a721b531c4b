"""The page in an export, which says how to call it."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from mmrl.export.controller.write import FORMAT, VECTORS_FILE
from mmrl.runtime.storage.files import Location, atomic_write, read_record
from mmrl.training.policies.card import is_xapp, model_file, node_of
from mmrl.training.policies.fit import control_of_card

PAGE_FILE = "README.html"


def write_page(folder: Location, card: dict[str, Any]) -> None:
    here = Path(__file__).parent
    templates = Environment(
        loader=FileSystemLoader([here, here.with_name("report") / "page"]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    calls = read_record(folder / VECTORS_FILE, FORMAT)["calls"] if "controller" in card else []
    page = templates.get_template("page.html").render(
        card=card,
        is_xapp=is_xapp(card),
        control=control_of_card(card),
        model=model_file(card),
        node=node_of(card),
        calls=calls,
    )
    with atomic_write(folder / PAGE_FILE) as scratch:
        scratch.write_text(page, "utf-8")
