"""A scenario: a line, its original timetable, its trains and one day's demand."""

import hashlib
import logging
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from functools import cached_property, lru_cache
from numbers import Real
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from tpfc_env.arrays import Bools, Floats, Ints, frozen
from tpfc_env.errors import InputError
from tpfc_env.scenario.demand import Demand
from tpfc_env.scenario.feed import FeedInfo
from tpfc_env.scenario.fleet import Fleet, FleetRule
from tpfc_env.scenario.groups import Groups, split_into_groups
from tpfc_env.scenario.limits import DEMAND_FACTORS
from tpfc_env.scenario.line import Line
from tpfc_env.scenario.objective import Objective, check_weight
from tpfc_env.scenario.own_rules import rule_digest_text
from tpfc_env.scenario.rules import Headways, Rule, Spacings, TimetableRules
from tpfc_env.scenario.services import GapRule, Services, check_calls

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Scenario:
    """Immutable data that holds no solver. Vary one with ``dataclasses.replace``.

    Clock times are seconds after midnight.

    Attributes:
        name: What outputs call it.
        line: The stations.
        rules: The limits on headways.
        previous_departure_seconds: When the train before the first leaves the first station.
        first_departure_seconds: When the first train does.
        headways_seconds: The original timetable.
        rated_capacity: The passengers on a train at 100% load.
        max_capacity: The most that fit.
        demand: The day in force.
        load_weight: Unless it is ``None``, it takes the place of the ``objective``'s.
        days: Every dated day that the files gave.
        note: Where the data came from, to be shown beside its figures.
        source: The file that the scenario was read from.
        feed: Set if it was imported from GTFS.
        objective: The weights that a plan is judged by.
        open_end: Whether a following train takes whoever is left.
        fleet: The trains that a timetable may hold.
        services: Short turns and branches. Without them every train calls everywhere.
        demand_factor: What :meth:`with_demand_factor` has multiplied the arrivals by.

    Raises:
        InputError: If the data contradicts itself, or the original timetable breaks a rule.
    """

    name: str
    line: Line
    rules: TimetableRules
    previous_departure_seconds: int
    first_departure_seconds: int
    headways_seconds: Headways
    rated_capacity: float
    max_capacity: float
    demand: Demand
    load_weight: float | None = None
    days: tuple[Demand, ...] = ()
    note: str = ""
    source: Path | None = None
    feed: FeedInfo | None = None
    objective: Objective = Objective()  # noqa: RUF009 (frozen)
    open_end: bool = False
    fleet: Fleet = Fleet()  # noqa: RUF009 (frozen)
    services: Services | None = None
    demand_factor: float = 1.0

    def __post_init__(self) -> None:
        if len(self.headways_seconds) == 0:
            raise InputError("A timetable needs two or more trains. Give at least one headway.")
        if self.previous_departure_seconds >= self.first_departure_seconds:
            raise InputError("previous_departure must be earlier than first_departure.")
        if not (0 < self.rated_capacity < np.inf and 0 < self.max_capacity < np.inf):
            raise InputError("rated_capacity and max_capacity must be numbers above zero.")
        self._check_objective()
        if len(self.demand.arrivals) != self.stations:
            raise InputError(f"The demand needs one row for each of the {self.stations} stations.")
        if self.feed is not None and len(self.feed.stop_ids) != self.stations:
            raise InputError(f"The feed needs one stop for each of the {self.stations} stations.")
        self._check_services()
        object.__setattr__(self, "headways_seconds", self.check_headways(self.headways_seconds))

    def _check_objective(self) -> None:
        if not (isinstance(self.objective, Objective) and isinstance(self.fleet, Fleet)):
            raise InputError("Give objective as Objective(kind), and fleet as Fleet(trains).")
        check_weight("load_weight", self.load_weight)
        if self.open_end and self.given_load_weight != 0:
            raise InputError(
                "open_end needs a load_weight of zero, since the mean loads would depend on the "
                'plan. Set kind = "passengers" or load_weight = 0 under [objective], or remove '
                "open_end."
            )

    def _check_services(self) -> None:
        if (services := self.services) is None:
            if self.line.offset_seconds is not None:
                check_calls(self.line, {"": tuple(range(self.stations))})
            return
        check_calls(self.line, services.calls)
        if (count := len(services.of_trains)) > self.trains:
            raise InputError(f"services has {count} names. Give {self.trains}, one a train.")
        repeated = (services.of_trains * self.trains)[: self.trains]
        object.__setattr__(self, "services", replace(services, of_trains=repeated))
        run = self.calls[:, None] & self.calls
        for origin, destination in np.argwhere(self.travelled & ~run.any(axis=2)):
            raise InputError(
                f"People ride from {self.line.names[origin]} to {self.line.names[destination]}, "
                "but no train's service calls at both. Run one that does, or take that pair out "
                "of the destinations."
            )

    @property
    def stations(self) -> int:
        """The number of stations."""
        return len(self.line.stations)

    @property
    def trains(self) -> int:
        """The number of trains, without the previous one."""
        return len(self.headways_seconds) + 1

    @cached_property
    def dates(self) -> tuple[str, ...]:
        """The dates on which anyone arrives for the trains, as ``YYYY-MM-DD``.

        A day with no one is a gap in the counts. It would cost nothing, and so flatter any mean.
        """
        dated = (day for day in self.days if day.date)
        window = self.window_seconds.T
        return tuple(str(day.date) for day in dated if np.diff(day.arrived_by(window)).any())

    def on(self, date: object) -> "Scenario":
        """This scenario with the demand of one of its ``days``.

        Args:
            date: A date, or ``YYYY-MM-DD``.

        Returns:
            A copy with that day in force.

        Raises:
            InputError: If it has no such date.
        """
        wanted = str(date)
        for day in self.days:
            if day.date == wanted:
                return replace(self, demand=day)
        remedy = f"Choose from {', '.join(self.dates)}" if self.days else "Leave the date out"
        raise InputError(f"Scenario '{self.name}' has no demand dated {date}. {remedy}.")

    @property
    def given_load_weight(self) -> float | None:
        """The weight of load deviation, or ``None`` where it is the paper's ratio."""
        return self.objective.load_weight if self.load_weight is None else self.load_weight

    def with_load_weight(self, load_weight: float) -> "Scenario":
        """This scenario with another load weight. One above zero closes an open end.

        Args:
            load_weight: The weight of load deviation.

        Returns:
            A copy.

        Raises:
            InputError: If the weight is no number of zero or more.
        """
        check_weight("load_weight", load_weight)
        if closes := self.open_end and load_weight > 0:
            logger.warning(
                "A load weight above zero closes the open end of '%s': the last train must serve "
                "everyone.",
                self.name,
            )
        return replace(self, load_weight=load_weight, open_end=self.open_end and not closes)

    def with_demand_factor(self, factor: float) -> "Scenario":
        """This scenario with more or fewer passengers, on every one of its days.

        Args:
            factor: Multiplies all arrivals, such as 1.15 for a growth of 15%.

        Returns:
            A copy, unless the factor is 1.

        Raises:
            InputError: If the factor is no number above zero, or is out of all proportion.
        """
        least, most = DEMAND_FACTORS
        if isinstance(factor, bool) or not (isinstance(factor, Real) and least <= factor <= most):
            raise InputError(
                f"--demand-factor is {factor!r}. Give a number from {least:g} to {most:g}, such "
                "as 1.15 for 15% more passengers."
            )
        if factor == 1:
            return self
        scaled = {
            day: replace(day, arrivals=factor * day.arrivals) for day in {self.demand, *self.days}
        }
        return replace(
            self,
            demand=scaled[self.demand],
            days=tuple(scaled[day] for day in self.days),
            demand_factor=float(factor * self.demand_factor),
        )

    @property
    def scaling_note(self) -> str:
        """What to say beside any figure if the demand was scaled; otherwise nothing."""
        said = f"The demand is scaled: all arrivals are multiplied by {self.demand_factor:g}."
        return said * (self.demand_factor != 1)

    def with_services(
        self, of_trains: Sequence[str], headways_seconds: Sequence[int] | None = None
    ) -> "Scenario":
        """This scenario with another service for each train.

        Args:
            of_trains: A name for each train; a shorter list repeats.
            headways_seconds: ``(trains - 1,)``: the copy's original timetable; by default the same.

        Returns:
            A copy.

        Raises:
            InputError: If the scenario has no services, a name is unknown, a trip has no train, or
                the timetable then breaks a rule.
        """
        if self.services is None:
            raise InputError(f"Scenario '{self.name}' has no services. Add a [services] table.")
        return replace(
            self,
            services=replace(self.services, of_trains=tuple(of_trains)),
            headways_seconds=tuple(headways_seconds or self.headways_seconds),
        )

    @cached_property
    def calls(self) -> Bools:
        """``(stations, trains)``: whether the train calls at the station."""
        table, of_trains = self._service_table
        return table[of_trains].T

    @cached_property
    def groups(self) -> Groups:
        """The queues in which the day's passengers wait."""
        return split_into_groups(self.demand.destinations, *self._service_table)

    @cached_property
    def travelled(self) -> Bools:
        """``(stations, stations)``: whether anyone rides from one to the other, on any day."""
        today = _travelled(self.demand)
        return today | _travelled_on_any(tuple(self.days)) if self.days else today

    @property
    def _service_table(self) -> tuple[Bools, Ints]:
        if self.services is None:
            return np.ones((1, self.stations), dtype=bool), np.zeros(self.trains, dtype=np.intp)
        return self.services.table(self.stations), self.services.numbers

    @cached_property
    def fleet_rule(self) -> FleetRule:
        """When each trip takes a train and for how long, whether or not the fleet is limited."""
        return FleetRule(self.fleet, self.line, self.calls)

    @cached_property
    def further_rules(self) -> tuple[Rule, ...]:
        """The timetable rules in force beyond ``rules``: the fleet, and the longest gap."""
        return self._further_rules()

    def _further_rules(self) -> tuple[Rule, ...]:
        rules: list[Rule] = []
        if self.fleet.trains is not None:
            rules.append(self.fleet_rule)
        if self.services is not None and (gap := self.services.max_gap_seconds) is not None:
            first = self.first_departure_seconds - self.previous_departure_seconds
            rules.append(GapRule(gap, self.line, self.groups, self.travelled, first))
        return tuple(rules)

    @cached_property
    def spacings(self) -> Spacings:
        """The ``further_rules`` as differences of slots, for programs that build timetables.

        Every allowed timetable satisfies them. They are the whole of a fleet whose trips are
        alike, and of the gaps but those to the following train; :meth:`allows` has the last word.
        """
        listed = [spacing for rule in self.further_rules for spacing in rule.spacings()]
        earlier, later, least, most = np.array(listed).reshape(-1, 4).T
        slot, span = self.rules.slot_seconds, sum(self.headways_seconds)
        least, most = np.ceil(least / slot - 1e-9).clip(0), np.minimum(most, span) // slot
        return Spacings(*(part.astype(np.intp) for part in (earlier, later, least, most)))

    def trains_needed(self, headways_seconds: Sequence[int] | Ints | None = None) -> int:
        """The fleet that a timetable needs.

        Args:
            headways_seconds: ``(trains - 1,)``: a timetable; by default the original.

        Returns:
            The most trains that it holds at once.
        """
        headways = self.headways_seconds if headways_seconds is None else headways_seconds
        return self.fleet_rule.trains_needed(np.cumsum([0, *headways]))

    def allows(self, headways_seconds: Sequence[int] | Sequence[Sequence[int]] | Ints) -> Bools:
        """Whether timetables keep every timetable rule.

        Args:
            headways_seconds: ``(..., trains - 1)``: one timetable, or any array of them.

        Returns:
            ``(...)``: true for those that do.
        """
        headways = np.asarray(headways_seconds)
        rows = headways.reshape(-1, self.trains - 1)
        kept = self.rules.keeps(rows) & (rows.sum(axis=1) == sum(self.headways_seconds))
        kept[kept] = self.keeps_further_rules(rows[kept])
        return kept.reshape(headways.shape[:-1])

    def keeps_further_rules(self, headways_seconds: Ints) -> Bools:
        """Whether timetables keep the :attr:`further_rules`.

        Args:
            headways_seconds: ``(timetables, trains - 1)``.

        Returns:
            ``(timetables,)``: true for those that do.
        """
        kept = np.ones(len(headways_seconds), dtype=bool)
        if self.further_rules and len(kept):
            departures = np.zeros((len(kept), self.trains))
            np.cumsum(headways_seconds, axis=1, out=departures[:, 1:])
            for rule in self.further_rules:
                kept &= rule.keeps(departures)
        return kept

    def check_headways(self, headways_seconds: Sequence[int] | Ints) -> Headways:
        """Check a timetable against every timetable rule.

        Args:
            headways_seconds: ``(trains - 1,)``: a timetable.

        Returns:
            The same, as a tuple of integers.

        Raises:
            InputError: If it breaks one. The message names the rule and the remedy.
        """
        given = list(headways_seconds)
        count, span = len(self.headways_seconds), sum(self.headways_seconds)
        if len(given) != count:
            raise InputError(f"Got {len(given)} headways. Give {count}, one fewer than the trains.")
        if fault := self.rules.fault(given):
            raise InputError(fault)
        if sum(given) != span:
            raise InputError(
                f"The headways add up to {sum(given)} s. Make that {span} s, since the first and "
                "last departures are fixed."
            )
        for rule in self.further_rules:
            if fault := rule.fault(np.cumsum([0, *given])):
                raise InputError(fault)
        return tuple(map(int, given))

    def departures_seconds(self, headways_seconds: Sequence[int] | Ints | None = None) -> Floats:
        """When each train leaves each station.

        Args:
            headways_seconds: ``(trains - 1,)``: a timetable; by default the original.

        Returns:
            ``(stations, trains + 1)``: clock times. Column 0 is the previous train.
        """
        headways = self.headways_seconds if headways_seconds is None else headways_seconds
        first = self.first_departure_seconds + np.cumsum([0, *headways])
        return self.line.offsets_seconds[:, None] + np.r_[self.previous_departure_seconds, first]

    def slots(self, headways_seconds: Sequence[int] | Ints) -> Ints:
        """Each train's departure on the slot grid.

        Args:
            headways_seconds: ``(..., trains - 1)``: one timetable, or any array of them.

        Returns:
            ``(..., trains)``: slots after the first train's.
        """
        steps = np.asarray(headways_seconds) // self.rules.slot_seconds
        slots = np.zeros((*steps.shape[:-1], self.trains), dtype=np.intp)
        np.cumsum(steps, axis=-1, out=slots[..., 1:])
        return slots

    @cached_property
    def window_seconds(self) -> Floats:
        """``(2, stations)``: when the previous and the last train are due to leave each station."""
        return frozen(self.departures_seconds()[:, [0, -1]].T)

    def arrived_by(self, clock_seconds: Floats) -> Floats:
        """The passengers so far. They come after the previous train, and until the last is due.

        Args:
            clock_seconds: ``(stations, times)``: clock times.

        Returns:
            ``(stations, times)``: those who have reached the station by then.
        """
        opens, closes = self.window_seconds[:, :, None]
        arrived = self.demand.arrived_by(np.c_[opens, np.clip(clock_seconds, opens, closes)])
        return arrived[:, 1:] - arrived[:, :1]

    @cached_property
    def arrived_by_slot(self) -> Floats:
        """``(stations, slots + 1)``: passengers so far for a train that departs in each slot.

        ``arrived_by_slot[:, slots(headways)]`` is the cumulative arrivals of a timetable.
        """
        span, slot = sum(self.headways_seconds), self.rules.slot_seconds
        clock = self.first_departure_seconds + np.arange(0, span + 1, slot)
        arrived = self.arrived_by(self.line.offsets_seconds[:, None] + clock)
        return frozen(np.maximum.accumulate(arrived, axis=1))

    @cached_property
    def group_arrived_by_slot(self) -> Floats:
        """``(groups, slots + 1)``: each group's part of :attr:`arrived_by_slot`."""
        return frozen(self.groups.share[:, None] * self.arrived_by_slot[self.groups.station])

    @cached_property
    def arrival_seconds(self) -> float:
        """The sum over all passengers of how long after the previous train they arrive."""
        demand, length = self.demand, self.demand.interval_seconds
        clock = self.window_seconds.T
        edges = demand.start_seconds + length * np.arange(demand.arrivals.shape[1] + 1)
        edges = np.clip(edges, clock[:, :1], clock[:, 1:]) - clock[:, :1]
        return float((demand.arrivals * np.diff(edges**2)).sum()) / (2 * length)

    @cached_property
    def passengers(self) -> float:
        """Everyone who arrives after the previous train and by the last."""
        return float(self.arrived_by_slot[:, -1].sum())

    @cached_property
    def fingerprint(self) -> str:
        """A digest of all that bears on the objective, the same on every machine.

        A rule of a user's own enters with its data and its code, as this Python compiles it.
        """
        line, demand = self.line, self.demand
        parts: list[ArrayLike] = [
            *(line.offsets_seconds, line.platform_capacity, line.entry_per_minute),
            *(astuple(self.rules), self.headways_seconds, demand.arrivals, demand.destinations),
            (self.previous_departure_seconds, self.first_departure_seconds),
            (self.rated_capacity, self.max_capacity, demand.start_seconds, demand.interval_seconds),
            () if self.load_weight is None else (self.load_weight,),
        ]
        # Each is left out where it is the paper's, so that such a scenario keeps its digest.
        if self.objective != Objective() or self.open_end:
            weights = [-1 if weight is None else weight for weight in astuple(self.objective)[1:]]
            parts.append((*weights, self.open_end))
        if self.fleet.trains is not None:
            parts.append(astuple(self.fleet))
        if self.services is not None:
            parts += [*self._service_table, (self.services.max_gap_seconds or 0,)]
        digest = hashlib.sha256()
        for part in parts:
            # Single precision hides last-bit differences between platforms' sums.
            values = np.asarray(part, dtype="<f4")
            digest.update(repr(values.shape).encode() + values.tobytes())
        for rule in self.further_rules:
            if not isinstance(rule, FleetRule | GapRule):
                digest.update(rule_digest_text(rule, self).encode())
        return digest.hexdigest()[:16]


def _travelled(day: Demand) -> Bools:
    return (day.destinations > 0) & np.any(day.arrivals, axis=1, keepdims=True)


@lru_cache(maxsize=2)  # each day's copy of a scenario asks again; two, for a line's two directions
def _travelled_on_any(days: tuple[Demand, ...]) -> Bools:
    return np.any([*map(_travelled, days)], axis=0)
