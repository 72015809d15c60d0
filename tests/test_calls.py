from dataclasses import replace

import pytest

from odd_names import branching_result, odd_result
from tpfc.calls import train_kilometres
from tpfc_env import load_scenario, no_control
from tpfc_env.scenario import Services

METRES = [0, 100, 200, 400, 800]


def kilometres(scenario, calls, of_trains):
    line = replace(scenario.line, distance_metres=METRES)
    services = Services(calls, of_trains)
    return train_kilometres(no_control(replace(scenario, line=line, services=services)))


def test_an_express_runs_as_far_as_a_train_that_calls_everywhere():
    calls = {"all": range(5), "express": (0, 4), "short": (1, 3)}
    found = kilometres(odd_result().scenario, calls, ("all", "express", "short"))
    assert found == pytest.approx(2 * (1.5 + 1.5 + 0.6))


def test_a_train_does_not_run_the_other_branch():
    calls = {"east": (0, 2, 3, 4), "west": (1, 2, 3, 4), "express": (0, 4)}
    found = kilometres(branching_result().original, calls, ("east", "west", "express"))
    assert found == pytest.approx(6 * 1.4)


def test_an_imported_line_is_measured_between_its_stops():
    line = odd_result().scenario
    unmeasured = replace(line, line=replace(line.line, distance_metres=None))
    # Each of four hops is 0.005 degrees north, 556 m, and as many east at 40 degrees, 426 m.
    assert train_kilometres(no_control(unmeasured)) == pytest.approx(6 * 4 * 0.7007, rel=1e-3)


def test_there_are_no_kilometres_without_distances():
    line = load_scenario("three-stations")
    unmeasured = replace(line, line=replace(line.line, distance_metres=None))
    assert train_kilometres(no_control(unmeasured)) is None
