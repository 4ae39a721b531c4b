import re
import subprocess

import pytest

import mmrl
from tests.browser import needs_chromium, new_page
from tests.commands import call, environment, free_port

pytestmark = pytest.mark.usefixtures("no_figures")


@needs_chromium
@pytest.mark.long
def test_the_link_opens_on_the_latest_sweeps_trials(swept, trained, dataset, trials_here):
    short = {"training.decisions": 1000, "training.rounds": 1}
    mmrl.run_sweep("canyon", {"link.power_dbm": [10, -10]}, overrides=short, seeds=1)
    command = ["mmrl", "ui", "--port", str(free_port())]
    with subprocess.Popen(command, env=environment(), stderr=subprocess.PIPE, text=True) as server:
        try:
            link = re.search(r"http://\S+", server.stderr.readline())[0]
            with new_page() as page:
                page.goto(link)
                page.wait_for_selector("text=power_dbm=-10 seed=0")
                names = page.locator("text=/seed=0/").all_inner_texts()
                headers = " ".join(page.get_by_role("columnheader").all_inner_texts())
                text = page.inner_text("body")
            assert "is in use" in call(*command[1:]).stderr
        finally:
            server.terminate()
    assert server.returncode == 0
    assert names == ["power_dbm=10 seed=0", "power_dbm=-10 seed=0"]
    assert {"link.power_dbm", "validation.score"} <= set(headers.split())
    assert "simple_street_canyon" in text
