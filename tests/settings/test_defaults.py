"""The defaults that follow from other settings."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mmrl
from mmrl.settings.builtin import builtin_names
from mmrl.settings.load import changed, flatten, load_for_study, load_settings
from mmrl.simulation.reports import filter_weight
from mmrl.training.policies.card import read_card
from tests.modes import LEVELS, TINY

LINK = "link", "tracking", "handover", "monitoring", "reports", "policy", "reward"
PROCEDURE = {"handover.procedure": "baseline"}
PATHS = LEVELS.with_name("paths.yaml")


@pytest.mark.parametrize("env", ["munich", "canyon", "etoile", TINY, PATHS])
def test_a_procedure_brings_the_link_of_munich_3gpp(env):
    settings = load_settings(env, PROCEDURE)
    assert settings.dump(*LINK) == load_settings("munich-3gpp").dump(*LINK)
    assert (settings.route.interval_s, settings.node) == (0.02, "ue")
    assert settings.handover.messages_wait
    assert (settings.monitoring.out_of_sync_ms, settings.monitoring.beam_failure_ms) == (200, 100)
    assert (settings.link.rate, settings.reward.outage_throughput) == ("nr", None)


@pytest.mark.parametrize("env", builtin_names())
def test_any_built_in_environment_takes_a_procedure(env):
    assert load_settings(env, {"handover.procedure": "cho"}).handover.t304_ms == 1000


@pytest.mark.slow
def test_so_does_a_street_from_a_map(tmp_path):
    mmrl.new_env("simple_street_canyon", out=tmp_path / "a.yaml", sites=2, length_m=30)
    mmrl.new_env(
        "simple_street_canyon", out=tmp_path / "b.yaml", sites=2, length_m=30, overrides=PROCEDURE
    )
    for settings in (
        load_settings(tmp_path / "a.yaml", PROCEDURE),
        load_settings(tmp_path / "b.yaml"),
    ):
        assert settings.dump(*LINK) == load_settings("munich-3gpp").dump(*LINK)


@pytest.mark.parametrize("env", [LEVELS, PATHS])
def test_imported_channels_keep_their_pace_under_a_procedure(env, ray, tmp_path):
    seconds = []
    for overrides in ({}, PROCEDURE):
        mmrl.evaluate(env, ["always-track"], overrides=overrides, walks=tmp_path / "w.parquet")
        seconds.append(pd.read_parquet(tmp_path / "w.parquet").seconds.tolist())
    assert seconds[1] == pytest.approx(seconds[0])


def test_shorter_slots_hold_each_sample():
    def snrs_db(overrides):
        env = mmrl.make_env(LEVELS, overrides=overrides, step_by="slot")
        states, ended = [env.reset(options={"realisation": 0})[0]], False
        while not ended:
            state, _, ended, _, _ = env.step(env.action_space.n - 1)
            states.append(state)
        return np.array(states[:-1])[:, 2]

    assert snrs_db({"route.interval_s": 0.02}).tolist() == snrs_db({}).repeat(5).tolist()


def test_what_is_asked_for_wins():
    asked = {"link.rate": "shannon", "link.load": 0, "handover.messages_wait": False}
    assert flatten(load_settings("canyon", PROCEDURE | asked)).items() >= asked.items()


def test_switching_a_procedure_off_keeps_its_link():
    instant = load_settings("munich-3gpp", {"handover.procedure": "instant"})
    assert changed(instant, PROCEDURE) == load_settings("munich-3gpp")


@pytest.mark.parametrize(("interval_s", "recovery_ms"), [(0.01, 260), (0.04, 280), (0.1, 300)])
def test_default_timers_fill_whole_slots(interval_s, recovery_ms):
    settings = load_settings("munich-3gpp", {"route.interval_s": interval_s})
    assert settings.handover.recovery_ms == recovery_ms


def test_every_sector_of_the_nearest_masts_is_measured():
    assert load_settings("munich-phone", {"sites.sectors": 3}).reports.sites == 24


@pytest.mark.parametrize("env", ["munich-3gpp", "cities", "munich-crowd", "munich-phone"])
def test_k_has_the_standards_meaning(env):
    """With k = 4, half of the old value is left after FR2's 400 ms, which are five reports."""
    assert (1 - filter_weight(load_settings(env), 4)) ** 5 == pytest.approx(0.5)


def test_only_the_papers_carrier_has_thin_walls():
    walls = [
        load_settings("munich", {"scene.frequency_ghz": ghz}).scene.wall_thickness_m
        for ghz in (28, 27.9, 3.5)
    ]
    assert walls == [None, 0.5, 0.5]


@pytest.mark.parametrize(
    ("varied", "held"),
    [
        ({"scene.frequency_ghz": [28, 39]}, {"scene.wall_thickness_m": 0.5}),
        (
            {"scene.frequency_ghz": [28, 60]},
            {"scene.building_material": "concrete", "link.oxygen": True},
        ),
        ({"handover.procedure": ["instant", "cho"]}, {"link.rate": "nr", "route.interval_s": 0.02}),
        ({"reward.lambda": [1, 2]}, {"scene.wall_thickness_m": None, "link.rate": "shannon"}),
    ],
)
def test_the_points_of_a_study_differ_only_in_what_is_varied(varied, held):
    base = load_for_study("munich", None, varied)
    ((key, values),) = varied.items()
    for value in values:
        assert flatten(changed(base, {key: value})).items() >= held.items()


def test_a_sweep_of_the_carrier_meets_thick_walls(trials_here, no_figures):
    result = mmrl.run_sweep(
        TINY, {"scene.frequency_ghz": [28, 30]}, overrides={"training.algorithm": "nearest"}
    )
    cards = [read_card(Path(part["best"]["policy"])) for part in result["conditions"]]
    assert [card["settings"]["scene"]["wall_thickness_m"] for card in cards] == [0.5, 0.5]
