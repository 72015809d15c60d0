"""The regulation environments, single and in their vector form."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from late_lines import assert_as_plain, late_line, plainly
from tpfc_env import InputError
from tpfc_env.running import Order, batong_timetable, own_day, run_days

BATONG, OWN = "TPFC-BatongRegulation-v0", "TPFC-Regulation-v0"
SMALL = {"railway": "three-stations-railway", "running": {"incidents_per_hour": 10}}
STEPS = 16


def make(**arguments):
    return gym.make(OWN, **SMALL | arguments).unwrapped


def make_vec(copies=3, **arguments):
    return gym.make_vec(OWN, copies, **SMALL | arguments)


def drawn_actions(*shape):
    return np.random.default_rng(0).uniform(-1, 1, (*shape, 2)).astype(np.float32)


def play(env, actions):
    """The observations, rewards, ends, truncations and infos of these steps."""
    return list(zip(*map(env.step, actions), strict=True))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("name", "arguments"), [(BATONG, {}), (OWN, SMALL)])
def test_gymnasium_finds_no_fault(name, arguments):
    check_env(gym.make(name, **arguments).unwrapped, skip_render_check=name == BATONG)


@pytest.mark.parametrize("seed", [None, *range(4)])
def test_the_rewards_add_up_to_minus_the_cost(seed):
    made = gym.make(BATONG) if seed is None else gym.make(OWN, scenario=late_line(seed))
    env = made.unwrapped
    env.reset(seed=1)
    steps = env.timetable.decisions
    seen, rewards, ended, cut, infos = play(env, drawn_actions(steps) - 0.5 * (seed is None))
    run = env.result()
    assert ended == (False,) * (steps - 1) + (True,)
    assert not any(cut)
    assert np.abs(seen).max() <= env.observation_space.high.min()
    assert -sum(rewards) == pytest.approx(run.cost) == infos[-1]["cost"]
    assert (np.diff([info["clock_seconds"] for info in infos]) >= 0).all()
    assert_as_plain(run, plainly(run.day, run.holds_seconds, run.ceilings))
    with pytest.raises(gym.error.ResetNeeded):
        env.step([0, 0])


@pytest.mark.parametrize("action", [[0, 0], [-1, -0.3], [-np.inf, 0], Order()])
def test_zeros_and_less_do_nothing(action):
    env = make()
    env.reset(options={"day": 4})
    play(env, [action] * STEPS)
    assert env.result().cost == run_days(None, env.days[4])[0].cost
    assert not env.result().holds_seconds.any()


def test_ones_hold_longest_and_let_no_one_in():
    env = make()
    env.reset(seed=0)
    env.step([1, 1])
    play(env, [[0.5, 0]] + [[7, 0]] * (STEPS - 2))
    run = env.result()
    assert run.state.boardings[0].sum() == 0
    assert sorted(run.holds_seconds[run.holds_seconds > 0]) == [90] + [180] * (STEPS - 1)


def test_batong_runs_its_best_timetable_and_given_incidents():
    env, incidents = gym.make(BATONG).unwrapped, ["0 08:22 8 GZ"]
    assert env.timetable == batong_timetable()
    assert env.timetable.headways_seconds != env.timetable.line.headways_seconds
    assert env.reset(options={"incidents": incidents})[1]["day_number"] == -1
    play(env, np.zeros((env.timetable.decisions, 2)))
    assert env.result().cost == run_days(None, own_day(env.timetable, incidents))[0].cost
    assert env.result().most_late_seconds >= 480


def test_each_copy_runs_as_a_single_environment_does():
    envs, env, actions = make_vec(), make(), drawn_actions(STEPS, 3)
    days = [9, own_day(env.timetable, "0 07:06 2 Birch"), 2]
    first = envs.reset(options={"day": days})[0]
    seen, rewards, ended, _, infos = play(envs, actions)
    for place, day in enumerate(days):
        assert np.array_equal(env.reset(options={"day": day})[0], first[place])
        alone = play(env, actions[:, place])
        for own, together in zip(alone, (seen, rewards, ended), strict=False):
            assert np.array_equal(own, np.array(together)[:, place])
        for own, together in zip(alone[4], infos, strict=True):
            assert own == {key: together[key][place] for key in own}


@pytest.mark.parametrize("limit", [None, 5])
@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
def test_each_autoreset_mode(mode, limit):
    envs, zeros = make_vec(autoreset_mode=mode, max_episode_steps=limit), np.zeros((3, 2))
    numbers = envs.reset(seed=0)[1]["day_number"]
    seen, rewards, ended, cut, infos = play(envs, [zeros] * (limit or STEPS))
    assert (ended[-1].all(), cut[-1].all()) == (limit is None, limit is not None)
    assert not np.any([ended[:-1], cut[:-1]])
    observations, info = seen[-1], infos[-1]
    assert info.get("final_info", info)["cost"] == pytest.approx(-np.sum(rewards, axis=0))
    if mode == "Disabled":
        with pytest.raises(gym.error.ResetNeeded):
            envs.step(zeros)
        return
    if mode == "NextStep":
        observations, *nothing, info = envs.step(zeros)
        assert not np.any(nothing)
    assert ("final_obs" in info) == (mode == "SameStep")
    assert not set(info["day_number"]) & set(numbers)
    assert np.array_equal(observations, envs.reset(options={"day": info["day_number"]})[0])


def test_stable_baselines_gets_each_episodes_return():
    from tpfc_agents.sb3_vector import SB3VectorEnv

    envs = SB3VectorEnv(make_vec())
    envs.set_options({"day": 4})
    envs.reset()
    seen, _, dones, infos = play(envs, np.zeros((STEPS, 3, 2)))
    (run,) = run_days(None, make().days[4])
    assert np.flatnonzero(np.all(dones, axis=1)).tolist() == [STEPS - 1]
    assert [info["episode"]["r"] for info in infos[-1]] == pytest.approx([-run.cost] * 3)
    assert seen[-1].any(axis=1).all()  # the next days' first


@pytest.mark.parametrize("mode", ["ansi", "rgb_array"])
def test_rendering_follows_the_day(mode):
    env, envs = make(render_mode=mode), make_vec(1, render_mode=mode)
    env.reset(options={"day": 1})
    envs.reset(options={"day": 1})
    first = env.render()
    assert np.array_equal([first], envs.render())
    play(env, drawn_actions(STEPS))
    assert not np.array_equal(first, env.render())
    if mode == "ansi":
        assert "07:02:00" in first
        assert first.endswith("Alder")
    else:
        assert (first.dtype, first.shape[2]) == (np.uint8, 3)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("copies", [(), (3,)])
def test_a_copy_made_during_a_day_goes_on_by_itself(clone, copies):
    env, actions = make_vec(*copies) if copies else make(), drawn_actions(STEPS, *copies)
    env.reset(seed=3)
    play(env, actions[:5])
    twin = clone(env)
    for own, other in zip(play(env, actions[5:])[:3], play(twin, actions[5:]), strict=False):
        assert np.array_equal(own, other)
    assert np.array_equal(env.reset()[0], twin.reset()[0])


@pytest.mark.parametrize(
    ("action", "said"),
    [
        ([np.nan, 0], "NaN"),
        ([0, np.nan], "NaN"),
        ([0, 0, 0], "Give"),
        ("hold", "Give"),
        (None, "Give"),
        (Order(np.nan), "NaN"),
        (Order(181), "0 to 180"),
        (Order(0, -1), "0 or more"),
    ],
)
def test_a_bad_action_is_refused_and_changes_nothing(action, said):
    env, envs = make(), make_vec()
    env.reset(options={"day": 0})
    envs.reset(options={"day": 0})
    with pytest.raises(InputError, match=said):
        env.step(action)
    if not isinstance(action, Order):
        with pytest.raises(InputError, match=said):
            envs.step([action] * 3)
    (run,) = run_days(None, env.days[0])
    assert play(env, np.zeros((STEPS, 2)))[4][-1]["cost"] == run.cost
    assert (play(envs, np.zeros((STEPS, 3, 2)))[4][-1]["cost"] == run.cost).all()


@pytest.mark.parametrize(
    ("options", "said"),
    [
        *(({"day": day}, "from 0 to 199") for day in (-1, 200, True, 1.0, "3", [0, 1])),
        ({"incidents": ["0 07:06 2 Elm"]}, "no station"),
        ({"incidents": [], "day": 0}, "not both"),
    ],
)
def test_a_failed_reset_leaves_no_day_to_step(options, said):
    env = make(split="test")
    env.reset(seed=0)
    with pytest.raises(InputError, match=said):
        env.reset(options=options)
    with pytest.raises(gym.error.ResetNeeded):
        env.step([0, 0])


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"railway": None}, "Give one line"),
        ({"scenario": "three-stations"}, "Give one line"),
        ({"railway": None, "scenario": "three-stations"}, "load weight"),
        ({"running": {"separation_seconds": 100}}, "cannot keep a separation of 100 s"),
        ({"headways_seconds": [120]}, "Got 1 headways"),
    ],
)
def test_a_bad_argument_is_named(arguments, said):
    for maker in (make, make_vec):
        with pytest.raises(InputError, match=said):
            maker(**arguments)
