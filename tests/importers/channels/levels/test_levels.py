import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import mmrl
from mmrl.channels.dataset.build import build_dataset
from mmrl.channels.dataset.imported import tables_of
from mmrl.channels.dataset.recordings import split_recordings
from mmrl.settings.load import load_settings
from mmrl.simulation.suite import open_split
from mmrl.training.evaluation.play import play_optimum

LENGTHS = (6, 5, 7, 6, 5, 7)
RNG = np.random.default_rng(0)
LEVELS = [RNG.uniform(-10, 30, (slots, 2, 3)).round(2) for slots in LENGTHS]  # time, cell, beam
for one in LEVELS:
    one[2, 1] = np.nan
TENTHS = {"route.interval_s": 0.1}


def long_table():
    rows = [
        (f"run {run}", 50 + slot / 10, 101 + cell, beam, level)
        for run, levels in enumerate(LEVELS)
        for (slot, cell, beam), level in np.ndenumerate(levels)
        if not np.isnan(level)
    ]
    return pd.DataFrame(rows, columns=["Run", "Time (s)", "PCI", "SSB Index", "SS-SINR (dB)"])


def write(form, folder):
    folder.mkdir()
    if form == "long":
        long_table().to_csv(folder / "all.csv", index=False)
    elif form == "long, with jitter":
        table = long_table()
        table["Time (s)"] += 0.011 * (table["PCI"] - 101)
        table.to_parquet(folder / "all.parquet")
    elif form == "workbook":
        long_table().to_excel(folder / "all.xlsx", index=False, startrow=2)
    for run, levels in enumerate(LEVELS):
        if form == "wide":
            names = [f"sinr_cell{c}_beam{b}" for c in (9, 10) for b in range(3)]
            table = pd.DataFrame(levels.reshape(-1, 6), columns=names)
            table.insert(0, "timestamp", [f"12:00:00.{slot}" for slot in range(len(levels))])
            table.to_csv(folder / f"drive{run}.csv", sep=";", decimal=",", index=False)
        elif form == "mat":
            arrays = {"sinr": levels.transpose(1, 2, 0), "t": np.arange(len(levels)) / 10}
            savemat(folder / f"sinr_{run}.mat", arrays)
            savemat(folder / f"rsrp_{run}.mat", {"rsrp": levels[..., 0].T - 100})
    return folder


@pytest.fixture
def env(tmp_path, imported):
    return imported(write("mat", tmp_path / "levels"))


@pytest.mark.parametrize("form", ["long", "long, with jitter", "workbook", "wide", "mat"])
def test_every_form_gives_the_same_levels(form, tmp_path, imported):
    settings = load_settings(imported(write(form, tmp_path / "levels")))
    assert (settings.scene.levels, settings.route.interval_s) == ("sinr", 0.1)
    for row, levels in zip(tables_of(settings)["levels"]["level_db"], LEVELS, strict=True):
        assert np.array_equal(row.values, np.float32(levels).ravel(), equal_nan=True)


def test_a_phones_log_follows_each_cell_from_column_to_column(saved, imported):
    rows = "{0},0,7,-80,3,-90,-11\n{0},1,3,-81,7,-91,-12\n{0},2,3,-82,,,\n"
    header = "Drive,Time,PCI,SS-RSRP (dBm),N1 PCI,N1 RSRP (dBm),N1 RSRQ\n"
    file = saved(header + "".join(map(rows.format, range(5))), "log.csv")
    levels = tables_of(load_settings(imported(file)))["levels"]["level_db"][0].values
    assert np.array_equal(levels, [-90, -80, -81, -91, -82, np.nan], equal_nan=True)


def test_no_recording_is_in_two_sets():
    for count, seed in itertools.product((5, 6, 124), (0, 1)):
        sets = split_recordings(count, seed)
        assert sorted(np.concatenate(list(sets.values()))) == list(range(count))
    assert list(map(len, sets.values())) == [76, 24, 24]


def test_a_walk_replays_its_own_recording_to_its_own_end(env):
    world = mmrl.make_env(env, split="test", step_by="slot")
    for index, recording in enumerate(split_recordings(6, 0)["test"]):
        levels, seen, ended = np.nan_to_num(LEVELS[recording], nan=-40), [], False
        site, beam = np.unravel_index(levels[0].argmax(), (2, 3))
        state, _ = world.reset(options={"realisation": index})
        assert state[1] == site + 1
        while not ended:
            seen.append(state[2])
            state, _, ended, _, info = world.step(3)  # stay
        assert seen == pytest.approx(levels[:, site, beam], abs=1e-3)
        rates = np.log2(1 + 10 ** (levels[:, site, beam] / 10))
        assert info["throughput"] == pytest.approx(rates.sum() - rates[0] / 3, abs=1e-3)


