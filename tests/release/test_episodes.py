"""The released ids play as they did in release 0.1.0.

Which of several optimal plans and duals a solver gives depends on its version and the machine. So
the features that follow from them are compared on a stored plan with its duals, and all else at
every step.
"""

import json
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tpfc_env import Plan
from tpfc_env.planning.observations import TRAIN_FEATURES, TrainFeatures

EPISODES = sorted(Path(__file__).with_name("stored").glob("episodes/*.npz"))
OF_THE_PLAN = ("peak_load", "load_surplus", "held", "most_missed", "leave_earlier", "leave_later")
CLOSE = {"rtol": 1e-5, "atol": 1e-5}


def of_the_timetable(observation):
    """The features that every optimal plan shares."""
    trains = observation[:-3].reshape(-1, len(TRAIN_FEATURES))
    shared = trains[:, [name not in OF_THE_PLAN for name in TRAIN_FEATURES]]
    return np.append(shared, observation[-3:-1])


def check_step(env, observation, info, was, step):
    core = env.unwrapped
    assert observation.dtype == np.float32
    assert_allclose(
        of_the_timetable(observation), of_the_timetable(was["observations"][step]), **CLOSE
    )
    assert_array_equal(observation, TrainFeatures()(core.current, core.evaluator))
    assert info.keys() >= {key.removeprefix("info_") for key in was if key.startswith("info_")}
    for key in ("outcome", "solves", "headways_seconds"):
        assert info[key] == was[f"info_{key}"][step].tolist(), key
    for key in ("objective", "best_objective"):
        assert_allclose(info[key], was[f"info_{key}"][step], rtol=1e-6)
    weighted = info["imbalance"] + core.evaluator.load_weight * info["load_deviation"]
    assert_allclose(weighted, info["objective"], rtol=1e-6)
    assert_array_equal(info["action_mask"], was["info_action_mask"][step], strict=True)
    assert_array_equal(env.action_masks(), info["action_mask"].astype(bool), strict=True)


def test_every_released_id_has_an_episode():
    played = {json.loads(str(np.load(path)["made"]))[0] for path in EPISODES}
    assert played == {"TPFC-Batong-v0", "TPFC-BatongDays-v0", "TPFC-Simple-v0", "TPFC-v0"}


@pytest.mark.parametrize("solver", ["auto", "highs"])
@pytest.mark.parametrize("path", EPISODES, ids=lambda path: path.stem)
def test_an_episode_replays(path, solver, monkeypatch):
    monkeypatch.chdir(path.parents[1])
    was = dict(np.load(path))
    env_id, arguments = json.loads(str(was["made"]))
    with gym.make(env_id, solver=solver, **arguments) as env:
        spaces = f"{env.observation_space} {env.action_space} {env.spec.max_episode_steps}"
        assert spaces == was["spaces"]
        check_step(env, *env.reset(seed=3), was, 0)
        core = env.unwrapped
        assert core.scenario.fingerprint == was["fingerprint"]
        for step, action in enumerate(was["actions"]):
            observation, reward, terminated, truncated, info = env.step(action)
            check_step(env, observation, info, was, step + 1)
            assert_allclose(reward, was["rewards"][step], **CLOSE)
            assert not terminated and not truncated

        plan = Plan(core.scenario, core.current.headways_seconds, was["boardings"])
        assert_allclose(plan.imbalance, was["info_imbalance"][-1], **CLOSE)
        duals = replace(
            core.current.duals, boarding=was["boarding_duals"], per_second=was["per_second_duals"]
        )
        then = replace(core.current, plan=plan, duals=duals, imbalance=plan.imbalance)
        assert_allclose(TrainFeatures()(then, core.evaluator), was["observations"][-1], **CLOSE)
