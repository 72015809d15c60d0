"""The searches minimise a user's own terms of the objective."""

import numpy as np
import pytest

import tpfc
from lines import all_timetables
from tpfc_env import Evaluator, InputError, load_scenario
from tpfc_env.settings import CONFIGS


def unevenness(plan):
    return np.std(plan.headways_seconds) / 60


def long_end(plan):
    return plan.headways_seconds[-1] / 30


@pytest.mark.parametrize("method", ["auto", "descent", "tabu", "milp"])
def test_a_search_finds_the_best_timetable_under_further_terms(method):
    line = load_scenario("three-stations")
    timetables = all_timetables(line)
    with Evaluator(line) as plain:
        solved = [plain.evaluate(headways) for headways in timetables]
    totals = np.array(
        [e.objective + unevenness(e.plan) + long_end(e.plan) if e.plan else np.inf for e in solved]
    )
    assert timetables[totals.argmin()] != plain.best.headways_seconds

    with Evaluator(line, terms=[unevenness, long_end]) as evaluator:
        result = tpfc.solve(evaluator, method, tpfc.Budget(solves=30))
        assert (evaluator.lower_bounds(timetables) <= totals + 1e-6).all()
    assert result.objective == pytest.approx(totals.min())
    assert (result.lower_bound or 0) <= totals.min() + 1e-6


def test_bounds_leave_out_the_terms_after_a_return_to_other_services():
    line = load_scenario(CONFIGS / "scenarios/three-stations/short-turn.toml")
    with Evaluator(line, terms=[lambda plan: 5.0]) as evaluator:
        first = evaluator.evaluate()
        evaluator.switch(["full"])
        evaluator.go_back(first)
        (bound,) = evaluator.lower_bounds([first.headways_seconds])
    assert bound == pytest.approx(first.objective - 5.0, abs=1e-6)


@pytest.mark.parametrize("value", [-1.0, np.nan, np.inf])
def test_a_term_that_would_spoil_the_bounds_is_refused(value):
    with Evaluator("three-stations", terms=[lambda plan: value]) as evaluator:
        with pytest.raises(InputError, match="zero or more"):
            evaluator.evaluate()
        assert evaluator.solves == 0
