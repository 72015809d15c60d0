from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings

from lines import extended_lines
from odd_names import NAMES, odd_result
from pages import Page
from tpfc import Budget, solve
from tpfc.report.station_sheets import sheets_html, sheets_of
from tpfc_baselines.controllers.fixed import expected_plan
from tpfc_baselines.controllers.sheet_tuning import tune_sheets
from tpfc_baselines.controllers.station_sheets import periods_of
from tpfc_env import InputError, no_control
from tpfc_env.flow.metering import MeteredDay
from tpfc_env.live import DayAhead, plan_cost


@cache
def batong():
    return solve("batong", "tabu", Budget(1), solver="highs")


@settings(max_examples=10)
@given(extended_lines())
def test_sheets_are_simple_keep_the_rules_and_never_cost_more_than_open_gates(line):
    briefing = DayAhead(line)
    day = briefing.scenario
    sheets = tune_sheets([expected_plan(briefing, "highs")], [day], {"calls_a_day": 20_000})
    metered = np.isfinite(rates := sheets.per_minute)
    assert not (sheets.edges_seconds % 60).any() and not (rates[metered] % 1).any()
    assert MeteredDay(day, day.headways_seconds, sheets.edges_seconds).may_meter[metered].all()
    assert all(sum(np.isfinite(p.per_minute) for p in periods_of(own)) <= 3 for own in rates)
    assert plan_cost(sheets.run(day)) <= plan_cost(no_control(day)) + 1e-9


def test_sheets_win_most_of_what_the_best_quotas_do_and_each_station_earns_its_own():
    (sheets,), day = sheets_of(batong()), batong().scenario
    left_open, cost = plan_cost(no_control(day)), plan_cost(sheets.run(day))
    assert batong().objective < cost < batong().objective + 0.05 * (left_open - batong().objective)
    for station in sheets.stations:
        rates = sheets.per_minute.copy()
        rates[station] = np.inf
        assert plan_cost(replace(sheets, per_minute=rates).run(day)) > cost + 0.003 * left_open
    with pytest.raises(InputError, match="most_periods"):
        tune_sheets([batong().plan], [day], {"most_periods": 0})


def test_the_printed_sheets_are_the_ones_that_were_simulated():
    (sheets,), text = sheets_of(batong()), sheets_html(batong())
    pages, names = text.split('<div class="sheet">')[1:], batong().scenario.line.names
    starts, read = sheets.edges_seconds[:-1], np.full(sheets.per_minute.shape, np.inf)
    for page in map(Page, pages):
        station = names.index(page.words[0].removesuffix(": trains towards Sihui"))
        assert "and no other day" in page.words[1]
        first = page.words.index("Longest queue to expect outside") + 1
        cells, queues = iter(page.words[first:]), []
        for begins in cells:
            if (ends := next(cells)) == "open":
                break
            if (rate := next(cells)) != "open":
                low, high = (3600 * int(t[:2]) + 60 * int(t[3:]) for t in (begins, ends))
                read[station, (low <= starts) & (starts < high)] = int(rate)
                queues.append(int(next(cells).replace(",", "")))
        assert max(queues) == round(sheets.longest_queues(station).max())
    assert len(pages) == len(sheets.stations) > 0 and np.array_equal(read, sheets.per_minute)


def test_names_stay_text_and_a_line_with_room_gets_no_sheet():
    line = batong().scenario
    odd = replace(line, line=replace(line.line, names=[f"{NAMES[1]}{n}" for n in range(13)]))
    page = Page(sheets_html(replace(batong(), plan=replace(batong().plan, scenario=odd))))
    assert page.tags["table"] and "script" not in page.tags
    roomy = no_control(replace(odd_result().scenario, max_capacity=1e4))
    assert "no station holds people" in sheets_html(replace(odd_result(), plan=roomy))
