"""Drawn delays: a small one on every run, and a few incidents."""

import numpy as np

from tpfc_env.arrays import Floats, Ints
from tpfc_env.generators.hashed import numbered_uniform, poisson
from tpfc_env.scenario.running import Running


def run_delays(running: Running, run_seconds: Floats, key: str, numbers: Ints) -> Floats:
    """``(days, calls)``: an exponential delay in seconds on the run to each call."""
    points = numbered_uniform(f"{key}/runs", numbers, len(run_seconds))
    return np.ascontiguousarray(np.log(points).T) * (-(running.run_delay_share or 0) * run_seconds)


def incident_counts(mean: float, key: str, numbers: Ints) -> Ints:
    """``(days,)``: Poisson counts."""
    points = numbered_uniform(f"{key}/incidents", numbers, 1)[0]
    return poisson(np.full(len(points), mean), points).astype(np.intp)


def incidents(running: Running, calls: int, counts: Ints, key: str, numbers: Ints) -> Floats:
    """``(days, calls)``: seconds held up, by so many incidents a day at calls drawn evenly."""
    seconds = np.zeros((len(numbers), calls))
    for count in range(counts.max()):
        days = np.flatnonzero(counts > count)
        place, length = numbered_uniform(f"{key}/incident-{count}", numbers[days], 2)
        seconds[days, (place * calls).astype(np.intp)] += incident_seconds(running, length)
    return seconds


def incident_seconds(running: Running, points: Floats, so_far: Floats | float = 0.0) -> Floats:
    """The lognormal lengths at uniform ``points``, of incidents that have lasted ``so_far``."""
    from scipy.special import ndtr, ndtri

    median, sigma = running.incident_median_seconds or 0, max(running.incident_sigma or 0, 1e-9)
    longer = ndtr(-np.log(np.maximum(so_far, 1e-9) / median) / sigma)
    normal = -ndtri(np.maximum(longer * (1 - points), 1e-300))
    return np.minimum(median * np.exp(sigma * normal), running.incident_max_seconds or 0)
