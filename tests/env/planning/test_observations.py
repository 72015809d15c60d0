"""The default observation, against its documented layout."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given

import cohort_lp
from lines import lines, random_timetables
from tpfc_env import Evaluator, GoTo, TPFCEnv, load_scenario
from tpfc_env.planning.observations import GLOBAL_FEATURES, TRAIN_FEATURES


def named(observation):
    trains = observation[: -len(GLOBAL_FEATURES)].reshape(-1, len(TRAIN_FEATURES)).T
    values = [*trains, *observation[-len(GLOBAL_FEATURES) :]]
    return dict(zip(TRAIN_FEATURES + GLOBAL_FEATURES, values, strict=True))


@given(lines(("peak", "deep", "threshold", "quiet")))
def test_each_feature_is_what_the_docs_say(scenario):
    env, rules = TPFCEnv(scenario), scenario.rules
    if not env.evaluator.evaluate().feasible:
        return
    env.reset()
    observation, *_, info = env.step(GoTo(random_timetables(scenario, 2)[-1]))
    headways, boardings = info["headways_seconds"], env.current.plan.boardings
    periods, came = cohort_lp.periods(scenario, headways), cohort_lp.arrivals(scenario, headways)
    loads = cohort_lp.riding(scenario) @ boardings / scenario.rated_capacity
    arrived, boarded = came.cumsum(axis=1), boardings.cumsum(axis=1)
    trains = np.arange(scenario.trains)
    missed = [
        [(row[k:] < total[k] - 1e-6).sum() for k in trains]
        for total, row in zip(arrived, boarded, strict=True)
    ]
    objective, best = info["objective"] + 1e-6, info["best_objective"] + 1e-6
    half_range = (rules.max_headway_seconds - rules.min_headway_seconds) / 2
    expected = {
        "headway": (periods - np.mean(headways)) / half_range,
        "above_threshold": 1.0 * (periods > rules.control_threshold_seconds),
        "peak_load": loads.max(axis=0),
        "load_surplus": loads.mean(axis=0) - loads.mean(),
        "held": np.arcsinh((arrived - boarded).sum(axis=0) / scenario.rated_capacity),
        "most_missed": np.arcsinh(np.max(missed, axis=0)),
        "arrivals": came.sum(axis=0) / came.sum(axis=0).mean(),
        "objective": np.log(objective),
        "above_best": np.log(objective / best),
        "imbalance_share": info["imbalance"] / objective,
    }
    features = named(observation)
    for name, value in expected.items():
        assert features[name] == pytest.approx(np.clip(value, -10, 10), abs=1e-4), name


def test_the_duals_features_predict_the_change_in_percent():
    env, judge = TPFCEnv(load_scenario("batong")), Evaluator("batong")
    observation, info = env.reset()
    features, predicted, true = named(observation), [], []
    for train in range(1, 35, 2):
        for name, seconds in (("leave_earlier", -30), ("leave_later", 30)):
            headways = np.array(info["headways_seconds"])
            headways[[train - 1, train]] += seconds, -seconds
            if env.scenario.rules.fault(headways) is None:
                predicted.append(np.sinh(features[name][train]))
                true.append(100 * (judge.evaluate(headways).objective / info["objective"] - 1))
    assert len(true) > 25
    assert np.less_equal(predicted, np.add(true, 1e-3)).all()
    assert np.median(np.abs(np.subtract(predicted, true))) < 0.02


def test_a_day_with_no_passengers_gives_finite_features():
    scenario = load_scenario("three-stations")
    env = TPFCEnv(replace(scenario, demand=replace(scenario.demand, arrivals=np.zeros((3, 1)))))
    assert env.reset()[0] in env.observation_space
    assert env.step(0)[0] in env.observation_space


class Headways:
    def space(self, scenario):
        return gym.spaces.Box(0, 600, (scenario.trains - 1,), np.int64)

    def __call__(self, current, evaluator):
        return np.array(current.headways_seconds)


def test_a_users_own_observation():
    env = gym.make("TPFC-v0", scenario="three-stations", observation=Headways())
    assert env.reset()[0].tolist() == [120, 120, 120]
