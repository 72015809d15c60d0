import csv
import json
import shutil
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from live_lines import eventful_day, operated_line
from pages import assert_plain_opening
from tpfc import load_result, operate, save_result, solve, write_outputs
from tpfc.briefings import days_to_expect
from tpfc.cli import main
from tpfc.export import write_timetable
from tpfc.plots.forecast import plot_expected_arrivals, plot_surprises
from tpfc.plots.style import offscreen
from tpfc.report import html
from tpfc.report.day import cost_terms, day_report_html
from tpfc.report.decisions import gate_decisions
from tpfc_baselines import Budget
from tpfc_baselines.controllers.rule import tune_rule
from tpfc_env import load_scenario, no_control
from tpfc_env.live import DayAhead, Decision, run_day
from tpfc_env.settings import CONFIGS

# A Thursday to the next Tuesday, and how busy each is.
DAYS = {"2025-01-02": 0.9, "2025-01-03": 1, "2025-01-04": 0.3, "2025-01-06": 0.8, "2025-01-07": 1.1}


@pytest.fixture
def tpfc(capfd, caplog, tmp_path, monkeypatch):
    """Runs a command line beside a scenario ``week``, and gives its output and its notices."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.setattr(html, "plot", lambda *_, **__: html.note(""))  # the slow part of a report
    for module in ("tpfc.briefings", "tpfc_baselines.controllers.hindsight"):
        monkeypatch.setattr(f"{module}.Budget", lambda solves, **_: Budget(min(solves, 4)))
    week = shutil.copytree(CONFIGS / "scenarios" / "three-stations", tmp_path / "week")
    header, *rows = (line.rsplit(",", 1) for line in (week / "arrivals.csv").read_text().split())
    dated = [f"{date},{at},{int(n) * share:.0f}" for date, share in DAYS.items() for at, n in rows]
    (week / "arrivals.csv").write_text("\n".join([f"date,{','.join(header)}", *dated]))
    for path in week.glob("*.toml"):
        path.write_text(path.read_text().replace("[demand]", '[demand]\ndate = "2025-01-03"'))

    def run(line, status=0):
        caplog.clear()
        with pytest.raises(SystemExit) as ending:
            main(line.split())
        out, err = capfd.readouterr()
        assert ending.value.code == status, (out, err)
        return json.loads(out) if "--json" in line and not status else out, err + caplog.text

    return run


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.mark.parametrize("scenario", ["week", "week/short-turn.toml"])
def test_the_json_has_the_keys_of_evaluate_and_five_more(tpfc, scenario):
    ran, _ = tpfc(f"operate {scenario} --date 2025-01-07 --controller open --json")
    headways = ",".join(map(str, ran["headways_seconds"]))
    scored, _ = tpfc(
        f"evaluate {scenario} --date 2025-01-07 --headways {headways} --control none --json "
        f"--load-weight {ran['load_weight']}"
    )
    assert ran.keys() - scored.keys() == {
        "controller",
        "cost",
        "overflow",
        "boardings",
        "recommendation",
    }
    for key in scored.keys() - {"solver", "services"}:
        assert ran[key] == pytest.approx(scored[key]), key
    assert np.shape(ran["boardings"]) == (3, 4)
    assert np.sum(ran["boardings"]) + ran["unserved"] == pytest.approx(ran["passengers"])


def test_the_default_is_auto_between_open_gates_and_hindsight(tpfc):
    line = "operate week --date 2025-01-07 --json"
    names = "", "--controller open", "--controller hindsight"
    auto, left_open, best = (tpfc(f"{line} {name}")[0] for name in names)
    assert auto["controller"] == "auto"
    assert best["cost"] - 1e-9 <= auto["cost"] < left_open["cost"]


@pytest.mark.parametrize(
    ("date", "asked", "told", "notice"),
    [
        ("2025-01-06", None, ["2025-01-02", "2025-01-03"], "expecting the mean of 2 days"),
        ("2025-01-04", None, ["2025-01-02", "2025-01-03"], "No --expect"),
        ("2025-01-02", None, ["2025-01-03", "2025-01-06", "2025-01-07"], "from 2025-01-03"),
        ("2025-01-06", "2025-01-04..", ["2025-01-04", "2025-01-07"], "so it is not expected"),
        ("2025-01-06", "2025-01-06", ["2025-01-06"], "The real day is the expected one"),
    ],
)
def test_which_days_are_expected(tpfc, caplog, date, asked, told, notice):
    days = days_to_expect(load_scenario("week", date), expect_dates=asked)
    assert [day.demand.date for day in days] == told
    assert notice in caplog.text


def test_the_briefing_holds_nothing_of_the_real_day(tpfc):
    week = load_scenario("week", "2025-01-06")
    doubled = replace(week.demand, arrivals=2 * week.demand.arrivals)
    days = tuple(doubled if day.date == doubled.date else day for day in week.days)
    one, other = (
        operate(real, "open").briefing for real in (week, replace(week, demand=doubled, days=days))
    )
    assert one.headways_seconds == other.headways_seconds
    assert one.scenario.load_weight == other.scenario.load_weight
    assert (one.expected_counts == other.expected_counts).all()
    assert not any(day.days for day in (one.expected, *one.past))


def test_a_plan_gives_the_timetable_the_quotas_and_the_objective(tpfc):
    solved, _ = tpfc("solve week --objective passengers --fleet 4 --solves 4 --out plan --json")
    ran, said = tpfc("operate week --plan plan --controller plan --json")
    assert ran["cost"] == pytest.approx(solved["objective"])
    assert ran["headways_seconds"] == solved["headways_seconds"]
    assert "Using the plan's objective" in said
    assert "The real day is the expected one" in said
    _, said = tpfc("operate week --plan plan --controller plan --date 2025-01-07 --json")
    assert "expecting the demand of 2025-01-03, as the plan does" in said
    assert "The real day is" not in said
    assert "holds a plan" in tpfc("operate week --plan plan --out plan --force", 2)[1]
    assert "does not fit 'batong'" in tpfc("operate batong --plan plan", 2)[1]


def test_an_edited_timetable_is_run_with_quotas_made_for_it(tpfc):
    tpfc("solve week --method tabu --solves 1 --out plan")
    best, _ = tpfc("evaluate week --headways 60,120,180 --json")
    write_timetable(no_control(load_scenario("week"), (60, 120, 180)), "plan/timetable.csv")
    for plan in ("plan", "plan/result.json"):
        ran, said = tpfc(f"operate week --plan {plan} --controller plan --json")
        assert ran["headways_seconds"] == [60, 120, 180] and "which was edited" in said
        assert ran["cost"] == pytest.approx(best["objective"])
    Path("plan/timetable.csv").write_text("train,station,departure\n1,Alder,07:02\n")
    assert "timetable.csv has no row for train 2" in tpfc("operate week --plan plan", 2)[1]
    Path("plan/timetable.csv").unlink()
    ran, said = tpfc("operate week --plan plan --controller open --json")
    assert ran["headways_seconds"] == [120] * 3 and "edited" not in said


def test_a_fleet_replaces_one_that_is_too_small_for_the_original_timetable(tpfc):
    with open("week/scenario.toml", "a") as file:
        file.write("\n[fleet]\ntrains = 1\n")
    assert "scenario.toml" in tpfc("evaluate week", 2)[1]
    assert "--fleet is 2, but the original timetable needs 4" in tpfc("solve week --fleet 2", 2)[1]
    assert tpfc("evaluate week --fleet 60 --json")[0]["trains_needed"] == 4
    tpfc("solve week --fleet 60 --solves 2 --out plan")
    assert load_result("plan").scenario.fleet.trains == 60
    _, said = tpfc("operate week --expect week --plan plan --controller open")
    assert "Using the plan's fleet" in said


def test_a_solve_replaces_an_earlier_days_decisions_but_not_a_users_own(tpfc):
    tpfc("operate week --controller open --out out")
    assert "decisions.csv" in tpfc("solve week --solves 1 --out out", 2)[1]
    tpfc("solve week --solves 1 --out out --force")
    assert not Path("out/decisions.csv").exists()
    Path("out/decisions.csv").write_text(mine := "station,decision\nAlder,close gate 2\n")
    tpfc("solve week --solves 1 --out out --force")
    assert Path("out/decisions.csv").read_text() == mine


def test_a_run_whose_folder_was_taken_meanwhile_is_kept_apart(tpfc, monkeypatch):
    def beside_another(*arguments, **options):
        write_outputs(solve("week", "random", Budget(1)), "out")
        return solve(*arguments, **options)

    monkeypatch.setattr("tpfc.solving.solve", beside_another)
    assert "this one's files are in out/run-2" in tpfc("solve week --solves 1 --out out", 2)[1]
    assert (load_result("out").method, load_result("out/run-2").method) == ("random", "auto")


def test_a_plan_gives_its_services(tpfc):
    line = load_scenario(path := "week/short-turn.toml")
    chosen = line.with_services(["full"])
    assert chosen.services != line.services
    save_result(replace(solve(chosen, stop=Budget(1)), given=line), "result.json")
    ran, _ = tpfc(f"operate {path} --date 2025-01-06 --expect {path} --plan . --json")
    assert tuple(ran["services"]) == chosen.services.of_trains


def test_the_rule_of_a_plan_for_many_days_is_followed_as_edited(tpfc, monkeypatch):
    monkeypatch.setattr("tpfc.many_days.tune_rule", partial(tune_rule, settings={"steps": 0}))
    tpfc("solve week --dates 2025-01-02..2025-01-03 --test-dates 2025-01-06 --solves 2 --out plan")
    header = "station,train,departure,ceiling,per_100_left_behind"
    Path("plan/gate-rule.csv").write_text(f"{header}\nAlder,1,07:02:00,12,0\n")
    ran, said = tpfc(
        "operate week --date 2025-01-07 --plan plan --controller rule --json --out day"
    )
    assert ran["boardings"][0][0] == pytest.approx(12)
    assert "the mean of 2 days from 2025-01-02 to 2025-01-03, as the plan does" in said
    assert "The gate rule" in Path("day/report.html").read_text()
    tpfc("operate week --date 2025-01-07 --plan plan --controller plan")


def test_the_folder_says_what_was_decided(tpfc):
    Path("own_gates.py").write_text(
        "from tpfc_env.live import Decision\n"
        "def low(briefing):\n"
        "    print('chatter')\n"
        "    return lambda seen: Decision(ceilings=[40, 100, 100])\n"
    )
    line = "operate week --date 2025-01-07 --controller own_gates:low --out day"
    ran, said = tpfc(f"{line} --json")
    first = rows_of("day/decisions.csv")[0]
    assert [first[key] for key in ("ceiling", "quota", "let_in", "queue_outside", "held")] == [
        *("40", "", "40", "70", "yes")
    ]
    assert "more than open gates on the planned" in said
    assert ran["recommendation"].startswith("Keep the planned timetable with open gates")
    assert len(rows_of("day/timetable.csv")) == 12
    assert_plain_opening(report := Path("day/report.html").read_text())
    assert f"{ran['cost']:.4f}" in report
    assert "Why the cost differs from hindsight" in report
    assert "--force" in tpfc(line, 2)[1]
    assert f"Cost: {ran['cost']:.6f}" in tpfc(f"{line} --force")[0]


@pytest.mark.parametrize("seed", [3, 4, 5])
def test_the_gap_to_hindsight_is_accounted_for(tpfc, seed):
    line = replace(operated_line(seed), name="<i>line")
    run = operate(eventful_day(line, seed).scenario, "plan", expect=line)
    assert run.hindsight.cost <= run.best_gates.cost <= run.result.cost
    for result in (run.result, run.hindsight):
        assert sum(cost_terms(result).values()) == pytest.approx(result.cost)
    assert "<i>" not in day_report_html(run)


@pytest.mark.parametrize("seed", range(3))
def test_each_call_is_shown_the_decision_that_bound_it(seed):
    line = operated_line(seed, kinds=["peak"])
    briefing = DayAhead(line)

    def by_tick(seen):
        return Decision(let_in=np.full(line.stations, (seen.tick + 1) / 1000))

    result = run_day(lambda _: by_tick, briefing, line)
    decided = gate_decisions(result, briefing)
    assert decided.held.any()
    assert result.plan.boardings[decided.held] == pytest.approx(decided.quotas[decided.held])


def test_the_plots_show_the_real_day_against_the_expected(tpfc):
    briefing, day = DayAhead(load_scenario("week")), load_scenario("week", "2025-01-07")
    with offscreen():
        bars, stairs = plot_surprises(briefing, day), plot_expected_arrivals(briefing, day)
    assert [bar.get_width() for bar in bars.patches] == pytest.approx([20, 10])
    assert [curve.get_data().values.sum() for curve in stairs.patches] == pytest.approx([300, 330])


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ("--date 2025-02-30", "2025-02-30"),
        ("--date 2025-01-05", "Choose from 2025-01-02"),
        ("--expect-dates soon", "--expect-dates is 'soon'"),
        ("--expect-dates 2024-01-01..2024-01-02", "no day in that range"),
        ("--expect batong", "differ in their stations"),
        ("--expect week --expect-dates ..", "not both"),
        ("--plan nowhere", "Cannot read nowhere"),
        ("--plan week", "result.json"),
        ("--solver cplex", "cplex"),
        ("--controller hindsight --set solves=0", "solves"),
        ("--controller agent:week", "week"),
        ("--controller own_shapes:short", "ceilings has shape (2,). Give 3 numbers"),
        ("--out week/stations.csv", "is not a folder"),
    ],
)
def test_bad_input_is_named(tpfc, options, fault):
    Path("own_shapes.py").write_text(
        "from tpfc_env.live import Decision\nshort = lambda _: lambda _: Decision([1, 2])\n"
    )
    out, said = tpfc(f"operate week {options} --json", 2)
    assert not out
    assert fault in said
