"""One day's passengers: when they reach each station, and where they ride to."""

from dataclasses import dataclass

import numpy as np

from tpfc_env.arrays import Floats, Ints, frozen
from tpfc_env.errors import InputError


@dataclass(frozen=True, eq=False)
class Demand:
    """One day's demand.

    Attributes:
        start_seconds: The clock time at which the first interval opens.
        interval_seconds: The length of an interval, within which people arrive evenly.
        arrivals: ``(stations, intervals)``: the passengers who reach each station.
        destinations: ``(stations, stations)``: the share of each origin's passengers who ride to
            each later station. Rows are scaled to sum to 1; one with no arrivals may be zeros.
        date: ``YYYY-MM-DD``, if the day has one.

    Raises:
        InputError: If a shape is wrong, a number is negative, or a trip leads nowhere or upstream.
    """

    start_seconds: int
    interval_seconds: int
    arrivals: Floats
    destinations: Floats
    date: str | None = None

    def __post_init__(self) -> None:
        arrivals, shares = frozen(self.arrivals), frozen(self.destinations)
        if arrivals.ndim != 2 or shares.shape != (len(arrivals), len(arrivals)):
            raise InputError("Give arrivals as (stations, intervals), and square destinations.")
        if self.interval_seconds <= 0:
            raise InputError("interval_seconds must be above zero.")
        if not all((np.isfinite(table) & (table >= 0)).all() for table in (arrivals, shares)):
            raise InputError("Arrivals and destination shares must be numbers, zero or more.")
        if np.tril(shares).any():
            raise InputError("Every destination must come after its origin in running order.")
        totals = shares.sum(axis=1, keepdims=True)
        stranded = np.flatnonzero(arrivals.any(axis=1) & (totals[:, 0] == 0))
        if stranded.size:
            raise InputError(f"Station number {stranded[0] + 1} has arrivals: give destinations.")
        # Shares that already sum to 1 stay as they are, so that a saved day loads bit for bit.
        scale = np.where((totals == 0) | (np.abs(totals - 1) < 1e-12), 1.0, totals)
        object.__setattr__(self, "arrivals", arrivals)
        object.__setattr__(self, "destinations", frozen(shares / scale))

    def arrived_by(self, clock_seconds: Floats) -> Floats:
        """The passengers who have reached each station by some times.

        Args:
            clock_seconds: ``(stations, n)``: clock times.

        Returns:
            ``(stations, n)``: running totals from the first interval.
        """
        edges = self.start_seconds + self.interval_seconds * np.arange(self.arrivals.shape[1] + 1)
        totals = np.pad(np.cumsum(self.arrivals, axis=1), ((0, 0), (1, 0)))
        return np.array(
            [np.interp(times, edges, row) for times, row in zip(clock_seconds, totals, strict=True)]
        )

    @property
    def on_board(self) -> Floats:
        """``(stations, segments)``: the share of an origin's boarders who ride each segment."""
        return riding(self.destinations, np.arange(len(self.destinations)))


def riding(destinations: Floats, origins: Ints) -> Floats:
    """``(rows, stations - 1)``: the share of each row's boarders aboard on leaving each station."""
    beyond = np.cumsum(destinations[:, ::-1], axis=1)[:, ::-1][:, 1:]
    return np.where(np.arange(beyond.shape[1]) >= origins[:, None], beyond, 0.0)
