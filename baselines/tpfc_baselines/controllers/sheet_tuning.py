"""Tuning station sheets on past days: from the LP's plans, by descent on the mean cost."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import ceil

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveInt

from tpfc_baselines.controllers.station_sheets import StationSheets, periods_of
from tpfc_baselines.guidance.replay import quotas_of
from tpfc_baselines.settings import Overrides, controller_settings
from tpfc_env import Plan, Scenario
from tpfc_env.arrays import Bools, Floats, Ints
from tpfc_env.flow.metering import MeteredDay
from tpfc_env.flow.open_gates import metered_costs
from tpfc_env.settings import Settings

_FACTORS = (0.85, 0.96, 1.04, 1.15)  # by which a rate is changed
_SHIFTS = (-3, -1, 1, 3)  # steps by which a period's start or end is moved
_STEP_SHARE = 1e-6  # of the cost, so that no period runs on where it holds no one


class SheetSettings(Settings):
    """See ``configs/controllers/sheets.toml``."""

    step_minutes: tuple[PositiveInt, ...] = Field(min_length=1)
    least_steps: PositiveInt
    most_periods: PositiveInt
    station_share: NonNegativeFloat
    period_share: NonNegativeFloat
    calls_a_day: PositiveInt
    most_days: PositiveInt


def tune_sheets(
    plans: Sequence[Plan], days: Sequence[Scenario], settings: Overrides = None
) -> StationSheets:
    """The simple sheets with the lowest mean cost found on some days.

    Station after station, those that hold most first, it takes the best of several changes to the
    sheet: open gates, periods that follow a plan, or one period's rate or times changed. A
    station and a period each have a price, so those that gain next to nothing are dropped. The
    sheets never cost more than open gates on the days tuned on, and depend on the arguments alone.

    Args:
        plans: The best gate plans of a few days, all on one timetable. They give the stations and
            times at which to hold people.
        days: Days of their line, all with one load weight.
        settings: Values in place of those of ``configs/controllers/sheets.toml``.

    Returns:
        The sheets, for that timetable.

    Raises:
        InputError: If a setting is unknown.
    """
    options = controller_settings(SheetSettings, "sheets", settings)
    places = np.linspace(0, len(days) - 1, min(len(days), options.most_days)).round()
    search = _Search(plans[0], [days[int(place)] for place in places], options)
    held = np.array([*map(_held_from_room, plans)])
    most_first = np.argsort(-held.sum(axis=(0, 2)), kind="stable").tolist()
    holding = [station for station in most_first if held[:, station].any()]
    starts: dict[int, list[Floats]] = {station: [] for station in holding}
    for number, station in np.argwhere(held.any(axis=2)).tolist():
        holds = held[number, station] > 0
        starts[station] += _following(plans[number], station, holds, search.edges, options)
    # The prices come in by degrees: a first station may gain little until others hold people too.
    for price in (0.0, 1.0):
        allowance = options.calls_a_day * (2 + price) / 3
        improved = True
        while improved and search.calls < allowance:
            improved = False
            for station in holding:
                if search.calls < allowance:
                    changes = [*starts[station], *_changes(search.rates[station])]
                    improved |= search.improve(station, changes, price)
    while any(search.improve(s, [*_shortened(search.rates[s])], 1.0) for s in holding[::-1]):
        pass
    if search.score(1.0) >= search.open_cost:
        search.rates[:] = np.inf
    return StationSheets(tuple(days), plans[0].headways_seconds, search.edges, search.rates)


class _Search:
    """The best ``(stations, steps)`` rates so far, and their mean cost."""

    def __init__(self, plan: Plan, days: Sequence[Scenario], options: SheetSettings) -> None:
        self._headways, self._options = plan.headways_seconds, options
        self.edges = _round_times(plan.scenario, options)
        self._days = [MeteredDay(day, self._headways, self.edges) for day in days]
        self._may_meter = self._days[0].may_meter
        self.rates, self.calls = np.full(self._may_meter.shape, np.inf), 0
        self._entered = [day.all_entered(self.rates) for day in self._days]
        self.open_cost = self._cost = float(self._costs(0, self.rates[:1])[0])

    def score(self, price: float) -> float:
        return self._cost + float(self._prices(self.rates, price).sum())

    def improve(self, station: int, changes: Sequence[Floats], price: float) -> bool:
        """Take the best of these ``(steps,)`` rates at one station, if it is better."""
        if not changes:
            return False
        rates, scenario = np.round(changes).clip(1), self._days[0].scenario
        meters = self._may_meter[station] & (rates < scenario.line.entry_per_minute[station])
        rates = np.unique(np.where(meters, rates, np.inf), axis=0)
        if not len(rates := rates[_periods(rates) <= self._options.most_periods]):
            return False
        costs = self._costs(station, rates)
        scores = costs + self._prices(rates, price)
        now = self._cost + self._prices(self.rates[station], price)
        if scores[best := scores.argmin()] >= now - 0.5 * _STEP_SHARE * self.open_cost:
            return False
        self.rates[station], self._cost = rates[best], float(costs[best])
        for day, entered in zip(self._days, self._entered, strict=True):
            entered[station] = day.entered(station, rates[best])
        return True

    def _costs(self, station: int, rates: Floats) -> Floats:
        costs = []
        for day, entered in zip(self._days, self._entered, strict=True):
            ways = np.repeat(entered[None], len(rates), axis=0)
            ways[:, station] = day.entered(station, rates)
            costs.append(metered_costs(day.scenario, self._headways, ways))
        self.calls += len(rates) * day.scenario.groups.served_by.size
        return np.asarray(np.mean(costs, axis=0))

    def _prices(self, rates: Floats, price: float) -> Floats:
        options, periods = self._options, _periods(rates)
        shares = options.station_share * (periods > 0) + options.period_share * periods
        steps = np.isfinite(rates).sum(axis=-1)
        return np.asarray(self.open_cost * (price * shares + _STEP_SHARE * steps))


def _held_from_room(plan: Plan) -> Floats:
    """``(stations, trains)``: those whom the plan keeps from a train that could take them."""
    has_room = np.pad(plan.loads, ((0, 1), (0, 0))) < plan.scenario.max_capacity - 0.5
    return plan.held * (np.isfinite(quotas_of(plan)) & has_room & (plan.held >= 0.5))


def _round_times(scenario: Scenario, options: SheetSettings) -> Ints:
    span = sum(scenario.headways_seconds) / 60
    fitting = (step for step in options.step_minutes if step * options.least_steps <= span)
    step, window = 60 * max(fitting, default=min(options.step_minutes)), scenario.window_seconds
    return step * np.arange(int(window.min() // step), ceil(window.max() / step) + 1)


def _periods(rates: Floats) -> Ints:
    """How many metered periods each row of ``(..., steps)`` rates has."""
    begins = np.isfinite(rates)
    begins[..., 1:] &= rates[..., 1:] != rates[..., :-1]
    return np.asarray(begins.sum(axis=-1))


def _following(
    plan: Plan, station: int, holds: Bools, edges: Ints, options: SheetSettings
) -> Iterator[Floats]:
    """Rates that let in about as many as the plan does, over all or part of its holding."""
    times = plan.clock_seconds[station]
    waiting = (plan.arrived - plan.boarded)[station] - plan.held[station]  # for other trains
    let_in = np.interp(edges, times, np.r_[0.0, plan.boarded[station] + waiting])
    trains = np.flatnonzero(holds)
    first = edges.searchsorted(times[trains[0]], side="right") - 1
    last = edges.searchsorted(times[trains[-1] + 1])

    def steady(*cuts: int) -> Floats:
        rates = np.full(len(edges) - 1, np.inf)
        for start, end in pairwise(sorted({*cuts})):
            rates[start:end] = 60 * (let_in[end] - let_in[start]) / (edges[end] - edges[start])
        return rates

    for parts in range(1, options.most_periods + 1):
        cuts = np.linspace(first, last, parts + 1).round().astype(int).tolist()
        for rates in (steady(*cuts), *(steady(*part) for part in pairwise(cuts))):
            yield from (rates, rates * _FACTORS[-1])


def _changes(rates: Floats) -> Iterator[Floats]:
    """The rates with one period dropped, moved or split, or at another rate."""
    yield from _shortened(rates)
    for start, end, rate in periods_of(rates):
        if np.isfinite(rate):
            middle = (start + end) // 2
            for factor in _FACTORS:
                for part in ((start, end), (start, middle), (middle, end)):
                    yield _with(rates, *part, rate * factor)
            for shift in _SHIFTS:
                if shift < 0:
                    yield _with(rates, start + shift, start, rate)
                    yield _with(rates, max(end + shift, start), end, np.inf)
                else:
                    yield _with(rates, end, end + shift, rate)
                    yield _with(rates, start, min(start + shift, end), np.inf)


def _shortened(rates: Floats) -> Iterator[Floats]:
    """The rates with no period, with one dropped, or with two joined."""
    if periods := [period for period in periods_of(rates) if np.isfinite(period.per_minute)]:
        yield np.full(len(rates), np.inf)
    for period in periods:
        yield _with(rates, period.start, period.end, np.inf)
    for one, other in pairwise(periods):
        both = rates[one.start : other.end]
        yield _with(rates, one.start, other.end, both[np.isfinite(both)].mean())


def _with(rates: Floats, start: int, end: int, rate: float) -> Floats:
    changed = rates.copy()
    changed[max(start, 0) : end] = rate
    return changed
