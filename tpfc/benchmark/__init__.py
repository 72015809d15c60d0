"""Searches compared at equal budgets, and live controllers on unseen days."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tpfc.benchmark.intervals import Estimate, Wins
    from tpfc.benchmark.live.plots import plot_costs
    from tpfc.benchmark.live.results import LiveResults
    from tpfc.benchmark.pages import markdown
    from tpfc.benchmark.plots import plot_gap_at_budget, plot_progress
    from tpfc.benchmark.results import Results
    from tpfc.benchmark.running import run_benchmark
    from tpfc.benchmark.scores import Scores, read_scores
    from tpfc.benchmark.scoring import score_live, score_planning
    from tpfc.benchmark.statistics import estimate, paired_wins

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
]

# Loaded on first use: a worker imports its job from this package, and draws no plot.
_HOMES = {
    "Estimate": "intervals",
    "LiveResults": "live.results",
    "Results": "results",
    "Scores": "scores",
    "Wins": "intervals",
    "estimate": "statistics",
    "markdown": "pages",
    "paired_wins": "statistics",
    "plot_costs": "live.plots",
    "plot_gap_at_budget": "plots",
    "plot_progress": "plots",
    "read_scores": "scores",
    "run_benchmark": "running",
    "score_live": "scoring",
    "score_planning": "scoring",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
