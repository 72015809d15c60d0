from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import tpfc
from cohort_lp import arrivals, riding
from lines import all_timetables, extended_lines, keeps_rules, lines, random_line, random_timetables
from tpfc_baselines.guidance.candidates import Candidates
from tpfc_baselines.guidance.correction import correction
from tpfc_baselines.guidance.full_trains_estimate import FullTrainsEstimate
from tpfc_baselines.guidance.level_loads_estimate import LevelLoadsEstimate
from tpfc_baselines.guidance.models import RoughModels
from tpfc_baselines.guidance.neighbours import splices
from tpfc_env import Days, Evaluator, load_scenario, no_control
from tpfc_env.flow.objective import plan_objective, weights
from tpfc_env.timetables import cheapest, even_loads_timetable, nearest_timetable

SMALL = ("peak", "gates", "platforms", "threshold", "quiet")


@given(lines(SMALL))
def test_no_timetable_has_more_even_loads(scenario):
    def deviation(headways):
        loads = riding(scenario) @ arrivals(scenario, headways)
        return np.abs(loads - loads.mean(axis=1, keepdims=True)).sum()

    even = even_loads_timetable(scenario)
    assert keeps_rules(scenario, even)
    assert deviation(even) == pytest.approx(min(map(deviation, all_timetables(scenario))))


def test_a_band_of_the_grid_finds_the_even_loads_too(monkeypatch):
    whole = even_loads_timetable(scenario := load_scenario("batong"))
    monkeypatch.setattr("tpfc_env.timetables.cheapest._MOST_LINKS", 10_000)
    assert np.abs(scenario.slots(whole) - scenario.slots(scenario.headways_seconds)).max() > 8
    assert even_loads_timetable(replace(scenario)) == whole


@given(lines(SMALL))
def test_no_timetable_has_nearer_departures(scenario):
    present = scenario.headways_seconds
    changes = np.random.default_rng(0).normal(0, 20, scenario.trains - 1)
    wanted = present + changes - changes.mean()
    assume(wanted.max() <= scenario.rules.max_headway_seconds)

    def distance(headways):
        return ((headways - wanted).cumsum() ** 2).sum()

    found = cheapest.nearest_departures(scenario, wanted + 20, None, present)
    assert keeps_rules(scenario, found)
    assert distance(found) == pytest.approx(min(map(distance, all_timetables(scenario))))


@given(extended_lines(SMALL), st.integers(0, 2))
def test_no_more_headways_cross_the_threshold_than_may(scenario, crossings):
    present, threshold = scenario.headways_seconds, scenario.rules.control_threshold_seconds
    wanted = np.random.default_rng(0).normal(present, 120)
    found = cheapest.nearest_departures(scenario, wanted, crossings, present)
    assert keeps_rules(scenario, found)
    assert (np.greater(found, threshold) > np.greater(present, threshold)).sum() <= crossings


def test_days_share_a_network_only_while_their_limits_are_the_same():
    network = cheapest._whole(line := load_scenario("batong"))
    assert cheapest._whole(Days(line, "validation")[0]) is network
    narrower = replace(line, rules=replace(line.rules, max_headway_seconds=330))
    assert cheapest._whole(narrower).seconds.max() == 330 < network.seconds.max()


@given(extended_lines(SMALL))
def test_the_cheapest_timetable_keeps_the_fleet_and_the_gaps(scenario):
    wanted = np.random.default_rng(0).normal(scenario.headways_seconds, 90)
    found, original = nearest_timetable(scenario, wanted), scenario.headways_seconds
    assert keeps_rules(scenario, found)
    assert ((found - wanted) ** 2).sum() <= ((original - wanted) ** 2).sum() + 1e-9


@given(lines(SMALL))
def test_no_timetable_is_nearer_than_the_nearest(scenario):
    wanted = np.random.default_rng(0).normal(scenario.headways_seconds, 60)
    least = ((np.array(all_timetables(scenario)) - wanted) ** 2).sum(axis=1).min()
    assert ((nearest_timetable(scenario, wanted) - wanted) ** 2).sum() == pytest.approx(least)


@given(lines() | extended_lines())
def test_drawn_and_spliced_timetables_keep_the_rules(scenario):
    drawn = RoughModels(scenario).draw(np.random.default_rng(0), np.linspace(0, 1, 20))
    spliced = splices(scenario, scenario.headways_seconds, drawn, 100)
    assert all(keeps_rules(scenario, headways) for headways in [*drawn.tolist(), *spliced.tolist()])


