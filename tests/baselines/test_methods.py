"""What every search must do, and what each promises on its own."""

from dataclasses import replace
from itertools import pairwise
from math import inf

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import tpfc
from cohort_lp import cohort_objective, replay
from lines import (
    BENGALURU,
    all_timetables,
    extended_line,
    extended_lines,
    keeps_rules,
    lines,
    needs_bengaluru,
)
from tpfc_baselines import Budget, auto, descent, even_loads, tabu
from tpfc_env import Evaluator, Fleet, InputError, Objective, load_scenario

SEARCHES = ("auto", "tabu", "random", "annealing", "descent", "even-loads")
SMALL = ("peak", "gates", "platforms", "threshold", "quiet")


@pytest.fixture(scope="module")
def _batong():
    with Evaluator("batong") as evaluator:
        yield evaluator


@pytest.fixture
def batong(_batong):
    _batong.reset()
    return _batong


def feasible_evaluator(scenario):
    evaluator = Evaluator(scenario, "highs")
    assume(evaluator.evaluate().feasible)
    evaluator.reset()
    return evaluator


@pytest.mark.parametrize("name", SEARCHES)
@settings(max_examples=8)
@given(lines() | extended_lines(), st.integers(1, 25), st.integers(0, 9))
@example(extended_line(2730, "threshold"), 2, 0)  # a descent with no move left to bound
def test_a_search_keeps_its_budget_and_repeats_itself(name, scenario, solves, seed):
    evaluator, method = feasible_evaluator(scenario), tpfc.find_method(name)
    assume(name != "even-loads" or solves > 5)  # its one timetable may be infeasible
    result = method(evaluator, Budget(solves), seed)
    assert result.method == name
    assert result.solves == evaluator.solves <= solves
    assert keeps_rules(scenario, result.headways_seconds)
    assert replay(result.plan).objective == pytest.approx(result.objective, abs=1e-6)
    assert result.trace[-1].objective == result.objective
    assert all(a.objective > b.objective and a.solves < b.solves for a, b in pairwise(result.trace))
    evaluator.reset()
    again = method(evaluator, Budget(solves), seed)
    assert (again.headways_seconds, again.solves) == (result.headways_seconds, result.solves)


@pytest.mark.parametrize("name", ["auto", "tabu", "random", "annealing", "descent"])
def test_a_search_stops_on_stalling_and_on_seconds(name, batong):
    method = tpfc.find_method(name)
    result = method(batong, Budget(solves=500, stall=3), 0)
    assert (result.status, result.solves) == ("budget", result.trace[-1].solves + 3)
    batong.reset()
    assert method(batong, Budget(seconds=1e-9), 0).solves == 1


@pytest.mark.parametrize("name", ["auto", "tabu", "random", "annealing", "descent"])
def test_a_search_ends_by_itself_at_the_optimum_of_three_stations(name):
    result = tpfc.solve("three-stations", name, Budget(solves=2000))
    assert result.objective == pytest.approx(0.619048, abs=5e-7)
    assert result.status != "budget"


@pytest.mark.parametrize("name", SEARCHES)
def test_a_mistyped_setting_is_named(name):
    with pytest.raises(InputError, match="unknown key 'speed'"):
        tpfc.solve("three-stations", name, settings={"speed": 1})


@settings(max_examples=25)
@given(lines(SMALL) | extended_lines(SMALL))
def test_descent_stops_at_a_true_local_optimum(scenario):
    evaluator = feasible_evaluator(scenario)
    result = descent(evaluator, Budget())
    assert result.status == "local optimum"
    moves, best = evaluator.moves, result.headways_seconds
    for action in np.flatnonzero(moves.mask(best)):
        assert evaluator.evaluate(moves.apply(best, action)).objective > result.objective - 1e-7


