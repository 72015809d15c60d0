"""Searches compared at equal budgets, and controllers on unseen days."""

import importlib
import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tpfc.benchmark.costs import LiveResults
    from tpfc.benchmark.output import markdown
    from tpfc.benchmark.plots import plot_costs, plot_gap_at_budget, plot_progress
    from tpfc.benchmark.results import Results, estimate, paired_wins
    from tpfc.benchmark.running import run_benchmark
    from tpfc.benchmark.scores import Scores, read_scores
    from tpfc.benchmark.scoring import score_live, score_planning, score_regulation
    from tpfc.benchmark.statistics import Estimate, Wins

__all__ = [
    "Estimate",
    "LiveResults",
    "Results",
    "Scores",
    "Wins",
    "estimate",
    "markdown",
    "paired_wins",
    "plot_costs",
    "plot_gap_at_budget",
    "plot_progress",
    "read_scores",
    "run_benchmark",
    "score_live",
    "score_planning",
    "score_regulation",
]

# Loaded on first use: a worker imports its job from this package, and draws no plot.
_HOMES = {
    "costs": ("LiveResults",),
    "live_run": ("LiveRecord",),
    "output": ("markdown",),
    "planning_run": ("Record",),
    "plots": ("plot_costs", "plot_gap_at_budget", "plot_progress"),
    "results": ("Results", "estimate", "paired_wins"),
    "running": ("run_benchmark",),
    "scores": ("Scores", "read_scores"),
    "scoring": ("score_live", "score_planning", "score_regulation"),
    "statistics": ("Estimate", "Wins"),
    "task": ("Run",),
}

# A pickle of an earlier release names its classes by these modules, and finds them here.
for _former in ("intervals", "record", "live.job", "live.results"):
    sys.modules[f"{__name__}.{_former}"] = sys.modules[__name__]


def __getattr__(name: str) -> Any:
    name = "Run" if name == "LiveRun" else name
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
