"""The memory of a training on 100 streets, beside that on 16.

The 100 are the training streets of `cities` at several speeds, so that nothing need be traced.
"""

import json
import tempfile
from pathlib import Path

from benchmarks.timing import run_mmrl
from mmrl.settings.load import load_settings
from mmrl.storage.home import home

SHORT = "--set=realisations.train=20", "--set=training.decisions=300000", "--set=training.rounds=1"


def suite_of(count, folder):
    names = [place.name for place in load_settings("cities").suite.train]
    for number in range(count):
        route = {"speed_m_s": 12.5 + 2 * (number // len(names))}
        street = {"extends": f"cities/{names[number % len(names)]}", "route": route}
        (folder / f"{number}.yaml").write_text(json.dumps(street))
    suite = {"extends": "cities", "suite": {"train": [f"{number}.yaml" for number in range(count)]}}
    (file := folder / "suite.yaml").write_text(json.dumps(suite))
    return str(file)


def measure():
    with tempfile.TemporaryDirectory() as folder:
        runs = {
            count: run_mmrl(
                home(), "train", suite_of(count, Path(folder)), *SHORT, watch_memory=True
            )
            for count in (16, 100)
        }
    return {count: {"peak_gb": run["peak_gb"]} for count, run in runs.items()}
