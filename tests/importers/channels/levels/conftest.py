from types import SimpleNamespace

import numpy as np
import pytest

import mmrl
from mmrl.channels.dataset.imported import tables_of
from mmrl.settings.load import load_settings


@pytest.fixture
def read(tmp_path, capfd, monkeypatch):
    """Imports logs without drawing them. Gives the result, what was said, and each recording's
    levels by cell."""
    monkeypatch.setattr("mmrl.importers.channels.levels.environment.draw_levels", lambda *_: None)

    def run(source, overrides=None, options=None, **columns):
        out = tmp_path / "made" / "env.yaml"
        made = mmrl.new_env(
            channels=source,
            out=out,
            columns=columns,
            overrides=overrides,
            force=True,
            **options or {},
        )
        levels, rows = {}, tables_of(load_settings(out))["levels"].to_pylist()
        for row in rows:
            values = np.reshape(row["level_db"], (row["slots"], made["sites"], -1))[..., 0].T
            lists = [[None if np.isnan(x) else round(x, 2) for x in one] for one in values.tolist()]
            levels[row["recording"]] = dict(zip(made["cells"], lists, strict=True))
        said = " ".join(capfd.readouterr().err.split())
        names = dict(enumerate(made["cells"], 1))
        serving = [names.get(number) for number in rows[0].get("serving", ())]
        first = next(iter(levels.values()))
        return SimpleNamespace(
            **made, said=said, all=levels, first=first, serving=serving, rows=rows
        )

    return run


@pytest.fixture
def five(tmp_path):
    """Writes a folder with five copies of a log."""

    def write(text, name="log{}.csv"):
        for number in range(1, 6):
            (file := tmp_path / "logs" / name.format(number)).parent.mkdir(
                parents=True, exist_ok=True
            )
            file.write_text(text)
        return tmp_path / "logs"

    return write
