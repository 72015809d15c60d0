"""Service moves, one run over several lists of services, and TPFC-Services-v0."""

import warnings
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env as gymnasium_check
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from stable_baselines3.common.env_checker import check_env as sb3_check

from cohort_lp import cohort_objective
from lines import extended_line, random_timetables
from tpfc_env import Evaluator, InputError, ServiceMoves, load_scenario
from tpfc_env.settings import CONFIGS

SHORT_TURN = CONFIGS / "scenarios" / "three-stations" / "short-turn.toml"
FEATURES = [("services",), ("services", "fleet"), ("branches", "fleet", "passengers", "open end")]
service_lines = st.builds(
    extended_line, st.integers(0, 10**6), st.just("peak"), st.sampled_from(FEATURES)
)


@given(service_lines)
def test_the_mask_allows_just_what_a_scenario_takes(scenario):
    moves, own = ServiceMoves(scenario), scenario.services.of_trains
    headways = random_timetables(scenario, 2)[-1]
    for number, allowed in enumerate(moves.mask(own, headways)):
        assert moves.number(moves.move(number)) == number
        try:
            changed = scenario.with_services(moves.apply(own, number), headways)
        except InputError:
            assert not allowed
        else:
            assert allowed == (changed.services.of_trains != own)


@settings(max_examples=12)
@given(service_lines, st.sampled_from(["always", "improving"]))
def test_each_step_scores_its_own_services_by_the_first_weights(scenario, accept):
    assume(Evaluator(scenario, "highs").evaluate().feasible)
    env = gym.make("TPFC-Services-v0", scenario=scenario, solver="highs", accept=accept)
    first, info = env.reset(seed=0)
    game, random, start, total = env.unwrapped, np.random.default_rng(0), info["objective"], 0.0
    weighted = replace(scenario, load_weight=game.evaluator.load_weight)
    for step in range(6):
        allowed = np.flatnonzero(env.action_masks())
        changes = allowed[allowed >= len(game.moves)]
        action = random.choice(changes if step % 2 and len(changes) else allowed)
        observation, reward, _, _, info = env.step(action)
        total += reward * (info["outcome"] == "moved")
        names = [game.service_moves.names[number] for number in info["services"]]
        planned = weighted.with_services(names, info["headways_seconds"].tolist())
        assert info["objective"] == pytest.approx(cohort_objective(planned), abs=1e-6)
        assert observation in env.observation_space and info["solves"] <= step + 2
    assert np.sign(round(total, 9)) == np.sign(round(start - info["objective"], 9))
    again, info = env.reset(seed=0)
    assert (game.services, info["solves"]) == (scenario.services.of_trains, 1)
    assert again == pytest.approx(first, abs=1e-5)


def test_one_run_counts_each_pair_of_services_and_headways_once():
    evaluator, full = Evaluator(SHORT_TURN, "highs"), ("full",) * 4
    given = evaluator.evaluate()
    evaluator.switch(full)
    longer = evaluator.evaluate()
    assert longer.objective > given.objective and evaluator.best is given
    evaluator.go_back(given)
    assert evaluator.evaluate() is given and evaluator.solves == 2
    assert evaluator.known(given.headways_seconds, full) == longer.objective
    assert evaluator.lower_bounds([given.headways_seconds])[0] == pytest.approx(given.objective)


def test_the_checkers_are_silent():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        gymnasium_check(
            gym.make("TPFC-Services-v0", scenario=SHORT_TURN).unwrapped, skip_render_check=True
        )
        sb3_check(gym.make("TPFC-Services-v0", scenario=SHORT_TURN))


def test_an_episode_may_start_from_other_services_and_a_masked_move_changes_nothing():
    env = gym.make("TPFC-Services-v0", scenario=SHORT_TURN)
    _, info = env.reset(options={"services": ["full"], "headways_seconds": [60, 120, 180]})
    assert not any(isinstance(value, list) for value in info.values())
    game = env.unwrapped
    _, reward, _, _, after = env.step(len(game.moves) + game.service_moves.number((1, "full")))
    assert (after["outcome"], after["objective"], game.services) == (
        "masked",
        info["objective"],
        ("full",) * 4,
    )
    assert reward < 0


def test_bad_input_is_named():
    with pytest.raises(InputError, match=r"no services to choose from.*\[services\]"):
        gym.make("TPFC-Services-v0", scenario="three-stations")
    env = gym.make("TPFC-Services-v0", scenario=SHORT_TURN)
    with pytest.raises(InputError, match=r"'shrot'.*Choose from full, short"):
        env.reset(options={"services": ["full", "shrot"]})
    scenario = load_scenario(SHORT_TURN)
    fewer = replace(scenario.services, calls={"full": (0, 1, 2)}, of_trains=("full",))
    with pytest.raises(InputError, match="other services"):
        env.reset(options={"scenario": replace(scenario, services=fewer)})
