"""The raw results behind the manual's tables, one JSON file for each benchmark."""

import json
from pathlib import Path

FOLDER = Path(__file__).parent


def save(name, origin, result):
    """`origin` says which machine and code gave the result."""
    text = json.dumps({**origin, "result": result})
    short = json.loads(text, parse_float=lambda number: float(f"{float(number):.7g}"))
    file = FOLDER / f"{name}.json"
    file.write_text(json.dumps(short, ensure_ascii=False) + "\n", "utf-8")
    return file


def load(name):
    return json.loads((FOLDER / f"{name}.json").read_text("utf-8"))["result"]
