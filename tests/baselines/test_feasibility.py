"""Where the original timetable is infeasible, a search first looks for one that is not."""

from collections import Counter
from dataclasses import replace

import pytest

import tpfc
from cohort_lp import replay
from lines import all_timetables, random_line, random_timetables
from tpfc_baselines import Budget
from tpfc_baselines.feasibility import feasible_start
from tpfc_env import Evaluator, InfeasibleError, load_scenario


def search(scenario):
    """The evaluator after the search, or ``None`` if there was no need of one."""
    evaluator = Evaluator(scenario, "highs")
    if evaluator.evaluate().feasible:
        return None
    found = feasible_start(scenario, scenario.headways_seconds, evaluator.evaluate)
    assert found.feasible == (evaluator.best is not None)
    return evaluator


def batong(factor):
    scenario = load_scenario("batong")
    demand = replace(scenario.demand, arrivals=factor * scenario.demand.arrivals)
    return replace(scenario, demand=demand)


def test_it_gives_up_only_where_no_timetable_is_feasible():
    seen = Counter()
    for kind in ("gates", "platforms", "threshold", "overloaded"):
        for seed in range(10, 20):
            if evaluator := search(random_line(seed, kind)):
                seen["found" if evaluator.best else "none"] += 1
                if evaluator.best is None:
                    timetables = all_timetables(evaluator.scenario)
                    assert not any(evaluator.evaluate(h).feasible for h in timetables), (kind, seed)
    assert min(seen["found"], seen["none"]) >= 3, seen


def test_it_finds_the_one_timetable_that_the_limits_were_cut_to():
    searched = 0
    for seed in range(35, 75):
        line = random_line(seed, "peak", trains=7 + seed % 5)
        threshold = line.rules.min_headway_seconds + line.rules.slot_seconds * (seed % 3 - 1)
        roomy = replace(
            line,
            rules=replace(line.rules, control_threshold_seconds=threshold),
            max_capacity=1e4,
            line=replace(line.line, platform_capacity=[1e4] * line.stations),
            load_weight=3.0,
        )
        plan = Evaluator(roomy, "highs").evaluate(random_timetables(line, 6, seed)[-1]).plan
        tight = replace(
            line.line,
            entry_per_minute=1.001 * (60 * plan.boardings / plan.periods_seconds).max(axis=1),
            platform_capacity=1.001 * (plan.boardings + plan.alightings).max(axis=1),
        )
        if evaluator := search(replace(roomy, line=tight, max_capacity=1.001 * plan.loads.max())):
            searched += 1
            assert evaluator.best is not None, seed
    assert searched >= 15


@pytest.mark.parametrize("method", ["auto", "tabu", "random", "annealing", "descent", "even-loads"])
def test_every_search_gets_out_of_an_overloaded_batong(method):
    scenario = batong(1.11)
    assert not Evaluator(scenario).evaluate().feasible
    result = tpfc.solve(scenario, method, Budget(solves=12))
    assert replay(result.plan).objective == pytest.approx(result.objective, abs=1e-6)
    assert result.solves <= 12


def test_a_hopeless_batong_is_known_after_a_few_solves():
    assert search(batong(1.13)).solves <= 6
    with pytest.raises(InfeasibleError, match="people are left at"):
        tpfc.solve(batong(1.13), "tabu")
