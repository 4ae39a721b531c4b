import numpy as np
import pytest

import mmrl
from mmrl.methods.policy import without_memory
from mmrl.settings.load import load_settings
from mmrl.simulation.rate import data_share, rate_at, rate_table, smooth_rate
from mmrl.training.evaluation.play import play
from tests.modes import TINY_3GPP
from tests.worlds import BASELINE, PHONE, simulator_with


def staying(snrs_db, overrides):
    simulator = simulator_with([snrs_db], BASELINE | overrides)
    measured = play(simulator, without_memory(lambda states: np.full(len(states), 2)))
    return {name: values[0] for name, values in measured.items()}


@pytest.mark.parametrize(
    ("ghz", "mhz", "blocks", "symbols_per_ms", "overhead"),
    [(28, 100, 66, 112, 0.18), (28, 400, 264, 112, 0.18), (3.5, 20, 51, 28, 0.14)],
)
def test_the_peak_is_that_of_ts_38_306(ghz, mhz, blocks, symbols_per_ms, overhead):
    settings = load_settings("munich-3gpp", {"scene.frequency_ghz": ghz, "link.bandwidth_mhz": mhz})
    peak_mbit_s = 8 * 948 / 1024 * 12 * blocks * symbols_per_ms / 1000 * (1 - overhead)
    assert mhz * rate_at(rate_table(settings), 1e9) == pytest.approx(peak_mbit_s)


@pytest.mark.slow
def test_the_steps_are_those_of_sionnas_link_adaptation():
    """Its tables have MCS 2 to 26, and were simulated at SINRs that are 1.6 dB apart."""
    import torch
    from sionna.phy.nr.utils import decode_mcs_index
    from sionna.sys import InnerLoopLinkAdaptation, PHYAbstraction

    table = rate_table(settings := load_settings("munich-3gpp"))
    bits, code_rates = decode_mcs_index(torch.arange(28), table_index=2, is_pusch=False)
    assert table.rates[1:] / data_share(settings) == pytest.approx((bits * code_rates).numpy())
    sinrs_db = torch.arange(-3, 26, 0.05)
    chosen = InnerLoopLinkAdaptation(PHYAbstraction(), bler_target=0.1)(
        sinr_eff=10 ** (sinrs_db / 10),
        num_allocated_re=torch.full(sinrs_db.shape, 66 * 12 * 11, dtype=torch.int32),
        mcs_table_index=2,
        mcs_category=1,
    )
    theirs_db = [float(sinrs_db[chosen >= mcs][0]) for mcs in range(3, 27)]
    errors_db = 10 * np.log10(table.least_snrs[3:27]) - theirs_db
    assert np.abs(errors_db).max() < 0.6
    assert abs(errors_db.mean()) < 0.1


def test_the_smooth_rate_stays_within_a_step():
    table = rate_table(settings := load_settings("munich-3gpp"))
    scale, gap, peak = smooth_rate(settings)
    for snr in np.logspace(-1, 4, 100):
        smooth = min(scale * np.log2(1 + snr / gap), peak)
        assert smooth == pytest.approx(rate_at(table, snr), abs=np.diff(table.rates).max() * 1.2)


@pytest.mark.parametrize(("snr_db", "outages"), [(-3, 0), (-7.9, 0), (-8.1, 20)])
def test_a_cell_edge_is_an_outage_only_under_q_out(snr_db, outages):
    assert staying([snr_db] * 20, {"monitoring.beam_failure_ms": 0})["outages"] == outages


def test_air_time_lowers_the_rate_and_is_no_outage():
    free, costly = (staying([3] * 20, {"reports.air_time_ms": ms}) for ms in (0, 19))
    assert costly["rate_mbit_s"] < 0.6 * free["rate_mbit_s"]
    assert costly["outages"] == 0
    assert staying([3] * 20, {"reports.air_time_ms": 19, "reward.outage_throughput": 0.5})[
        "outages"
    ]


def test_a_phone_keeps_under_the_peak_and_its_outage_does_not_hang_on_the_slot(ray):
    phone = PHONE | {"realisations.test": 30, "link.power_dbm": 0}
    slow, quick = (
        mmrl.evaluate(TINY_3GPP, ["a3"], overrides=phone | {"route.interval_s": s})["policies"][
            "a3"
        ]
        for s in (0.02, 0.01)
    )
    assert slow["outage_share"]["low"] > 0
    assert (
        slow["outage_share"]["low"] < quick["outage_share"]["mean"] < slow["outage_share"]["high"]
    )
    loud = phone | {"link.power_dbm": 80, "link.load": 0, "reports.air_time_ms": 0}
    rate = mmrl.evaluate(TINY_3GPP, ["a3"], overrides=loud)["policies"]["a3"]["rate_mbit_s"]
    assert 400 < rate["mean"] < 539


def test_oxygen_absorbs_15_db_in_a_kilometre_at_60_ghz(dataset):
    from mmrl.simulation.simulator import Simulator

    channels = dataset.split("test", 2)
    with_it, without = (
        Simulator(
            load_settings("canyon", {"scene.frequency_ghz": 60} | more), dataset.trace(), channels
        )
        for more in ({}, {"link.oxygen": False})
    )
    loss_db = 20 * np.log10(without.world.antenna.path_up[0] / with_it.world.antenna.path_up[0])
    assert loss_db == pytest.approx(
        0.015 * np.linalg.norm(dataset.trace().images, axis=1), abs=1e-4
    )
