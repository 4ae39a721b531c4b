import csv
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mmrl
from mmrl.report.tables import Table
from mmrl.studies.engine.ranking import front_of
from mmrl.training.evaluation.statistics import mean_of, seed_noise


def test_figures_and_tables_lie_beside_the_page(swept, tmp_path, mlflow_client):
    files = Path(mmrl.write_report(swept["name"], out=tmp_path / "my.html")["files"])
    assert (tmp_path / "my.html").read_bytes() == Path(swept["report"]).read_bytes()
    assert "report.html" in [one.path for one in mlflow_client.list_artifacts(swept["run_id"])]
    for figure in ("reward.lambda", "front", "learning"):
        assert (files / f"{figure}.pdf").read_bytes().startswith(b"%PDF")
        assert (files / f"{figure}.png").read_bytes().startswith(b"\x89PNG")
    rows = {row["policy"]: row for row in csv.DictReader((files / "test.csv").open())}
    assert float(rows["winner"]["score"]) == swept["best"]["test"]["score"]["mean"]
    assert float(rows["optimum"]["score"]) > float(rows["winner"]["score"])
    assert (files / "points.tex").read_text().count(r"\\") == 1 + len(swept["points"])
    with pytest.raises(mmrl.UserError, match="no name for a page"):
        mmrl.write_report(out=tmp_path)


def test_two_settings_get_heat_maps(tuned, tmp_path):
    files = Path(mmrl.write_report(tuned["name"], out=tmp_path / "rule.html")["files"])
    assert (files / "a3.offset_db+reports.filter_k.png").exists()
    assert (files / "importance.png").exists()
    assert tuned["importance"]["a3.offset_db"] > 0.9
    assert not (files / "learning.png").exists()
    assert "A rule has no noise" in (tmp_path / "rule.html").read_text()


def test_users_text_stays_text():
    rows = [(["=cmd|x"], [(-1.0, None)]), ([r"\input{a}%"], [(2.0, 0.5)])]
    table = Table("", ["key"], ["outages"], "_sd", rows)
    assert table.as_csv().splitlines()[1] == "'=cmd|x,-1.0,"
    assert r"\textbackslash{}input\{a\}\% & 2.00 $\pm$ 0.50" in table.as_latex()


def test_the_noise_between_seeds_is_that_of_every_other_interval():
    first, second = [10.0, 12, 17], [9.0, 9.5, 8]
    gap = mean_of(np.c_[first, first], -np.c_[second, second])
    by_hand = 4.303 * np.sqrt(13 / 3)  # Student's t, with 2 degrees of freedom
    assert seed_noise(first, second) == pytest.approx(gap["high"] - gap["mean"])
    assert seed_noise(first, [9.0, 9, 9]) == pytest.approx(by_hand, rel=1e-3)
    assert seed_noise([1], [2]) is None


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=1, unique=True))
def test_the_front_is_what_nothing_beats(points):
    unbeaten = [p for p in points if sum(q[0] <= p[0] and q[1] >= p[1] for q in points) == 1]
    assert [points[index] for index in front_of(*np.array(points).T)] == sorted(unbeaten)
