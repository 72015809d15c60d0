"""The rules of the game."""

import copy
import pickle
from collections import Counter
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

from cohort_lp import cohort_objective
from lines import SOLVERS, keeps_rules, random_line
from tpfc_env import Days, Evaluator, GoTo, InfeasibleError, InputError, TPFCEnv, load_scenario
from tpfc_env.defaults import defaults

THREE = load_scenario("three-stations")
BEST = (60, 120, 180)


def play(env, steps, seed=0):
    """All that random allowed moves give, in a form that ``==`` compares bit for bit."""
    random, record = np.random.default_rng(seed), []
    for _ in range(steps):
        action = random.choice(np.flatnonzero(env.action_masks()))
        observation, reward, *_, info = env.step(action)
        record.append((observation.tobytes(), reward, info["solves"], info["outcome"]))
    return record


@pytest.mark.parametrize("accept", ["always", "improving"])
def test_every_step_follows_the_rules(accept):
    seen, random = Counter(), np.random.default_rng(0)
    for seed in range(12):
        scenario = random_line(seed, "threshold")
        if cohort_objective(scenario) == np.inf:
            continue
        env = gym.make("TPFC-v0", scenario=scenario, accept=accept)
        judge, moves = Evaluator(scenario, "highs"), env.unwrapped.moves
        before = env.reset(seed=seed)[1]
        judge.evaluate()
        for action in random.integers(len(moves), size=40):
            target = moves.apply(before["headways_seconds"], action)
            assert before["action_mask"][action] == keeps_rules(scenario, target)
            if not keeps_rules(scenario, target):
                outcome = "masked"
            elif (value := judge.evaluate(target).objective) == np.inf:
                outcome = "infeasible"
            else:
                worse = accept == "improving" and value > before["objective"] - 1e-9
                outcome = "undone" if worse else "moved"
            observation, reward, terminated, _, info = env.step(action)
            seen[outcome] += 1
            assert info["outcome"] == outcome
            stays = list(target) if outcome == "moved" else before["headways_seconds"]
            assert info["headways_seconds"] == stays
            assert info["objective"] == pytest.approx(judge.evaluate(stays).objective, abs=1e-6)
            assert info["best_objective"] == pytest.approx(judge.best.objective, abs=1e-6)
            weighted = info["imbalance"] + judge.load_weight * info["load_deviation"]
            assert info["objective"] == pytest.approx(weighted)
            penalty = 0.01 * (outcome in ("masked", "infeasible"))
            assert reward == pytest.approx(before["objective"] - info["objective"] - penalty)
            assert info["solves"] == judge.solves
            assert (info["action_mask"] == env.action_masks()).all()
            assert observation in env.observation_space and not terminated
            before = info
    assert len(seen) == 3 + (accept == "improving"), seen


def test_the_ids_keep_their_spaces_and_episode_length():
    env = gym.make("TPFC-Batong-v0")
    assert (env.observation_space.shape, env.observation_space.dtype) == ((454,), np.float32)
    assert env.action_space == gym.spaces.Discrete(3120)
    info = env.reset(seed=0)[1]
    assert info["action_mask"].sum() == 2746
    assert env.action_masks()[env.action_space.sample(mask=info["action_mask"])]
    masked = info["action_mask"].argmin()
    assert [env.step(masked)[3] for _ in range(50)] == [False] * 49 + [True]
    env = gym.make("TPFC-v0", scenario=THREE, max_episode_steps=2)
    env.reset()
    assert [env.step(0)[3] for _ in range(2)] == [False, True]


@pytest.mark.parametrize(
    ("reward", "expected"),
    [("improvement", 0.476190), ("objective", -0.619048), (lambda before, after: 7, 7)],
)
def test_rewards(reward, expected):
    env = gym.make("TPFC-v0", scenario=THREE, reward=reward)
    env.reset()
    action = env.unwrapped.moves.action((2, 0, 1))
    assert env.step(action)[1] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("action", [-1, 10**6, np.int32(-5), np.array([10**6])])
