"""Services: the stations at which each train calls, and the rule on the gaps between them."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from numbers import Integral

import numpy as np

from tpfc_env.arrays import Bools, Floats, Ints
from tpfc_env.errors import InputError
from tpfc_env.scenario.groups import Groups
from tpfc_env.scenario.line import Line
from tpfc_env.scenario.rules import Spacing
from tpfc_env.settings import suggest


@dataclass(frozen=True)
class Services:
    """Short turns and branches.

    Attributes:
        calls: Each service's stations, as places in the line's table counted from 0.
        of_trains: The name of each train's service; a shorter list repeats.
        max_gap_seconds: If set, no group waits longer than this between two of its trains.

    Raises:
        InputError: If a service's stations are out of order or fewer than two, a name is unknown,
            or the gap is no whole number above zero.
    """

    calls: Mapping[str, tuple[int, ...]]
    of_trains: tuple[str, ...]
    max_gap_seconds: int | None = None

    def __post_init__(self) -> None:
        calls = {name: tuple(map(int, places)) for name, places in self.calls.items()}
        object.__setattr__(self, "calls", calls)
        object.__setattr__(self, "of_trains", tuple(self.of_trains))
        for name, places in calls.items():
            if len(places) < 2 or places[0] < 0 or any(a >= b for a, b in pairwise(places)):
                raise InputError(
                    f"Service '{name}' must call at two or more stations, in the table's order."
                )
        if not self.of_trains:
            raise InputError("services is empty. Name the service of each train.")
        if unknown := [name for name in self.of_trains if name not in calls]:
            raise InputError(
                f"services names '{unknown[0]}', which is not under [services]. Choose from "
                f"{', '.join(calls)}, or add it.{suggest(str(unknown[0]), calls)}"
            )
        gap = self.max_gap_seconds
        if gap is not None and not (isinstance(gap, Integral) and gap > 0):
            raise InputError(f"max_gap_seconds is {gap!r}. Give a whole number above zero.")

    @property
    def names(self) -> tuple[str, ...]:
        """Every service, whether or not a train runs it."""
        return tuple(self.calls)

    @property
    def numbers(self) -> Ints:
        """``(trains,)``: each train's service, as its place in ``names``."""
        return np.array([self.names.index(name) for name in self.of_trains])

    def table(self, stations: int) -> Bools:
        """Where the services call.

        Args:
            stations: The number of stations on the line.

        Returns:
            ``(services, stations)``: true where the service calls.
        """
        return np.array([np.isin(np.arange(stations), places) for places in self.calls.values()])


def check_calls(line: Line, calls: Mapping[str, tuple[int, ...]]) -> None:
    """Refuse a service that calls off the line, or whose clock runs backwards."""
    offsets = line.offsets_seconds
    for name, places in calls.items():
        if places[-1] >= len(offsets):
            raise InputError(f"Service '{name}' calls beyond the {len(offsets)} stations.")
        for before, after in pairwise(places):
            if offsets[after] < offsets[before]:
                raise InputError(
                    f"{f'Service {name!r}' if name else 'A train'} would leave "
                    f"{line.names[after]} before {line.names[before]}, its call before. Correct "
                    "their offset_seconds, or leave the other branch out under [services]."
                )


class GapRule:
    """``max_gap_seconds`` of one scenario, as a :class:`~tpfc_env.scenario.rules.Rule`.

    It binds the groups of the ``(stations, stations)`` trips that are ``travelled``.
    """

    def __init__(
        self, seconds: int, line: Line, groups: Groups, travelled: Bools, first_period_seconds: int
    ) -> None:
        self.seconds, self._first_period = seconds, first_period_seconds
        self._trains, self._names = groups.served_by.shape[1], line.names
        self._trips: dict[tuple[int, int], tuple[int, int]] = {}
        for origin, destination in np.argwhere(travelled).tolist():
            own = np.flatnonzero(groups.served_by[groups.of_trip[origin, destination]])
            for pair in pairwise([-1, *own.tolist(), self._trains]):
                self._trips.setdefault(pair, (origin, destination))
        self._earlier, self._later = np.array([*self._trips], dtype=np.intp).reshape(-1, 2).T + 1

    def keeps(self, departures_seconds: Floats) -> Bools:
        return np.asarray((self.gaps_seconds(departures_seconds) <= self.seconds).all(axis=-1))

    def fault(self, departures_seconds: Floats) -> str | None:
        gaps = self.gaps_seconds(departures_seconds)
        if gaps.max(initial=0) <= self.seconds:
            return None
        (earlier, later), (origin, destination) = [*self._trips.items()][gaps.argmax()]
        since = f"train {earlier + 1}" if earlier >= 0 else "the previous train"
        until = f"train {later + 1}" if later < self._trains else "the following train"
        return (
            f"From {self._names[origin]} to {self._names[destination]} there is no train for "
            f"{gaps.max():.0f} s, between {since} and {until}. Run one more, or raise "
            f"max_gap_seconds ({self.seconds})."
        )

    def spacings(self) -> list[Spacing]:
        spacings = []
        for earlier, later in self._trips:
            most = self.seconds - self._first_period * (earlier < 0)
            earlier, later = max(earlier, 0), min(later, self._trains - 1)
            # The following train repeats the last headway.
            earlier -= earlier == later == self._trains - 1
            spacings.append(Spacing(earlier, later, 0.0, most))
        return spacings

    def gaps_seconds(self, departures: Floats) -> Floats:
        """``(..., gaps)``: each time between two trains of a group, of ``(..., trains)``."""
        previous = departures[..., :1] - self._first_period
        following = 2 * departures[..., -1:] - departures[..., -2:-1]
        clock = np.concatenate([previous, departures, following], axis=-1)
        return clock[..., self._later] - clock[..., self._earlier]
