"""``--demand-factor``, from the scenario to what each command prints and stores."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tiny_agents import tiny_settings
from tpfc import load_result, operate, save_result, solve
from tpfc.benchmark.running import scenario_of
from tpfc.benchmark.settings import read_settings as benchmark_settings
from tpfc.cli import main
from tpfc_agents.settings import read_settings
from tpfc_agents.training.days import training_days
from tpfc_baselines import Budget
from tpfc_env import InputError, load_scenario
from tpfc_env.settings import find_config

THREE = load_scenario("three-stations")
SAID = "all arrivals are multiplied by 0.5."


def run(capfd, line, status=0):
    with pytest.raises(SystemExit) as ending:
        main(line.split())
    printed = capfd.readouterr()
    assert ending.value.code == status, printed
    return printed


@given(st.floats(0.01, 30).filter(lambda factor: abs(factor - 1) > 1e-3))
def test_every_day_is_scaled_and_the_fingerprint_follows(factor):
    days = [
        replace(THREE.demand, date=f"2030-01-0{n}", arrivals=n * THREE.demand.arrivals)
        for n in (1, 2)
    ]
    week = replace(THREE, demand=days[0], days=tuple(days))
    scaled = week.with_demand_factor(factor)
    assert scaled.demand is scaled.days[0]
    for date in week.dates:
        assert scaled.on(date).passengers == pytest.approx(factor * week.on(date).passengers)
        assert scaled.on(date).fingerprint != week.on(date).fingerprint
        assert np.array_equal(scaled.on(date).demand.destinations, THREE.demand.destinations)
    assert scaled.with_demand_factor(2).demand_factor == 2 * factor


@pytest.mark.parametrize("command", ["evaluate", "solve", "operate", "benchmark --scenario"])
@pytest.mark.parametrize("factor", ["0", "-1", "nan", "inf"])
def test_a_bad_factor_is_refused(capfd, command, factor):
    printed = run(capfd, f"{command} three-stations --demand-factor {factor}", status=2)
    assert "demand-factor" in printed.err.replace("_", "-")


@pytest.mark.parametrize("line", ["three-stations", "three-stations-railway"])
def test_the_figures_are_scaled_and_say_so_once(capfd, line):
    plain, scaled = (
        run(capfd, f"evaluate {line} --control none --json {more}")
        for more in ("--demand-factor 1", "--demand-factor 0.5")
    )
    passengers = json.loads(plain.out)["passengers"]
    assert json.loads(scaled.out)["passengers"] == pytest.approx(passengers / 2)
    assert (plain.err.count("multiplied"), scaled.err.count(SAID)) == (0, 1)
    assert SAID in run(capfd, f"solve {line} --solves 2 --demand-factor 0.5").out


def test_a_stored_plan_is_operated_at_its_own_factor_unless_told_otherwise(tmp_path, caplog):
    half, path = THREE.with_demand_factor(0.5), tmp_path / "plan.json"
    save_result(solve(half, stop=Budget(2)), path)
    assert load_result(path).scenario.scaling_note.endswith(SAID)
    for line, factor, share in [(THREE, None, 0.5), (half, None, 0.5), (THREE, 1, 1)]:
        day = operate(line, "open", plan=path, expect=THREE, demand_factor=factor)
        for each in (day.day, *day.expected):
            assert each.passengers == pytest.approx(share * THREE.passengers)
    assert "by 0.5, as the plan does" in caplog.text


def test_a_benchmark_scales_its_scenario_but_no_drawn_lines():
    path = find_config("benchmarks", "demo")
    settings = benchmark_settings(path, scenario="three-stations", demand_factor=0.5)
    scenario = scenario_of(path, settings)
    assert scenario.passengers == pytest.approx(THREE.passengers / 2)
    assert SAID in settings.data_note(scenario)
    with pytest.raises(InputError, match="drawn lines have no demand to scale"):
        benchmark_settings(find_config("benchmarks", "lines"), demand_factor=0.5)


def test_a_training_scales_its_scenario_but_no_drawn_lines(tmp_path):
    path = tiny_settings(tmp_path)
    plain, scaled = (training_days(read_settings(path, factor)) for factor in (None, 0.99))
    assert scaled.scenario.passengers == pytest.approx(0.99 * plain.scenario.passengers)
    assert scaled.fingerprint != plain.fingerprint
    with pytest.raises(InputError, match="drawn lines have no demand to scale"):
        read_settings("lines-ppo", 0.5)
