import numpy as np
import pytest
from hypothesis import assume, given, settings

from cohort_lp import arrivals, periods, riding
from lines import lines
from tpfc.report.gate_plan import gate_plan
from tpfc_env import Evaluator


def best_plan(scenario):
    with Evaluator(scenario, "highs") as evaluator:
        return evaluator.evaluate().plan


def check(plan):
    scenario = plan.scenario
    gates, line, headways = gate_plan(plan), scenario.line, scenario.headways_seconds
    let_in, seconds = gates.let_in, periods(scenario, headways)
    came = arrivals(scenario, headways).cumsum(axis=1)

    assert let_in.dtype.kind == "i" and let_in.min() >= 0 and gates.queue_outside.min() >= 0
    assert np.abs(gates.arrivals.cumsum(axis=1) - came).max() <= 0.5 + 1e-6
    assert np.array_equal((gates.arrivals - let_in).cumsum(axis=1), gates.queue_outside)
    assert not gates.queue_outside[:, -1].any()
    assert not gates.queue_outside[:, seconds > scenario.rules.control_threshold_seconds].any()
    assert np.abs(let_in - plan.boardings).max() <= 1.001
    assert gates.per_minute * seconds / 60 == pytest.approx(let_in)

    nth = np.arange(1, scenario.stations + 1)[:, None] + 1e-3
    over = {
        "train": riding(scenario) @ let_in - scenario.max_capacity,
        "platform": let_in
        + scenario.demand.destinations.T @ let_in
        - line.platform_capacity[:, None],
        "gate": let_in - np.outer(line.entry_per_minute, seconds) / 60,
    }
    assert (over["train"] <= nth[:-1]).all() and (over["platform"] <= nth).all()
    assert over["gate"].max() <= 1.001
    worst = {limit: max(people.max(), 0) for limit, people in over.items()}
    assert gates.overshoot == pytest.approx(worst, abs=1e-6)
    return worst


@settings(max_examples=40)
@given(lines())
def test_the_whole_plan_serves_everyone_within_the_stated_tolerance(scenario):
    plan = best_plan(scenario)
    assume(plan is not None)
    check(plan)


def test_batong_is_over_by_far_less_than_the_tolerance():
    assert 0 < check(best_plan("batong"))["train"] < 4
