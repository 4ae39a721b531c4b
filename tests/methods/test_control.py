"""Methods that leave the trigger to our A3: its parameters, the candidates, and an xApp."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings
from hypothesis import strategies as st

import mmrl
from mmrl.methods.control.standard import A3_VALUES, CELL_OFFSETS
from mmrl.methods.lookup import baseline
from mmrl.methods.method import Method
from mmrl.methods.walk import walk
from mmrl.settings.load import changed
from mmrl.training.evaluation.events import events_of
from tests.modes import GRID, MODES, SUITE, TINY_3GPP, USERS
from tests.worlds import BASELINE, PROACTIVE, SHORT_SLOTS, random_simulator, simulator_with

CHO = {"handover.procedure": "cho"}
SHORT = {"xapp.period_s": 0.4, "xapp.episode_s": 2.5}
# Links fail often.
HARSH = {"monitoring.q_out_db": 8, "monitoring.q_in_db": 9, "monitoring.t310_ms": 100}
on_ray = pytest.mark.usefixtures("ray"), pytest.mark.xdist_group("modes")


def with_ray(test):
    return on_ray[0](on_ray[1](test))


class Sets:
    def __init__(self, answer):
        self.answer = answer

    def a3_parameters(self, state):
        return self.answer


class Prepares:
    def __init__(self, answer):
        self.answer = answer

    def candidates(self, state):
        return self.answer


class Offsets:
    control = "offsets"

    def __init__(self, problem, offset_db=0):
        self.action = np.full((problem.sites, problem.sites), offset_db)

    def act(self, counters):
        return self.action


def log_of(simulator, thing, **params):
    return walk(simulator, Method("mine", thing, params).as_rule(simulator)[0]).log


def log_of_a3(simulator, **own):
    simulator = simulator.copy_with()
    simulator.settings = changed(simulator.settings, {f"a3.{key}": own[key] for key in own})
    return walk(simulator, baseline("a3", simulator)).log


def story(simulator, thing, **params):
    events = events_of(log_of(simulator, thing, **params)[0], simulator)
    return [(row["slot"], row["event"], row["target"]) for row in events]


@settings(max_examples=60)
@given(
    st.integers(0, 10**6),
    st.fixed_dictionaries(
        {},
        optional={
            "offset_db": st.sampled_from([-1, 0.5, 6]),
            "hysteresis_db": st.sampled_from([0, 2.5]),
            "time_to_trigger_ms": st.sampled_from([40, 64, 100]),
        },
    ),
    st.sampled_from(
        [
            *(BASELINE, BASELINE | CHO, BASELINE | {"policy.runs_on": "network", "a3.filter_k": 2}),
            *(BASELINE | {"handover.procedure": "ltm"}, SHORT_SLOTS, PROACTIVE),
        ]
    ),
    st.sampled_from([{}, {"observation.view": "local", "observation.neighbours": 1}]),
)
def test_constant_parameters_give_exactly_a3(seed, answer, rules, view):
    simulator = random_simulator(seed, 40, 4, rules | view | {"codebook.step_deg": 20})
    assert np.array_equal(log_of(simulator, Sets, answer=answer), log_of_a3(simulator, **answer))


@pytest.mark.parametrize("view", ["route", "local"])
def test_each_neighbour_may_have_its_own(view):
    """In the local view the strongest neighbour comes second, although it is the third cell."""
    levels_db = [[20] * 10 + [10] * 30, [15] * 40, [18] * 40]
    simulator = simulator_with(levels_db, BASELINE | {"observation.view": view})
    assert story(simulator, Sets, answer={})[0] == (10, "report", 3)
    waits_ms = [0, 80, 320] if view == "route" else [0, 320, 80, 0, 0]
    assert story(simulator, Sets, answer={"time_to_trigger_ms": waits_ms})[0] == (14, "report", 2)
    offsets_db = [0, 0, 3.5] if view == "route" else [0, 3.5, 0, 0, 0]
    assert story(simulator, Sets, answer={"offset_db": offsets_db})[0] == (10, "report", 2)


def test_a_chosen_candidate_takes_time_and_the_link():
    class Late:
        slot = -1

        def candidates(self, state):
            self.slot += 1
            return [3] * (10 <= self.slot < 30)

    levels_db = [[20] * 10 + [-9] * 3 + [20] * 27, [-9.5] * 40, [-9.5] * 40]
    assert story(simulator_with(levels_db, BASELINE | CHO), Late) == [
        (13, "prepare", 3),
        (30, "release", 3),
    ]


def test_only_a_chosen_cell_gets_the_quick_handover():
    simulator = simulator_with([[20] * 10 + [5] * 20, [15] * 30, [0] * 30], BASELINE | CHO)

    def command_at(answer):
        return next(
            s for s, event, _ in story(simulator, Prepares, answer=answer) if event == "command"
        )

    assert command_at([2]) == command_at([False, True, False]) == command_at({1, 2}) == 10
    assert command_at([3]) == command_at([]) == 12


def test_a_rule_may_name_its_targets_and_its_candidates():
    class Both(Prepares):
        slot = -1

        def act(self, state):
            self.slot += 1
            return 3 * (self.slot == 5)

    simulator = simulator_with([[20] * 10, [15] * 10, [0] * 10], BASELINE | CHO)
    assert (5, "command", 3) in story(simulator, Both, answer=[3])


@pytest.mark.parametrize(
    ("thing", "answer", "message"),
    [
        (Sets, {"time_to_trigger_ms": 70}, "time_to_trigger_ms to 70. TS 38.331 allows only 0, 40"),
        (Sets, {"offset_db": 2.3}, "offset_db to 2.3.*steps of 0.5"),
        (Sets, {"offset_db": 15.5}, "-15 to 15"),
        (Sets, {"hysteresis_db": -1}, "0 to 15"),
        (Sets, {"offset_db": float("nan")}, "offset_db to nan"),
        (Sets, {"offset": 1}, "Return a dict with any of offset_db"),
        (Sets, {"offset_db": [1, 2]}, "one for each of the 10 sites"),
        (Sets, {"offset_db": None}, "Return a dict"),
        (Sets, 3, "Return a dict"),
        (Prepares, list(range(2, 11)), "chooses 9 candidates.*at most 8"),
        (Prepares, [0], "sites from 1 to 10"),
        (Prepares, [11], "sites from 1 to 10"),
        (Prepares, None, "sites from 1 to 10"),
    ],
)
def test_a_wrong_answer_is_refused_with_the_cause(thing, answer, message):
    simulator = simulator_with([[20] * 5] + [[5] * 5] * 9, BASELINE | CHO)
    with pytest.raises(mmrl.UserError, match=message):
        log_of(simulator, thing, answer=answer)


class Confused(Sets):
    def act(self, state):
        return 0


@pytest.mark.parametrize(
    ("env", "policy", "message"),
    [
        ("munich-3gpp", Prepares([]), "only CHO and LTM have. Set handover.procedure=cho"),
        ("munich", Sets({}), "on measurement reports"),
        ("munich-proactive", Offsets, "handovers that can fail"),
        ("cities", Offsets, "a suite has many"),
        ("munich-3gpp", Confused({}), "both act and a3_parameters"),
    ],
)
def test_the_wrong_kind_is_refused_before_any_tracing(env, policy, message):
    with pytest.raises(mmrl.UserError, match=message):
        mmrl.evaluate(env, [policy])


@given(st.sampled_from([*A3_VALUES.values(), CELL_OFFSETS]), st.floats(-30, 6000))
def test_an_action_is_rounded_to_the_nearest_allowed_value(allowed, value):
    (rounded,) = allowed.nearest(np, np.array([value]))
    assert abs(float(rounded) - value) == pytest.approx(
        np.abs(allowed.values - np.float64(value)).min()
    )


@pytest.mark.parametrize(
    ("rule", "own", "asks_at"),
    [
        ("a5", {"serving_db": 12, "neighbour_db": 5}, 20),
        ("a5", {"serving_db": 12, "neighbour_db": 20}, None),
        ("a5", {"serving_db": 25, "neighbour_db": 15, "offset_db": -40}, 10),
        ("a5", {"serving_db": 12, "neighbour_db": 5, "time_to_trigger_ms": 160}, 28),
        ("a2-a4", {"serving_db": 12, "neighbour_db": 5, "time_to_trigger_ms": 160}, 28),
        ("a2-a4", {"serving_db": 5, "neighbour_db": 5}, None),
        ("a2-a4", {"serving_db": 12, "neighbour_db": 20}, None),
    ],
)
def test_the_events_with_thresholds(rule, own, asks_at):
    rules = {f"{rule.replace('-', '_')}.{key}": value for key, value in own.items()}
    simulator = simulator_with([[20] * 20 + [10] * 20, [0] * 10 + [18] * 30], BASELINE | rules)
    events = events_of(walk(simulator, baseline(rule, simulator)).log[0], simulator)
    assert next((row["slot"] for row in events), None) == asks_at


@pytest.mark.parametrize(
    ("cells", "waits"), [([0, 1, 2, 0, 1, 2], [16, 16, 8, 4, 4]), ([0, 1, 0, 1, 0, 1], [16] * 5)]
)
def test_many_handovers_shorten_the_time_to_trigger_but_returns_do_not(cells, waits):
    levels_db = np.where(np.repeat(cells, 40) == np.arange(3)[:, None], 25, 15)
    rules = {"a3_speed.medium_changes": 1, "a3_speed.high_changes": 2}
    simulator = simulator_with(levels_db, BASELINE | rules)
    events = events_of(walk(simulator, baseline("a3-speed", simulator)).log[0], simulator)
    assert [row["slot"] % 40 for row in events if row["event"] == "report"] == waits


@with_ray
@pytest.mark.parametrize("mode", ["baseline", "phone-sectors", "grid"])
def test_the_state_has_the_speed_and_new_reports(mode):
    env, rules = MODES[mode]
    rules = rules | {"route.speed_m_s": 12.5} | ({"ue.walk_s": 3} if "ue.walk_s" in rules else {})
    seen = {}
    for error in (0, 0.2):
        envs = mmrl.make_vector_env(
            env, 8, overrides=rules | {"reports.speed_error": error}, step_by="slot"
        )
        states = [envs.reset(options={"realisation": np.arange(8)})[0]]
        states += [envs.step(np.zeros(8, int))[0] for _ in range(110)]
        seen[error] = envs.fields(np.array(states))
    assert np.median(seen[0].speed_m_s) == pytest.approx(12.5, rel=0.01)
    errors = np.log(seen[0.2].speed_m_s / seen[0].speed_m_s)
    assert 0.1 < errors.std() < 0.3  # of 24 draws
    assert np.flatnonzero(np.diff(errors[:, 0]).round(3)).tolist() == [49, 99]
    assert np.flatnonzero(seen[0].is_new_report[:, 0])[:3].tolist() == [0, 4, 8]


@with_ray
@pytest.mark.parametrize(("env", "rules"), [(TINY_3GPP, {}), (SUITE, CHO)])
def test_the_environment_of_a3s_parameters_plays_as_a3(env, rules):
    own = {"a3.offset_db": 1, "a3.hysteresis_db": 0.5, "a3.time_to_trigger_ms": 80}
    expected = mmrl.evaluate(env, ["a3"], overrides=rules | own, split="validation")
    envs = mmrl.make_vector_env(env, 4, overrides=rules, split="validation", control="a3")
    for _ in range(2):  # A3 forgets the walks before
        envs.reset(options={"realisation": np.arange(4)})
        ended = np.zeros(4, bool)
        while not ended.all():
            _, _, ended, _, info = envs.step(np.tile([1.1, 0.4, 83], (4, 1)))
        assert info["score"].mean() == pytest.approx(expected["policies"]["a3"]["score"]["mean"])


@with_ray
@pytest.mark.filterwarnings("ignore:.*(symmetric and normalized|not having a spec)")
@pytest.mark.parametrize(
    ("control", "rules"), [("a3", {}), ("candidates", CHO), ("offsets", USERS)]
)
def test_gymnasium_accepts_each_control(control, rules):
    env = mmrl.make_env(TINY_3GPP, overrides=rules, control=control)
    check_env(env, skip_render_check=True)
    with pytest.raises(mmrl.UserError, match="is an array of shape"):
        env.step(np.zeros(7))
    with pytest.raises(mmrl.UserError, match="nan"):
        env.step(np.full(env.action_space.shape, np.nan))


@with_ray
def test_an_xapp_gets_counters_that_add_up():
    rules = {"users.count": 4, **SHORT, "xapp.episode_s": 9, "a3.offset_db": 0, **HARSH}
    env = mmrl.make_env(GRID, overrides=rules, control="offsets")
    observation, _ = env.reset(seed=0, options={"realisation": 0})
    assert not observation.any()
    steps, is_cut = [], False
    while not is_cut:
        observation, _, ended, is_cut, info = env.step(np.full((21, 21), 0.8))
        steps.append((env.fields(observation), info))
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(np.zeros(21 * 21))
    assert not ended
    assert [info["slots"] for _, info in steps] == ([20] * 7 + [10]) * 3
    assert np.array_equal(steps[0][0].offsets_db, 1 - np.eye(21))
    assert all(0 < seen.load.sum() <= 4.001 for seen, _ in steps)
    counted = {
        name: sum(getattr(seen, name).sum() for seen, _ in steps) for name in steps[0][0]._fields
    }
    told = {name: sum(info[name] for _, info in steps) for name in steps[0][1]}
    assert counted["ping_pongs"] == told["ping_pongs"]
    assert 0 < told["handovers"] <= counted["attempts"]
    assert (
        0
        < counted["too_late"] + counted["too_early"] + counted["wrong_cell"]
        <= told["link_failures"]
    )


@with_ray
def test_an_xapp_with_one_offset_is_a3_and_forgets_after_each_episode():
    class Counts(Offsets):
        def __init__(self, problem):
            super().__init__(problem, 2)
            made.append(self)
            self.calls = 0

        def act(self, counters):
            self.calls += 1
            return self.action

    made, rules = [], USERS | SHORT
    result = mmrl.evaluate(TINY_3GPP, [Counts, "a3(offset_db=1)", "a3"], overrides=rules)
    xapp, same, other = result["policies"].values()
    assert xapp == same != other
    assert [xapp.calls for xapp in made[-3:]] == [9, 9, 6]  # eight walks of three periods


@with_ray
@pytest.mark.long
def test_rllib_trains_an_xapp_by_its_id():
    from ray.rllib.algorithms.ppo import PPOConfig

    options = {"env": TINY_3GPP, "overrides": USERS | SHORT, "control": "offsets"}
    config = PPOConfig().environment("mmrl/MunichCrowd-v2", env_config=options)
    config.env_runners(num_env_runners=0).training(
        train_batch_size=32, minibatch_size=16, num_epochs=1
    )
    algorithm = config.build_algo()
    assert algorithm.train()["env_runners"]["episode_len_mean"] == 9
    algorithm.stop()
