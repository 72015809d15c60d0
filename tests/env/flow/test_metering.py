from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lines import extended_lines
from tpfc_env import load_scenario, no_control
from tpfc_env.flow.metering import MeteredDay
from tpfc_env.flow.open_gates import metered_costs
from tpfc_env.live import plan_cost


def by_the_minute(scenario):
    window = scenario.window_seconds
    edges = 60 * np.arange(int(window.min() // 60), int(window.max() // 60) + 2)
    return edges, MeteredDay(scenario, scenario.headways_seconds, edges)


def entered_second_by_second(scenario, station, edges, rates):
    """A gate that lets in what it may each second, and saves nothing up."""
    leaving = scenario.departures_seconds()[station]
    times = np.union1d(np.arange(np.ceil(leaving[0]), leaving[-1]), leaving)
    came = scenario.arrived_by(np.tile(times, (scenario.stations, 1)))[station]
    rates, entered = np.minimum(rates, scenario.line.entry_per_minute[station]), [0.0]
    for begins, ends, arrived in zip(times, times[1:], came[1:], strict=False):
        rate = rates[int((begins - edges[0]) // 60)]
        entered.append(min(arrived, entered[-1] + rate * (ends - begins) / 60))
    return np.interp(leaving[1:], times, entered), (came - entered).max()


@settings(max_examples=20)
@given(extended_lines(), st.integers(0, 1000))
def test_metered_gates_agree_with_a_plain_simulation_and_with_the_cost_of_a_plan(line, seed):
    random, (edges, day) = np.random.default_rng(seed), by_the_minute(line)
    rates = random.choice([3.0, 20.0, np.inf], day.may_meter.shape)
    rates[0, 0] = 3.0
    entered, longest = entered_second_by_second(line, 0, edges, rates[0])
    assert day.entered(0, rates[0]) == pytest.approx(entered, abs=1e-6)
    assert day.longest_queues(0, rates[0]).max() == pytest.approx(longest, abs=1e-6)
    plan, all_entered = day.plan(rates), day.all_entered(rates)
    assert (plan.boarded <= all_entered + 1e-6).all()
    assert plan.loads.max() <= line.max_capacity + 1e-6
    (cost,) = metered_costs(line, line.headways_seconds, all_entered[None])
    assert cost == pytest.approx(plan_cost(plan), abs=1e-6)
    unmetered = day.plan(np.full(rates.shape, np.inf))
    assert unmetered.group_boardings == pytest.approx(no_control(line).group_boardings, abs=1e-6)


@settings(max_examples=20)
@given(extended_lines())
def test_no_one_is_held_from_a_last_train_or_one_after_a_long_gap(line):
    line = replace(line, line=replace(line.line, entry_per_minute=np.full(line.stations, 1e6)))
    _, day = by_the_minute(line)
    entered = day.all_entered(np.where(day.may_meter, 0.0, np.inf))
    plan, groups = no_control(line), line.groups
    free = line.calls & ~plan.may_hold
    free[groups.station[groups.counts > 0], groups.latest_own[groups.counts > 0, -1]] = True
    assert entered[free] == pytest.approx(plan.arrived[free], abs=1e-6)


def test_people_may_be_held_between_the_previous_train_and_the_last_but_one():
    line = load_scenario("three-stations")
    edges, day = by_the_minute(line)
    leaving, steps = line.departures_seconds()[0], np.flatnonzero(day.may_meter[0])
    assert (edges[steps[0]], edges[steps[-1] + 1]) == (leaving[0], leaving[-2])
    assert not day.may_meter[-1].any()
