"""Values that a separate program computed from the cohort formulation."""

from dataclasses import replace

import pytest

from cohort_lp import cohort_objective, replay
from lines import BENGALURU, SOLVERS, all_timetables, needs_bengaluru
from outside_data import needs, outside
from tpfc_env import Evaluator, Objective, indicators, load_scenario, no_control
from tpfc_env.clock import clock
from tpfc_env.settings import CONFIGS


def assert_digits(measured, imbalance, load_deviation, objective, wait_hours):
    expected = {
        "imbalance": imbalance,
        "load_deviation": load_deviation,
        "objective": objective,
        "wait_hours": wait_hours,
    }
    for name, digits in expected.items():
        assert f"{getattr(measured, name):.{len(digits.partition('.')[2])}f}" == digits, name


@pytest.mark.parametrize(
    ("scenario", "values"),
    [
        ("three-stations", ("0.833333", "3.5", "1.666667", "10.0")),
        ("batong", ("7.069421", "63.40354", "14.13884", "5285.5")),
        pytest.param(
            BENGALURU, ("0.399606", "197.9129", "0.799213", "6620.2"), marks=needs_bengaluru
        ),
    ],
)
def test_no_control(scenario, values):
    assert_digits(indicators(no_control(load_scenario(scenario))), *values)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("scenario", "values"),
    [
        ("three-stations", ("0.5", "2.5", "1.095238", "10.0")),
        ("batong", ("2.6845", "23.143", "5.265007", "7300.0")),
    ],
)
def test_optimal_control(scenario, values, solver):
    with Evaluator(scenario, solver) as evaluator:
        evaluation = evaluator.evaluate()
        assert evaluator.solver == solver
    assert_digits(indicators(evaluation.plan), *values)
    assert evaluation.objective == pytest.approx(replay(evaluation.plan).objective, abs=1e-7)


def with_data(name, *values):
    return pytest.param(outside(name), *values, marks=needs(name), id=name)


@pytest.mark.parametrize(
    ("scenario", "groups", "trains", "digits"),
    [
        ("batong", 12, 24, "18.98895 7.069421 5285.47 1.530311 7.746795"),
        (
            CONFIGS / "scenarios/three-stations/short-turn.toml",
            2,
            4,
            "2.666667 0.166667 10.0 0.666667 2.666667",
        ),
        with_data("hangzhou/branches.toml", 52, 45, "8.31799 2.301954 7930.95 0.656671 4.368314"),
        with_data(
            "bengaluru/short-turns.toml", 75, 36, "4.203076 0.102374 6785.29 0.614135 3.831702"
        ),
    ],
)
def test_plans_for_passengers(scenario, groups, trains, digits):
    scenario = replace(load_scenario(scenario), objective=Objective("passengers"))
    plain, best = indicators(no_control(scenario)), Evaluator(scenario).evaluate()
    assert (len(scenario.groups), plain.trains_needed) == (groups, trains)
    values = plain.objective, plain.imbalance, plain.wait_hours, plain.crowded_minutes
    for value, expected in zip((*values, best.objective), digits.split(), strict=True):
        assert f"{value:.{len(expected.partition('.')[2])}f}" == expected
    assert best.objective == pytest.approx(replay(best.plan).objective, abs=1e-7)


@needs_bengaluru
def test_optimal_control_on_bengaluru():
    evaluation = Evaluator(load_scenario(BENGALURU, "2025-08-12"), "highs").evaluate()
    assert f"{evaluation.objective:.6f}" == f"{replay(evaluation.plan).objective:.6f}" == "0.648105"


@needs_bengaluru
def test_no_one_misses_a_train_on_bengalurus_quiet_day():
    measured = indicators(no_control(load_scenario(BENGALURU, "2025-08-01")))
    assert measured.missed_percent == pytest.approx((100,))
    assert measured.objective == pytest.approx(1)


@pytest.mark.parametrize("solver", SOLVERS)
def test_best_timetable_of_three_stations(solver):
    with Evaluator("three-stations", solver) as evaluator:
        for headways in all_timetables(evaluator.scenario):
            evaluator.evaluate(headways)
        assert f"{evaluator.best.objective:.6f}" == "0.619048"
        assert f"{evaluator.evaluate((60, 120, 180)).objective:.6f}" == "0.619048"


def test_the_tests_own_lp_gives_the_reference_values():
    assert f"{cohort_objective(load_scenario('three-stations')):.6f}" == "1.095238"
    assert f"{cohort_objective(load_scenario('batong')):.6f}" == "5.265007"


def test_batong_with_no_control_matches_the_papers_table():
    plan = no_control(load_scenario("batong"))
    measured, station = indicators(plan), plan.scenario.line.stations.index
    assert f"{measured.missed_percent[0]:.1f}" == "87.1"
    assert f"{sum(measured.missed_percent[4:]):.1f}" == "8.5"
    assert [measured.most_missed[station(name)] for name in ("SQ", "CMDX")] == [7, 16]
    assert measured.segments_at_max_capacity == 51
    assert (measured.segments_above_120, measured.segments_above_110) == (84, 101)
    worst = station("CMDX")
    assert round(measured.longest_queue[worst]) == 2633
    assert clock(plan.departures_seconds[worst, plan.queues[worst].argmax()]) == "08:40"
