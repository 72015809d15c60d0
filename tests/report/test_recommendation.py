from dataclasses import replace

import numpy as np
import pytest

from odd_names import odd_result
from tpfc.report.courses import course, one_day, recommendation
from tpfc.report.recommendation import Course, recommend
from tpfc.report.summary import cost_change
from tpfc_env import indicators, load_scenario, no_control

THREE = load_scenario("three-stations")


def made(action, cost, missing, *, burden=None, queue=900, later=0.0, gap=10.0, trains=30):
    figures = replace(
        indicators(no_control(THREE)),
        **{"objective": cost, "passengers": 10_000, "mean_wait_minutes": cost},
        **{"missed_percent": (100 - missing / 100, missing / 100), "most_missed": (1, 1, 0)},
        **{"longest_queue": (10, queue, 0), "trains_needed": trains},
    )
    return Course(
        *(action, "", figures, cost if burden is None else burden, 1250.0, ("Ash", "Beech", "Elm")),
        *map(np.array, ([2400] * 3, [480 + later, 490, 0], [5, gap, np.nan])),
    )


TODAY = made("Keep it", 4.0, 2000)


def advice(retimed, *controls):
    return recommend(TODAY, retimed, controls, "On this day")


def test_control_that_gains_half_a_percent_is_not_advised():
    said = advice(made("Retime", 2.0, 82), made("Hold", 1.99, 344))
    assert said.sentences == (
        "Retime, since holding people back would gain next to nothing; that takes 30 trains and "
        "1,250 train-kilometres, the same as now.",
        "On this day, 82 people miss a train in place of 2,000 and the average wait is 2.0 minutes "
        "in place of 4.0.",
        "At no station is the wait, or the longest gap between trains, noticeably longer.",
    )
    assert said.warnings == ()


def test_the_easiest_control_that_gains_enough_is_advised():
    retimed, rule = made("Retime", 2.0, 82), made("Rule", 1.0, 50)
    assert advice(retimed, made("Sheets", 1.9, 60), rule).text.startswith("Sheets; that")
    assert advice(retimed, made("Sheets", 1.99, 60), rule).text.startswith("Rule; that")
    evens = advice(retimed, made("Even", 1.0, 500, burden=2.5)).text
    assert evens.startswith("Retime") and "even out the loads and make 500 people miss" in evens


@pytest.mark.parametrize("cost", [3.99, 5.0])
def test_a_timetable_that_gains_nothing_is_not_advised(cost):
    first, second = advice(made("Retime", cost, 82, trains=33)).sentences
    assert first.startswith("Keep it, since the new plan") and "30 trains and" in first
    assert "2,000 people miss a train and" in second


def test_where_more_miss_a_train_the_advice_says_what_is_gained():
    def missing(cost, *percent):
        own = made("Hold", cost, 0)
        return replace(own, figures=replace(own.figures, missed_percent=percent))

    today = missing(4.0, 80, 5, 5, 10)
    said = recommend(today, missing(2.0, 70, 19, 10, 1), [], "Here").sentences[1]
    assert "3,000 people miss a train in place of 2,000 (but those who miss 3 or more " in said
    assert "fall from 1,000 to 100) and" in said
    assert "(but" not in recommend(today, missing(2.0, 70, 5, 5, 20), [], "Here").text


def test_losers_more_trains_and_a_queue_beyond_its_platform_are_named():
    said = advice(made("Retime", 2.0, 82, queue=5540, later=1.2, gap=14, trains=33))
    assert "33 trains in place of 30 and 1,250 train-kilometres." in said.sentences[0]
    assert said.sentences[2] == (
        "Some lose out: people at Ash wait 1.2 minutes longer on average, and the longest gap "
        "between trains at Beech grows from 10 to 14 minutes."
    )
    assert (
        "Beech reaches 5,540 people (now 900), for a platform that holds 2,400" in said.warnings[0]
    )


def test_the_stations_changes_in_waiting_add_up_to_the_lines():
    result = odd_result()
    scores = one_day({"before": no_control(result.scenario), "after": result.plan})
    before, after = (course(scores, way, "") for way in scores.plans)
    people = result.scenario.arrived_by_slot[:, -1]
    longer = (after.leaving_minutes - before.leaving_minutes) @ people / 60
    assert longer == pytest.approx(after.figures.wait_hours - before.figures.wait_hours)
    assert abs(longer) > 0.1 and after.gap_minutes[0] == result.plan.periods_seconds.max() / 60


def test_a_result_is_called_new_only_if_its_trains_move():
    def text(headways):
        return recommendation(replace(odd_result(), plan=no_control(THREE, headways))).text

    assert text(None).startswith("Keep the present timetable with open gates, since holding")
    assert text((60, 120, 180)).startswith("Run the new timetable with open gates")


def test_a_cost_is_told_as_a_share():
    pairs = [(0.5, 1), (1.005, 1), (1, 1), (0, 0), (1, 0)]
    assert [cost_change(*pair) for pair in pairs] == [
        *("50% less than", "0.5% more than", "the same as", "the same as", "more than")
    ]
