import pickle
from functools import partial

import gymnasium as gym
import numpy as np
import pytest

from lines import keeps_rules
from tpfc_env import Evaluator, InputError
from tpfc_env.wrappers import (
    ArrayInfo,
    ContinuousHeadways,
    MaskInObservation,
    MaskTried,
    MoveBounds,
)


def three_stations(**options):
    return gym.make("TPFC-v0", scenario="three-stations", **options)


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


def test_small_changes_add_up_only_where_the_departures_are_nearest():
    action = np.zeros(40)
    action[:4], action[10:14] = -0.3, 0.3
    shifts = {}
    for nearest in ("headways", "departures"):
        env = ContinuousHeadways(gym.make("TPFC-Batong-v0"), 1, nearest)
        before = env.reset()[1]["headways_seconds"]
        shifts[nearest] = np.subtract(env.action(action).headways_seconds, before).cumsum()
        assert env.action(action + 0.5) == env.action(action)
    assert not shifts["headways"].any()
    assert shifts["departures"].tolist() == [0] + [-30] * 11 + [0] * 28


@pytest.mark.parametrize(("crossings", "above"), [(0, 0), (1, 1), (2, 2), (None, 5)])
def test_the_last_headways_are_the_first_to_cross_the_threshold(crossings, above):
    env = ContinuousHeadways(gym.make("TPFC-Batong-v0"), 2, "departures", crossings)
    env.reset()
    headways = env.action(np.repeat([0, 1], [35, 5])).headways_seconds
    assert np.greater(headways, 300).tolist() == [False] * (40 - above) + [True] * above


def test_only_an_infeasible_step_pays_the_further_penalty():
    plain, stern = (ContinuousHeadways(gym.make("TPFC-Batong-v0"), 6, penalty=p) for p in (0, 0.5))
    plain.reset(), stern.reset()
    paid = {}
    for action in (np.linspace(-0.3, 0.3, 40), np.repeat([1, -1], 20)):
        _, reward, _, _, info = plain.step(action)
        paid[info["outcome"]] = reward - stern.step(action)[1]
    assert paid == pytest.approx({"moved": 0, "infeasible": 0.5})


def test_no_continuous_action_is_masked_on_batong():
    env = ContinuousHeadways(gym.make("TPFC-Batong-v0"))
    before = env.reset()[1]["headways_seconds"]
    env.action_space.seed(0)
    for _ in range(8):
        info = env.step(env.action_space.sample())[4]
        assert info["outcome"] != "masked"
        assert keeps_rules(env.unwrapped.scenario, info["headways_seconds"])
    assert np.not_equal(info["headways_seconds"], before).sum() > 20


@pytest.mark.parametrize("wrapper", [MoveBounds, ContinuousHeadways, MaskTried, ArrayInfo])
def test_a_wrapped_environment_is_made_again_from_its_spec_or_a_pickle(wrapper):
    env = wrapper(three_stations())
    env.reset()
    again, unpickled = gym.make(env.spec), pickle.loads(pickle.dumps(env))
    again.reset()
    env.action_space.seed(1)
    action = env.action_space.sample()
    assert env.step(action)[0].tolist() == again.step(action)[0].tolist()
    assert env.step(action)[0].shape == unpickled.step(action)[0].shape


def test_continuous_headways_step_without_what_an_earlier_release_did_not_pickle():
    env, earlier = (ContinuousHeadways(three_stations()) for _ in range(2))
    del earlier._nearest, earlier._crossings, earlier._penalty
    env.reset(), earlier.reset()
    action = np.linspace(-1, 1, env.action_space.shape[0])
    assert earlier.step(action)[1] == env.step(action)[1]


