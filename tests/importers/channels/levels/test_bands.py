"""A log's technology and carriers give its noise and its interference."""

import numpy as np
import pytest

import mmrl
from mmrl.importers.channels.levels.bands import radio_of
from mmrl.settings.load import load_settings


@pytest.mark.parametrize(
    ("header", "carrier", "technology", "ghz"),
    [
        ("EARFCN", "1850", "LTE", 1.87),
        ("ARFCN", "6300", "LTE", 0.806),
        ("DL Channel", "66786", "LTE", 2.145),
        ("NR-ARFCN", "643296", "NR", 3.64944),
        ("ARFCN", "428000", "NR", 2.14),
        ("SSB ARFCN", "2079167", "NR", 28.00008),
        ("Band", "n260", "NR", 37),
        ("Band", "L1800", "", 1.8),
        ("Frequency (MHz)", "3500", "", 3.5),
        ("Frequency", "3500", "", 0),
    ],
)
def test_a_carrier_gives_the_band(header, carrier, technology, ghz):
    assert radio_of("", header, carrier, "")[:3] == (technology, carrier, ghz)


def test_an_anchors_channel_is_not_that_of_an_nr_cell():
    assert radio_of("NR", "ARFCN", "1850", "")[:3] == ("NR", "", 0)


def imported(tmp_path, header, cells, **overrides):
    """Five drives, in which each of the `cells` has the same row in every second."""
    rows = [f"{drive},{time},{cell}" for drive in range(5) for time in range(4) for cell in cells]
    (tmp_path / "log.csv").write_text("\n".join([f"recording,time,{header}", *rows]))
    mmrl.new_env(channels=tmp_path / "log.csv", out=tmp_path / "log.yaml", overrides=overrides)
    return tmp_path / "log.yaml"


def first_sinr_db(env, **overrides):
    return mmrl.make_env(env, overrides=overrides, step_by="slot").reset(seed=0)[0][2]


def over_noise(dbm, khz):
    return 10 ** ((dbm + 174) / 10) / (1000 * khz)


@pytest.mark.parametrize(
    ("columns", "values", "ghz", "khz"),
    [
        ("NetworkTech,ARFCN", "4G,1850", 1.87, 15),
        ("NetworkTech,Qual", "4G,-9", 2, 15),
        ("NetworkTech,ARFCN", "5G,643296", 3.64944, 30),
        ("NetworkTech,ARFCN", "5G,2079167", 28.00008, 120),
        ("NetworkTech,ARFCN", "5G,152650", 0.76325, 15),
    ],
)
def test_the_technology_sets_the_subcarriers(tmp_path, columns, values, ghz, khz):
    env = imported(tmp_path, f"CellID,Level,{columns}", [f"7,-100,{values}"])
    assert load_settings(env).scene.frequency_ghz == ghz
    assert first_sinr_db(env) == pytest.approx(10 * np.log10(over_noise(-100, khz)), abs=0.02)


def test_the_rsrps_of_one_carrier_interfere(tmp_path, capsys):
    env = imported(tmp_path, "pci,rsrp", [f"{cell},{-70 - 10 * (cell > 0)}" for cell in range(21)])
    assert "the log names no band" in capsys.readouterr().err
    assert first_sinr_db(env) == pytest.approx(10 * np.log10(10 / 20), abs=0.02)
    assert first_sinr_db(env, **{"link.load": 0}) > 50


def test_those_of_another_carrier_do_not(tmp_path):
    env = imported(
        tmp_path, "pci,rsrp,earfcn", ["1,-70,1850", "2,-80,1850", "3,-75,6300", "4,-76,6300"]
    )
    assert first_sinr_db(env) == pytest.approx(10, abs=0.02)


def test_each_technology_has_its_own_noise(tmp_path):
    env = imported(tmp_path, "pci,rsrp,arfcn", ["1,-120,1850", "2,-125,1850", "3,-100,643296"])
    assert first_sinr_db(env) == pytest.approx(10 * np.log10(over_noise(-100, 30)), abs=0.02)


def test_one_setting_gives_a_log_a_procedure(tmp_path):
    cells = ["1,-80", "2,-90"]
    env = imported(tmp_path, "pci,rsrp", cells, **{"handover.procedure": "baseline"})
    settings = load_settings(env)
    assert (settings.scene.sample_s, settings.route.interval_s) == (1, 0.02)
    assert settings.monitoring == load_settings("munich-3gpp").monitoring
    assert mmrl.evaluate(env, ["a3"])["policies"]["a3"]["outage_share"]["mean"] == 0


def test_a_procedure_leaves_the_logs_own_times_in_the_summary(tmp_path):
    rows = (f"{0.2 * step:.1f},{cell},-90" for step in range(200) for cell in (1, 2))
    (log := tmp_path / "log.csv").write_text("\n".join(["time_s,pci,rsrp_dbm", *rows]))
    procedure = {"handover.procedure": "baseline"}
    made = mmrl.new_env(channels=log, out=tmp_path / "log.yaml", overrides=procedure)
    slots = mmrl.play(made["environment"], "a3")
    assert made["slots"] * made["slot_s"] == pytest.approx(0.02 * len(slots))


@pytest.mark.parametrize(
    ("header", "text", "ghz"),
    [
        *(("NR-ARFCN", f"643{mark}334", 3.65001) for mark in ",. '\xa0"),
        ("EARFCN", "1850.0", 1.87),
        ("Frequency (MHz)", "1,842.5", 1.8425),
        ("Frequency (MHz)", "1842,5", 1.8425),
        ("Frequency (GHz)", "3,650", 3.65),
    ],
)
def test_a_carrier_may_have_its_thousands_set_apart(header, text, ghz):
    assert radio_of("", header, text, "").ghz == ghz


def test_a_channel_that_was_read_as_a_fraction_is_refused():
    with pytest.raises(mmrl.UserError, match="separator for thousands"):
        radio_of("LTE", "EARFCN", "1.85", "")
