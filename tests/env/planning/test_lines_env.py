import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import assume, given, settings

from lines import extended_lines, lines
from tpfc_env import Evaluator, InputError, Lines, LinesEnv, TPFCEnv, load_scenario
from tpfc_env.planning.line_features import STATION_FEATURES, TRAIN_FEATURES
from tpfc_env.wrappers import ContinuousHeadways, MaskTried, MoveBounds


def small(**options):
    return gym.make("TPFC-Lines-v0", size="small", **options)


def test_it_is_a_valid_environment():
    check_env(small().unwrapped, skip_render_check=True)


def test_each_reset_draws_a_line_and_a_seed_repeats_them():
    env = small()
    names = [[env.reset(seed=seed)[1]["day"], env.reset()[1]["day"]] for seed in (0, 1, 0)]
    assert names[0] == names[2] and len({*names[0], *names[1]}) == 4
    env = small(split="test", in_turn=True)
    assert [env.reset()[1]["day"] for _ in range(2)] == ["small-test-0", "small-test-1"]
    assert env.reset(options={"day": 7})[1]["day"] == "small-test-7"


@pytest.mark.parametrize("number", range(4))
def test_the_moves_and_rewards_are_those_of_the_line_alone(number):
    env, plain = small(split="validation"), TPFCEnv(Lines("validation", "small")[number])
    (observation, info), random = env.reset(options={"day": number}), np.random.default_rng(0)
    plain.reset()
    for _ in range(6):
        assert observation in env.observation_space
        assert (observation["action_mask"] == info["action_mask"]).all()
        allowed, moves = np.flatnonzero(info["action_mask"]), env.unwrapped.moves
        own = [plain.moves.action(moves.move(action)) for action in allowed]
        assert own == np.flatnonzero(plain.action_masks()).tolist()
        pick = random.integers(len(own))
        observation, reward, *_, info = env.step(allowed[pick])
        assert reward == pytest.approx(plain.step(own[pick])[1], abs=1e-7)


def test_the_observation_shows_the_plan_and_is_zero_beyond_the_line():
    env = gym.make("TPFC-Lines-v0")
    observation, _ = env.reset(options={"scenario": "batong"})
    plan, stations = env.unwrapped.current.plan, observation["stations"]
    column = {name: stations[:12, :41, n] for n, name in enumerate(STATION_FEATURES)}
    assert column["load"] == pytest.approx(plan.loads / 1898, abs=1e-6)
    assert ((column["held"] > 1e-4) == (plan.held[:-1] > 3e-3)).all()
    assert column["gate_slack"] ** 2 == pytest.approx(
        1 - plan.boardings[:-1] / (270 * plan.periods_seconds / 60), abs=1e-5
    )
    assert not stations[13:].any() and not stations[:, 41:].any()
    assert observation["trains"][:, TRAIN_FEATURES.index("present")].sum() == 41


def test_a_limit_has_a_price_only_where_it_has_no_slack():
    env, priced = gym.make("TPFC-Lines-v0", split="validation"), np.zeros(2)
    for number in range(4):
        stations = env.reset(options={"day": number})[0]["stations"]
        for n, limit in enumerate(("gate", "platform")):
            slack, price = (
                stations[..., STATION_FEATURES.index(f"{limit}_{k}")] for k in ("slack", "price")
            )
            assert slack[price > 1e-6].max(initial=0) < 1e-3
            priced[n] += (price > 1e-6).sum()
    assert priced.all()


@pytest.mark.parametrize("number", range(6))
def test_no_move_gains_more_than_its_most_and_each_solve_tells_more(number):
    env = small(split="validation", accept="improving")
    observation, info = env.reset(options={"day": number})
    bare, allowed = env.unwrapped, np.flatnonzero(info["action_mask"])
    with Evaluator(bare.scenario) as aside:
        moved = bare.moves.apply_each(info["headways_seconds"], allowed)
        objectives = np.array([aside.evaluate(row).objective for row in moved])
    gains = 100 * bare.scenario.trains * (1 - objectives / info["objective"])
    assert (
        np.count_nonzero(observation["most_gains"][allowed])
        == observation["most_gains"].astype(bool).sum()
    )
    hopeful = observation["most_gains"][allowed] > 0
    for failure in allowed[hopeful & (gains < 0) & np.isfinite(gains)][:3]:
        observation = env.step(failure)[0]
        assert observation["most_gains"][failure] == 0
    most = np.sinh(3 * observation["most_gains"][allowed])
    assert (gains <= most * 1.0001 + 1e-4).all() and most.max() > 0


@settings(max_examples=25)
@given(lines() | extended_lines())
def test_any_line_has_a_finite_observation(scenario):
    assume(Evaluator(scenario, "highs").evaluate().feasible)
    env = LinesEnv(scenario, solver="highs")
    observation, info = env.reset()
    assert observation in env.observation_space
    assert env.step(info["action_mask"].argmax())[0] in env.observation_space


def test_a_line_that_is_too_large_is_refused():
    with pytest.raises(InputError, match=r"13 stations and 41 trains.*LinesEnv\(scenario\)"):
        small().reset(options={"scenario": load_scenario("batong")})


def test_the_wrappers_of_the_other_ids_fit():
    env = MoveBounds(MaskTried(small()))
    observation, info = env.reset(seed=0)
    assert observation in env.observation_space
    assert env.step(info["action_mask"].argmax())[-1]["solves"] == 2
    env = ContinuousHeadways(small())
    env.reset(seed=0)
    assert env.step(np.linspace(-1, 1, 12))[-1]["solves"] == 2
