"""No control and the indicators, against passenger-by-passenger counts."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

import cohort_lp
from lines import extended_lines, lines, random_line, random_timetables, trains_needed
from tpfc_env import Evaluator, indicators, load_scenario, load_weight, no_control


def waiting_hours(plan, drops=4000):
    """Total and platform waiting, following equal drops of each station's passengers."""
    scenario, total, platform = plan.scenario, 0.0, 0.0
    demand, times = scenario.demand, cohort_lp.departures(scenario, plan.headways_seconds)
    edges = demand.start_seconds + demand.interval_seconds * np.arange(len(demand.arrivals[0]) + 1)
    for counts, leaving, boardings in zip(demand.arrivals, times, plan.boardings, strict=True):
        curve = np.r_[0, counts.cumsum()]
        before, everyone = np.interp(leaving[[0, -1]], edges, curve)
        size = (everyone - before) / drops
        places = size * (np.arange(drops) + 0.5)
        came = np.interp(before + places, curve, edges)
        train = np.searchsorted(boardings.cumsum(), places)
        leaving = np.r_[leaving, leaving[-1] + plan.headways_seconds[-1]]
        total += size * (leaving[train + 1] - came).sum()
        platform += size * (leaving[train + 1] - np.maximum(came, leaving[train])).sum()
    return total / 3600, platform / 3600


def assert_counted(plan):
    scenario, headways, measured = plan.scenario, plan.headways_seconds, indicators(plan)
    score = cohort_lp.score(scenario, headways, plan.boardings)
    assert (measured.objective, measured.imbalance, measured.load_deviation) == pytest.approx(
        score, abs=1e-6
    )
    came, missed = (
        cohort_lp.arrivals(scenario, headways),
        cohort_lp.missed(scenario, headways, plan.boardings),
    )
    assert measured.passengers == pytest.approx(came.sum())
    assert measured.unserved == pytest.approx(came.sum() - plan.boardings.sum(), abs=1e-4)
    percent = np.pad(measured.missed_percent, (0, len(missed[0]) - len(measured.missed_percent)))
    assert percent == pytest.approx(100 * missed.sum(axis=0) / came.sum(), abs=1e-5)
    assert list(measured.most_missed) == [
        max((n for n in range(len(row)) if row[n:].sum() >= 1 - 1e-6), default=0) for row in missed
    ]
    queues = came.cumsum(axis=1) - plan.boardings.cumsum(axis=1) + plan.boardings
    assert measured.longest_queue == pytest.approx(queues.max(axis=1), abs=1e-5)
    loads = (cohort_lp.riding(scenario) @ plan.boardings).round(4)
    assert measured.segments_at_max_capacity == (loads >= scenario.max_capacity).sum()
    assert measured.segments_above_120 == (loads > 1.2 * scenario.rated_capacity).sum()
    assert measured.segments_above_110 == (loads > round(1.1 * scenario.rated_capacity, 4)).sum()
    total, platform = waiting_hours(plan)
    assert measured.wait_hours == pytest.approx(total, rel=2e-3)
    assert measured.wait_platform_hours == pytest.approx(platform, rel=2e-3)
    assert measured.wait_outside_hours == pytest.approx(total - platform, abs=2e-3 * total)
    broken = cohort_lp.broken_rules(scenario, headways, plan.boardings, 1e-4)
    assert measured.platform_overflow == pytest.approx(broken.get("platform", 0))
    return measured


@given(lines())
def test_no_control_equals_the_plain_simulation(scenario):
    headways = random_timetables(scenario, 2)[-1]
    plan = no_control(scenario, headways)
    expected = cohort_lp.no_control_boardings(scenario, headways)
    assert plan.boardings == pytest.approx(expected, abs=1e-7)
    assert load_weight(scenario) == pytest.approx(cohort_lp.weight(scenario))
    assert_counted(plan)


@given(extended_lines())
def test_no_control_with_any_objective_end_and_services(scenario):
    headways = random_timetables(scenario, 2)[-1]
    plan = no_control(scenario, headways)
    expected, measured = cohort_lp.no_control_boardings(scenario, headways), indicators(plan)
    assert cohort_lp.boardings_of(plan) == pytest.approx(expected, abs=1e-7)
    assert (
        measured.imbalance,
        measured.load_deviation,
        measured.mean_wait_minutes,
        measured.crowded_minutes,
        measured.unserved / measured.passengers,
    ) == pytest.approx(cohort_lp.parts(scenario, headways, expected), abs=1e-6)
    assert measured.objective == pytest.approx(cohort_lp.score(scenario, headways, expected)[0])
    assert measured.trains_needed == trains_needed(scenario, headways)


@given(lines(("peak", "deep", "quiet")))
def test_indicators_of_a_controlled_plan(scenario):
    if plan := Evaluator(scenario, "highs").evaluate().plan:
        assert assert_counted(plan).unserved == 0


def test_no_control_reports_the_unserved_and_overfull_platforms():
    overloaded = [assert_counted(no_control(random_line(n, "overloaded"))) for n in range(6)]
    assert any(measured.unserved > 1 for measured in overloaded)
    narrow = [assert_counted(no_control(random_line(n, "platforms"))) for n in range(6)]
    assert any(measured.platform_overflow > 1 for measured in narrow)


def test_a_zero_in_the_weight_counts_as_one():
    scenario = replace(load_scenario("three-stations"), max_capacity=1000)
    measured = indicators(no_control(scenario))
    assert measured.imbalance == 0
    assert measured.load_weight == 1 / measured.load_deviation
    empty = replace(scenario, demand=replace(scenario.demand, arrivals=np.zeros((3, 1))))
    measured = indicators(no_control(empty))
    assert (measured.load_weight, measured.objective, measured.missed_percent) == (1, 0, (100,))
