"""Both solvers against the plain cohort LP."""

from collections import Counter
from dataclasses import replace
from math import inf
from unittest.mock import patch

import highspy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cohort_lp
from lines import (
    FEATURES,
    KINDS,
    SOLVERS,
    extended_line,
    extended_lines,
    lines,
    past_of,
    random_line,
    random_timetables,
)
from tpfc_env import Evaluator, load_scenario, no_control
from tpfc_env.control import highs, linked_lp
from tpfc_env.control.formulation import Past


def assert_exact(evaluators, headways):
    """Hold each evaluator to the cohort LP and replay its plan. Gives the last evaluation."""
    expected = cohort_lp.cohort_objective(evaluators[0].scenario, headways)
    for evaluator in evaluators:
        evaluation = evaluator.evaluate(headways)
        assert evaluation.objective == pytest.approx(expected, abs=1e-6), evaluator.solver
        assert evaluation.feasible == (expected < inf)
        if evaluation.feasible:
            reported = (evaluation.objective, evaluation.imbalance, evaluation.load_deviation)
            assert reported == pytest.approx(cohort_lp.replay(evaluation.plan), abs=1e-6)
    return evaluation


def hard_cases(scenario, evaluation):
    """What makes this solve hard."""
    if not evaluation.feasible:
        return {"infeasible"}
    plan, line = evaluation.plan, scenario.line
    gates = np.outer(line.entry_per_minute, plan.periods_seconds) / 60
    crowds, used = plan.boardings + plan.alightings, plan.boardings > 1
    closed = plan.periods_seconds[:-1] > scenario.rules.control_threshold_seconds
    cases = {
        "ten trains deep": plan.missed[:, 10:].sum() > 1,
        "full gate": (used & (plan.boardings > gates - 1e-6)).any(),
        "full platform": (used & (crowds > line.platform_capacity[:, None] - 1e-6)).any(),
        "full train": plan.loads.max() > scenario.max_capacity - 1e-6,
        "above the threshold": closed.any() and plan.held.max() > 1,
        "off the grid": (line.offsets_seconds % scenario.rules.slot_seconds).any(),
        "no one misses a train": no_control(scenario).imbalance == 0,
    }
    return {case for case, occurs in cases.items() if occurs}


@pytest.mark.parametrize(
    ("kind", "cases"),
    [
        ("peak", ["full train", "off the grid"]),
        ("deep", ["ten trains deep"]),
        ("gates", ["full gate", "infeasible"]),
        ("platforms", ["full platform", "infeasible"]),
        ("threshold", ["above the threshold", "infeasible"]),
        ("overloaded", ["infeasible", "full train"]),
        ("quiet", ["no one misses a train"]),
    ],
)
def test_the_hard_cases_occur_and_are_exact(kind, cases):
    seen = Counter()
    for seed in range(12):
        scenario = random_line(seed, kind)
        evaluators = [Evaluator(scenario, solver) for solver in SOLVERS]
        for headways in dict.fromkeys(random_timetables(scenario, 6, seed)):
            seen.update(hard_cases(scenario, assert_exact(evaluators, headways)))
    assert all(seen[case] >= 3 for case in cases), seen


@given(lines())
def test_any_line_is_exact(scenario):
    evaluators = [Evaluator(scenario, solver) for solver in SOLVERS]
    for headways in random_timetables(scenario, 4)[::-1]:
        assert_exact(evaluators, headways)


@given(extended_lines())
def test_any_objective_end_and_services_are_exact(scenario):
    evaluators = [Evaluator(scenario, solver) for solver in SOLVERS]
    for headways in dict.fromkeys(random_timetables(scenario, 4)[::-1]):
        assert_exact(evaluators, headways)


@given(lines() | extended_lines(), st.sampled_from([0, 60, 200]))
def test_the_form_for_large_lines_is_exact_whenever_it_takes_over(scenario, entries):
    with patch.object(linked_lp, "LEAST_ENTRIES", entries):
        evaluator = Evaluator(scenario, "highs")
        for headways in dict.fromkeys(random_timetables(scenario, 4)[::-1]):
            assert_exact([evaluator], headways)
        evaluator.reset()
        solved = assert_exact([evaluator], None)
    assert entries or isinstance(evaluator._subproblem._lp, linked_lp.LinkedLP)
    # Its prices too are right, if a bound from them is exact there.
    if solved.feasible:
        bound = evaluator.lower_bounds([solved.headways_seconds])[0]
        assert bound == pytest.approx(solved.objective, abs=1e-6)


@given(lines(), st.sampled_from([0, inf]))
def test_where_the_dual_simplex_gives_up_the_primal_one_is_exact(scenario, entries):
    """It gave up on an infeasible timetable of ``large-test-0``, too long a run to repeat here."""
    run = highs.run_highs

    def primal_only(model):
        primal = model.getOptionValue("simplex_strategy")[1] == 4
        return run(model) if primal else highspy.HighsModelStatus.kUnknown

    with patch.object(linked_lp, "LEAST_ENTRIES", entries):
        evaluator = Evaluator(scenario, "highs")
        for number, headways in enumerate(dict.fromkeys(random_timetables(scenario, 4))):
            with patch.object(highs, "run_highs", run if number % 2 else primal_only):
                assert_exact([evaluator], headways)


