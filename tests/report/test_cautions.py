from dataclasses import replace

import pytest

from odd_names import FEED, odd_result
from tpfc.report.cautions import cautions, data_notes
from tpfc_env import Evaluator, load_scenario, no_control
from tpfc_env.scenario import Fleet, Objective


def about(plan):
    return cautions(replace(odd_result(), plan=plan))


def test_holding_people_on_a_line_with_room_is_named_with_its_remedy():
    roomy = replace(load_scenario("three-stations"), max_capacity=1000, load_weight=5.0)
    with Evaluator(roomy, "highs") as evaluator:
        plan = evaluator.evaluate().plan
    (said,) = about(plan)
    assert "more people miss a train (" in said and " against 0) and lengthens waiting" in said
    assert "--objective passengers" in said and "leave the gates open" in said
    for weight, remedy in ((5.0, "--load-weight 0"), (0.0, "raise wait_weight")):
        other = replace(roomy, objective=Objective("passengers"), load_weight=weight)
        (said,) = about(replace(plan, scenario=other))
        assert remedy in said


def test_a_worse_timetable_is_set_against_the_original():
    (said,) = about(no_control(load_scenario("three-stations"), (180, 120, 60)))
    assert said.startswith("Against the original timetable") and "lengthens waiting" in said
    assert "leave the gates open" not in said


def test_more_trains_are_named_with_the_fleet_to_set():
    batong = load_scenario("batong")
    assert about(no_control(batong)) == []
    scenario = replace(load_scenario("three-stations"), fleet=Fleet(4, 0))
    quick = replace(scenario.line, run_seconds=[0, 30, 30], dwell_seconds=[0, 0, 0])
    (said,) = about(no_control(replace(scenario, line=quick), (60, 120, 180)))
    assert "needs 2 trains, of a fleet of 4, where the original needs 1" in said
    assert "--fleet 1" in said


@pytest.mark.parametrize(("lost", "warned"), [(0, False), (4, False), (5, True)])
def test_a_line_that_lost_over_a_tenth_of_its_trains_says_so_first(lost, warned):
    scenario = odd_result().scenario
    feed = replace(FEED, trips_left_out=lost)
    longer = replace(scenario, feed=feed, headways_seconds=scenario.headways_seconds[:1] * 35)
    notes = data_notes(longer)
    assert len(notes) == 1 + warned and ("left out 5 of the 41 trains" in notes[0]) == warned