def test_an_action_out_of_range_is_masked(action):
    env = TPFCEnv(THREE)
    env.reset()
    assert env.step(action)[4]["outcome"] == "masked"


@pytest.mark.parametrize(
    "scenario",
    [
        replace(THREE, rules=replace(THREE.rules, max_headway_change_seconds=0)),
        replace(THREE, rules=replace(THREE.rules, max_headway_seconds=120)),
        replace(THREE, headways_seconds=(180,), max_capacity=200),
    ],
    ids=["no change", "no longer", "two trains"],
)
def test_no_allowed_move_ends_the_episode_with_no_empty_mask(scenario):
    env = gym.make("TPFC-v0", scenario=scenario)
    info = env.reset()[1]
    assert info["action_mask"].shape == (env.action_space.n,) and info["action_mask"].any()
    *_, terminated, _, after = env.step(env.action_space.sample(mask=info["action_mask"]))
    assert terminated and after["action_mask"].any()
    assert after["headways_seconds"] == info["headways_seconds"]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("name", ["TPFC-Batong-v0", "TPFC-BatongDays-v0"])
def test_an_episode_owes_nothing_to_earlier_ones(name, solver):
    fresh, used = gym.make(name, solver=solver), gym.make(name, solver=solver)
    used.reset(seed=5)
    play(used, 30, seed=5)
    used.reset(options={"headways_seconds": used.unwrapped.scenario.headways_seconds[::-1]})
    assert (fresh.reset(seed=1)[0] == used.reset(seed=1)[0]).all()
    assert play(fresh, 20) == play(used, 20)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("scenario", "steps"), [("batong", 10), (random_line(2, "deep"), 450)], ids=["short", "long"]
)
def test_copies_in_mid_episode_go_on_like_the_original(scenario, steps, solver):
    env = gym.make(
        "TPFC-v0", scenario=scenario, split="train" if steps < 50 else None, solver=solver
    )
    env.reset(seed=3)
    play(env, steps)
    copies = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    expected = play(env, 10, seed=1), env.reset()[0].tobytes(), play(env, 3)
    env.close()
    for other in copies:
        assert (play(other, 10, seed=1), other.reset()[0].tobytes(), play(other, 3)) == expected


def test_a_long_episode_holds_a_bounded_amount(monkeypatch):
    small = defaults().model_copy(update={"cache_megabytes": 0, "remembered": 20})
    monkeypatch.setattr("tpfc_env.evaluator.defaults", lambda: small)
    env, sizes = TPFCEnv(random_line(0, "deep", stations=2)), []
    env.reset()
    for seed in range(60):
        solves = play(env, 30, seed)[-1][2]
        sizes.append(len(pickle.dumps(env)))
    assert solves > 1200
    assert max(sizes[30:]) < 1.1 * max(sizes[:30])


def test_what_a_step_returns_is_the_callers_to_change():
    env, other = TPFCEnv(THREE), TPFCEnv(THREE)
    observation, info = env.reset()
    observation[:], info["action_mask"][:], env.action_masks()[:] = 0, 0, False
    info["headways_seconds"].clear()
    other.reset()
    assert play(env, 5) == play(other, 5)


def test_reset_options():
    env = TPFCEnv(THREE)
    assert env.reset(options={"headways_seconds": BEST})[1]["headways_seconds"] == list(BEST)
    day = Days(THREE, "test")[0]
    assert env.reset(options={"scenario": day})[1]["objective"] == pytest.approx(
        cohort_objective(day)
    )
    assert env.reset()[1]["objective"] == pytest.approx(1.095238)
    with pytest.warns(UserWarning, match="ignores the options.*headway"):
        env.reset(options={"headway": BEST})


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"scenario": "batong"}, InputError, "other headway rules"),
        ({"scenario": replace(THREE, headways_seconds=(120,) * 4)}, InputError, "other stations"),
        ({"scenario": replace(THREE, max_capacity=70)}, InfeasibleError, "room for 75"),
        ({"day": 0}, InputError, "needs numbered days"),
        ({"day": 0, "scenario": THREE}, InputError, "not both"),
        ({"headways_seconds": (60, 60, 60)}, InputError, "add up to"),
    ],
)
def test_a_failed_reset_needs_another(options, error, message):
    env = TPFCEnv(THREE)
    env.reset()
    with pytest.raises(error, match=message):
        env.reset(options=options)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(0)
    assert env.reset()[1]["objective"] == pytest.approx(1.095238)


