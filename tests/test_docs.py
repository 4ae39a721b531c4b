"""The manual's examples run, on the canyon in place of Munich, and its links lead somewhere."""

import json
import re

import pytest

from benchmarks.manual.tables import updated
from tests.commands import ROOT
from tests.worlds import CROWD, PROACTIVE

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]


def test_the_environment(dataset):
    (code,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/environments.md").read_text(), re.DOTALL
    )
    exec(code.replace("Munich", "Canyon"), names := {})
    assert names["envs"].reset(seed=0)[0].shape == (256, 4)


def test_the_state_by_name(dataset):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/state.md").read_text(), re.DOTALL)
    exec(code.replace('"munich-proactive"', f'"canyon", overrides={PROACTIVE}'), names := {})
    assert names["lead_db"] >= 0


def test_the_parallel_environment(dataset):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/users.md").read_text(), re.DOTALL)
    exec(code.replace('"munich-crowd"', f'"canyon", overrides={CROWD}'), names := {})
    assert len(names["rewards"]) == 6


@pytest.mark.long
def test_the_tutorial(dataset, tmp_path, monkeypatch, trials_here, no_figures):
    import matplotlib.pyplot as plt

    monkeypatch.chdir(tmp_path)
    names, figures = {}, 0
    for cell in json.loads((ROOT / "docs/tutorial.ipynb").read_text())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
            figures += len(plt.get_fignums())
            plt.close("all")
    assert figures == 4
    assert names["points"].outages[0] > 2 * names["points"].outages[100]  # as its text says
    assert names["action"][0] in range(4)
    assert len(names["rows"]) == 4


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_tables_are_those_of_the_raw_results(page):
    assert updated(page.read_text()) == page.read_text(), "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
