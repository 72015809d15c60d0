"""``tpfc size``, on lines that are small enough to check by hand."""

import csv
import json
from dataclasses import replace
from itertools import pairwise

import pytest

from tpfc import load_result, operate, size_fleet
from tpfc.cli import main
from tpfc.parallel import Outcome
from tpfc.report import html
from tpfc.runs import store
from tpfc.sizing import folder, running, search, words
from tpfc.sizing.plot import fleet_figure
from tpfc_env import InputError, load_scenario

THREE = load_scenario("three-stations")
RAILWAY = "three-stations-railway"


@pytest.fixture(autouse=True)
def searched(monkeypatch, tmp_path):
    """Short searches in this process, and reports without plots. Gives the jobs that were run."""
    jobs_run = []

    def in_process(function, jobs, **_):
        for job in jobs:
            jobs_run.append(job)
            yield Outcome(job, function(job))

    short = search.size_defaults().model_copy(update={"screening": (), "max_idle_rounds": 1})
    monkeypatch.setattr(search, "size_defaults", lambda: short)
    monkeypatch.setattr(running, "executed", lambda *_: {})
    monkeypatch.setattr(html, "plot", lambda *_, **__: html.note(""))
    for module in (store, folder):
        monkeypatch.setattr(module, "run_jobs", in_process)
    monkeypatch.chdir(tmp_path)
    return jobs_run


@pytest.fixture
def tpfc(capfd):
    def run(line, status=0):
        with pytest.raises(SystemExit) as ending:
            main(line.split())
        printed = capfd.readouterr()
        assert ending.value.code == status, printed
        return json.loads(printed.out) if "--json" in line and not status else printed

    return run


def test_a_railway_is_sized_written_resumed_and_its_plans_used(tpfc, searched, tmp_path):
    command = f"size {RAILWAY} --fleet 2..5 --miss-percent 15 --solves 6 --out out"
    found = tpfc(f"{command} --json")
    rows = found["rows"]
    assert [(row["fleet"], row["trips"]) for row in rows] == [(3, 6), (4, 8), (5, 10)]
    assert (found["too_small"], found["enough"]) == ([2], 4)
    assert (found["today"]["miss_a_train"], rows[1]["miss_a_train"]) == pytest.approx((140, 75))
    table = list(csv.DictReader((tmp_path / "out/fleet-size.csv").read_text().splitlines()))
    assert [(row["plan"], row["meets_target"], row["train_km"]) for row in table] == [
        *(("today", "0", ""), ("fleet-3", "0", ""), ("fleet-4", "1", ""), ("fleet-5", "1", ""))
    ]
    assert "A fleet of 4 is the smallest" in (tmp_path / "out/fleet-size.html").read_text()

    for row in (rows[0], rows[-1]):
        plan = f"out/fleet-{row['fleet']}"
        again = tpfc(f"evaluate {plan} --json")
        assert again["objective"] == pytest.approx(row["objective"])
        assert again["trains_needed"] == row["trains_needed"] <= row["fleet"]
        day = operate("three-stations-outward", "plan", plan=plan)
        assert day.result.cost == pytest.approx(again["directions"][0]["objective"])

    searched.clear()
    assert "4 of the searches were already stored" in tpfc(command).err
    assert not searched
    grown = command.replace("2..5", "5") + " --demand-factor 1.1"
    assert "--force" in tpfc(grown, status=2).err
    assert "multiplied by 1.1" in tpfc(f"{grown} --force").out
    assert load_result("out/fleet-5").railway.passengers == pytest.approx(1.1 * 520)


def test_one_direction_is_judged_by_its_passengers_and_told_what_binds(caplog):
    line = replace(THREE, line=replace(THREE.line, distance_metres=[0, 900, 600]))
    sizing = size_fleet(line, range(3, 6), solves=6)
    assert (sizing.line.objective.kind, sizing.line.open_end) == ("passengers", True)
    assert "passengers' objective with an open end" in caplog.text
    assert [row.train_km for row in sizing.rows] == [4.5, 6.0, 7.5]
    assert sizing.rows[0].longest_gap_minutes == max(sizing.rows[0].result.headways_seconds) / 60
    assert sizing.enough is None
    assert "The first train leaves 50 people behind" in words.verdict(sizing)
    assert len(fleet_figure(sizing).axes) == 6
    smallest = operate(THREE, "open", plan=sizing.rows[0].result)
    assert (smallest.day.trains, smallest.day.fleet.trains) == (3, 3)


def test_a_larger_fleet_runs_a_smaller_ones_better_plan(monkeypatch):
    def unlucky(line, fleet, *arguments):
        return search.search_fleet(line, 3 if fleet == 5 else fleet, *arguments)

    monkeypatch.setattr(running, "search_fleet", unlucky)
    rows = size_fleet(THREE, "3..5", solves=6).rows
    assert all(larger.objective <= smaller.objective for smaller, larger in pairwise(rows))
    assert rows[2] == replace(rows[1], fleet=5)
    assert rows[2].result.scenario.fleet.trains == 5


def test_screening_walks_on_to_the_best_number_of_trips(monkeypatch):
    rounds = (search.Round(solves=2, keep=2),)
    changes = {"fewer_trips": (), "screening": rounds}
    options = search.size_defaults().model_copy(update=changes)
    monkeypatch.setattr(search, "size_defaults", lambda: options)
    # It begins with 4 trips and with 7. Load deviation is least with 3.
    (row,) = size_fleet(THREE, [7], keep_objective=True, solves=6).rows
    assert (row.trips, row.objective) == (3, pytest.approx(0.5))


def test_an_overloaded_fleet_has_a_row_and_a_kept_objective_one_weight():
    sizing = size_fleet(THREE.with_demand_factor(4), [3, 4], keep_objective=True, solves=3)
    assert all(row.overloaded and row.unserved > 100 for row in sizing.rows)
    assert len({row.result.scenario.load_weight for row in sizing.rows} - {None}) == 1
    assert not replace(sizing, miss_percent=100).enough
    assert "does not compare numbers of trips fairly" in " ".join(words.remarks(sizing))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("5..3", "Write 3..5"),
        ("..", "as in 18..30"),
        ("0..3", "holds 0"),
        ("1..999", "narrower range"),
        ("1..2", "a range that reaches 3"),
        ("4 --miss-percent nan", "from 0 to 100"),
        ("4 --demand-factor 0", "--demand-factor is 0"),
        ("4 --solves 0", "2 or more"),
    ],
)
def test_bad_input_is_refused_before_any_search(tpfc, searched, arguments, message):
    assert message in tpfc(f"size {RAILWAY} --fleet {arguments}", status=2).err
    assert not searched


def test_no_sizes_are_refused():
    with pytest.raises(InputError, match="no size of fleet"):
        size_fleet(THREE, range(5, 3))
