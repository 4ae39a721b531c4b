"""The manual's examples run, on the canyon in place of Munich, and its links lead somewhere."""

import re

import pytest

import mmrl
from tests.commands import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def run_examples(page, **names):
    for code in re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL):
        exec(code.replace("Munich", "Canyon"), names)
    return names


def test_the_environment(dataset):
    assert run_examples("model.md")["envs"].reset(seed=0)[0].shape == (256, 4)


def test_reading_a_dataset(dataset):
    assert len(run_examples("datasets.md", dataset=dataset.folder)["paths"]) == len(
        dataset.trace().gain
    )


def test_policies(swept, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mmrl.export_policy(swept["name"], out="best")
    names = run_examples("policies.md")
    assert names["action"] == names["q_values"].argmax()
    assert mmrl.evaluate("canyon", [names["act"]])["policies"]["act"]["throughput"]["mean"] > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
