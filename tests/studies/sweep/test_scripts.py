import re
import runpy

import pytest

from mmrl.settings.load import load_settings
from mmrl.studies.sweep.planning import make_plan
from tests.commands import ROOT, run


@pytest.mark.parametrize("script", sorted(ROOT.glob("sweeps/*.py")), ids=lambda file: file.name)
def test_a_script_runs_and_its_points_are_valid(script):
    result = run(script, "--help")
    assert result.returncode == 0
    (env,) = re.findall(r"default:\s+(munich[\w-]*)", re.sub(r"-\n +", "-", result.stdout))
    assert len(make_plan(load_settings(env), runpy.run_path(script)["PARAMS"], 1).points) > 1
