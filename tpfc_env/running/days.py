"""The days that a timetable is run on: its own with given incidents, or drawn ones."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from tpfc_env.arrays import Floats, Ints
from tpfc_env.errors import InputError
from tpfc_env.generators import delays
from tpfc_env.generators.drawing import Drawer
from tpfc_env.generators.kinds import day_kind
from tpfc_env.generators.splits import Numbered, draw_name, split_length
from tpfc_env.running.defaults import running_defaults
from tpfc_env.running.incidents import Incident
from tpfc_env.running.state import Draws, take
from tpfc_env.running.timetable import WorkingTimetable
from tpfc_env.scenario import Scenario

KINDS = ("ordinary", "incident")
"""Drawn demand, run delays and incidents; or one drawn incident in an otherwise exact day."""


@dataclass(frozen=True, eq=False)
class RunningDays:
    """One day or many on a timetable: the real demand, and the delays. No controller sees them.

    Attributes:
        timetable: What they are run on.
        draws: The arrivals at each stop, and the delays of each call, with the days first.
    """

    timetable: WorkingTimetable
    draws: Draws

    def __len__(self) -> int:
        return len(self.draws.totals)

    def take(self, numbers: Sequence[int] | Ints) -> "RunningDays":
        """Some of the days.

        Args:
            numbers: Their places, which may repeat.

        Returns:
            A copy of those.
        """
        return replace(self, draws=take(self.draws, np.asarray(numbers)))

    @classmethod
    def joined(cls, parts: Sequence["RunningDays"]) -> "RunningDays":
        """The days of several batches on one timetable.

        Args:
            parts: One or more.

        Returns:
            All, in order.

        Raises:
            InputError: If there are none, or their timetables differ.
        """
        if len({part.timetable for part in parts}) != 1:
            raise InputError("Days run side by side on one timetable. Give one or more on it.")
        grid, totals, *rest = zip(*(part.draws for part in parts), strict=True)
        tables = (grid, _as_long(totals), *rest)
        return cls(parts[0].timetable, Draws(*map(np.concatenate, tables)))

    def scenarios(self, day: int) -> tuple[Scenario, ...]:
        """Each direction with the real demand.

        Args:
            day: Its place among these days.

        Returns:
            One scenario or two.
        """
        scenarios, stop = [], 0
        for each in self.timetable.directions:
            start, interval = map(int, self.draws.grid[day, stop])
            counts = np.diff(self.draws.totals[day, stop : stop + each.stations]).clip(0)
            demand = replace(
                each.demand, start_seconds=start, interval_seconds=interval, arrivals=counts
            )
            scenarios.append(replace(each, demand=demand, days=()))
            stop += each.stations
        return tuple(scenarios)


def own_day(timetable: WorkingTimetable, incidents: Iterable[Incident | str] = ()) -> RunningDays:
    """The line's own demand, with these incidents and no other delay.

    Args:
        timetable: The line and its timetable.
        incidents: Each as an :class:`Incident` or its text. Those of one call add up.

    Returns:
        One day.

    Raises:
        InputError: If an incident has a fault, or holds no train.
    """
    demands = [each.demand for each in timetable.directions]
    counts = [(d.start_seconds, d.interval_seconds, d.arrivals[None]) for d in demands]
    draws = _punctual(timetable, counts)
    several = isinstance(incidents, Iterable) and not isinstance(incidents, str)
    for given in incidents if several else [incidents]:
        incident = given if isinstance(given, Incident) else Incident.parse(str(given))
        draws.incidents[0, incident.call(timetable)] += 60 * incident.minutes
    return RunningDays(timetable, draws)


class DrawnRunningDays(Numbered[RunningDays]):
    """The days of one kind and split. Each is the same on every machine, alone or in a batch.

    Day ``n`` has the same demand on every timetable of a line, and the same delays at the same
    calls wherever the trips are the same.

    Args:
        timetable: The line and its timetable, whose ``running`` says how delays are drawn.
        kind: ``ordinary``, or ``incident`` for one drawn incident in an otherwise exact day.
        split: ``train``, which is endless, ``validation``, ``test`` or ``final``.
        seed: If given, the days are an endless series of its own, which no split shares.

    Raises:
        InputError: If the kind or the split is unknown.
    """

    def __init__(
        self,
        timetable: WorkingTimetable,
        kind: str = KINDS[0],
        split: str = "train",
        seed: int | None = None,
    ) -> None:
        if kind not in KINDS:
            raise InputError(f"Unknown kind of day {kind!r}. Choose from {', '.join(KINDS)}.")
        sizes = running_defaults().regulation
        self.timetable, self.kind = timetable, kind
        self.split = split if seed is None else f"seed-{seed}"
        self._count = split_length(
            split if seed is None else "train", sizes.validation_days, sizes.test_days
        )

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, number: int) -> RunningDays:
        draw_name(self.split, number, len(self))
        return self.batch([int(number)])

    def batch(self, numbers: Sequence[int] | Ints) -> RunningDays:
        """The days with these numbers, drawn together, which is far quicker than one by one.

        Args:
            numbers: ``(days,)``: places in the split.

        Returns:
            The days.

        Raises:
            InputError: If they are no list of whole numbers.
            IndexError: If the split lacks one.
        """
        timetable, chosen = self.timetable, np.asarray(numbers)
        if chosen.ndim != 1 or not chosen.size or chosen.dtype.kind not in "iu":
            raise InputError(f"The days' numbers are {numbers!r}. List one or more whole numbers.")
        for end in (chosen.min(), chosen.max()):
            draw_name(self.split, end, len(self))
        calls, running, key = timetable.calls, timetable.running, f"running/{self.split}"
        if self.kind == "incident":
            draws = own_day(timetable).take(np.zeros_like(chosen)).draws
            counts = np.ones_like(chosen)
        else:
            batches = [
                _drawer(each).draw(day_kind(self.kind), f"{key}/{number}", chosen)
                for number, each in enumerate(timetable.directions)
            ]
            draws = _punctual(
                timetable, [(b.start_seconds, b.interval_seconds, b.arrivals) for b in batches]
            )
            runs = calls["run"] * (calls["calls_before"] > 0)
            draws = draws._replace(run_delays=delays.run_delays(running, runs, key, chosen))
            counts = delays.incident_counts(incidents_a_day(timetable), key, chosen)
        held_up = delays.incidents(running, len(calls), counts, key, chosen)
        return RunningDays(timetable, draws._replace(incidents=held_up))


def incidents_a_day(timetable: WorkingTimetable) -> float:
    """The mean, from the first call to the last. A single direction has half the rate."""
    hours = float(np.ptp(timetable.calls["due"])) / 3600
    return (timetable.running.incidents_per_hour or 0.0) * hours * len(timetable.directions) / 2


_drawer = lru_cache(maxsize=8)(Drawer)


def _punctual(timetable: WorkingTimetable, counts: Sequence[tuple[int, int, Floats]]) -> Draws:
    """No delays, and each direction's start, interval and ``(days, stations, intervals)``."""
    grids, totals, days = [], [], len(counts[0][2])
    for each, (start, interval, arrivals) in zip(timetable.directions, counts, strict=True):
        edges = start + interval * np.arange(arrivals.shape[2] + 1)
        early = ((each.window_seconds[0, :, None] - edges[:-1]) / interval).clip(0, 1)
        so_far = np.zeros((days, each.stations, len(edges)))
        so_far[..., 1:] = arrivals
        so_far[..., 0] = -np.vecdot(so_far[..., 1:], early)
        totals.append(so_far.cumsum(axis=2))
        grids.append(np.full((days, each.stations, 2), (start, interval), float))
    delays = np.zeros((2, days, len(timetable.calls)))
    return Draws(np.concatenate(grids, axis=1), np.concatenate(_as_long(totals), axis=1), *delays)


def _as_long(totals: Sequence[Floats]) -> list[Floats]:
    """Running totals, each with its last repeated up to the length of the longest."""
    most = max(part.shape[2] for part in totals)
    return [np.pad(part, ((0, 0), (0, 0), (0, most - part.shape[2])), "edge") for part in totals]
