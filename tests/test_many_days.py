import csv
import json
import shutil
from collections import Counter
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest

from odd_names import odd_result
from pages import assert_plain_opening
from tpfc import Budget, load_result, load_scenario, solve_days, write_outputs
from tpfc.cli import main
from tpfc.export.gate_rule import read_gate_rule
from tpfc.report import html
from tpfc.report.days_summary import days_cautions
from tpfc_baselines.controllers.hindsight import hindsight
from tpfc_baselines.controllers.rule import tune_rule
from tpfc_env import Demand, Evaluator, indicators, no_control
from tpfc_env.live import DayAhead, plan_cost, run_day
from tpfc_env.settings import CONFIGS

DATES = tuple(f"2030-03-0{day}" for day in range(4, 9))
THREE = CONFIGS / "scenarios" / "three-stations"


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    few = {"steps": 1, "days_a_step": 4, "least_uses": [0]}
    monkeypatch.setattr("tpfc.many_days.tune_rule", partial(tune_rule, settings=few))
    monkeypatch.setattr("tpfc.many_days.hindsight", lambda *day: hindsight(*day[:2], {"solves": 2}))
    monkeypatch.setattr(html, "plot", lambda *_, **__: html.note(""))


def week(scales=(0.9, 1.0, 2.0, 1.1, 0.8), file="scenario.toml"):
    """The three stations on five days. No timetable carries everyone on the third."""
    line = load_scenario(THREE / file)
    days = tuple(
        replace(line.demand, date=date, arrivals=scale * line.demand.arrivals)
        for date, scale in zip(DATES, scales, strict=False)
    )
    return replace(line, demand=days[0], days=days)


def solved(scenario, dates="..2030-03-06", **options):
    return solve_days(scenario, dates, "tabu", Budget(3), solver="highs", **options)


@cache
def first_three():
    return solved(week())


def test_the_objective_is_the_mean_cost_with_open_gates_though_a_day_is_infeasible():
    result, days = first_three(), [*map(first_three().scenario.on, DATES[:3])]
    with Evaluator(days[2], "highs") as evaluator:
        assert not evaluator.evaluate(result.headways_seconds).feasible
    costs = [plan_cost(no_control(day, result.headways_seconds)) for day in days]
    assert result.objective == pytest.approx(np.mean(costs))
    assert result.objective < np.mean([plan_cost(no_control(day)) for day in days])
    assert (result.solves, result.planned.dates, result.tested.dates) == (3, DATES[:3], DATES[3:])
    assert list(result.tested.costs) == ["original", "open", "sheets", "rule", "hindsight"]
    assert (np.array(result.tested.costs["hindsight"]) <= result.tested.costs["open"]).all()


def test_days_left_out_shape_neither_the_timetable_nor_the_rule(tmp_path):
    other = solved(week((0.9, 1.0, 2.0, 0.2, 3.0)))
    write_outputs(first_three(), tmp_path / "a")
    write_outputs(other, tmp_path / "b")
    for name, same in [("result.json", None), ("timetable.csv", True), ("gate-rule.csv", True)]:
        one, two = ((tmp_path / folder / name).read_text() for folder in "ab")
        assert one == two if same else DATES[3] not in one
    assert np.array_equal(other.sheets.per_minute, first_three().sheets.per_minute)
    assert [day.demand.date for day in other.sheets.days] == [*DATES[:3]]
    assert other.tested.costs != first_three().tested.costs


def test_with_no_day_outside_the_range_a_trial_plan_is_tested():
    result = solved(week(), "..")
    assert result.on_trial and result.planned.dates == result.scenario.dates == DATES
    assert result.tested.dates == DATES[3:]
    trial = result.tested.plans["open"][0].headways_seconds
    assert trial == first_three().headways_seconds
    alone = solved(week((1.0,)), "..")
    assert alone.tested is None and alone.rule is not None and days_cautions(alone) == []


def test_the_folder_holds_what_gave_the_tested_costs_and_no_quotas(tmp_path):
    write_outputs(odd_result(), tmp_path)
    names = {path.name for path in write_outputs(first_three(), tmp_path, force=True)}
    assert names == {path.name for path in tmp_path.iterdir()}
    assert "control-plan.csv" not in names and len(names) == 6
    saved = load_result(tmp_path)
    past = [*map(saved.scenario.on, saved.scenario.dates)]
    briefing = DayAhead.from_days(past, saved.headways_seconds)
    rule = read_gate_rule(tmp_path / "gate-rule.csv", briefing)
    with open(tmp_path / "day-by-day.csv", newline="") as file:
        rows = {(row["date"], row["run_with"]): row for row in csv.DictReader(file)}
    assert len(rows) == 3 * 2 + 2 * 5
    cost = run_day(rule, briefing, week().on(DATES[3])).cost
    assert float(rows[DATES[3], "rule"]["cost"]) == pytest.approx(cost, abs=1e-6)
    by_sheets = plan_cost(first_three().sheets.run(first_three().tested.plans["open"][0].scenario))
    assert float(rows[DATES[3], "sheets"]["cost"]) == pytest.approx(by_sheets, abs=1e-6)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert_plain_opening(page)
    assert all(words in page for words in ("On the test days", "Hindsight", f"{cost:.3f}"))


