"""Searches compared at equal budgets, and live controllers on unseen days."""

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
