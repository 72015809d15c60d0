"""The PettingZoo environment."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

from lines import random_line
from tpfc_env import InputError

pytest.importorskip("pettingzoo")

from pettingzoo.test import parallel_api_test, parallel_seed_test

from tpfc_env.live.parallel import parallel_env

LINE = random_line(1, stations=4)


def episode(env, day, action=0.0):
    """Each step's observations and rewards."""
    steps = [env.reset(options={"day": day})[:1]]
    while env.agents:
        steps.append(env.step({agent: [action] for agent in env.agents})[:2])
    return steps


@pytest.mark.filterwarnings("error")
def test_pettingzoos_own_tests_pass():
    parallel_api_test(parallel_env(), num_cycles=100)
    parallel_seed_test(lambda: parallel_env(scenario=LINE))


def test_the_agents_together_are_the_single_agent():
    env, single = parallel_env(scenario=LINE), gym.make("TPFC-Live-v0", scenario=LINE)
    env.reset(seed=3)
    single.reset(seed=3)
    assert env.agents == ["dispatcher", "station_0", "station_1", "station_2"]
    single.action_space.seed(0)
    while env.agents:
        action = single.action_space.sample()
        actions = dict(reversed(list(zip(env.agents, action[:, None], strict=True))))
        observations, rewards, ended, _, infos = env.step(actions)
        vector, reward, over, _, info = single.step(action)
        assert np.array_equal(env.state(), vector)
        assert all(own in env.observation_space(agent) for agent, own in observations.items())
        assert ({*rewards.values()}, {*ended.values()}) == ({reward}, {over})
    assert infos["station_1"]["cost"] == info["cost"]


def test_a_station_sees_nothing_of_the_arrivals_further_down():
    arrivals = LINE.demand.arrivals.copy()
    arrivals[2] += 5
    busier = replace(LINE, demand=replace(LINE.demand, arrivals=arrivals))
    one, other = (episode(parallel_env(scenario=LINE), day, -0.5) for day in (LINE, busier))
    for agent, same in (("station_0", True), ("station_1", True), ("station_2", False)):
        assert np.array_equal(*([step[0][agent] for step in run] for run in (one, other))) == same


def test_misuse_is_explained():
    env = parallel_env(scenario=LINE)
    with pytest.raises(gym.error.ResetNeeded):
        env.step({})
    env.reset()
    actions = dict.fromkeys(env.agents, 0.0)
    with pytest.raises(InputError, match="station_7"):
        env.step(actions | {"station_7": 0.0})
    with pytest.raises(InputError, match="Give one number"):
        env.step(actions | {"dispatcher": [0.0, 1.0]})
