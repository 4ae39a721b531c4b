import numpy as np
import pytest

from mmrl.methods.policy import without_memory
from mmrl.settings.load import load_settings
from mmrl.simulation.slot.records import SLOT, WALKER
from mmrl.training.evaluation.counts import count_walks
from mmrl.training.evaluation.play import play
from tests.worlds import PROACTIVE, simulator_with


def measured(interval_s=1, **columns):
    """Two equal walks, so that nothing may leak from the end of one into the next."""
    log = np.zeros((2, len(next(iter(columns.values())))), SLOT)
    log["snr"] = 1
    for name, values in columns.items():
        log[name] = 10 ** (np.array(values) / 10) if name == "snr" else values
    settings = load_settings("canyon", {"route.interval_s": interval_s})
    result = count_walks(np.zeros(2, WALKER), log, settings)
    assert all(first == second for first, second in result.values())
    return {name: values[0] for name, values in result.items()}


@pytest.mark.parametrize(
    ("sites", "interval_s", "count"),
    [
        ([0, 1, 0, 1], 0.5, 2),
        ([0, 1, 0, 1], 1, 0),  # a stay of exactly 1 s is long enough
        ([0, 1, 1, 0], 1, 0),
        ([0, 1, 2, 0], 0.1, 0),
        ([0, *[1] * 9, 0], 0.1, 1),
        ([0, *[1] * 10, 0], 0.1, 0),
        ([0, *[1] * 3, 0], 0.3, 1),
    ],
)
def test_ping_pongs(sites, interval_s, count):
    overrides = {**PROACTIVE, "route.interval_s": interval_s}
    simulator = simulator_with([[20] * len(sites)] * 3, overrides)
    policy = without_memory(lambda states: np.array(sites)[states[:, 0].astype(int)] + 1)
    assert play(simulator, policy)["ping_pongs"] == count


@pytest.mark.parametrize(
    ("snr_db", "interval_s", "count"),
    [
        ([0, -9, -9, 0, -9], 1, 2),
        ([-7, -7, -7], 1, 0),
        ([-9, -7, -7, -7, 0], 0.25, 1),  # only Q_in stops the timer
        ([-9, -9, -9, -5, -9, -9, -9], 0.25, 0),
    ],
)
def test_link_failures(snr_db, interval_s, count):
    assert measured(interval_s, snr=snr_db)["link_failures"] == count


def test_longest_outage_and_fifth_percentile():
    assert measured(0.5, outage=[1, 1, 0, 1, 1, 1, 0, 1, 1])["longest_outage_s"] == 1.5
    assert measured(throughput=np.arange(101)[::-1])["throughput_p5"] == 5
