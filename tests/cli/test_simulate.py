import csv
import json
import re
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tpfc import RailwayResult, Result, save_result, simulate, simulating, write_simulation
from tpfc.cli import main
from tpfc.export import write_timetable
from tpfc.lateness import recovery_seconds
from tpfc.report import html
from tpfc.report.simulation_words import opening, recovery
from tpfc_env import load_railway
from tpfc_env.flow.railway_plan import open_gates
from tpfc_env.live import plan_cost
from tpfc_env.running import DrawnRunningDays, Order, WorkingTimetable, batong_timetable, run_days
from tpfc_env.settings import CONFIGS

SMALL = "three-stations-railway"
AT_BIRCH, AT_GZ = "0 07:06 2 Birch", "0 08:22 8 GZ"
FIXED = {"dwell": "fixed"}
HOLDER = """
from tpfc_env.running import Order

def hold(timetable, settings):
    print("chatter")
    return lambda arrivals: Order(settings["seconds"], 70)
"""


@pytest.fixture
def tpfc(capfd, caplog, tmp_path, monkeypatch):
    """Runs ``tpfc simulate``, and gives its output and its notices."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.setattr(html, "plot", lambda *_, **__: html.note(""))  # the slow part of a report

    def run(line, *incidents, status=0):
        caplog.clear()
        with pytest.raises(SystemExit) as ending:
            main(["simulate", *line.split(), *(f"--incident={each}" for each in incidents)])
        out, err = capfd.readouterr()
        assert ending.value.code == status, (out, err)
        return json.loads(out) if "--json" in line and not status else out, err + caplog.text

    return run


def result_of(railway, headways=None):
    """As a search would give it, with open gates."""
    plan = open_gates(railway, headways)
    each = tuple(Result("given", own, 1.0, 1, 0.0, (), "highs") for own in plan.directions)
    return RailwayResult(**vars(each[0]) | {"plan": plan}, directions=each)


def write_plan(result, folder="plan"):
    save_result(result, Path(folder, "result.json"))
    write_timetable(result.plan, Path(folder, "timetable.csv"))


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.mark.parametrize(
    ("line", "incident", "costs", "late_hours", "most_late"),
    [
        (SMALL, AT_BIRCH, (2.846154, 3.953846, 2.895672, 4.162239), 4.837964, 155.0820),
        ("batong-railway", AT_GZ, (15.99126, 16.06209, 16.19682, 16.68378), 849.8332, 485.0354),
    ],
)
def test_the_reference_values(tpfc, line, incident, costs, late_hours, most_late):
    found = [
        tpfc(f"{line} --json --running dwell={dwell}", *incidents)[0]
        for dwell in ("fixed", "weston")
        for incidents in ((), (incident,))
    ]
    assert [each["cost"] for each in found] == pytest.approx(costs, rel=4e-7)
    assert found[-1]["late_hours"] == pytest.approx(late_hours, rel=4e-7)
    assert found[-1]["most_late_seconds"] == pytest.approx(most_late, rel=4e-7)


def test_one_day_has_every_call_by_direction_train_and_station(tpfc):
    found, _ = tpfc(f"{SMALL} --json --running dwell=fixed --out day", AT_BIRCH)
    assert (np.array(found["departures"]) - 7 * 3600).tolist() == [
        [[120, 240, 360], [240, 480, 595.5], [360, 540, 655.5], [480, 600, 720]],
        [[420, 540, 660], [655.5, 771, 886.5], [715.5, 831, 946.5], [780, 900, 1020]],
    ]
    assert found["holds"] == [[[0] * 3] * 4] * 2 and found["ceilings"] == [[[None] * 3] * 4] * 2
    assert "dwell" not in found["assumed"] and "recovery" in found["assumed"]
    calls = rows_of("day/simulated-calls.csv")
    held = [calls[4][key] for key in ("name", "planned", "departure", "incident_seconds")]
    assert len(calls) == 24 and held == ["Birch", "07:06:00", "07:08:00", "120.0"]
    assert sum(int(call["boarded"]) for call in calls) == pytest.approx(520, abs=3)


def test_a_train_that_does_not_call_has_nulls(tpfc):
    line = CONFIGS / "scenarios" / "three-stations" / "short-turn.toml"
    found, notices = tpfc(f"{line} --objective passengers --json")
    nulls = [[cell is None for cell in train] for train in found["departures"][0]]
    assert nulls == [[cell is None for cell in train] for train in found["holds"][0]]
    assert 0 < np.sum(nulls) < 4 and "This is one direction" in notices


def test_a_warning_says_when_dwells_alone_make_trains_late(tpfc):
    said = tpfc("batong-railway --running doors=6 --running seats=200 --out late")[1]
    on_time = simulate("batong-railway", running={"doors": 6, "seats": 200}).result
    finding = f"dwell times alone make {100 - on_time.mean('on_time_percent'):.0f}% of departures"
    assert finding in said and "--running doors=N --running seats=N (now 6 and 200)" in said
    top, rest = Path("late/report.html").read_text("utf-8").split("<h2>", 1)
    assert finding in top and "--running" not in top and "--running doors=N" in rest
    out, said = tpfc(f"{SMALL} --running dwell=fixed", "0 07:06 9 Birch")
    assert "does not recover" in out and "Warning" not in said


def test_a_study_of_fleets_is_refused_with_one_of_its_plans(tpfc):
    write_plan(result_of(load_railway(SMALL)), "study/fleet-4")
    assert f"such as {Path('study/fleet-4')}." in tpfc(f"{SMALL} --plan study", status=2)[1]


def test_the_opening_says_what_regulation_makes_worse():
    def hold(_):
        return lambda _: Order(hold_seconds=150.0)

    found = simulate(SMALL, hold, running=FIXED)
    assert opening(found)[1].endswith("0% of departures are punctual in place of 100%.")
    assert opening(found)[2].startswith("Delay grows most")


def test_the_figures_of_lateness_follow_from_the_departures(monkeypatch):
    options = simulating.simulate_defaults().model_copy(update={"on_time_seconds": 60})
    monkeypatch.setattr(simulating, "simulate_defaults", lambda: options)
    found = simulate(SMALL, incidents=AT_BIRCH, running=FIXED)
    stops, (day,) = found.result.stops, found.result.days
    # Train 2 is 120, 115.5, 115.5, 111 and 106.5 s late, and train 3 is 60 s late at Birch.
    assert day.on_time_percent == pytest.approx(100 * 19 / 24)
    assert day.recovery_minutes == pytest.approx((886.5 - 360) / 60)
    assert stops.added_on_run == pytest.approx(np.array([0, 60, -9, 0, -9, -9]) / 4)
    assert stops.added_at_station == pytest.approx(0)
    assert stops.headway_spread[1] == pytest.approx(np.sqrt((120**2 + 2 * 60**2) / 4))
    assert "on the run to Birch towards Cedar (15 seconds a train)" in opening(found)[-1]
    assert "recovers 8.8 minutes after the incident" in recovery(found, found.result)
    blocked = simulate(SMALL, incidents="0 07:06 9 Birch")
    assert "does not recover" in recovery(blocked, blocked.result)
    assert np.isnan(recovery_seconds(simulate(SMALL).run, 60))


def test_drawn_days_do_not_depend_on_the_chunks_and_take_given_incidents(tpfc, monkeypatch):
    options = simulating.simulate_defaults().model_copy(update={"calls_at_once": 2 * 24})
    monkeypatch.setattr(simulating, "simulate_defaults", lambda: options)
    days = DrawnRunningDays(WorkingTimetable(SMALL), seed=3).batch(range(5))
    days.draws.incidents[:, 4] += 120
    runs = run_days(None, days)
    found, notices = tpfc(f"{SMALL} --days 5 --seed 3 --json --out days", AT_BIRCH)
    assert found["costs"] == pytest.approx([run.cost for run in runs])
    assert found["late_hours"] == pytest.approx(np.mean([run.late_hours for run in runs]))
    demands = (days.scenarios(day) for day in range(5))
    exact = [plan_cost(open_gates(replace(days.timetable.line, directions=d))) for d in demands]
    assert simulate(SMALL, days=5, seed=3).punctual_costs == pytest.approx([np.mean(exact)] * 2)
    assert "departures" not in found and "days 5 to 5 of 5" in notices
    written = [float(row["cost"]) for row in rows_of("days/simulated-days.csv")]
    assert written == pytest.approx(found["costs"])
    assert f"worst day, number {np.argmax(written) + 1}." in Path("days/report.html").read_text()


def test_a_controller_runs_beside_open(tpfc):
    Path("holder.py").write_text(HOLDER)
    found, _ = tpfc(f"{SMALL} --controller holder:hold --set seconds=20 --json", AT_BIRCH)
    assert found["unregulated"]["cost"] == pytest.approx(4.162239) != found["cost"]
    assert found["holds"][0][0] == [20, 20, 0] and found["ceilings"][0][1] == [70, 70, None]


def test_each_date_of_a_log_is_a_day_with_its_own_demand(tpfc):
    week = shutil.copytree(CONFIGS / "scenarios" / "three-stations", Path("week"))
    for table in week.glob("*arrivals.csv"):
        header, *rows = (line.rsplit(",", 1) for line in table.read_text().split())
        dated = [f"2025-01-0{day},{at},{int(n) * day // 2}" for day in (2, 4) for at, n in rows]
        table.write_text("\n".join([f"date,{','.join(header)}", *dated]))
    for path in week.glob("*.toml"):
        path.write_text(path.read_text().replace("[demand]", '[demand]\ndate = "2025-01-02"'))
    Path("log.csv").write_text(
        "Date,Time,Station,Min Delay,Bound\n2025-01-09,07:06,Birch,2,Cedar\n"
        "2025-01-04,07:06,Birch,2,0\n2025-01-02,15:00,Birch,2,0\n"
    )
    found, notices = tpfc("week/both-ways.toml --delay-log log.csv --json --out logged")
    busy, _ = tpfc("week/both-ways.toml --date 2025-01-04 --json", AT_BIRCH)
    assert found["dates"] == ["2025-01-02", "2025-01-04", "2025-01-09"]
    assert found["costs"] == pytest.approx([2.895672, busy["cost"], 4.162239])
    assert busy["passengers"] == 1040 and "no demand for 1 of the 3 dates" in notices
    assert "recovery" not in found["assumed"]  # the user's own file gives it
    assert "Leave out --days" in tpfc(f"{SMALL} --delay-log log.csv --days 2", status=2)[1]


def test_a_plan_runs_with_its_edits_and_terms_beside_the_original(tpfc):
    railway = load_railway("batong-railway", fleet=26).with_demand_factor(1.1)
    best = batong_timetable().headways_seconds
    write_plan(result_of(railway))
    write_timetable(open_gates(railway, best), "plan/timetable.csv")
    found, notices = tpfc("batong-railway --plan plan --json", AT_GZ)
    today, _ = tpfc("batong-railway --demand-factor 1.1 --json", AT_GZ)
    edited = simulate(railway, plan=result_of(railway, best), incidents=AT_GZ)
    assert found["cost"] == edited.run.cost < found["original"]["cost"] == today["cost"]
    assert "was edited" in notices and "quotas are not applied" in notices
    assert opening(edited)[0].startswith("The plan's gain survives the delays")
    assert re.search("Trains in the fleet +24 +26", tpfc("batong-railway --plan plan")[0])
    refusal = tpfc("batong-railway --plan plan --fleet 23", status=2)[1]
    assert "The plan: The timetable needs 24 trains" in refusal
    back, _ = tpfc("batong-return --plan plan --json")
    assert np.diff(np.array(back["departures"])[0, :, 0]).tolist() == [*best[40:]]


def test_a_plan_of_other_trips_meets_the_same_days():
    fewer = load_railway(SMALL).with_each(lambda own: replace(own, headways_seconds=(180, 180)))
    found = simulate(SMALL, plan=result_of(fewer), days=6, running={"incidents_per_hour": 4})
    assert len(found.run.timetable.calls) == 18 and found.result.mean("incidents") > 0
    for name in ("passengers", "incident_minutes"):
        assert found.original.each_day(name) == pytest.approx(found.result.each_day(name))
    assert re.match("The plan's timetable has no gain.*better on 0 of 6 days", opening(found)[0])


def test_the_report_opens_plainly_and_keeps_names_as_text(tmp_path):
    railway = load_railway(SMALL)
    names = {"Alder": "Alder", "Birch": "=<b>$Birch$", "Cedar": "Cedar"}
    railway = railway.with_each(
        lambda own: replace(own, line=replace(own.line, names=(*map(names.get, own.line.names),)))
    )
    found = simulate(railway, incidents=AT_BIRCH, days=3, running={"doors": 3})
    page = write_simulation(found, tmp_path)[0].read_text(encoding="utf-8")
    top = re.sub("<[^>]+>", " ", page[page.index("</h1>") : page.index("<h2>")])
    assert not re.findall(r"--\w|[a-z]_[a-z]|\[\w+\]|\d\.\d{3}", top)
    assert railway.directions[0].note in top and "Assumed, and not measured" in top
    assert page.count("<svg") == 7 and "<b>$Birch" not in page and "&lt;b&gt;$Birch$" in page
    assert re.search("doors</td>.*?>3</td><td>given", page)
    assert re.search("incident_sigma</td>.*?>0.8</td><td>assumed", page)


def test_a_folder_is_replaced_only_by_force_and_a_plans_never(tpfc):
    write_plan(result_of(load_railway(SMALL)))
    assert "holds a plan" in tpfc(f"{SMALL} --plan plan --out plan --force", status=2)[1]
    tpfc(f"{SMALL} --out run")
    assert "add --force" in tpfc(f"{SMALL} --days 2 --out run", status=2)[1]
    tpfc(f"{SMALL} --plan plan --days 2 --out run --force")
    assert {path.name for path in Path("run").iterdir()} == {"report.html", "simulated-days.csv"}
    assert [row["timetable"] for row in rows_of("run/simulated-days.csv")] == [
        "original",
        "plan",
    ] * 2
    assert "does not fit" in tpfc("batong-railway --plan plan", status=2)[1]


@pytest.mark.parametrize(
    ("line", "incident", "message"),
    [
        (SMALL, "0 07:06 2 Burch", "Did you mean 'Birch'?"),
        (SMALL, "0 09:00 2 Birch", "outside the timetable"),
        (SMALL, "0 07:06 -2 Birch", "lasts -2.0 minutes"),
        (SMALL, "2 07:06 2 Birch", "Give 0 or 1"),
        (SMALL, "07:06 Birch", "DIRECTION TIME MINUTES STATION"),
        (f"{SMALL} --running separation_seconds=100", None, "cannot keep a separation of 100"),
        (f"{SMALL} --running dwel=fixed", None, "Did you mean 'dwell'?"),
        (f"{SMALL} --running fixed", None, "--running got 'fixed'"),
        (f"{SMALL} --days 0", None, "--days is 0"),
        (f"{SMALL} --controller opne", None, "Did you mean 'open'?"),
        (f"{SMALL} --delay-log none.csv", None, "Cannot read none.csv"),
        ("three-stations", None, "Give --objective passengers"),
    ],
)
def test_bad_input(tpfc, line, incident, message):
    out, notices = tpfc(f"{line} --out run", *filter(None, [incident]), status=2)
    assert message in notices and not out and not Path("run").exists()
