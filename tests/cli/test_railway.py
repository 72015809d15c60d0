"""``evaluate``, ``solve`` and ``operate`` on a railway, and the files that they write."""

import csv
import json
import re
import shutil
from dataclasses import replace

import pytest

from pages import assert_plain_opening
from tpfc import RailwayResult, load_result
from tpfc.cli import main
from tpfc.report import circulation
from tpfc_env import InputError, RailwayPlan, load_railway
from tpfc_env.settings import CONFIGS

DATES = ("2030-03-04", "2030-03-05", "2030-03-06")
THREE = "three-stations-railway"


@pytest.fixture
def tpfc(capfd):
    def run(*arguments, status=0):
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        printed = capfd.readouterr()
        assert ending.value.code == status, printed
        return printed

    return run


@pytest.fixture
def dated(tmp_path):
    line = shutil.copytree(CONFIGS / "scenarios" / "three-stations", tmp_path / "line")
    (line / "both-ways.toml").rename(line / "railway.toml")
    for path in line.glob("*arrivals.csv"):
        header, *rows = path.read_text().splitlines()
        path.write_text(
            "\n".join([f"date,{header}", *(f"{d},{row}" for d in DATES for row in rows)])
        )
    return line


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_evaluate_gives_the_stocks_and_each_direction(tpfc):
    found = json.loads(tpfc("evaluate", THREE, "--json").out)
    assert (found["stocks"], found["trains_needed"]) == ({"Alder": 4, "Cedar": 0}, 4)
    each = [(own["objective"], own["passengers"]) for own in found["directions"]]
    assert found["objective"] == pytest.approx(sum(a * b for a, b in each) / found["passengers"])
    assert "2.846154" in tpfc("evaluate", THREE, "--control", "none").out
    late = tpfc("evaluate", THREE, "--headways", "180,120,60,120,120,120", status=2)
    assert "needs 5 trains" in late.err


def test_solve_writes_both_directions_with_their_blocks(tpfc, tmp_path):
    printed = tpfc("solve", THREE, "--out", tmp_path, "--json")
    found, result = json.loads(printed.out), load_result(tmp_path)
    assert isinstance(result, RailwayResult) and "mirrors" not in printed.err
    assert (result.objective, result.solves) == (found["objective"], found["solves"])
    assert [own.objective for own in result.directions] == pytest.approx(
        [own["objective"] for own in found["directions"]]
    )
    rows = rows_of(tmp_path / "timetable.csv")
    trips = {(row["block"], row["direction"], row["train"]) for row in rows}
    assert trips == {(n, direction, n) for n in "1234" for direction in "01"}
    assert {row["direction"] for row in rows_of(tmp_path / "control-plan.csv")} == {"0", "1"}
    assert_plain_opening(report := (tmp_path / "report.html").read_text(encoding="utf-8"))
    for words in (
        "the trains circling",
        "4 at Alder, 0 at Cedar",
        "Layovers",
        "Direction 1: Cedar",
    ):
        assert words in report


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda saved: saved.update(format=2), "format 2"),
        (lambda saved: saved["directions"].pop(), "key 'directions'"),
        (lambda saved: saved["railway"].update(fleet=3), "needs 4 trains"),
        (lambda saved: saved["directions"][1].pop("plan"), "direction 1: key 'plan'"),
    ],
)
def test_a_damaged_result_is_refused(change, message, tmp_path):
    from tpfc import save_result, solve

    save_result(solve(THREE, "descent"), path := tmp_path / "result.json")
    change(saved := json.loads(path.read_text()))
    path.write_text(json.dumps(saved))
    with pytest.raises(InputError, match=message):
        load_result(path)


def test_a_kept_direction_stays(tpfc):
    found = json.loads(tpfc("solve", THREE, "--keep", 1, "--fleet", 5, "--json").out)
    outward, back = (own["headways_seconds"] for own in found["directions"])
    assert back == [120, 120, 120] != outward
    assert "--keep is for a railway" in tpfc("solve", "three-stations", "--keep", 1, status=2).err


def test_a_plan_for_one_direction_says_what_it_assumes(tpfc, tmp_path):
    printed = tpfc("solve", "three-stations", "--solves", 3, "--out", tmp_path)
    assert "the return direction mirrors this one" in printed.err
    assert "the return direction mirrors this one" in (tmp_path / "report.html").read_text("utf-8")


def test_a_plan_for_many_days_runs_one_direction_with_its_edits(tpfc, dated, tmp_path):
    out, operate = tmp_path / "plan", ("operate", dated / "return.toml", "--date", DATES[2])
    printed = tpfc("solve", dated, "--dates", "..".join(DATES[:2]), "--out", out, "--json")
    found = json.loads(printed.out)
    assert found["tested"]["original"] == [pytest.approx(2.846154)]
    assert found["tested"]["open"][0] < 2 and found["trains_needed"] == 4
    assert_plain_opening(report := (out / "report.html").read_text("utf-8"))
    assert "On the test days" in report and len(found["tested"]["sheets"]) == 1

    ran = json.loads(tpfc(*operate, "--plan", out, "--controller", "rule", "--json").out)
    assert ran["headways_seconds"] == found["directions"][1]["headways_seconds"]
    rows = rows_of(out / "timetable.csv")
    for row in (row for row in rows if (row["direction"], row["train"]) == ("0", "3")):
        for key in ("arrival", "departure"):
            row[key] = f"07:{int(row[key][3:5]) + 1:02}{row[key][5:]}"
    with (out / "timetable.csv").open("w", newline="") as file:
        csv.writer(file).writerows([rows[0], *(row.values() for row in rows)])
    assert "needs 5 trains" in tpfc(*operate, "--plan", out, status=2).err


def test_directions_whose_first_dates_differ_begin_on_one_that_they_share(tpfc, dated):
    path = next(dated.glob("return*arrivals.csv"))
    path.write_text("\n".join(row for row in path.read_text().split("\n") if DATES[0] not in row))
    assert [each.demand.date for each in load_railway(dated).directions] == [DATES[1]] * 2


def test_directions_own_fleets_are_no_limit_on_the_railway(dated, caplog):
    railway, outward = dated / "railway.toml", dated / "outward.toml"
    railway.write_text(railway.read_text().replace("trains = 4", ""))
    outward.write_text(outward.read_text() + "\n[fleet]\ntrains = 9\n")
    assert load_railway(dated).fleet is None and "has no fleet" in caplog.text


def test_the_figures_of_the_circulation():
    """Four trains, two minutes apart, each run 4 minutes out, wait 1 at Cedar, and run back."""
    railway = load_railway(THREE)
    measured = [
        replace(d, line=replace(d.line, distance_metres=[0, 900, 600])) for d in railway.directions
    ]
    plan = RailwayPlan.with_open_gates(replace(railway, directions=measured))
    assert circulation.train_kilometres(plan) == pytest.approx(8 * 1.5)

    def cells(table):
        return re.findall(r"<t[dh][^>]*>([^<]*)<", table({"Plan": plan}))

    assert cells(circulation._in_service)[-2:] == ["07:00 to 08:00", "4"]
    assert cells(circulation._layovers)[-7:] == ["Cedar", "Plan", "0", "4", "1.0", "1.0", "1.0"]


def test_a_command_for_one_direction_says_so(tpfc):
    assert "Give batong-outward or batong-return" in tpfc("operate", "batong-railway", status=2).err
