"""A railway: two directions, joined at their terminals by the trains that run both."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from tpfc_env.arrays import Bools, Floats, Ints
from tpfc_env.clock import clock
from tpfc_env.errors import InputError
from tpfc_env.scenario.circulation import Circulation, Links, Terminal
from tpfc_env.scenario.feed import WholeFeed
from tpfc_env.scenario.fleet import INSTANT
from tpfc_env.scenario.reading import blaming
from tpfc_env.scenario.rules import Headways
from tpfc_env.scenario.running import Running
from tpfc_env.scenario.scenario import Scenario
from tpfc_env.settings import CONFIGS, suggest


@dataclass(frozen=True, eq=False)
class Railway:
    """Immutable data, as a scenario is. Vary one with ``dataclasses.replace``.

    A timetable of a railway is direction 0's headways followed by direction 1's.

    Attributes:
        name: What outputs call it.
        directions: Two scenarios of one day, with one kind of objective.
        terminals: By its key, each station at which a trip begins.
        fleet: The trains that there are, or ``None``. It replaces the directions' own fleets.
        kept: A direction whose timetable must stay as it is.
        running: What a simulation needs to know.
        source: The file that the railway was read from.
        whole_feed: The GTFS feed that it was imported from.

    Raises:
        InputError: If the directions do not belong together, a terminal is unknown or missing, or
            the original timetable needs more trains or tracks than there are.
    """

    name: str
    directions: tuple[Scenario, ...]
    terminals: Mapping[str, Terminal]
    fleet: int | None = None
    kept: int | None = None
    running: Running = Running()  # noqa: RUF009 (frozen)
    source: Path | None = None
    whole_feed: WholeFeed | None = None

    def __post_init__(self) -> None:
        directions = tuple(self.directions)
        if len(directions) != 2 or not all(isinstance(each, Scenario) for each in directions):
            raise InputError("A railway has two directions. Give a scenario for each.")
        if self.fleet is not None:
            if not (isinstance(self.fleet, Integral) and self.fleet > 0):
                raise InputError(f"The fleet is {self.fleet!r}. Give a whole number above 0.")
            object.__setattr__(self, "fleet", int(self.fleet))
            directions = tuple(map(_without_fleet, directions))
        if self.kept not in (None, 0, 1):
            raise InputError(f"There is no direction {self.kept!r} to keep. Give 0 or 1.")
        object.__setattr__(self, "directions", directions)
        object.__setattr__(self, "terminals", dict(self.terminals))
        _check_alike(*directions)
        _check_terminals(directions, self.terminals)
        with blaming("The original timetable"):
            self.check_headways(self.headways_seconds)

    @cached_property
    def circulation(self) -> Circulation:
        """How the trips of the two directions connect."""
        return Circulation(self.directions, self.terminals)

    @property
    def headways_seconds(self) -> Headways:
        """The original timetable."""
        return self.directions[0].headways_seconds + self.directions[1].headways_seconds

    @property
    def note(self) -> str:
        """Where the data of both directions came from, to be shown beside its figures."""
        return " ".join(dict.fromkeys(each.note for each in self.directions if each.note))

    @property
    def scaling_note(self) -> str:
        """What to say beside any figure if the demand was scaled; otherwise nothing."""
        return self.directions[0].scaling_note

    @property
    def passengers(self) -> float:
        """Those of both directions."""
        return sum(each.passengers for each in self.directions)

    @cached_property
    def shares(self) -> tuple[float, ...]:
        """Each direction's share of the passengers, which is its weight in the objective."""
        total = self.passengers
        return tuple(each.passengers / total if total else 0.5 for each in self.directions)

    def mean(self, values: Sequence[float]) -> float:
        """The mean of a value for each direction, weighted by passengers.

        Args:
            values: One for each direction.

        Returns:
            Their mean, which is infinite if either is.
        """
        if not np.isfinite(values).all():
            return np.inf
        return float(np.dot(self.shares, values))

    @property
    def dates(self) -> tuple[str, ...]:
        """The dates that both directions have."""
        return tuple(date for date in self.directions[0].dates if date in self.directions[1].dates)

    def with_each(self, change: Callable[[Scenario], Scenario]) -> "Railway":
        """This railway with the same change to both directions.

        Args:
            change: Gives a direction's replacement.

        Returns:
            A copy.
        """
        return replace(self, directions=tuple(map(change, self.directions)))

    def with_demand_factor(self, factor: float) -> "Railway":
        """This railway with more or fewer passengers, in both directions and on every day.

        Args:
            factor: Multiplies all arrivals, such as 1.15 for a growth of 15%.

        Returns:
            A copy.

        Raises:
            InputError: If the factor is no number above zero, or is out of all proportion.
        """
        return self.with_each(lambda direction: direction.with_demand_factor(factor))

    def on(self, date: object) -> "Railway":
        """This railway with the demand of one of its ``dates``.

        Args:
            date: A date, or ``YYYY-MM-DD``.

        Returns:
            A copy with that day in force.

        Raises:
            InputError: If a direction has no such date.
        """
        return self.with_each(lambda direction: direction.on(date))

    def split(self, headways_seconds: Sequence[int]) -> tuple[Headways, Headways]:
        """A timetable as one for each direction.

        Args:
            headways_seconds: Those of direction 0, and then those of direction 1.

        Returns:
            The two.
        """
        first = self.directions[0].trains - 1
        return tuple(headways_seconds[:first]), tuple(headways_seconds[first:])

    def departures_seconds(self, headways_seconds: Sequence[int] | Ints | None = None) -> Floats:
        """Each trip's time on its direction's common clock.

        Args:
            headways_seconds: ``(..., trips - 2)``: timetables; by default the original.

        Returns:
            ``(..., trips)``: clock times, those of direction 0 first.
        """
        rows = np.asarray(self.headways_seconds if headways_seconds is None else headways_seconds)
        parts = np.split(rows, [self.directions[0].trains - 1], axis=-1)
        times = [
            direction.first_departure_seconds + direction.rules.slot_seconds * direction.slots(part)
            for direction, part in zip(self.directions, parts, strict=True)
        ]
        return np.concatenate(times, axis=-1, dtype=float)

    @cached_property
    def slot_steps(self) -> Ints:
        """``(trips,)``: the length of each one's slots, in the greatest unit that divides both."""
        seconds = np.array([each.rules.slot_seconds for each in self.directions], dtype=np.intp)
        return (seconds // np.gcd(*seconds))[self.circulation.direction]

    def in_slots(self, links: Links) -> Ints:
        """Links as whole numbers, for programs that build timetables.

        Args:
            links: Some of the ``circulation``'s.

        Returns:
            ``(3, links)``: the earlier trip, the later, and the least by which the later's slot
            times its ``slot_steps`` must exceed the earlier's.
        """
        unit = self.directions[0].rules.slot_seconds // self.slot_steps[0]
        firsts = np.array([each.first_departure_seconds for each in self.directions])
        earlier, later = (firsts[self.circulation.direction[trips]] for trips in links[:2])
        least = np.ceil((links.least_seconds - later + earlier - INSTANT) / unit)
        return np.array([links.earlier, links.later, least], dtype=np.intp)

    def not_one_direction(self, remedy: str = "") -> InputError:
        """The error for a command, a method or a function that cannot take a railway.

        Args:
            remedy: What to do; by default to give a direction's scenario.

        Returns:
            The error, to be raised.
        """
        remedy = remedy or f"Give {' or '.join(map(_named, self.directions))} in its place"
        return InputError(
            f"'{self.name}' is a railway, and this command or method takes one direction. {remedy}."
        )

    def stocks(self, headways_seconds: Sequence[int] | Ints | None = None) -> dict[str, int]:
        """The trains that each terminal must have beforehand.

        Args:
            headways_seconds: A timetable; by default the original.

        Returns:
            The stocks, by the terminals' keys.
        """
        stocks, circulation = dict.fromkeys(self.terminals, 0), self.circulation
        found = circulation.stocks(self.departures_seconds(headways_seconds)).tolist()
        for turn, stock in zip(circulation.turns, found, strict=True):
            stocks[turn.station] += stock
        return stocks

    def trains_needed(self, headways_seconds: Sequence[int] | Ints | None = None) -> int:
        """The fleet that a timetable needs.

        Args:
            headways_seconds: A timetable; by default the original.

        Returns:
            The sum of its stocks.
        """
        return sum(self.stocks(headways_seconds).values())

    def station_name(self, key: str) -> str:
        """What a reader is shown for a station.

        Args:
            key: The station's, in either direction.

        Returns:
            Its name.
        """
        line = next(each.line for each in self.directions if key in each.line.stations)
        return line.names[line.stations.index(key)]

    def stocks_phrase(self, headways_seconds: Sequence[int] | Ints | None = None) -> str:
        """A timetable's stocks in words.

        Args:
            headways_seconds: A timetable; by default the original.

        Returns:
            Such as ``"4 at Alder, 0 at Cedar"``.
        """
        stocks = self.stocks(headways_seconds).items()
        return ", ".join(f"{stock} at {self.station_name(key)}" for key, stock in stocks)

    def allows(self, headways_seconds: Sequence[int] | Sequence[Sequence[int]] | Ints) -> Bools:
        """Whether timetables keep every rule of both directions, the fleet and the tracks.

        Args:
            headways_seconds: ``(..., trips - 2)``: one timetable, or any array of them.

        Returns:
            ``(...)``: true for those that do.
        """
        headways = np.asarray(headways_seconds)
        rows = headways.reshape(-1, len(self.headways_seconds))
        allowed = np.ones(len(rows), dtype=bool)
        for number, part in enumerate(np.hsplit(rows, [self.directions[0].trains - 1])):
            direction = self.directions[number]
            allowed &= direction.allows(part)
            if number == self.kept:
                allowed &= (part == direction.headways_seconds).all(axis=1)
        departures = self.departures_seconds(rows[allowed])
        allowed[allowed] = self.circulation.keeps(departures, self.fleet)
        return allowed.reshape(headways.shape[:-1])

    def check_headways(self, headways_seconds: Sequence[int] | Ints) -> Headways:
        """Check a timetable against every rule.

        Args:
            headways_seconds: Those of direction 0, and then those of direction 1.

        Returns:
            The same, as a tuple of integers.

        Raises:
            InputError: If it breaks one. The message names the rule and the remedy.
        """
        given, counts = list(headways_seconds), [each.trains - 1 for each in self.directions]
        if len(given) != sum(counts):
            raise InputError(
                f"Got {len(given)} headways. Give direction 0's {counts[0]}, and then direction "
                f"1's {counts[1]}."
            )
        headways: Headways = ()
        for number, part in enumerate(self.split(given)):
            with blaming(f"Direction {number}"):
                headways += self.directions[number].check_headways(part)
                if number == self.kept and part != self.directions[number].headways_seconds:
                    raise InputError("It is to be kept as it is. Give its original headways.")
        if fault := self._fleet_fault(headways) or self._track_fault(headways):
            raise InputError(fault)
        return headways

    def _fleet_fault(self, headways: Headways) -> str | None:
        if self.fleet is None or (needed := self.trains_needed(headways)) <= self.fleet:
            return None
        return (
            f"The timetable needs {needed} trains ({self.stocks_phrase(headways)}), and the fleet "
            f"has {self.fleet}. Raise --fleet, or trains under [fleet], to {needed}; or shorten a "
            "turnaround, or spread the departures."
        )

    def _track_fault(self, headways: Headways) -> str | None:
        circulation, departures = self.circulation, self.departures_seconds(headways)
        for turn, stock in zip(circulation.turns, circulation.stocks(departures), strict=True):
            waits = circulation.track_waits(turn, stock)
            for link in np.flatnonzero(waits.broken(departures)):
                comes = (departures + circulation.ends_seconds)[waits.later[link]]
                frees = (departures + circulation.begins_seconds)[waits.earlier[link]]
                return (
                    f"At {clock(comes, True)} a trip ends at {self.station_name(turn.station)}, "
                    f"where no track is free until {clock(frees, True)}. Raise tracks from "
                    f"{turn.terminal.tracks} under [terminals], or let the trains leave sooner."
                )
        return None

    @cached_property
    def fingerprint(self) -> str:
        """A digest of all that bears on an answer, the same on every machine."""
        turns = [astuple(turn.terminal) for turn in self.circulation.turns]
        meet = [(turn.arriving.tolist(), turn.leaving.tolist()) for turn in self.circulation.turns]
        own = [each.fingerprint for each in self.directions]
        parts = own, turns, meet, self.fleet, self.kept, self.running.model_dump(exclude_none=True)
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def directions_of(whole: Any) -> tuple[Any, ...]:
    """The two directions of a railway, or of its plan or result; or else the one that is given."""
    return getattr(whole, "directions", (whole,))


def fleet_of(line: Scenario | Railway) -> int | None:
    """The trains that a line has, if they are limited."""
    return line.fleet if isinstance(line, Railway) else line.fleet.trains


def _named(direction: Scenario) -> str:
    """A direction as a command takes it."""
    if direction.source is None:
        return f"its direction '{direction.name}'"
    return direction.name if CONFIGS in direction.source.parents else str(direction.source)


def _without_fleet(direction: Scenario) -> Scenario:
    if direction.fleet.trains is None:
        return direction
    return replace(direction, fleet=replace(direction.fleet, trains=None))


def _check_alike(one: Scenario, other: Scenario) -> None:
    if one.objective.kind != other.objective.kind:
        raise InputError(
            f"The objective of '{one.name}' is {one.objective.kind}, and that of '{other.name}' is "
            f"{other.objective.kind}. Give both the same kind under [objective]."
        )
    if one.demand.date != other.demand.date:
        days = [each.demand.date or "no date" for each in (one, other)]
        raise InputError(
            f"The demand of '{one.name}' has {days[0]}, and that of '{other.name}' has {days[1]}. "
            "Give both the same date under [demand], or choose one with --date."
        )


def _ends(direction: Scenario, end: int, unused: bool = False) -> list[str]:
    """The keys of the stations at which trips begin (0) or end (-1), or ``unused`` services do."""
    places = {int(np.flatnonzero(calls)[end]) for calls in direction.calls.T}
    if unused and direction.services:
        places |= {calls[end] for calls in direction.services.calls.values()}
    return [direction.line.stations[place] for place in sorted(places)]


def _check_terminals(directions: Sequence[Scenario], terminals: Mapping[str, Terminal]) -> None:
    for one, other in (directions, directions[::-1]):
        if not {*_ends(one, -1)} & {*_ends(other, 0)}:
            raise InputError(
                f"The directions do not meet: '{one.name}' ends at {', '.join(_ends(one, -1))}, "
                f"and '{other.name}' begins at {', '.join(_ends(other, 0))}. Give the two "
                "directions of one line, with the same key for a station in both."
            )
    known = [key for each in directions for key in _ends(each, 0, unused=True)]
    for key, terminal in terminals.items():
        if key not in known:
            raise InputError(
                f"No trip begins at the terminal '{key}'.{suggest(str(key), known)} Under "
                f"[terminals], give {', '.join(dict.fromkeys(known))}."
            )
        if not isinstance(terminal, Terminal):
            raise InputError(f"Give the terminal '{key}' as Terminal(turnaround_seconds, tracks).")
    if missing := [key for each in directions for key in _ends(each, 0) if key not in terminals]:
        raise InputError(
            f"Trips begin at '{missing[0]}', which is no terminal. Under [terminals], add "
            f'"{missing[0]}" = {{ turnaround_seconds = {Terminal().turnaround_seconds} }}.'
        )