def test_a_given_evaluator_keeps_its_count():
    evaluator = Evaluator(THREE)
    evaluator.evaluate((120, 60, 180))
    env = TPFCEnv(THREE, evaluator=evaluator)
    assert env.reset()[1]["solves"] == 2
    assert env.step(GoTo(BEST))[4]["solves"] == env.reset()[1]["solves"] == evaluator.solves == 3
    with pytest.raises(InputError, match="cannot change its day"):
        env.reset(options={"scenario": THREE})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs a scenario"),
        ({"scenario": THREE, "reward": "gain"}, "improvement, objective"),
        ({"scenario": THREE, "accept": "never"}, "always, improving"),
        ({"scenario": THREE, "split": "dev"}, "train, validation, test"),
        ({"scenario": THREE, "in_turn": True}, "in_turn needs numbered days"),
        ({"scenario": THREE, "dates": "all"}, "No dates"),
        ({"scenario": THREE, "dates": ["2025-08-12"]}, "no demand dated"),
        ({"scenario": THREE, "dates": "all", "split": "test"}, "without date or split"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(InputError, match=message):
        gym.make("TPFC-v0", **options)


@pytest.mark.parametrize("form", [float, np.float32, np.uint8, np.array, lambda n: [float(n)]])
def test_any_whole_number_is_an_action(form):
    env = gym.make("TPFC-v0", scenario=THREE)
    env.reset()
    action = form(env.unwrapped.moves.action((2, 0, 1)))
    assert env.step(action)[4]["headways_seconds"] == list(BEST)


@pytest.mark.parametrize("action", [1.5, np.nan, np.inf, "1", None, [1, 2], []])
def test_what_is_no_whole_number_is_refused(action):
    env = TPFCEnv(THREE)
    env.reset()
    with pytest.raises(InputError, match="Give one whole number"):
        env.step(action)


@pytest.mark.parametrize("mode", ["rgb_array", "ansi"])
def test_frames_are_collected_and_the_masks_stay(mode):
    env, plain = (
        gym.make("TPFC-v0", scenario=THREE, render_mode=m) for m in (f"{mode}_list", mode)
    )
    assert (env.reset()[1]["action_mask"] == env.action_masks()).all()
    plain.reset()
    expected = [plain.render()]
    assert play(env, 1) == play(plain, 1)
    assert np.array_equal(env.render(), [*expected, plain.render()])
    assert env.render() == []


def test_each_day_of_a_split_is_played_once():
    env = gym.make("TPFC-v0", scenario=THREE, split="test", in_turn=True)
    names = [f"test-{number}" for number in range(len(env.unwrapped.days))]
    assert [env.reset()[1]["day"] for _ in range(31)] == [*names, "test-0"]
    assert [env.reset(seed=seed)[1]["day"] for seed in (0, 1, 32)] == names[:3]
    assert env.reset(options={"day": 7})[1]["day"] == env.step(0)[4]["day"] == "test-7"
    assert env.unwrapped.scenario.fingerprint == Days(THREE, "test")[7].fingerprint
    assert env.reset()[1]["day"] == "test-8"
    for number in (-1, 30):
        with pytest.raises(InputError, match="from 0 to 29"):
            env.reset(options={"day": number})


def test_measured_days_are_named_by_their_dates():
    dates = ["2025-08-11", "2025-08-12"]
    dated = replace(THREE, days=tuple(replace(THREE.demand, date=date) for date in dates))
    env = gym.make("TPFC-v0", scenario=dated, dates="all", in_turn=True)
    assert [env.reset()[1]["day"] for _ in dates] == dates
    assert TPFCEnv(THREE).reset()[1]["day"] == THREE.name
