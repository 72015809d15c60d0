import json
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

from tpfc.cli import main
from tpfc.cli.options import parse_headways, parse_settings
from tpfc.export import load_result
from tpfc.report import html
from tpfc_env.settings import CONFIGS

FIGURES = {"objective", "imbalance", "load_deviation", "load_weight", "passengers", "unserved"}
FIGURES |= {"crowded_minutes", "trains_needed"}
KEYS = FIGURES | {"wait_hours", "missed_percent", "headways_seconds", "solver"}


@pytest.fixture
def tpfc(capfd, tmp_path, monkeypatch):
    """Runs a command line in an empty folder, asserts its status, and gives what it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.setattr(html, "plot", lambda *_, **__: html.note(""))  # the slow part of a report

    def run(line, status=0):
        with pytest.raises(SystemExit) as ending:
            main(line.split())
        printed = capfd.readouterr()
        assert ending.value.code == status, printed
        return printed

    return run


def edited(folder, **keys):
    """A copy of the three stations with other values for some keys."""
    path = shutil.copytree(CONFIGS / "scenarios" / "three-stations", folder) / "scenario.toml"
    pairs = (line.partition(" = ") for line in path.read_text().splitlines())
    path.write_text("\n".join(f"{key}{sign}{keys.get(key, value)}" for key, sign, value in pairs))


@pytest.mark.parametrize(
    ("line", "objective"),
    [
        ("three-stations", 1.095238),
        ("three-stations --control none", 1.666667),
        ("three-stations --headways 60,120,180 --solver highs", 0.619048),
        ("three-stations --control none --load-weight 2", 0.833333 + 2 * 3.5),
        ("three-stations --control none --load-weight 0", 0.833333),
        ("batong", 5.265007),
        ("batong --objective passengers --control none", 18.988950),
    ],
)
def test_evaluate_gives_the_reference_values(tpfc, line, objective):
    found = json.loads(tpfc(f"evaluate {line} --json").out)
    assert set(found) == KEYS
    assert found["objective"] == pytest.approx(objective, abs=5e-6)
    assert sum(found["missed_percent"]) == pytest.approx(100)
    assert (found["solver"] is None) == ("none" in line)


def test_the_note_on_the_data_stands_beside_the_figures(tpfc):
    text = tpfc("evaluate batong --control none").out
    assert "14.138842" in text and "reconstruction" in text
    assert "reconstruction" in tpfc("evaluate batong --control none --json").err


def test_solve_finds_the_optimum_and_evaluate_agrees(tpfc):
    found = json.loads(tpfc("solve three-stations --json").out)
    more = {"method", "solves", "seconds", "status", "lower_bound"}
    assert set(found) == KEYS | more | {"recommendation", "cost_without_sorting"}
    assert (found["method"], found["objective"]) == ("auto", pytest.approx(0.619048, abs=1e-6))
    headways = ",".join(map(str, found["headways_seconds"]))
    assert "0.619048" in tpfc(f"evaluate three-stations --headways {headways}").out


def test_budgets_seeds_and_settings_reach_the_method(tpfc):
    def run(options):
        return json.loads(tpfc(f"solve batong --method tabu --json {options}").out)

    assert run("--seconds 1e-9")["solves"] == 1
    assert run("--stall 1")["solves"] < 20
    short = [run(f"--set neighbours=3 --set max_iterations=2 --seed {seed}") for seed in (0, 1)]
    assert [(found["solves"], found["status"]) for found in short] == [(7, "finished")] * 2
    assert short[0]["headways_seconds"] != short[1]["headways_seconds"]


def test_a_method_of_ones_own_may_print_and_prove_a_bound(tpfc, tmp_path):
    (tmp_path / "chatty.py").write_text(
        "import dataclasses, os, tpfc_baselines\n"
        "def method(evaluator, stop, seed):\n"
        "    print('from Python'); os.write(1, b'from a library')\n"
        "    result = tpfc_baselines.tabu(evaluator, stop, seed)\n"
        "    return dataclasses.replace(result, lower_bound=result.objective / 2)\n"
    )
    line = "solve three-stations --method chatty:method --solves 1"
    printed = tpfc(f"{line} --json")
    assert json.loads(printed.out)["lower_bound"] == pytest.approx(1.095238 / 2)
    assert "from Python" in printed.err and "from a library" in printed.err
    assert "Status: budget.\nLower bound: 0.547619 (gap 50.0%)." in tpfc(line).out


def test_an_infeasible_original_is_diagnosed_and_solve_gets_past_it(tpfc, tmp_path):
    edited(tmp_path / "line", headways_seconds=[240, 60, 60], max_headway_change_seconds=180)
    printed = tpfc("evaluate line --json", status=3)
    assert printed.out == "" and "cannot board train 2" in printed.err
    assert json.loads(tpfc("solve line --method tabu --json").out)["unserved"] == 0


def test_a_line_with_no_feasible_timetable_writes_nothing(tpfc, tmp_path):
    edited(tmp_path / "line", rated_capacity=10, max_capacity=10)
    assert "max_capacity" in tpfc("solve line --out plan", status=3).err
    assert not (tmp_path / "plan").exists()
    assert "Left after the last train" in tpfc("evaluate line --control none").out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("evaluate batng", "Did you mean 'batong'"),
        ("evaluate three-stations --headways 60,x,180", "number 2 is 'x'"),
        ("evaluate three-stations --headways 60,120", "Give 3"),
        ("evaluate three-stations --headways 60,60,60 --control none", "add up to 180"),
        ("evaluate three-stations --control some", "optimal"),
        ("evaluate three-stations --control none --solver cplex", "highs"),
        ("evaluate three-stations --date 2025-01-01", "2025-01-01"),
        ("evaluate three-stations --load-weight -1", "zero or more"),
        ("evaluate three-stations --load-weight nan", "zero or more"),
        ("evaluate three-stations --objective pasengers", "Did you mean 'passengers'"),
        ("evaluate batong --fleet 23", "needs 24 trains"),
        ("evaluate three-stations --services full", "no services"),
        ("solve three-stations --choose-services", "[services]"),
        ("solve three-stations --method tabo", "Did you mean 'tabu'"),
        ("solve three-stations --solves 0", "above zero"),
        ("solve three-stations --seconds nan", "above zero"),
        ("solve three-stations --seed -1", "seed"),
        ("solve three-stations --method tabu --set neighbours", "KEY=VALUE"),
        ("solve three-stations --method tabu --set neighbors=3", "Did you mean 'neighbours'"),
        ("solve three-stations --method tabu --set neighbours=many", "'many'"),
    ],
)
def test_bad_input_exits_2_with_a_remedy(tpfc, line, message):
    printed = tpfc(f"{line} --json", status=2)
    assert printed.out == "" and message in printed.err


@pytest.fixture
def template(tpfc, tmp_path):
    """Writes the template to ``line`` with every new field switched on, but for some changes."""

    def write(old="", new=""):
        tpfc("init line --force")
        path = tmp_path / "line" / "scenario.toml"
        keys = r"open_end|services|max_gap|\[services|full|short|trains = 12|(wait|crowding)_w"
        text = re.sub(f"(?m)^# (?={keys})", "", path.read_text())
        path.write_text(text.replace('kind = "paper"', 'kind = "passengers"').replace(old, new))

    return write


def test_the_templates_new_fields_reach_the_figures(tpfc, template):
    template()
    line = "evaluate line --control none --json"
    found = json.loads(tpfc(line).out)
    assert set(found) == KEYS | {"services"} and found["services"] == ["full", "short"] * 5
    assert (found["trains_needed"], found["load_weight"]) == (5, 0)
    other = json.loads(tpfc(f"{line} --services full").out)
    assert other["services"] == ["full"] * 10 and other["wait_hours"] < found["wait_hours"]
    assert (
        "Services: full*3,short,full*3,short,full*2\n"
        in tpfc(f"{line[:-7]} --services full*3,short").out
    )
    assert "Choose from full, short" in tpfc(f"{line} --services ful", status=2).err


def test_chosen_services_are_set_against_the_original_and_evaluate_agrees(tpfc, tmp_path):
    line = shutil.copytree(CONFIGS / "scenarios" / "three-stations", tmp_path / "line")
    (line / "short-turn.toml").replace(line / "scenario.toml")
    text = tpfc("solve line --choose-services --solves 20 --out plan").out
    before, after = re.search(r"Objective +(\S+) +(\S+)", text).groups()
    assert before in tpfc("evaluate line --control none").out
    headways, services = re.search(r"seconds: (\S+)\nServices: (\S+)", text).groups()
    assert services != "full,short,full,short"
    assert after in tpfc(f"evaluate line --headways {headways} --services {services}").out


@pytest.mark.parametrize(
    ("flags", "closes"),
    [
        ("--load-weight 0.5", True),
        ("--objective paper", True),
        ("--load-weight 0", False),
        ("--objective paper --load-weight 0", False),
    ],
)
def test_a_load_weight_closes_an_open_end_with_a_notice(tpfc, template, caplog, flags, closes):
    template()
    text = tpfc(f"evaluate line --control none {flags}").out
    assert caplog.text.count("closes the open end") == closes
    assert ("the share left after the last train" in text) != closes


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('kind = "passengers"', 'kind = "people"', "Choose from paper, passengers"),
        ("wait_weight = 1.0", "wait_weight = -1", "objective.wait_weight"),
        ("open_end = true", 'open_end = "yes"', "timetable.open_end"),
        ("# load_weight", "load_weight", "open_end needs a load_weight of zero"),
        ("trains = 12", "trains = 2.5", "fleet.trains"),
        ("trains = 12", "trains = 2", "needs 5 trains at once"),
        ("max_gap_seconds = 720", "max_gap_seconds = 300", "raise max_gap_seconds"),
    ],
)
def test_a_bad_new_field_is_named(tpfc, template, old, new, message):
    template(old, new)
    error = tpfc("solve line", status=2).err
    assert "scenario.toml" in error and message in error


def test_values_as_people_type_them():
    for text in ("60,120", "60, 120,", "[60, 120]", " 60 120.0\n"):
        assert parse_headways(text) == [60, 120]
    pairs = ["a=1", "b = 0.5", "c=true", "d=even-loads", 'e="1"', "f=[1, 2]", "g=x=y", "a=2"]
    values = [2, 0.5, True, "even-loads", "1", [1, 2], "x=y"]
    assert parse_settings(pairs) == dict(zip("abcdefg", values, strict=True))


def test_out_is_checked_before_the_search(tpfc, tmp_path, monkeypatch):
    (tmp_path / "report.html").write_text("mine")
    with monkeypatch.context() as patch:
        patch.setattr("tpfc.solving.solve", lambda *_, **__: pytest.fail("searched"))
        assert "--force" in tpfc("solve three-stations --out .", status=2).err
        assert "not a folder" in tpfc("solve three-stations --out report.html/a", status=2).err
    assert (tmp_path / "report.html").read_text() == "mine"
    printed = tpfc("solve three-stations --out . --force --json")
    found = json.loads(printed.out)
    assert "Warning: The quotas in control-plan.csv fit this day's demand only" in printed.err
    assert list(load_result(tmp_path).headways_seconds) == found["headways_seconds"]
    assert (tmp_path / "report.html").read_text(encoding="utf-8").startswith("<!DOCTYPE html>")


def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_best(tmp_path):
    pty = pytest.importorskip("pty")
    screen, terminal = pty.openpty()
    line = "-m tpfc solve batong --method tabu --solver highs --stall 5000 --json --out plan"
    with subprocess.Popen(
        [sys.executable, *line.split()],
        cwd=tmp_path,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "100"},
        stdout=subprocess.PIPE,
        stderr=terminal,
        # A shell starts its background jobs with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown = b""
        while b", best " not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        with suppress(OSError):  # the terminal closes as the command ends
            while os.read(screen, 4096):
                pass
        found = json.loads(process.stdout.read())
    os.close(screen)
    assert (process.returncode, found["status"]) == (130, "interrupted")
    assert load_result(tmp_path / "plan").objective == pytest.approx(found["objective"])
    assert found["objective"] < 5.26501 and (tmp_path / "plan" / "report.html").exists()
