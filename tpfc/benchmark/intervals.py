"""Means over days with their bootstrap intervals, and paired comparisons, for either task."""

from dataclasses import dataclass
from math import inf

import numpy as np

from tpfc_env.arrays import Floats


@dataclass(frozen=True)
class Estimate:
    """A mean over days, with its bootstrap interval.

    Attributes:
        mean: A cost, an objective or a gap in per cent. Infinity if no day is left.
        low: The interval's lower end, or ``None`` without two values to resample.
        high: Its upper end, likewise.
        days: How many count.
        runs: How many count, over all those days.
        complete: False if it leaves out a failed run, or a day on which some run had no feasible
            timetable by then.
    """

    mean: float
    low: float | None
    high: float | None
    days: int
    runs: int
    complete: bool


@dataclass(frozen=True)
class Wins:
    """A row against another, day by day.

    Attributes:
        wins: The days on which it is better.
        ties: Those on which they are level.
        losses: Those on which it is worse.
        difference: Its value minus the other's: a gap in percentage points, or a cost.
    """

    wins: int
    ties: int
    losses: int
    difference: Estimate


def mean_interval(
    sample: Floats, confidence: float, resamples: int
) -> tuple[float, float | None, float | None]:
    """A sample's mean, and the ends of its seeded percentile bootstrap interval if it has two."""
    if len(sample) < 2:
        return float(sample[0]) if len(sample) else inf, None, None
    picks = np.random.default_rng(0)
    batches = np.diff([*range(0, resamples, 10_000), resamples])
    means = [sample[picks.integers(len(sample), size=(n, len(sample)))].mean(1) for n in batches]
    low, high = np.quantile(np.concatenate(means), [(1 - confidence) / 2, (1 + confidence) / 2])
    return float(sample.mean()), float(low), float(high)


def tally(ours: Floats, theirs: Floats, margin: float) -> tuple[int, int, int]:
    """The days won, tied and lost, where lower is better and a lead must exceed ``margin``."""
    wins, losses = int((ours < theirs - margin).sum()), int((ours > theirs + margin).sum())
    return wins, len(ours) - wins - losses, losses
