"""The page, in Chromium."""

import re
from pathlib import Path

import pytest

import mmrl
from mmrl.simulation.simulator import TOTALS
from mmrl.training.evaluation.measures import written
from tests.browser import needs_chromium, new_page

pytestmark = needs_chromium


@pytest.fixture(params=[1280, 360], ids=["wide", "narrow"])
def page(request, swept):
    with new_page(request.param, offline=True) as page:
        faults, address = [], Path(swept["report"]).as_uri()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda one: one.url.startswith(("data:", address)) or faults.append(one))
        page.goto(address)
        yield page
    assert not faults


def test_it_opens_with_the_answer_and_fits(page, swept):
    assert page.title() == page.inner_text("h1") == swept["name"]
    answer = " ".join(page.text_content("#answer").split())
    assert f"is reward.lambda = {swept['best']['params']['reward.lambda']:g}." in answer
    for name, gaps in swept["winner_minus"].items():
        gap = gaps["score"]
        amount = written("score", abs(gap["mean"]), gap["high"] - gap["mean"])
        side = "ahead of" if gap["low"] > 0 else "behind" if gap["high"] < 0 else None
        assert (f"{amount} {side} {name}" if side else f"level with {name}") in answer
    strongest = min(swept["winner_minus"], key=lambda n: swept["winner_minus"][n]["score"]["mean"])
    assert re.search(
        f"{strongest}, the strongest baseline.*Mbit/s", page.inner_text("#answer .lead")
    )
    assert "may be luck" in answer
    widths = "[...document.querySelectorAll('table')].map((one) => one.rows[0].cells.length)"
    assert max(page.evaluate(widths)) <= 10
    assert "short of the optimum" in answer
    assert "noise between seeds" in answer
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert page.evaluate("[...document.images].map((one) => one.naturalWidth > 0)") == [True] * 3


def test_the_replay_is_the_first_test_walk(page, swept):
    def picture():
        return page.evaluate("document.querySelector('#baseline .map').toDataURL()")

    env = mmrl.make_env("canyon", split="test")
    env.reset(options={"realisation": 0})
    ended = False
    while not ended:
        _, _, ended, _, info = env.step(0)
    _, throughput, outages, *_ = (info[name] for name in TOTALS)

    page.select_option("#rival", "always-track")
    first = picture()
    page.fill("#slot", "59")
    assert picture() != first
    so_far = f"throughput {throughput:.0f}, outages {outages:.0f}, handovers 0."
    assert so_far in page.inner_text("#baseline .status")
    page.click("#play")
    page.wait_for_selector("#play:text('Pause')")
    assert int(page.input_value("#slot")) < 59
