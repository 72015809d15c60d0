import csv
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from lines import extended_lines
from odd_names import odd_result
from tpfc.export import write_control_plan
from tpfc.report.cautions import cautions
from tpfc.report.courses import recommendation
from tpfc.report.sorting import needs_sorting, without_sorting
from tpfc_env import Demand, Plan, load_scenario, no_control
from tpfc_env.live import plan_cost
from tpfc_env.scenario import Services


def sorted_plan():
    """Each train finds 20 more for the next station, and 20 for the last, where every second goes.

    The first full train takes only the 20 for the last station.
    """
    line = load_scenario("three-stations")
    shares = [[0, 0.5, 0.5], [0, 0, 0], [0, 0, 0]]
    demand = Demand(line.previous_departure_seconds, 120, [[40] * 4, [0] * 4, [0] * 4], shares)
    services = Services({"full": (0, 1, 2), "short": (0, 1)}, ("full", "short", "short", "full"))
    line = replace(line, demand=demand, services=services, max_capacity=100, load_weight=0.0)
    boardings = np.array([[0.0, 40, 20, 20], [20, 0, 0, 60], [0, 0, 0, 0]])
    return Plan.of_groups(line, line.headways_seconds, boardings)


def test_a_quota_that_picks_by_destination_is_marked_and_costed_without_that(tmp_path):
    plan = sorted_plan()
    assert np.argwhere(needs_sorting(plan)).tolist() == [[0, 0]]
    unsorted = without_sorting(plan)
    assert unsorted.group_boardings[:2].tolist() == [[10, 30, 20, 20], [10, 0, 0, 70]]
    write_control_plan(plan, tmp_path / "plan.csv")
    with open(tmp_path / "plan.csv", newline="") as file:
        assert [row["needs_sorting"] for row in csv.DictReader(file)][:2] == ["yes", "no"]
    result = replace(odd_result(), plan=plan)
    assert "sort people by destination, for 1 quota at 1 station" in cautions(result)[-1].finding
    assert f"{plan_cost(unsorted):.3f} without sorting" in cautions(result)[-1]
    assert "without sorting them by destination would gain next" in recommendation(result).text


@settings(max_examples=20)
@given(extended_lines())
def test_open_gates_sort_no_one(line):
    plan = no_control(line)
    assert not needs_sorting(plan).any()
    assert plan_cost(without_sorting(plan)) == pytest.approx(plan_cost(plan))
