import re

import gurobipy
import pytest
from typer.testing import CliRunner

import tpfc_agents
from tpfc.cli import build_app
from tpfc.controllers import CONTROLLERS, REGULATORS
from tpfc.methods import METHODS
from tpfc_env import Evaluator, SolverError
from tpfc_env.control import gurobi_licence
from tpfc_env.registration import IDS
from tpfc_env.scenario import built_in_scenarios


def run(command, status=0):
    """What the command prints, with its lines unwrapped."""
    result = CliRunner().invoke(build_app(), [command])
    assert result.exit_code == status, result.output
    return " ".join(re.sub(r"\x1b\[[\d;]*m", "", result.stdout).split())


def test_list_names_all_that_is_built_in():
    text = run("list")
    tasks = "planning", "live", "regulation"
    agents = [name for task in tasks for name in tpfc_agents.pretrained_agents(task)]
    names = [*built_in_scenarios(), *IDS, *METHODS, *CONTROLLERS, *REGULATORS, *agents, "demo"]
    assert set(names) <= set(text.split())
    assert "batong 13 stations, 41 trains" in text and "reconstruction" in text
    assert text.count("CPU minutes") == len(agents)


def test_doctor_tries_both_solvers_and_gives_versions():
    text = run("doctor")
    assert text.count("works: batong scores 5.265007") == 2
    assert "auto uses gurobi" in text
    assert f"gurobipy {'.'.join(map(str, gurobipy.gurobi.version()))}" in text
    assert re.search(r"expires (never|unknown|\d{4}-\d\d-\d\d)", text)
    assert "non-production use" in text or "No limit on size" in text


def test_doctor_tells_why_gurobi_fails(monkeypatch):
    def expired(**_):
        raise gurobipy.GurobiError(10009, "License [/red] expired 2024-01-31")

    monkeypatch.setattr(gurobi_licence, "_licences", {})
    monkeypatch.setattr(gurobipy, "Env", expired)
    text = run("doctor")
    assert "License [/red] expired 2024-01-31" in text and "GRB_LICENSE_FILE" in text
    assert "gurobi fails" in text and "auto uses highs" in text


@pytest.mark.parametrize("error", [SolverError("stopped"), ImportError("no such library")])
def test_doctor_fails_if_no_solver_works(monkeypatch, error):
    def fail(*_):
        raise error

    monkeypatch.setattr(Evaluator, "evaluate", fail)
    assert f"highs fails: {error} auto has no solver that works" in run("doctor", status=1)
