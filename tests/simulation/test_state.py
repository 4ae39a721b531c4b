import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

import mmrl
from mmrl.simulation.state import AVERAGES, DETAILS, FIELDS, KNOWN_BY, LINK, USERS, Layout
from tests.worlds import BASELINE, random_simulator

ON_UE, CHO = BASELINE, {"handover.procedure": "cho"}


def test_the_columns_are_the_released_ones():
    sites, fields = 3, Layout(3, USERS)(np.arange(62, dtype=np.float32))
    assert (fields.location, fields.serving_site, fields.snr_db, fields.tracked) == (0, 1, 2, 3)
    assert fields.reports_db.tolist() == [4, 5, 6]
    assert (fields.phase, fields.t310_slots) == (4 + sites, 6 + sites)
    assert fields.prepared[0] == 4 + sites + 10
    assert fields.levels_db[1, 0] == 4 + 3 * sites + 10
    assert fields.site_numbers.tolist()[-1] == 61


@given(st.integers(1, 6), st.integers(LINK, AVERAGES), st.sampled_from([(), (3,), (2, 3)]))
def test_fields_cover_each_column_once_in_numpy_and_torch(sites, part, batch):
    layout = Layout(sites, part)
    states = np.tile(np.arange(layout.size, dtype=np.float32), (*batch, 1))
    for given_as in (states, torch.from_numpy(states)):
        each = [np.asarray(getattr(layout(given_as), one.name)) for one in layout.fields]
        assert [one.shape for one in each] == [
            batch + one.shape(sites, layout.beams) for one in layout.fields
        ]
        assert np.array_equal(np.concatenate([one.reshape(*batch, -1) for one in each], -1), states)


def test_what_a_state_lacks_is_refused_by_name():
    with pytest.raises(mmrl.UserError, match=r"no reports_db.*reports\.sites"):
        _ = Layout(3, LINK)(np.zeros(4)).reports_db
    with pytest.raises(mmrl.UserError, match="has 4 columns"):
        Layout(3, LINK)(np.zeros(9))
    assert {one.known_by for one in FIELDS} == set(KNOWN_BY)


@settings(max_examples=20)
@given(
    st.integers(0, 1000),
    st.sampled_from([{}, BASELINE, {**BASELINE, "observation.view": "local"}, ON_UE, ON_UE | CHO]),
)
def test_a_masked_action_does_nothing_of_its_own(seed, overrides):
    simulator, rng = random_simulator(seed, 40, 3, overrides), np.random.default_rng(seed)
    layout, walkers = simulator.layout, simulator.start(np.arange(2), False).walkers
    every, masked = np.tile(np.arange(layout.actions), (2, 1)), 0
    while not simulator.finished(walkers).any():
        states = simulator.observe(walkers)
        mask = layout(states).action_mask
        assert np.array_equal(mask, layout(torch.from_numpy(states)).action_mask)
        after, rewards, _ = simulator.try_actions(walkers, every, to_decision=False)
        idle = -1 if layout.last_part == DETAILS else 0  # staying, where there is such an action
        for row, action in zip(*np.nonzero(~mask), strict=True):
            pair = simulator.observe(after[row, [action, idle]])
            assert np.array_equal(*pair)
            assert rewards[row, action] == rewards[row, idle]
            masked += 1
        walkers = after[[0, 1], rng.integers(layout.actions, size=2)]
    assert masked
