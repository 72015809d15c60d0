"""Lower bounds from duals never exceed the true objective."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from lines import (
    KINDS,
    SOLVERS,
    all_timetables,
    extended_line,
    extended_lines,
    lines,
    past_of,
    random_line,
    random_timetables,
)
from tpfc_env import Evaluator, InputError, Moves, load_scenario


def objectives(scenario, timetables):
    with Evaluator(scenario, "highs") as judge:
        return np.array([judge.evaluate(headways).objective for headways in timetables])


@pytest.mark.parametrize("kind", KINDS)
def test_one_solves_bound_holds_for_every_timetable_and_is_exact_at_its_own(kind):
    seen = Counter()
    for seed in range(16 if kind == "threshold" else 5):
        scenario = random_line(seed, kind)
        timetables = random_timetables(scenario, 30) if kind == "deep" else all_timetables(scenario)
        true = objectives(scenario, timetables)
        closed = np.array(timetables) > scenario.rules.control_threshold_seconds
        feasible = np.flatnonzero(np.isfinite(true))
        for solver in SOLVERS:
            evaluator = Evaluator(scenario, solver)
            for solved in feasible[:: len(feasible) // 8 + 1]:
                evaluator.reset()
                evaluator.evaluate(timetables[solved])
                bounds = evaluator.lower_bounds(timetables)
                assert (bounds <= true + 1e-6).all(), (scenario.name, solver, timetables[solved])
                assert bounds[solved] == pytest.approx(true[solved], abs=1e-6)
                assert evaluator.solves == 1
                telling = np.isfinite(true) & (bounds > true / 2)
                seen["telling"] += telling.sum() - 1
                seen["opens"] += (telling & (closed[solved] & ~closed).any(axis=1)).sum()
                seen["closes"] += (telling & (closed & ~closed[solved]).any(axis=1)).sum()
    assert seen["telling"] > 10
    assert kind != "threshold" or min(seen["opens"], seen["closes"]) > 100, seen


@pytest.mark.parametrize("live", [False, True])
def test_bounds_hold_for_any_objective_end_and_services(live):
    telling = 0
    for seed, kind in enumerate(KINDS * 5):
        scenario = extended_line(seed, kind)
        if live and not scenario.services:
            scenario = replace(scenario, load_weight=0.0)
        evaluator = Evaluator(scenario, SOLVERS[seed % 2], lenient=live)
        timetables = np.array(random_timetables(scenario, 12))
        if live:
            past = past_of(scenario, 0.15)
            evaluator.revise(scenario, past)
            fixed = max(past.left.any(axis=0).sum() - 1, 0)
            timetables = timetables[(timetables == timetables[0])[:, :fixed].all(axis=1)]
        evaluations = [evaluator.evaluate(headways) for headways in timetables.tolist()]
        true = np.array([evaluation.objective for evaluation in evaluations])
        for solved in np.flatnonzero(np.isfinite(true))[::3]:
            bounds = evaluator.cuts.bounds_of(evaluations[solved], timetables)
            assert (bounds <= true + 1e-6).all(), (scenario.name, solved)
            assert bounds[solved] == pytest.approx(true[solved], abs=1e-6)
            telling += ((bounds > true * 0.9) & (true != true[solved])).sum()
    assert telling > 100


@pytest.mark.parametrize("solver", SOLVERS)
@settings(max_examples=30)
@given(scenario=lines() | extended_lines())
def test_the_bounds_of_all_moves_at_once_are_those_of_their_timetables(scenario, solver):
    evaluator, walk = Evaluator(scenario, solver), random_timetables(scenario, 4)
    for moves in (evaluator.moves, Moves(scenario, 3)):
        for headways in walk:
            evaluator.evaluate(headways)
            for around in (walk[0], walk[0], headways):
                bounds, mask = evaluator.move_bounds(around, moves), moves.mask(around)
                moved = [moves.apply(around, action) for action in np.flatnonzero(mask)]
                assert bounds[mask] == pytest.approx(evaluator.lower_bounds(moved), abs=1e-7)
                assert np.isinf(bounds[~mask]).all()


@pytest.mark.parametrize("solver", SOLVERS)
def test_bounds_on_batong_across_the_threshold(solver):
    evaluator = Evaluator("batong", solver)
    scenario, moves = evaluator.scenario, evaluator.moves
    start = moves.apply(scenario.headways_seconds, moves.action((38, 10, 1)))
    assert max(start) > scenario.rules.control_threshold_seconds
    evaluator.evaluate()
    evaluator.evaluate(start)
    bounds = evaluator.move_bounds(start)
    allowed = np.flatnonzero(moves.mask(start))
    actions = [*allowed[::100], *bounds.argsort()[:10], moves.action((9, 38, 1))]
    true = objectives(scenario, [moves.apply(start, action) for action in actions])
    assert (bounds[actions] <= true + 1e-6).all()
    assert np.median(bounds[actions] / true) > 0.98


def test_a_new_run_knows_no_bounds():
    evaluator = Evaluator("three-stations")
    timetables = all_timetables(evaluator.scenario)
    evaluator.evaluate()
    assert evaluator.lower_bounds(timetables).max() > 0
    evaluator.reset()
    assert not evaluator.lower_bounds(timetables).any()
    assert len(evaluator.lower_bounds([])) == 0


@pytest.mark.parametrize(
    "timetable", [(120, 240), (120, 120, 180), (90, 150, 120), (-60, 240, 180)]
)
def test_a_malformed_timetable_is_refused(timetable):
    with pytest.raises(InputError, match="add up to 360 s"):
        Evaluator(load_scenario("three-stations")).lower_bounds([timetable])