def test_a_splice_takes_one_stretch_of_the_donor():
    scenario = load_scenario("batong")
    own = scenario.headways_seconds
    donor = np.array(own) + np.r_[30, -30, 0, 0, 30, 0, -30, [0] * 33]
    changes = splices(scenario, own, donor[None], 10) - own
    assert changes[:, :7].tolist() == [[30, -30, 0, 0, 0, 0, 0], [0, 0, 0, 0, 30, 0, -30]]


@given(lines(("peak", "threshold", "deep"), stations=2))
def test_the_estimate_is_the_cost_of_a_plan_where_one_queue_is_the_whole_line(scenario):
    roomy = replace(scenario.line, platform_capacity=[1e6] * 2, entry_per_minute=[1e6] * 2)
    evaluator = Evaluator(replace(scenario, line=roomy, max_capacity=1e6), "highs")
    timetables = random_timetables(scenario, 4)
    estimates = LevelLoadsEstimate(evaluator.scenario, evaluator.load_weight)(np.array(timetables))
    for headways, estimate in zip(timetables, estimates.sum(axis=1), strict=True):
        assert estimate >= evaluator.evaluate(headways).objective * (1 - 1e-4) - 1e-5


@given(extended_lines(SMALL))
def test_the_queue_estimate_is_no_control_while_no_train_is_full(scenario):
    many = [1e6] * scenario.stations
    roomy = replace(scenario.line, platform_capacity=many, entry_per_minute=many)
    scenario = replace(scenario, line=roomy, max_capacity=1e6)
    if scenario.services:  # the estimate has one mean load for all segments from a station
        scenario = replace(scenario, load_weight=0.0)
    timetables, weight = random_timetables(scenario, 3), weights(scenario)
    estimates = FullTrainsEstimate(scenario, weight)(np.array(timetables)).sum(axis=1)
    exact = [plan_objective(no_control(scenario, headways), weight) for headways in timetables]
    assert estimates == pytest.approx(exact, rel=1e-4, abs=1e-4)


def test_the_rough_models_come_close_on_batong():
    with Evaluator("batong") as evaluator:
        smoothed = RoughModels(evaluator.scenario).best()
        objective = evaluator.evaluate(smoothed).objective
        estimate = LevelLoadsEstimate(evaluator.scenario, evaluator.load_weight)(
            np.array([smoothed])
        ).sum()
    assert objective < 1.01
    assert estimate == pytest.approx(objective, rel=0.03)


def test_the_correction_repeats_a_known_error_and_doubts_a_far_timetable():
    scenario = load_scenario("batong")
    known = np.array(random_timetables(scenario, 3))
    far = np.array([even_loads_timetable(scenario)])
    found = correction(scenario, known, np.array([0.1, 0.4, -0.2]), np.vstack([known, far]))
    assert found.error[:3] == pytest.approx([0.1, 0.4, -0.2], abs=0.01)
    assert found.nearest[:3].tolist() == [0, 1, 2]
    assert found.doubt[:3].max() < 0.05 < 0.9 < found.doubt[3]


@settings(max_examples=16)
@given(lines() | extended_lines())
def test_candidates_are_new_allowed_and_never_below_their_bounds(scenario):
    evaluator = Evaluator(scenario, "highs")
    assume(evaluator.evaluate().feasible)
    candidates = Candidates(evaluator, np.random.default_rng(0))
    for solves in range(1, 6):
        forecast = candidates.forecast(4)
        assert evaluator.solves == solves
        if not len(forecast.timetables):
            break
        assert (np.diff(forecast.hope) >= 0).all()
        assert (forecast.bounds < evaluator.best.objective).all()
        tried = evaluator.evaluate(forecast.timetables[-1].tolist())
        assert tried.objective >= forecast.bounds[-1] - 1e-7
        candidates.observe(tried)


def test_the_bounds_lead_where_platforms_decide_and_the_estimate_is_blind():
    scenario = random_line(4, "platforms", stations=5, trains=25)
    by_descent = tpfc.solve(scenario, "descent", solver="highs")
    guided = tpfc.solve(scenario, "auto", tpfc.Budget(25), solver="highs")
    assert by_descent.objective < 0.9 * by_descent.trace[0].objective
    assert guided.objective <= by_descent.objective + 1e-7
