import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mmrl
from mmrl.methods.rules.on_reports.places import SPEEDS, believed, evidence, in_bins, learn_places
from tests.modes import LOCAL, SUITE, TINY, TINY_3GPP


def street(rng, places=120):
    """Each site's level at each place, which changes slowly along the street."""
    return 20 + 12 * np.sin(
        np.arange(places)[:, None] / rng.uniform(3, 12, 5) + rng.uniform(0, 6, 5)
    )


def driven(rng, levels_db, first=0, step=1.0):
    places = np.arange(first, len(levels_db), step).astype(int)
    return levels_db[places] + rng.normal(0, 2, (len(places), 5)), places


def followed(model, levels_db):
    belief, found = np.zeros((1, len(SPEEDS), len(model.values))), []
    for now_db in levels_db:
        fits = evidence(np, in_bins(np, now_db[None]), model.likelihoods, 0.5)
        found.append(((belief := believed(np, belief, fits)) @ model.values).sum())
    return np.array(found)


@settings(max_examples=8)
@given(st.integers(0, 1000), st.integers(0, 60), st.sampled_from([0.4, 1, 2.5]))
def test_the_place_is_found_from_any_start_at_any_speed(seed, first, step):
    """The logs have any start and speed too, so no clock tells the place."""
    levels_db = street(rng := np.random.default_rng(seed))
    starts, steps = (30, 0, 55, 10, 20, 70), (1, 1, 0.7, 2, 1.3, 1)
    logs = [driven(rng, levels_db, *how) for how in zip(starts, steps, strict=True)]
    model = learn_places([one for one, _ in logs], [places[:, None] for _, places in logs], 3000)
    heard_db, places = driven(rng, levels_db, first, step)
    assert len(model.values) == len(levels_db)
    assert np.median(abs(followed(model, heard_db) - places)[5:]) < 2


def test_another_route_gets_places_of_its_own():
    rng = np.random.default_rng(0)
    routes = [street(rng), street(rng) - 15]
    logs = [driven(rng, routes[number % 2])[0] for number in range(6)]
    model = learn_places(logs, [np.full((120, 1), number % 2) for number in range(6)], 3000)
    for number, route in enumerate(routes):
        assert followed(model, driven(rng, route)[0])[5:-3] == pytest.approx(number, abs=0.05)


@pytest.mark.xdist_group("modes")
@pytest.mark.usefixtures("ray")
class TestOnChannels:
    def test_without_a_weight_it_is_a3(self):
        played = mmrl.evaluate(TINY_3GPP, ["from-logs", "a3"], overrides={"from_logs.weight": 0})
        assert played["policies"]["from-logs"] == played["policies"]["a3"]
        usual = mmrl.evaluate(TINY_3GPP, ["from-logs"])["policies"]["from-logs"]
        assert usual != played["policies"]["a3"]

    def test_too_few_walks_are_refused_before_any_work(self):
        with pytest.raises(mmrl.UserError, match="is 9, but the training set has only 8"):
            mmrl.train(
                TINY_3GPP, overrides={"training.algorithm": "from-logs", "from_logs.walks": 9}
            )

    def test_a_users_rule_gets_logs_and_no_location(self):
        seen = []

        def rule(state, problem, logs):
            seen.append((problem.fields(state).location, problem.sites, logs[0].sinrs_db.shape[1]))
            assert len(logs) == 4
            return 0

        mmrl.evaluate(TINY_3GPP, [rule], overrides=LOCAL)
        assert set(seen) == {(0, 3, 3)}

    def test_an_argument_logs_of_the_users_own_stays_theirs(self):
        def with_default(state, logs=0):
            return logs

        def with_value(state, logs):
            return logs

        assert mmrl.evaluate(TINY, [with_default])["policies"]
        assert mmrl.evaluate(TINY, [with_value], overrides={"training.params.logs": 0})["policies"]

    def test_a_users_rule_on_logs_is_stored_and_played_again(self, own):
        rule = "my_predictor:Reliable"
        policy = mmrl.train(SUITE, overrides={"training.algorithm": rule})["policy"]
        stored, live = mmrl.evaluate(SUITE, [policy, rule])["policies"].values()
        assert stored == live == mmrl.evaluate(SUITE, [policy], code=[rule])["policies"][policy]

    @pytest.mark.parametrize(
        ("knows", "refused", "allowed"),
        [("logs", ["a3-map", "a3-mro", "nearest"], "from-logs"), ("nothing", ["from-logs"], "a3")],
    )
    def test_a_method_may_know_only_so_much(self, knows, refused, allowed):
        def tries_it(state, problem):
            return problem.make_env() and 0

        def reads_the_map(state, problem):
            return 0 * len(problem.mean_rates())

        overrides = {"policy.knows": knows}
        assert mmrl.evaluate(TINY_3GPP, [allowed], overrides=overrides)["policies"]
        for method in (*refused, tries_it, reads_the_map):
            with pytest.raises(mmrl.UserError, match=r"which policy\.knows forbids"):
                mmrl.evaluate(TINY_3GPP, [method], overrides=overrides)
        with pytest.raises(mmrl.UserError, match=r"which policy\.knows forbids"):
            mmrl.train(TINY_3GPP, overrides=overrides)
