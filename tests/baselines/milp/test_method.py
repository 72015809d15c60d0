import os
import signal
from dataclasses import replace
from itertools import count
from math import inf

import highspy
import pytest
from hypothesis import given, settings

from cohort_lp import cohort_objective, replay
from lines import KINDS, SOLVERS, all_timetables, extended_line, extended_lines, lines, random_line
from tpfc_baselines import Budget
from tpfc_baselines.milp import Interrupted, milp, write_model
from tpfc_env import Evaluator, InfeasibleError, InputError, load_scenario

SMALL = tuple(kind for kind in KINDS if kind != "deep")
PLAIN = {"tighten_share": 0, "start": "original", "gap": 0}
TIGHT = {"start": "original", "gap": 0, "round_steps": 50, "solver_timetables": 3}


def run(scenario, options, solver="highs", stop=None):
    with Evaluator(scenario, solver) as evaluator:
        return milp(evaluator, stop or Budget(), 0, options)


@settings(max_examples=16)
@given(lines(SMALL) | extended_lines(SMALL))
def test_it_equals_enumeration(scenario):
    with Evaluator(scenario, "highs") as evaluator:
        best = min(evaluator.evaluate(h).objective for h in all_timetables(scenario))
    for options, solver in [(PLAIN, "gurobi"), (PLAIN, "highs"), (TIGHT, "highs")]:
        if best == inf:
            with pytest.raises(InfeasibleError, match="proves that no timetable is feasible"):
                run(scenario, options, solver)
            continue
        result = run(scenario, options, solver)
        assert (result.status, result.solver) == ("optimal", solver)
        assert result.objective == pytest.approx(best, abs=1e-6)
        assert result.lower_bound == pytest.approx(best, abs=1e-6)
        assert replay(result.plan).objective == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_reference_optimum(solver):
    result = run("three-stations", None, solver)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(0.619048, abs=1e-6)
    assert result.objective >= result.lower_bound >= 0.9998 * result.objective


@pytest.mark.parametrize("solver", SOLVERS)
def test_two_trains_leave_no_choice(solver):
    scenario = random_line(0, "quiet", trains=2)
    result = run(scenario, PLAIN, solver)
    assert result.lower_bound == pytest.approx(cohort_objective(scenario), abs=1e-6)


def test_batong_starts_from_the_best_timetable_known():
    result = run("batong", {"start": "best-known"}, stop=Budget(solves=1))
    assert result.objective <= 0.978839


def test_the_tightened_and_plain_models_agree_on_five_stations():
    plain, tight = (run("simple-60-13", options, "gurobi") for options in (PLAIN, TIGHT))
    assert plain.status == tight.status == "optimal"
    assert tight.objective == pytest.approx(plain.objective, abs=1e-7)


@pytest.mark.parametrize("options", [PLAIN, TIGHT])
def test_a_wide_gap_stops_early_with_a_true_bound(options):
    best = run("simple-60-13", TIGHT).objective
    result = run("simple-60-13", options | {"gap": 0.4}, "gurobi")
    assert result.status == "optimal"
    assert 0.6 * result.objective - 1e-6 <= result.lower_bound < best - 1e-3


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_the_model_file_has_the_same_optimum(tmp_path, suffix):
    import gurobipy

    path = tmp_path / "new" / f"model{suffix}"
    features = ["branches", "fleet", "passengers", "open end"]
    scenario = "simple-60-10" if suffix == ".mps" else extended_line(5, "quiet", features)
    result = run(scenario, TIGHT | {"model_file": str(path)})
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    assert "board_1_1" in highs.getLp().col_names_
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.read(str(path), env) as model:
        model.optimize()
        assert model.ObjVal == pytest.approx(result.objective, rel=2e-4)


def test_a_model_file_needs_a_known_format_and_a_folder(tmp_path):
    with pytest.raises(InputError, match=r"\.lp or \.mps"):
        write_model("three-stations", tmp_path / "model.txt")
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="Cannot write"):
        write_model("three-stations", tmp_path / "file" / "model.lp")


def test_it_starts_from_a_given_timetable_and_keeps_a_budget_of_solves():
    start = [360, 300, 240, 180, 240, 300, 360, 360, 360]
    result = run("simple-60-10", {"start": start}, stop=Budget(solves=1))
    assert (list(result.headways_seconds), result.solves, result.status) == (start, 1, "budget")
    assert run("simple-120-13", PLAIN, "gurobi", Budget(solves=2)).solves == 2


@pytest.mark.parametrize(
    ("options", "stop"), [({"seconds": 1e-9}, Budget(seconds=99)), ({}, Budget(seconds=1e-9))]
)
def test_either_time_limit_ends_the_run(options, stop):
    result = run("simple-240-16", PLAIN | options, stop=stop)
    assert (result.status, result.solves, result.lower_bound) == ("budget", 1, 0.0)


def test_running_out_is_not_called_infeasible():
    scenario = replace(load_scenario("simple-60-10"), max_capacity=100)
    with pytest.raises(InfeasibleError, match="stopped before"):
        run(scenario, PLAIN, stop=Budget(solves=1))


@pytest.mark.parametrize(
    ("options", "solver", "patience"),
    [(PLAIN, "gurobi", 200), (PLAIN, "highs", 5), (TIGHT, "highs", 40)],
)
def test_ctrl_c_keeps_the_best_timetable_and_the_bound(options, solver, patience):
    asked = count()

    def press_ctrl_c(evaluator):
        if (solver == "highs" or len(evaluator.trace) > 1) and next(asked) == patience:
            os.kill(os.getpid(), signal.SIGINT)
        return False

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(Interrupted) as caught:
            run("simple-120-13", options, solver, press_ctrl_c)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    result = caught.value.result
    assert result.status == "interrupted"
    assert 0 < result.lower_bound < result.objective <= result.trace[0].objective


def test_highs_takes_over_above_the_licence_and_memory_limits(caplog, monkeypatch):
    monkeypatch.setattr("tpfc_baselines.milp.method.gurobi_admits", lambda size: False)
    options = {"megabytes": 1, "start": "auto", "start_solves": 20, "gap": 0.9}
    result = run("simple-120-13", options, "gurobi")
    assert (result.solver, result.status) == ("highs", "optimal")
    assert "not tightened" in caplog.text and "Using HiGHS" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [({"gap": 1}, "gap"), ({"start": "best"}, "start"), ({"start": [60]}, "Got 1 headways")],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(InputError, match=message):
        run("three-stations", options)
