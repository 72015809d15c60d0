"""Made-up feeds, each with one trait of a real agency's."""

import shlex
import tomllib
from pathlib import Path

import pytest

from tpfc.cli import main
from tpfc_env import Evaluator, indicators, load_scenario, no_control

CASES = Path(__file__).with_name("feed_cases")


@pytest.fixture
def run(tmp_path, monkeypatch):
    def run(name):
        case = tomllib.loads((CASES / name / "case.toml").read_text())
        monkeypatch.chdir(CASES / name)
        words = shlex.split(case["command"])[1:]
        with pytest.raises(SystemExit) as stop:
            main([str(tmp_path) if word == "out" else word for word in words])
        assert stop.value.code == 0
        return case, load_scenario(tmp_path)

    return run


def best_plan(scenario):
    with Evaluator(scenario, "highs") as evaluator:
        return indicators(evaluator.evaluate().plan)


@pytest.mark.parametrize("name", sorted(path.name for path in CASES.iterdir()))
def test_case(run, name, capsys, caplog):
    case, scenario = run(name)
    assert scenario.trains == case.get("trains", scenario.trains)
    assert scenario.passengers == pytest.approx(case.get("passengers", scenario.passengers))
    assert scenario.rules.min_headway_seconds == 120
    is_faulty = name in ("dup-unused-stop", "night-trip-wraps")
    assert ("not used" in capsys.readouterr().out) == ("not used" in caplog.text) == is_faulty


def test_a_queue_is_left_for_the_train_after_the_window(run):
    assert best_plan(run("queue-at-window-end")[1]).unserved == pytest.approx(20)


def test_with_its_short_trips_no_one_misses_a_train(run):
    assert indicators(no_control(run("short-turn")[1])).imbalance == 0


def test_no_one_is_held_on_an_empty_line(run):
    assert best_plan(run("solve-holds-on-empty-line")[1]).imbalance == pytest.approx(0, abs=1e-9)
