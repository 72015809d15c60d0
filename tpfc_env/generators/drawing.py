"""Drawing many days at once.

A day depends on its split and number alone: not on the batch, the machine or NumPy's version. So
random numbers are hashes of where they are used, and the work on whole tables is in single
precision, cell by cell, with the operations that IEEE 754 rounds exactly.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from tpfc_env.arrays import Floats, Ints
from tpfc_env.generators.events import Event, HeldTrain, SlowGates, Surge
from tpfc_env.generators.hashed import numbered_uniform, numbered_words
from tpfc_env.generators.kinds import DayKind, Disturbances
from tpfc_env.scenario import Scenario

_BLOCK_CELLS = 2**14  # worked on at a time, so that they stay in the processor's cache
_NORMAL_BITS = 12


@dataclass(frozen=True, eq=False)
class DayBatch:
    """Days of one line, with the destinations of its scenario.

    ``arrivals`` is ``(days, stations, intervals)`` in single precision, on a grid as in
    :class:`~tpfc_env.Demand`. It is a view of an array that has the days last. ``events`` has a
    tuple for each day.
    """

    arrivals: Floats
    start_seconds: int
    interval_seconds: int
    events: tuple[tuple[Event, ...], ...]


class Drawer:
    """A scenario's demand, made ready for drawing days about it.

    A drawn day has one count for each station and tick of the minimum headway, whatever the
    scenario's intervals. Only those between a station's previous and last train are drawn.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.totals = scenario, scenario.arrived_by_slot[:, -1]
        self.interval = scenario.rules.min_slots * scenario.rules.slot_seconds
        departures = scenario.departures_seconds()
        opens, first = departures[:, :2].min(axis=0)
        self.start = int(first // 1 + (opens - first // 1) // self.interval * self.interval)
        # From here on, times are in intervals after the start.
        self._inside = (departures[:, [0, -1]] - self.start) / self.interval
        self.intervals = int(np.ceil(self._inside.max()))
        # On a very short timetable, a larger shift could move everyone out of it.
        self._most_shift = float(np.diff(self._inside[0])[0]) / 4
        self._curves = {n: self._curve(n) for n in np.flatnonzero(self.totals > 0).tolist()}

    def draw(self, kind: DayKind, split: str, numbers: Ints) -> DayBatch:
        """The days of a kind that have these numbers in a split."""
        stations = self.scenario.stations
        shift, spread, *normal = numbered_uniform(f"{split}/day", numbers, 5)
        drift, stretch, total = _normal(np.array(normal))
        moves, scales = _normal(
            numbered_uniform(f"{split}/stations", numbers, 2 * stations)
        ).reshape(2, stations, -1)
        minutes = (2 * shift - 1) * kind.peak_shift_minutes + drift * kind.peak_drift_minutes
        shifts = (minutes + moves * kind.station_shift_minutes) * 60 / self.interval
        shifts = shifts.clip(-self._most_shift, self._most_shift)
        paces = np.exp(-kind.stretch * stretch)
        wanted = self.totals[:, None] * np.exp(kind.scales_on(self.scenario)[:, None] * scales)
        level = _within(kind.total_range, spread) * np.exp(kind.total_scale * total)
        wanted *= level * self.totals.sum() / np.maximum(sum(wanted), 1e-300)

        arrivals = np.zeros((stations, self.intervals, len(numbers)), dtype=np.float32)
        keys = (numbered_words(f"{split}/counts", numbers, stations) >> 32).astype(np.uint32)
        rows = max(_BLOCK_CELLS // len(numbers), 1)
        for station, curve in self._curves.items():
            moved, (opens, closes) = curve.moved(shifts[station], paces), self._inside[station]
            counted = np.diff(moved.at(self._inside[station]), axis=0)[0]
            scale = (wanted[station] / np.maximum(counted, 1e-3 * wanted[station])).astype("f4")
            end = int(np.ceil(closes))
            for first in range(int(opens), end, rows):
                edges = np.arange(first, min(first + rows, end) + 1)
                means = np.abs(np.diff(moved.at(edges), axis=0))
                means *= scale
                noise = _noise(keys[station], edges[:-1])
                _scatter(means, noise, kind.dispersion, arrivals[station, first : edges[-1]])

        events: tuple[tuple[Event, ...], ...] = ((),) * len(numbers)
        if kind.disturbances is not None:
            points = numbered_uniform(f"{split}/event", numbers, 5)
            events = tuple((event,) for event in self._disturb(kind.disturbances, points, arrivals))
        return DayBatch(np.moveaxis(arrivals, -1, 0), self.start, self.interval, events)

    def _curve(self, station: int) -> "_Curve":
        """A station's running total. Beyond what the scenario tells, its last known rate holds."""
        demand = self.scenario.demand
        length = demand.interval_seconds / self.interval
        begins = (demand.start_seconds - self.start) / self.interval
        # Here, times are in the scenario's own intervals.
        opens, closes = (self._inside[station] - begins) / length
        given = demand.arrivals[station]
        used = np.flatnonzero(given)
        times = np.arange(min(used[0], np.floor(opens)), max(used[-1] + 1, np.ceil(closes)))
        counts = np.interp(times, np.arange(len(given)), given, left=0.0, right=0.0)
        counted = counts * np.diff(np.r_[times, times[-1] + 1].clip(opens, closes))
        peak = np.average(times + 0.5, weights=(counted / counted.max()) ** 8)
        before = (np.cumsum(counts) - counts).astype("f4")
        first, peak = begins + length * times[0], begins + length * peak
        return _Curve(float(peak), float(first), length, before, counts.astype("f4"))

    def _disturb(self, ranges: Disturbances, points: Floats, arrivals: Floats) -> list[Event]:
        """One event for each day, at a station drawn by its passengers. Surges join arrivals."""
        scenario = self.scenario
        which, place, start, length, size = points
        which = (3 * which).astype(int) if self._curves else np.full(len(which), 2)
        stations = np.searchsorted(np.cumsum(self.totals), place * self.totals.sum())
        offsets = scenario.line.offsets_seconds
        span = sum(scenario.headways_seconds)
        first = scenario.first_departure_seconds + np.where(
            which == 2, offsets.min(), offsets[stations]
        )
        starts = np.floor(first + span * _within(ranges.start_range, start))
        lengths = np.array([ranges.surge_minutes, ranges.gates_minutes, ranges.held_minutes])
        ends = starts + np.ceil(60 * _within(lengths[which].T, length))
        people = np.ceil(scenario.max_capacity * _within(ranges.surge_trainloads, size))
        shares = _within(ranges.gates_share, size).round(2)

        days = np.flatnonzero(which == 0)
        edges = self.start + self.interval * np.arange(self.intervals + 1)
        come = ((edges - starts[days, None]) / (ends - starts)[days, None]).clip(0, 1)
        arrivals[stations[days], :, days] += (people[days, None] * np.diff(come)).astype("f4")
        columns = (column.tolist() for column in (which, stations, starts, ends, people, shares))
        return [
            Surge(station, begin, end, more)
            if sort == 0
            else SlowGates(station, begin, end, share)
            if sort == 1
            else HeldTrain(begin, end)
            for sort, station, begin, end, more, share in zip(*columns, strict=True)
        ]


@dataclass(frozen=True, eq=False)
class _Curve:
    """A running total in steps of ``length`` from ``first``: who came before each, and in it."""

    peak: float
    first: float
    length: float
    before: Floats
    counts: Floats

    def moved(self, shifts: Floats, paces: Floats) -> "_Moved":
        """A day's time ``t`` is the curve's time ``peak + (t - peak - shift) * pace``."""
        origins = self.peak - (self.peak + shifts) * paces - self.first
        return _Moved(
            self, (origins / self.length).astype("f4"), (paces / self.length).astype("f4")
        )


@dataclass(frozen=True, eq=False)
class _Moved:
    """A curve on each day's own clock, which counts steps from its origin at its pace."""

    curve: _Curve
    origins: Floats
    paces: Floats

    def at(self, times: Floats | Ints) -> Floats:
        """``(times, days)`` running totals."""
        places = times.astype("f4")[:, None] * self.paces
        places += self.origins
        whole = np.floor(places).clip(0, len(self.curve.counts) - 1)
        intervals = whole.astype(np.intp)
        places -= whole
        places *= self.curve.counts.take(intervals, mode="wrap")
        places += self.curve.before.take(intervals, mode="wrap")
        return places


def _scatter(means: Floats, noise: Floats, dispersion: float, counts: Floats) -> None:
    """Fill ``counts`` with ``(sqrt(a) + sqrt(mean - a) * noise)**2``, for standard normal noise.

    That is never negative and has the mean for any ``a``. Its variance is ``2 * (mean**2 - a**2)``,
    so ``a`` is chosen to make it ``dispersion * mean``, or as near as a tiny mean allows.
    """
    steady = means - np.float32(dispersion / 2)
    steady *= means
    np.sqrt(steady.clip(0, np.inf, out=steady), out=steady)
    noise *= np.sqrt(np.abs(means - steady))
    noise += np.sqrt(steady, out=steady)
    np.square(noise, out=counts)


def _noise(keys: Ints, intervals: Ints) -> Floats:
    """``(intervals, days)`` standard normal numbers, from a 32-bit key for each day."""
    words = (intervals.astype(np.uint32) * np.uint32(0x9E3779B9))[:, None] + keys
    words ^= words >> 16
    words *= np.uint32(0x7FEB352D)
    words ^= words >> 15
    words *= np.uint32(0x846CA68B)
    words >>= 32 - _NORMAL_BITS
    return _normal_table().take(words.astype(np.intp), mode="wrap")


@cache
def _normal_table() -> Floats:
    return _normal((np.arange(2**_NORMAL_BITS) + 0.5) / 2**_NORMAL_BITS).astype("f4")


def _normal(points: Floats) -> Floats:
    from scipy.special import ndtri

    return ndtri(points)


def _within(ends: tuple[float, float] | Floats, points: Floats) -> Floats:
    return ends[0] + (ends[1] - ends[0]) * points