def test_the_optimum_is_the_best_of_all_sequences(env):
    settings = load_settings(env)
    simulator = open_split(settings, build_dataset(settings), "test")
    best = play_optimum(simulator)
    for index, slots in enumerate(simulator.world.ends):
        plans = np.array(list(itertools.product(range(4), repeat=slots)))
        walkers = simulator.start(np.full(len(plans), index), False).walkers
        for actions in plans.T:
            walkers = simulator.step(walkers, actions, False).walkers
        scores = walkers["throughput"] - 100 * walkers["outages"]
        assert best["score"][index] == pytest.approx(scores.max())


def test_slots_after_a_recordings_end_are_not_measured(tmp_path, imported):
    (folder := tmp_path / "levels").mkdir()
    for run in range(5):
        savemat(folder / f"{run}.mat", {"rsrp": np.tile([[-120], [-103.21]], 30 + 9 * run)})
    result = mmrl.evaluate(imported(folder, TENTHS | {"link.load": 0}), ["a3", "optimum"])[
        "policies"
    ]
    for measures in result.values():  # 20 dB over the noise in 120 kHz
        assert measures["throughput_p5"]["mean"] == pytest.approx(np.log2(101), abs=0.001)
        assert measures["link_failures"]["mean"] == measures["handovers"]["mean"] == 0
        assert measures["realignments"]["mean"] == 0


def test_whatever_needs_geometry_or_beams_says_so(env, imported, tmp_path):
    class Surveyor:
        def __init__(self, problem):
            self.route = problem.route

        def act(self, state):
            return 0

    for cause, attempt in (
        ("(no|needs) geometry", lambda: mmrl.evaluate(env, ["nearest"])),
        ("needs geometry", lambda: mmrl.evaluate(env, [Surveyor])),
        ("needs geometry", lambda: mmrl.make_env(env, render_mode="rgb_array")),
        ("(no|needs) geometry", lambda: mmrl.trace(env, overrides={"reports.sites": 1})),
        ("(no|needs) geometry", lambda: mmrl.trace(env, overrides={"array.rows": 4})),
        ("includes the noise", lambda: mmrl.trace(env, overrides={"link.bandwidth_mhz": 4})),
        ("has 2 recordings", lambda: mmrl.trace(env, overrides={"realisations.test": 3})),
        ("holds sinr", lambda: mmrl.trace(env, overrides={"scene.levels": "rsrp"})),
    ):
        with pytest.raises(mmrl.UserError, match=cause):
            attempt()
    beamless = imported(tmp_path / "levels", {"scene.levels": "rsrp", "scene.sample_s": 0.01})
    with pytest.raises(mmrl.UserError, match="no beams"):
        mmrl.trace(beamless, overrides={"tracking.neighbourhood_deg": 20})


RUNS = "".join(f"{run},{time},1,5\n" for run in range(5) for time in range(3))
LONG = "run,time,cell,sinr\n" + RUNS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,cell,sinr\n0,1,5\n", "at two times in a row"),
        (LONG + "4,3,1,3000\n", "line 17: the SINR is 3000"),
        (LONG + "4,noon,1,5\n", "line 17: the time is 'noon'"),
        (LONG + "4,3,,5\n", "line 17: cell is empty"),
        (LONG.replace(",1,5", "e-5,1,5"), "a spreadsheet's days"),
        (LONG.replace(",5", ","), "Every SINR .* is empty"),
        (LONG.replace("sinr", "rsrp"), "line 2: the RSRP is 5"),
        (LONG.replace("time", "other"), "needs a column `time`"),
        ("run,time,Serving RSRP,N1 RSRP\n" + RUNS, "does not say which cell"),
        ("run,time,cell_1,cell_2\n" + RUNS, "scene.levels=sinr"),
        ("run,time,a,b\n" + RUNS, "Add --column sinr=HEADER"),
    ],
)
def test_a_wrong_table_is_refused_with_its_line(saved, imported, text, cause):
    with pytest.raises(mmrl.UserError, match=cause):
        imported(saved(text, "levels.csv"))


@pytest.mark.long
def test_they_are_swept_reported_and_exported(env, ray, tmp_path):
    short = {"training.decisions": 1000, "training.rounds": 1}
    swept = mmrl.run_sweep(env, {"reward.handover_cost": [1]}, overrides=short, seeds=1)
    assert "a3" in swept["baselines"]
    assert "nearest" not in swept["baselines"]
    assert "no geometry" in Path(swept["report"]).read_text()
    mmrl.export_policy(swept["name"], out=tmp_path / "best")
    card = json.loads((tmp_path / "best" / "policy.json").read_text())
    assert card["sites"] == [{"name": "1"}, {"name": "2"}]
    again = mmrl.evaluate(env, [tmp_path / "best"])
    assert next(iter(again["policies"].values()))["score"] == swept["best"]["test"]["score"]
