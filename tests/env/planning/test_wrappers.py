import pickle

import gymnasium as gym
import numpy as np
import pytest

from lines import keeps_rules
from tpfc_env import Evaluator, InputError
from tpfc_env.wrappers import ContinuousHeadways, MoveBounds


def three_stations():
    return gym.make("TPFC-v0", scenario="three-stations")


def test_move_bounds_are_appended_at_no_solve_and_rule_out_no_improvement():
    env, judge = MoveBounds(three_stations()), Evaluator("three-stations")
    plain = three_stations().reset()[0]
    observation, info = env.reset()
    assert (observation[: len(plain)] == plain).all() and info["solves"] == 1
    improving = 0
    for _ in range(6):
        bounds, mask = observation[len(plain) :], env.action_masks()
        assert observation in env.observation_space and (bounds[~mask] == 10).all()
        for action in np.flatnonzero(mask):
            value = judge.evaluate(judge.moves.apply(info["headways_seconds"], action)).objective
            assert bounds[action] <= np.arcsinh(100 * (value / info["objective"] - 1)) + 1e-4
            improving += value < info["objective"]
        observation, *_, info = env.step(bounds.argmin())
    assert improving
    assert info["best_objective"] == pytest.approx(0.619048, abs=1e-6)


def test_a_continuous_action_goes_to_the_nearest_allowed_timetable():
    env = ContinuousHeadways(three_stations(), max_slots=1)
    env.reset()
    assert env.step(np.array([0.2, -0.3, np.nan]))[4]["headways_seconds"] == [120, 120, 120]
    assert env.step(np.array([-0.9, 0.1, 50]))[4]["headways_seconds"] == [60, 120, 180]


def test_no_continuous_action_is_masked_on_batong():
    env = ContinuousHeadways(gym.make("TPFC-Batong-v0"))
    before = env.reset()[1]["headways_seconds"]
    env.action_space.seed(0)
    for _ in range(8):
        info = env.step(env.action_space.sample())[4]
        assert info["outcome"] != "masked"
        assert keeps_rules(env.unwrapped.scenario, info["headways_seconds"])
    assert np.not_equal(info["headways_seconds"], before).sum() > 20


@pytest.mark.parametrize("wrapper", [MoveBounds, ContinuousHeadways])
def test_a_wrapped_environment_is_made_again_from_its_spec_or_a_pickle(wrapper):
    env = wrapper(three_stations())
    env.reset()
    again, unpickled = gym.make(env.spec), pickle.loads(pickle.dumps(env))
    again.reset()
    env.action_space.seed(1)
    action = env.action_space.sample()
    assert env.step(action)[0].tolist() == again.step(action)[0].tolist()
    assert env.step(action)[0].shape == unpickled.step(action)[0].shape


def test_misuse():
    with pytest.raises(InputError, match="not a TPFC environment"):
        MoveBounds(gym.make("CartPole-v1"))
    with pytest.raises(InputError, match="above zero"):
        ContinuousHeadways(three_stations(), max_slots=0)
    env = ContinuousHeadways(three_stations())
    env.reset()
    with pytest.raises(InputError, match="Give 3 numbers"):
        env.step(1)