@pytest.mark.parametrize("feature", sorted({*FEATURES} - {"fleet"}))
def test_each_feature_is_exact_where_people_are_held(feature):
    held = unserved = 0
    for seed, kind in enumerate(KINDS[:-1] * 2):
        scenario = extended_line(seed, kind, [feature])
        plan = assert_exact([Evaluator(scenario, solver) for solver in SOLVERS], None).plan
        held += plan is not None and plan.held.max() > 1
        unserved += plan is not None and plan.unserved > 1
    assert held >= 3
    assert bool(unserved) == (feature == "open end")


@given(extended_lines(), st.sampled_from([0, inf]))
def test_the_rest_of_a_live_day_is_exact(scenario, entries):
    scenario = replace(scenario, load_weight=0.0) if not scenario.services else scenario
    evaluators = [Evaluator(scenario, solver, lenient=True) for solver in SOLVERS]
    for past in (Past.nothing(scenario), past_of(scenario, 0.3), past_of(scenario, 0.6)):
        expected = cohort_lp.cohort_objective(scenario, past=past)
        for evaluator in evaluators:
            with patch.object(linked_lp, "LEAST_ENTRIES", entries):
                evaluator.revise(scenario, past)
                evaluation = evaluator.evaluate()
            gone = past.left[scenario.groups.station]
            assert evaluation.plan.group_boardings[gone] == pytest.approx(past.boardings[gone])
            # Those who overfilled a platform in the past leave the plain LP no plan.
            assert expected == inf or evaluation.objective == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_past_that_overfills_a_train_still_leaves_a_plan(solver):
    # As when the real passengers rode less far than the forecast's do.
    scenario = replace(load_scenario("three-stations"), load_weight=0.0)
    past = past_of(scenario, 0.3)
    smaller = replace(scenario, max_capacity=scenario.max_capacity * 0.8)
    assert past.boardings.max() > smaller.max_capacity
    evaluator = Evaluator(smaller, solver, lenient=True)
    evaluator.revise(smaller, past)
    plan = evaluator.evaluate().plan
    assert plan.boardings[past.left] == pytest.approx(no_control(scenario).boardings[past.left])
    assert plan.loads[:, ~past.left.any(axis=0)].max() <= smaller.max_capacity + 1e-6


def test_one_model_stays_exact_over_very_different_days():
    days = [random_line(n, kind, stations=4, trains=14) for n in range(2) for kind in KINDS]
    evaluators = [Evaluator(days[0], solver) for solver in SOLVERS]
    for day in days[::-1]:
        for evaluator in evaluators:
            evaluator.reset(day)
        for headways in random_timetables(day, 2):
            assert_exact(evaluators, headways)


def test_a_long_run_stays_exact():
    scenario = random_line(1, "deep", stations=4)
    evaluators = [Evaluator(scenario, solver) for solver in SOLVERS]
    for number, headways in enumerate(random_timetables(scenario, 700)):
        gurobi, highs = (evaluator.evaluate(headways).objective for evaluator in evaluators)
        assert gurobi == pytest.approx(highs, abs=1e-6)
        if number % 70 == 69:
            assert_exact(evaluators, headways)
    assert evaluators[0].solves > 650


@pytest.mark.parametrize(
    "change",
    [
        lambda s: replace(s, demand=replace(s.demand, arrivals=0 * s.demand.arrivals)),
        lambda s: replace(s, headways_seconds=(240,)),
        lambda s: replace(s, rules=replace(s.rules, control_threshold_seconds=0), max_capacity=200),
        lambda s: replace(s, max_capacity=75),
        lambda s: replace(s, load_weight=0.0),
        lambda s: replace(s, load_weight=1e4),
    ],
    ids=["no one", "two trains", "never hold", "every train full", "no weight", "huge weight"],
)
def test_edge_cases(change):
    scenario = change(load_scenario("three-stations"))
    assert_exact([Evaluator(scenario, solver) for solver in SOLVERS], scenario.headways_seconds)


def test_a_bad_day_on_batong_is_exact_and_stays_on_gurobi():
    batong = load_scenario("batong")
    day = replace(batong, demand=replace(batong.demand, arrivals=1.08 * batong.demand.arrivals))
    evaluators = [Evaluator(batong, solver) for solver in SOLVERS]
    for evaluator in evaluators:
        evaluator.reset(day)
    for headways in random_timetables(day, 8):
        gurobi, highs = (evaluator.evaluate(headways).objective for evaluator in evaluators)
        assert gurobi == pytest.approx(highs, abs=1e-6)
    backwards = assert_exact(evaluators, day.headways_seconds[::-1])
    assert "ten trains deep" in hard_cases(day, backwards)
    assert evaluators[0].solver == "gurobi"


def test_the_replay_notices_each_broken_rule():
    scenario = load_scenario("three-stations")
    line, good = scenario.line, Evaluator(scenario).evaluate().plan.boardings
    for rule, changed, boardings in [
        ("negative", scenario, -good),
        ("not arrived", scenario, 2 * good),
        ("unserved", scenario, good / 2),
        ("train", replace(scenario, max_capacity=50), good),
        ("gate", replace(scenario, line=replace(line, entry_per_minute=[9] * 3)), good),
        ("platform", replace(scenario, line=replace(line, platform_capacity=[500, 500, 9])), good),
        (
            "threshold",
            replace(scenario, rules=replace(scenario.rules, control_threshold_seconds=0)),
            good,
        ),
    ]:
        assert rule in cohort_lp.broken_rules(changed, None, boardings)