@settings(max_examples=12)
@given(lines(SMALL) | extended_lines(SMALL))
def test_auto_finds_the_optimum_of_a_small_line(scenario):
    evaluator = feasible_evaluator(scenario)
    result = auto(evaluator, Budget(2000))
    best = min(evaluator.evaluate(headways).objective for headways in all_timetables(scenario))
    assert result.objective == pytest.approx(best, abs=1e-7)


@pytest.mark.parametrize(
    ("changes", "value"),
    [
        ({}, 0.978838),
        ({"objective": Objective("passengers")}, 2.211296),
        ({"fleet": Fleet(24)}, 2.346083),
    ],
)
def test_auto_reaches_the_best_value_known_on_batong(changes, value):
    scenario = replace(load_scenario("batong"), **changes)
    result = tpfc.solve(
        scenario, "auto", lambda run: run.solves >= 200 or run.best.objective < value + 5e-7
    )
    assert round(replay(result.plan).objective, 6) <= value
    assert keeps_rules(scenario, result.headways_seconds)


@needs_bengaluru
def test_auto_reaches_the_best_value_known_on_bengaluru():
    def stop(run):
        return run.solves >= 150 or run.best.objective <= 0.092025

    assert tpfc.solve(BENGALURU, "auto", stop, solver="highs").objective <= 0.092025


def test_even_loads_costs_one_solve(batong):
    result = even_loads(batong, Budget(2000))
    assert (result.solves, result.status) == (1, "finished")
    assert result.objective < batong.evaluate().objective / 3


def test_even_loads_says_that_it_overlooks_services(caplog):
    scenario = extended_line(0, "quiet", ["services"])
    result = tpfc.solve(scenario, "even-loads", solver="highs")
    assert "as if every train ran the whole line" in caplog.text
    assert result.objective == pytest.approx(cohort_objective(scenario, result.headways_seconds))


def test_tabu_reaches_its_level_on_batong(batong):
    def reaches(seed):
        batong.reset()
        result = tabu(batong, lambda run: run.solves >= 2000 or run.best.objective <= 1.05, seed)
        return result.objective <= 1.05

    # The median of three seeds. The third matters only if the first two disagree.
    reached = reaches(0) + reaches(1)
    assert reached == 2 or reached + reaches(2) == 2


def tabu_path(evaluator, seed, **options):
    """The timetables that tabu search stands on, which are those it draws neighbours of."""
    evaluator.reset()
    path, mask = [], evaluator.moves.mask
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(evaluator.moves, "mask", lambda at: (path.append(at), mask(at))[1])
        result = tabu(evaluator, Budget(), seed, options)
    return path, result


def test_skipping_by_bounds_visits_the_same_timetables_with_fewer_solves(batong):
    plain, all_solved = tabu_path(batong, 1, max_iterations=15)
    skipping, some_solved = tabu_path(batong, 1, max_iterations=15, skip_by_bounds=True)
    assert len(plain) == 15
    assert skipping == plain
    assert some_solved.objective == pytest.approx(all_solved.objective, abs=1e-9)
    assert some_solved.solves < all_solved.solves / 3


@settings(max_examples=20)
@given(lines() | extended_lines(), st.integers(0, 9))
def test_skipping_by_bounds_visits_the_same_timetables_on_any_line(scenario, seed):
    evaluator, options = feasible_evaluator(scenario), {"max_iterations": 8, "neighbours": 6}
    plain, _ = tabu_path(evaluator, seed, **options)
    assert tabu_path(evaluator, seed, **options, skip_by_bounds=True)[0] == plain


def test_tabu_climbs_out_of_an_optimum_and_does_not_go_straight_back():
    with Evaluator("simple-120-10") as evaluator:
        path, result = tabu_path(evaluator, 0, tabu_length=5, max_idle_iterations=15)
        objectives = [evaluator.evaluate(headways).objective for headways in path]
    assert all(at not in path[max(n - 5, 0) : n] for n, at in enumerate(path))
    assert any(before < after < inf for before, after in pairwise(objectives))
    assert result.status == "finished"
    assert len(path) == int(np.argmin(np.round(objectives, 9))) + 15
