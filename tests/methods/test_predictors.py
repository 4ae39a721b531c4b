import numpy as np
import pandas as pd
import pytest

import mmrl
from mmrl.channels.dataset.build import build_dataset
from mmrl.methods.policy import without_memory
from mmrl.methods.predictors.beams import Beams
from mmrl.methods.predictors.cells import Cells, serving_cells
from mmrl.methods.predictors.of_cells import CellsKalman, CellsRidge
from mmrl.methods.registry import PREDICTORS
from mmrl.methods.walk import walk
from mmrl.settings.load import load_settings
from mmrl.simulation.suite import open_set
from mmrl.training.evaluation.play import counts_of, over_streets, play
from mmrl.training.evaluation.statistics import intervals
from mmrl.training.policies.stored import load_policy
from tests.commands import call
from tests.modes import LEVELS, MODES, NETWORK, SUITE, TINY, TINY_3GPP
from tests.worlds import BASELINE, MATCHED_DB, simulator_of, simulator_with

pytestmark = pytest.mark.xdist_group("modes")
EACH_SLOT = BASELINE | {"reports.period_ms": 20, "prediction.cells_ahead_ms": 40}


def measured(street, task, predict):
    policy = without_memory(lambda states: np.zeros(len(states), int))
    walks = walk(street, policy._replace(foresees=lambda *on: task.foreseen(predict, *on)))
    return {k: one.mean() for k, one in over_streets({"": counts_of(walks, street)}).items()}, walks


def test_the_error_and_the_f1_by_hand():
    """Site 2 gains 1 dB in each slot, and leads by over 2 dB from slot 5 on. Two slots ahead, the
    event comes for the slots 3 to 7. Holding foretells it for 5 to 7."""
    street = simulator_with([[20] * 10, 17.5 + np.arange(10)], EACH_SLOT)
    held, _ = measured(street, Cells(street, ""), lambda past: past[:, -1])
    assert held["level_error_db"] == pytest.approx(1, abs=0.02)
    assert held["a3_event_f1"] == pytest.approx(2 * 3 / (3 + 5))
    right, _ = measured(street, Cells(street, ""), lambda past: past[:, -1] + [0, 2])
    assert (right["level_error_db"], right["a3_event_f1"]) == pytest.approx((0, 1), abs=0.02)


def test_a_predictor_is_given_no_later_report():
    street, latest = simulator_with([np.arange(10.0)], EACH_SLOT), []
    Cells(street, "").foreseen(lambda past: latest.append(past.max()) or past[:, -1], street, 1)
    assert latest == pytest.approx(range(10), abs=0.02)


def test_the_reference_a3_waits():
    levels_db = np.array(
        [[[10, 0], [10, 13], [10, 13], [10, 11], [10, 13], [10, 13], [10, 13]]], float
    )
    assert serving_cells(levels_db, 2).tolist() == [[0] * 6 + [1]]


def test_tracking_tries_the_predicted_beams_and_pays_for_them():
    """After the first slot, the path jumps far beyond the neighbourhood."""
    paths = [(1, slot, 20 - MATCHED_DB, 40 * (slot > 0), 0) for slot in range(4)]
    rules = EACH_SLOT | {
        "array.element": "isotropic",
        "reports.air_time_ms": 0,
        "link.rate": "shannon",
    }
    street = simulator_of(paths, 4, 1, rules | {"prediction.top_beams": 2})
    task, directions = Beams(street, ""), street.world.antenna.directions

    def towards(azimuth_deg):
        return lambda past: -abs(directions - [azimuth_deg, 0]).sum(axis=1)[None]

    right, walks = measured(street, task, towards(40))
    cost = street.world.beam_cost
    rate = (1 - 2 * cost) * (1 - len(task.measured) * cost) * np.log2(101)
    assert walks.log["throughput"][0, 1:] == pytest.approx(rate, rel=1e-4)
    assert right["beam_top1"] == 3 / 4
    assert right["beams_measured_share"] == pytest.approx(len(task.measured) / len(directions))
    wrong, walks = measured(street, task, towards(-60))
    assert wrong["beam_top3"] == 0 and wrong["beam_loss_db"] > 10
    assert walks.log["throughput"][0, 1:].max() < rate / 2


@pytest.mark.parametrize("kind", [CellsKalman, CellsRidge])
def test_a_steady_slope_is_carried_on(kind):
    rng = np.random.default_rng(0)
    lines = rng.uniform(0, 30, (500, 1, 2)) + rng.normal(0, 1, (500, 1, 2)) * np.arange(12)[:, None]
    (model := kind()).fit(lines[:, :8], lines[:, 11])
    assert abs(model.predict(lines[:, :8]) - lines[:, 11]).mean() < 0.1


