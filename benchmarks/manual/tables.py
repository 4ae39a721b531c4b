"""Writes the manual's tables and its figure from the raw results. `make docs` runs it.

A page holds a table between the comments `<!-- table: NAME ARGUMENT ... -->` and `<!-- end -->`.
NAME is a function in a file beside this one, which yields the header and then the rows.
"""

import re
from pathlib import Path

import matplotlib

from benchmarks.manual import benchmark_tables, reference_tables  # noqa: F401
from benchmarks.manual.cells import TABLES
from mmrl.report.benchmark_page import standings
from mmrl.report.style import STYLE
from mmrl.studies.benchmark.result import only_ours

ROOT = Path(__file__).parents[2]


def markdown(header, *rows):
    def is_figure(column):
        return all(re.match(r"[\d+−]|$", cell) for cell in column)

    _, *columns = zip(*rows, strict=True)
    rule = "|---|" + "".join("--:|" if is_figure(column) else "---|" for column in columns)
    first, *others = (f"| {' | '.join(row)} |" for row in (header, *rows))
    return "\n".join([first, rule, *others])


def updated(page):
    def fill(found):
        name, *arguments = found[2].split()
        return f"{found[1]}\n\n{markdown(*TABLES[name](*arguments))}\n\n<!-- end -->"

    return re.sub(r"^(<!-- table: (.*?) -->).*?<!-- end -->", fill, page, flags=re.S | re.M)


if __name__ == "__main__":
    for file in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        file.write_text(updated(file.read_text("utf-8")), "utf-8")
    with matplotlib.rc_context(STYLE):
        standings(only_ours(())).savefig(ROOT / "docs" / "figures" / "benchmark.png", dpi=200)