def test_misuse():
    with pytest.raises(InputError, match="not a TPFC environment"):
        MoveBounds(gym.make("CartPole-v1"))
    with pytest.raises(InputError, match="above zero"):
        ContinuousHeadways(three_stations(), max_slots=0)
    with pytest.raises(InputError, match="Choose from headways, departures"):
        ContinuousHeadways(three_stations(), nearest="trains")
    with pytest.raises(InputError, match='with nearest = "departures"'):
        ContinuousHeadways(three_stations(), crossings=1)
    with pytest.raises(InputError, match="penalty is nan"):
        ContinuousHeadways(three_stations(), penalty=np.nan)
    with pytest.raises(InputError, match="rllib, tianshou"):
        MaskInObservation(three_stations(), "sb3")
    env = ContinuousHeadways(three_stations())
    with pytest.raises(InputError, match="MaskTried masks moves"):
        MaskTried(env)
    with pytest.raises(InputError, match="Only discrete actions"):
        MaskInObservation(env)
    env.reset()
    with pytest.raises(InputError, match="Give 3 numbers"):
        env.step(1)


@pytest.mark.parametrize(
    "inner",
    [
        partial(gym.wrappers.FrameStackObservation, stack_size=3),
        gym.wrappers.TimeAwareObservation,
        partial(gym.wrappers.TimeAwareObservation, flatten=False),
        MaskInObservation,
    ],
    ids=["stacked", "timed", "timed in a dict", "with the mask"],
)
def test_move_bounds_go_over_any_observation(inner):
    env, under, alone = (
        MoveBounds(inner(three_stations())),
        inner(three_stations()),
        MoveBounds(three_stations()),
    )
    for each in (env, under, alone):
        each.reset()
    for _ in range(12):  # until the time is beyond the limit of our own features
        action = env.action_masks().argmax()
        observation, seen, plain = (each.step(action)[0] for each in (env, under, alone))
        flat = gym.spaces.flatten(under.observation_space, seen)
        assert observation in env.observation_space
        assert np.array_equal(observation, np.append(flat, plain[-env.action_space.n :]))


@pytest.mark.parametrize("accept", ["always", "improving"])
def test_a_deterministic_policy_tries_no_move_twice(accept):
    env = MoveBounds(MaskTried(three_stations(accept=accept, max_episode_steps=500)))
    for _ in range(2):
        (observation, info), tried, terminated = env.reset(), [], False
        while not terminated:
            mask = env.action_masks()
            assert (mask == info["action_mask"]).all()
            assert (observation[-len(mask) :][~mask] == 10).all()
            tried.append((tuple(info["headways_seconds"]), mask.argmax()))
            observation, _, terminated, truncated, info = env.step(mask.argmax())
            assert not truncated
        assert len(set(tried)) == len(tried) > 2
        last = {action for start, action in tried if list(start) == info["headways_seconds"]}
        assert last == set(np.flatnonzero(env.unwrapped.action_masks()))
        assert env.action_masks().any() and info["action_mask"].any()


@pytest.mark.parametrize(
    ("library", "key", "mask_key", "kind"),
    [("rllib", "observations", "action_mask", np.float32), ("tianshou", "obs", "mask", bool)],
)
def test_the_mask_is_where_each_library_looks(library, key, mask_key, kind):
    env = gym.make(MaskInObservation(MaskTried(three_stations(accept="improving")), library).spec)
    plain = three_stations(accept="improving")
    env.reset()
    plain.reset()
    worse = env.unwrapped.moves.action((0, 2, 1))
    observation, *_, info = env.step(worse)
    assert observation in env.observation_space and observation[mask_key].dtype == kind
    assert (observation[key] == plain.step(worse)[0]).all()
    assert (observation[mask_key] == info["action_mask"]).all()
    assert np.flatnonzero(observation[mask_key] != plain.action_masks()).tolist() == [worse]


@pytest.mark.filterwarnings("ignore:.*is set to None")
def test_minari_records_the_infos(tmp_path, monkeypatch):
    minari = pytest.importorskip("minari")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    env = minari.DataCollector(ArrayInfo(three_stations(max_episode_steps=2)), record_infos=True)
    infos = [env.reset(seed=0)[1]]
    infos += [env.step(infos[0]["action_mask"].argmax())[4] for _ in range(2)]
    dataset = env.create_dataset("tpfc/three-v0")
    for key in ("headways_seconds", "action_mask", "objective"):
        assert np.array_equal(dataset[0].infos[key], [info[key] for info in infos])
    assert dataset.recover_environment().reset()[1]["headways_seconds"].shape == (3,)