@pytest.mark.usefixtures("ray")
class TestOnChannels:
    def test_holding_is_a3_on_the_reports(self):
        played = mmrl.evaluate(TINY_3GPP, ["cells-hold", "a3"])
        assert {one["mean"] for one in played["first_minus"]["a3"].values()} == {0}

    def test_ours_learn_something(self, tmp_path):
        policies = [f"--policy={name}" for name in ("a3", *PREDICTORS)]
        printed = call("evaluate", TINY_3GPP, *policies, "--walks", tmp_path / "walks.parquet")
        assert "Predicting cells" in printed.stdout and "Predicting beams" in printed.stdout
        means = (
            pd.read_parquet(tmp_path / "walks.parquet").groupby("policy").mean(numeric_only=True)
        )
        assert np.isnan(means.level_error_db["a3"])
        for kind in ("kalman", "ridge", "net"):
            assert means.level_error_db[f"cells-{kind}"] < means.level_error_db["cells-hold"]
        for kind in ("ridge", "net"):
            assert means.beam_top1[f"beams-{kind}"] > 2 * means.beam_top1["beams-hold"]

    def test_it_is_fitted_on_training_walks_alone(self):
        settings, fitted = load_settings(TINY_3GPP, {"prediction.walks": 2}), []

        class Spy(PREDICTORS["cells-hold"]):
            def fit(self, past, ahead):
                fitted.append(ahead)

        mmrl.evaluate(TINY_3GPP, [Spy], overrides={"prediction.walks": 2})
        table = open_set(settings, build_dataset(settings), "train").world.measured.view(np.float16)
        assert np.array_equal(fitted[0], table[:2, 5:, :, 0].clip(-15).reshape(-1, 3))

    @pytest.mark.parametrize(
        ("mode", "method"),
        [
            (MODES["suite"], "beams-ridge"),
            (MODES["reports"], "beams-hold"),
            ((TINY_3GPP, NETWORK), "cells-kalman"),
            ((TINY_3GPP, {"handover.procedure": "ltm", "handover.candidates": 1}), "cells-ridge"),
            (MODES["ltm-local"], "my_predictor:Neighbours"),
        ],
    )
    @pytest.mark.long
    def test_a_stored_one_gives_the_same(self, mode, method, own):
        env, rules = mode
        run = mmrl.train(env, overrides=rules | {"training.algorithm": method})
        card = mmrl.export_policy(run["run_id"], out="best")["card"]
        code = [method] * (":" in method)
        live, *again = mmrl.evaluate(env, [method, card], overrides=rules, code=code)[
            "policies"
        ].values()
        settings = load_settings(env, rules)
        recorded = load_policy(own / "best", settings, dataset := build_dataset(settings), "test")
        assert [live] == again == [intervals(play(open_set(settings, dataset, "test"), recorded))]

    def test_a_sweep_ranks_by_the_error_and_its_page_shows_both(self, own, trials_here, no_figures):
        overrides = {"training.algorithm": "my_predictor:Neighbours"}
        params = {"training.params.count": [20, 400]}
        swept = mmrl.run_sweep(TINY_3GPP, params, overrides=overrides, rank_by="level_error_db")
        assert swept["best"]["params"] == {"training.params.count": 20}
        files = mmrl.write_report(swept["name"], out="page.html")["files"]
        table = pd.read_csv(f"{files}/predicted-cells.csv")
        assert table.level_error_db[0] == pytest.approx(
            swept["best"]["test"]["level_error_db"]["mean"]
        )
        assert "outage_share" in table

    def test_a_comparison_has_predictors_and_rules(self, tmp_path, trials_here, no_figures):
        methods = ["cells-ridge", "beams-hold", "a3"]
        result = mmrl.compare(TINY_3GPP, methods, trials=2, out=tmp_path / "page.html")
        page = (tmp_path / "page.html").read_text()
        assert "Predicting cells" in page and "Predicting beams" in page
        assert "a3.offset_db" in result["results"][0]["params"]
        with pytest.raises(
            mmrl.UserError, match="is for predictors of cells, and beams-hold is none"
        ):
            mmrl.compare(TINY_3GPP, methods, rank_by="a3_event_f1")

    @pytest.mark.parametrize(
        ("env", "overrides", "method", "cause"),
        [
            (TINY, {}, "cells-hold", "on measurement reports"),
            (LEVELS, {}, "beams-net", "these levels have none"),
            (*MODES["phone-sectors"], "cells-hold", "one isotropic antenna"),
            (*MODES["phone-sectors"], "beams-hold", "one isotropic antenna"),
            (SUITE, {"policy.knows": "nothing"}, "my_predictor:Neighbours", "needs logs"),
            (TINY_3GPP, {"prediction.cells_ahead_ms": 9000}, "cells-ridge", "only 0 samples"),
        ],
    )
    def test_refusals(self, env, overrides, method, cause, own):
        with pytest.raises(mmrl.UserError, match=cause):
            mmrl.evaluate(env, [method], overrides=overrides)

    @pytest.mark.parametrize(
        ("members", "cause"),
        [
            ({"predict": lambda _, past: past}, "returned the shape"),
            ({"predict": lambda _, past: np.nan * past[:, 0]}, "no finite number"),
            ({"predict": lambda _, past: 1 / 0}, "ZeroDivisionError"),
            ({}, "must be a class with"),
            ({"predict": None, "predicts": "cell"}, "must be a class with"),
        ],
    )
    def test_a_users_mistake(self, members, cause):
        mine = type("Mine", (), {"predicts": "cells", "fit": lambda *_: None} | members)
        with pytest.raises(mmrl.UserError, match=cause):
            mmrl.evaluate(TINY_3GPP, [mine])
