"""Lines at the edge of what a scenario may be: each runs as the rules say, or is refused."""

from dataclasses import replace

import numpy as np
import pytest

from late_lines import assert_as_plain, following, plainly, random_orders
from lines import random_line
from tpfc_env import InputError, Objective, Services, Terminal, load_railway, load_scenario
from tpfc_env.running import DrawnRunningDays, Simulation, WorkingTimetable, own_day, run_days

RAILWAY = load_railway("three-stations-railway")
OUTWARD = RAILWAY.directions[0]
FREE = replace(RAILWAY, fleet=None, terminals={"Alder": Terminal(0), "Cedar": Terminal(0)})
ZEROS = np.zeros(3)


def with_line(one, **columns):
    return replace(one, line=replace(one.line, **columns))


def with_demand(one, **fields):
    return replace(one, demand=replace(one.demand, **fields))


def beginning_at(one, seconds):
    lag = seconds - one.first_departure_seconds
    return replace(
        with_demand(one, start_seconds=one.demand.start_seconds + lag),
        previous_departure_seconds=one.previous_departure_seconds + lag,
        first_departure_seconds=seconds,
    )


def only_between(one, origin, end):
    shares = np.zeros((3, 3))
    shares[origin, end] = 1
    one = with_demand(one, destinations=shares, arrivals=one.demand.arrivals * shares[:, [end]])
    return replace(one, services=Services({"only": (origin, end)}, ("only",)))


ODD = {
    "no train calls between": RAILWAY.with_each(lambda one: only_between(one, 0, 2)),
    "no train calls at the first": only_between(OUTWARD, 1, 2),
    "no demand": RAILWAY.with_each(lambda one: with_demand(one, arrivals=np.zeros((3, 0)))),
    "demand ends early": with_demand(OUTWARD, arrivals=OUTWARD.demand.arrivals[:, :1]),
    "demand begins late": with_demand(OUTWARD, start_seconds=OUTWARD.demand.start_seconds + 200),
    "demand misses the window": with_demand(OUTWARD, start_seconds=12 * 3600),
    "two stations": replace(random_line(3, stations=2), objective=Objective("passengers")),
    "two trains": replace(OUTWARD, headways_seconds=OUTWARD.headways_seconds[:1]),
    "no running time": FREE.with_each(lambda one: with_line(one, run_seconds=ZEROS)),
    "no fleet or turnaround": FREE,
    "more trains than trips": replace(RAILWAY, fleet=100),
    "no depot": replace(RAILWAY, fleet=9, terminals=dict.fromkeys(FREE.terminals, Terminal(60, 1))),
    "closed gates": with_line(OUTWARD, entry_per_minute=ZEROS),
    "offsets within a dwell": with_line(OUTWARD, offset_seconds=np.array([0, 10, 20])),
    "past midnight": beginning_at(OUTWARD, 24 * 3600 - 200),
}


@pytest.mark.parametrize("name", ODD)
def test_an_odd_line_runs_as_the_plain_program_does(name):
    timetable = WorkingTimetable(ODD[name], running={"incidents_per_hour": 20})
    orders, day = random_orders(timetable, 1), DrawnRunningDays(timetable)[0]
    simulation, regulate = Simulation(day), following(*orders)(timetable)
    while not simulation.done:
        assert np.isfinite(simulation.arriving.vectors).all()
        simulation.step(regulate(simulation.arriving))
    assert_as_plain(simulation.result(), plainly(day, *orders))
    assert len(simulation.result().plans) == len(timetable.directions)


def test_an_incident_after_midnight_is_timed_as_the_timetable_is():
    timetable = WorkingTimetable(ODD["past midnight"], running={"dwell": "fixed"})
    assert run_days(None, own_day(timetable, "0 24:01 1 Birch"))[0].most_late_seconds == 60
    with pytest.raises(InputError, match="to 24:04:40"):
        own_day(timetable, "0 00:01 1 Birch")


def test_an_incident_where_no_train_calls_is_refused():
    with pytest.raises(InputError, match="Choose from Alder, Cedar"):
        own_day(WorkingTimetable(ODD["no train calls between"]), "0 07:06 1 Birch")


def test_trips_that_would_wait_for_each_other_are_refused():
    instant = FREE.with_each(
        lambda one: beginning_at(with_line(one, run_seconds=ZEROS, dwell_seconds=ZEROS), 7 * 3600)
    )
    with pytest.raises(InputError, match="07:00:00 and its turnaround take no time"):
        WorkingTimetable(instant)


def test_a_separation_that_the_timetable_cannot_keep_is_refused_and_never_assumed():
    slow = with_line(OUTWARD, dwell_seconds=np.array([0, 75, 20]))
    assert WorkingTimetable(slow).running.separation_seconds == 45
    assert "separation_seconds" in WorkingTimetable(slow).assumed
    with pytest.raises(InputError, match=r"of 46 s.*Birch.*Set separation_seconds to 45 or less"):
        WorkingTimetable(slow, running={"separation_seconds": 46})
    with pytest.raises(InputError, match="Shorten that dwell, or lengthen that headway"):
        WorkingTimetable(with_line(OUTWARD, dwell_seconds=np.array([0, 200, 20])))


@pytest.mark.parametrize(
    ("running", "said"),
    [({"dwel": "fixed"}, "Did you mean 'dwell'"), ({"doors": 0}, "doors"), ("fixed", "Give keys")],
)
def test_a_fault_in_the_running_is_named(running, said):
    with pytest.raises(InputError, match=said):
        WorkingTimetable(RAILWAY, running=running)


def test_a_load_weight_is_refused():
    paper = load_scenario("three-stations")
    for line in (paper, paper.with_load_weight(0.1)):
        with pytest.raises(InputError, match=r"load weight.*load_weight = 0"):
            WorkingTimetable(line)
    assert WorkingTimetable(paper.with_load_weight(0)).decisions == 8