def test_a_mean_day_pools_the_people_and_keeps_the_worst_queue():
    scores = first_three().planned
    each, mean = [*map(indicators, scores.plans["original"])], scores.mean("original")
    missing = [day.passengers * (100 - day.missed_percent[0]) for day in each]
    assert mean.passengers * (100 - mean.missed_percent[0]) == pytest.approx(np.mean(missing))
    assert mean.longest_queue == each[2].longest_queue and mean.most_missed == each[2].most_missed


def test_a_day_on_which_no_one_was_counted_is_neither_planned_for_nor_tested_on():
    gaps = solved(week((0.9, 0.0, 2.0, 0.0, 0.8)))
    assert (gaps.planned.dates, gaps.tested.dates) == (DATES[:3:2], DATES[4:])
    assert gaps.objective == pytest.approx(solved(week((0.9, 2.0))).objective)


def test_the_work_grows_in_step_with_the_days(monkeypatch):
    """No day's demand is read more often for there being more days."""
    reads, line = Counter(), load_scenario(THREE / "short-turn.toml")

    def counting(demand, name):
        reads[demand] += name in ("arrivals", "destinations")
        return object.__getattribute__(demand, name)

    def most_reads(count):
        dates = np.datetime64(DATES[0]) + np.arange(count)
        days = tuple(replace(line.demand, date=str(date)) for date in dates)
        solved(replace(line, demand=days[0], days=days), "..")
        return reads[days[2]]

    monkeypatch.setattr(Demand, "__getattribute__", counting)
    monkeypatch.setattr("tpfc.many_days._test", lambda *_: None)
    monkeypatch.setattr("tpfc.many_days.tune_rule", lambda *_, **__: None)
    assert 0 < most_reads(24) <= most_reads(8)


def test_services_are_chosen_for_many_days_and_set_against_the_original_ones(tmp_path):
    given = week(file="short-turn.toml")
    result = solve_days(given, "..2030-03-07", stop=Budget(12), choose_services=True)
    assert result.services != given.services.of_trains
    ran = {way: plans[0].scenario.services.of_trains for way, plans in result.tested.plans.items()}
    assert ran == dict.fromkeys(ran, result.services) | {"original": given.services.of_trains}
    write_outputs(result, tmp_path)
    saved = load_result(tmp_path)
    assert (saved.services, saved.original.services) == (result.services, given.services)


@pytest.mark.parametrize(("stage", "has_rule"), [("Fitting", False), ("Testing", True)])
def test_ctrl_c_at_a_later_stage_keeps_what_there_is(stage, has_rule, tmp_path):
    def progress(sentence):
        if sentence.startswith(stage):
            raise KeyboardInterrupt

    result = solved(week(), interruptible=True, progress=progress)
    assert (result.status, result.tested) == ("interrupted", None)
    write_outputs(result, tmp_path)
    assert (tmp_path / "gate-rule.csv").exists() == has_rule
    assert "was not tested" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.fixture
def tpfc(tmp_path, capfd):
    """Solves the three stations with a column of dates, and asserts the status."""
    line = shutil.copytree(THREE, tmp_path / "line")
    header, *rows = (line / "arrivals.csv").read_text().splitlines()
    dated = [f"{date},{row}" for date in DATES[:3] for row in rows]
    (line / "arrivals.csv").write_text("\n".join([f"date,{header}", *dated]))

    def run(flags, status=0, file="scenario.toml"):
        with pytest.raises(SystemExit) as ending:
            main(["solve", str(line / file), "--solves", "5", *flags.split()])
        printed = capfd.readouterr()
        assert ending.value.code == status, printed
        return printed

    return run


def test_the_command_prints_the_days_left_out(tpfc):
    found = json.loads(tpfc("--dates 2030-03-04..2030-03-05 --json").out)
    assert found["dates"] == [*DATES[:2]] and found["tested"]["dates"] == [DATES[2]]
    assert found["tested"]["open"] == [pytest.approx(found["objective"])]
    assert found["tested"]["original"] == [pytest.approx(1.666667)]
    printed = tpfc("--dates 2030-03-04 --test-dates 2030-03-05", file="short-turn.toml")
    assert printed.err.splitlines()[:5] == [
        "Planning for the mean of 2030-03-04.",
        "Fitting the timetable to 2030-03-04.",
        "Tuning the station sheets.",
        "Tuning the gate rule.",
        "Testing on 2030-03-05.",
    ]
    assert "The test is on 2030-03-05, which the planning did not see." in printed.out
    assert "Station sheets" in printed.out and "\nRecommendation: Run the new" in printed.out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--dates March", "YYYY-MM-DD..YYYY-MM-DD"),
        ("--dates 2031-01-01..", "Choose from 2030-03-04..2030-03-06"),
        ("--dates .. --date 2030-03-04", "not both"),
        ("--dates .. --test-dates 2030-03-05", "both hold 2030-03-05"),
        ("--test-dates 2030-03-05", "needs --dates"),
    ],
)
def test_bad_dates_get_a_remedy(tpfc, flags, message):
    assert message in tpfc(flags, status=2).err
