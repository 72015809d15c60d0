"""What puts the parts together: solving by name, the command line, benchmarks and reports."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tpfc.benchmark import score_live, score_planning, score_regulation
    from tpfc.briefings import briefing_for
    from tpfc.controllers import find_controller, find_regulator
    from tpfc.export import load_result, save_result, write_outputs
    from tpfc.export.day_folder import write_day
    from tpfc.export.simulation_folder import write_simulation
    from tpfc.importing import import_scenario, init_scenario
    from tpfc.many_days import solve_days
    from tpfc.methods import find_method
    from tpfc.operating import OperatedDay, operate
    from tpfc.simulating import Simulated, simulate
    from tpfc.sizing import size_fleet, write_sizing
    from tpfc.solving import solve
    from tpfc_baselines import Budget, RailwayResult, Result
    from tpfc_env import load_railway, load_scenario

__all__ = [
    "Budget",
    "OperatedDay",
    "RailwayResult",
    "Result",
    "Simulated",
    "briefing_for",
    "find_controller",
    "find_method",
    "find_regulator",
    "import_scenario",
    "init_scenario",
    "load_railway",
    "load_result",
    "load_scenario",
    "operate",
    "save_result",
    "score_live",
    "score_planning",
    "score_regulation",
    "simulate",
    "size_fleet",
    "solve",
    "solve_days",
    "write_day",
    "write_outputs",
    "write_simulation",
    "write_sizing",
]

__version__ = "0.4.0"

# Loaded on first use, so that `tpfc --help` answers at once.
_HOMES = {
    "Budget": "tpfc_baselines",
    "OperatedDay": "tpfc.operating",
    "RailwayResult": "tpfc_baselines",
    "Result": "tpfc_baselines",
    "Simulated": "tpfc.simulating",
    "briefing_for": "tpfc.briefings",
    "find_controller": "tpfc.controllers",
    "find_method": "tpfc.methods",
    "find_regulator": "tpfc.controllers",
    "import_scenario": "tpfc.importing",
    "init_scenario": "tpfc.importing",
    "load_railway": "tpfc_env",
    "load_result": "tpfc.export",
    "load_scenario": "tpfc_env",
    "operate": "tpfc.operating",
    "save_result": "tpfc.export",
    "score_live": "tpfc.benchmark",
    "score_planning": "tpfc.benchmark",
    "score_regulation": "tpfc.benchmark",
    "simulate": "tpfc.simulating",
    "size_fleet": "tpfc.sizing",
    "solve": "tpfc.solving",
    "solve_days": "tpfc.many_days",
    "write_day": "tpfc.export.day_folder",
    "write_outputs": "tpfc.export",
    "write_simulation": "tpfc.export.simulation_folder",
    "write_sizing": "tpfc.sizing",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tpfc' has no attribute '{name}'")
    return getattr(importlib.import_module(_HOMES[name]), name)
