from dataclasses import replace
from itertools import product

import pytest

import tpfc
from cohort_lp import replay
from lines import all_timetables, extended_line, keeps_rules
from tpfc_baselines import Budget, choose_services
from tpfc_env import Evaluator, Fleet, InputError, load_scenario
from tpfc_env.settings import CONFIGS

SHORT_TURN = load_scenario(CONFIGS / "scenarios" / "three-stations" / "short-turn.toml")
QUICK = {"headway_solves": 4, "walk_steps": [12, 1], "max_idle_rounds": 4}


def test_it_finds_the_best_services_and_headways_within_a_fleet():
    scenario = replace(SHORT_TURN, fleet=Fleet(None, 0))
    scenario = replace(scenario, fleet=Fleet(scenario.trains_needed(), 0))
    timetables, values = all_timetables(replace(scenario, services=None, fleet=Fleet())), []
    with Evaluator(scenario, "highs") as evaluator:
        for services, headways in product(product(scenario.services.names, repeat=4), timetables):
            try:
                evaluator.switch(services, headways)
                values.append(evaluator.evaluate(headways).objective)
            except InputError:
                continue
        assert 20 < len(values) < 16 * len(timetables) / 2
        evaluator.reset()
        result = choose_services(evaluator, Budget(), 0, QUICK)
    assert result.objective == pytest.approx(min(values), abs=1e-7)
    assert result.solves < len(values)


@pytest.mark.parametrize(
    "features", [("services", "fleet"), ("branches", "fleet", "passengers", "open end")]
)
def test_it_keeps_the_rules_and_the_budget_and_repeats_itself(features):
    scenario = extended_line(3, "quiet", features, trains=9)
    with Evaluator(scenario, "highs") as evaluator:
        result = choose_services(evaluator, Budget(15), 1, QUICK)
        evaluator.reset()
        again = choose_services(evaluator, Budget(15), 1, QUICK)
    assert result.solves <= 15 and result.objective < result.objective_after(solves=4)
    assert (again.services, again.trace[-1].solves) == (result.services, result.trace[-1].solves)
    assert result.original is scenario and result.services != scenario.services.of_trains
    assert keeps_rules(result.scenario, result.headways_seconds)
    assert replay(result.plan).objective == pytest.approx(result.objective, abs=1e-6)


def test_a_small_budget_leaves_solves_for_the_services():
    scenario = extended_line(3, "quiet", ("services", "fleet"), trains=9)
    result = tpfc.solve(scenario, "random", Budget(6), solver="highs", choose_services=True)
    assert result.services != scenario.services.of_trains


def test_solve_chooses_services_after_any_method():
    alone = tpfc.solve(SHORT_TURN, "descent")
    chosen = tpfc.solve(SHORT_TURN, "descent", Budget(alone.solves + 4), choose_services=True)
    assert alone.given is None and chosen.objective < alone.objective
    with pytest.raises(InputError, match="no services to choose from"):
        tpfc.solve("three-stations", choose_services=True)
