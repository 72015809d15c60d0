"""Timetable and control as one mixed-integer program, in a form that any solver takes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np
from scipy import sparse

from tpfc_env import Headways, Scenario
from tpfc_env.arrays import Bools, Floats, Ints
from tpfc_env.control.formulation import Formulation
from tpfc_env.timetables import slot_ranges

Terms = Iterable[tuple[int, float]]
"""A linear expression: each column with its coefficient."""


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise ``costs @ x`` with ``low <= matrix @ x <= high`` and ``lower <= x <= upper``.

    The costs are in the objective's units times ``passengers``, which suits solvers' tolerances.
    ``steps`` has a row (column, train, slot) for each binary that says the train leaves in that
    slot or later. ``departures`` and ``holds`` are the columns of each train's slot, and of the
    binary that says it may leave people behind.
    """

    scenario: Scenario
    costs: Floats
    lower: Floats
    upper: Floats
    binary: Bools
    matrix: sparse.csr_array
    low: Floats
    high: Floats
    column_names: list[str]
    row_names: list[str]
    steps: Ints
    departures: Ints
    holds: Ints

    @cached_property
    def passengers(self) -> float:
        """What the costs are multiplied by."""
        return self.scenario.passengers or 1.0

    def timetable(self, values: Sequence[float] | Floats) -> Headways:
        """The timetable of a solution."""
        slots = np.rint(np.asarray(values)[self.departures]).astype(int)
        return tuple((np.diff(slots) * self.scenario.rules.slot_seconds).tolist())

    def binaries(self, headways_seconds: Headways) -> tuple[Ints, Floats]:
        """The binary columns, and their values for a timetable."""
        columns, trains, slots = self.steps.T
        later = self.scenario.slots(headways_seconds)[trains] >= slots
        held = np.array(headways_seconds) <= self.scenario.rules.control_threshold_seconds
        return np.r_[columns, self.holds], np.r_[later, held[: len(self.holds)]].astype(float)


class _Builder:
    def __init__(self) -> None:
        self.columns: list[tuple[str, float, float, float, bool]] = []
        self.rows: list[tuple[str, float, float]] = []
        self.entries: list[tuple[int, int, float]] = []

    def column(
        self, name: str, lower: float = 0, upper: float = inf, cost: float = 0, binary: bool = False
    ) -> int:
        self.columns.append((name, lower, 1 if binary else upper, cost, binary))
        return len(self.columns) - 1

    def row(self, name: str, terms: Terms, low: float = -inf, high: float = inf) -> None:
        self.entries += [(len(self.rows), column, value) for column, value in terms if value]
        self.rows.append((name, low, high))


def build_program(scenario: Scenario, slots: Sequence[Ints] | None = None) -> Program:
    """The whole problem, or that of the timetables whose trains leave in their rising ``slots``.

    Names count stations and trains from 1.
    """
    model, (earliest, latest) = _Builder(), slot_ranges(scenario)
    slots = slots or list(map(np.arange, earliest, latest + 1))
    steps, departures, arrived = _add_departures(model, scenario, slots)
    holds = _add_headway_rules(model, scenario, departures)
    boardings = _add_queues(model, scenario, slots, arrived, holds)
    _add_limits(model, scenario, departures, boardings)
    names, lower, upper, costs, binary = zip(*model.columns, strict=True)
    row_names, low, high = zip(*model.rows, strict=True)
    rows, columns, values = zip(*model.entries, strict=True)
    return Program(
        scenario=scenario,
        costs=np.array(costs, float),
        lower=np.array(lower, float),
        upper=np.array(upper, float),
        binary=np.array(binary),
        matrix=sparse.csr_array((values, (rows, columns)), (len(low), len(costs)), dtype=float),
        low=np.array(low, float),
        high=np.array(high, float),
        column_names=list(names),
        row_names=list(row_names),
        steps=np.array(steps, dtype=np.intp).reshape(-1, 3),
        departures=np.array(departures),
        holds=np.array(holds, dtype=np.intp),
    )


def _add_departures(
    model: _Builder, scenario: Scenario, slots: Sequence[Ints]
) -> tuple[list[tuple[int, int, int]], list[int], Ints]:
    """A staircase of binaries for each train, and its slot and arrivals as sums along it."""
    steps, departures = [], []
    arrived = np.zeros((scenario.stations - 1, scenario.trains), dtype=np.intp)

    def along(name: str, values: Floats | Ints, stairs: list[int]) -> int:
        column = model.column(name, values[0], values[-1])
        terms = [(column, 1.0), *zip(stairs, -np.diff(values), strict=True)]
        model.row(f"define_{name}", terms, values[0], values[0])
        return column

    for train, choices in enumerate(slots):
        k = train + 1
        stairs = [model.column(f"not_before_{k}_{slot}", binary=True) for slot in choices[1:]]
        steps += [(column, train, slot) for column, slot in zip(stairs, choices[1:], strict=True)]
        for earlier, later, slot in zip(stairs, stairs[1:], choices[2:], strict=False):
            model.row(f"stairs_{k}_{slot}", [(later, 1), (earlier, -1)], high=0)
        departures.append(along(f"slot_{k}", choices, stairs))
        for origin, curve in enumerate(scenario.arrived_by_slot[:-1]):
            arrived[origin, train] = along(f"arrived_{origin + 1}_{k}", curve[choices], stairs)
    return steps, departures, arrived


def _add_headway_rules(model: _Builder, scenario: Scenario, departures: list[int]) -> list[int]:
    """The rules on headways, and ``may_hold`` for every train but the first and the last."""
    rules, holds = scenario.rules, []
    for k in range(2, scenario.trains + 1):
        headway = [(departures[k - 1], 1.0), (departures[k - 2], -1.0)]
        model.row(f"min_headway_{k}", headway, low=rules.min_slots)
        model.row(f"max_headway_{k}", headway, high=rules.max_slots)
        if k > 2:
            change = list(zip(departures[k - 3 : k], (1.0, -2.0, 1.0), strict=True))
            model.row(f"max_fall_{k}", change, low=-rules.change_slots)
            model.row(f"max_rise_{k}", change, high=rules.change_slots)
        if k < scenario.trains:
            holds.append(model.column(f"may_hold_{k}", binary=True))
            above = max(rules.max_slots - rules.threshold_slots, 0)
            model.row(f"threshold_{k}", [*headway, (holds[-1], above)], high=rules.max_slots)
    return holds


def _add_queues(
    model: _Builder, scenario: Scenario, slots: Sequence[Ints], arrived: Ints, holds: list[int]
) -> Ints:
    """``held_i_k_n`` are those at station i for whom train k is the n-th that they miss."""
    first_gap = scenario.first_departure_seconds - scenario.previous_departure_seconds
    clears = {scenario.trains - 1, *[0] * (first_gap > scenario.rules.control_threshold_seconds)}
    boardings = np.zeros_like(arrived)
    for origin, curve in enumerate(scenario.arrived_by_slot[:-1]):
        before: list[int] = []
        for train, column in enumerate(arrived[origin]):
            cell = f"{origin + 1}_{train + 1}"
            minus_arrivals = [(column, -1.0), (arrived[origin, train - 1], float(train > 0))]
            depth = 0 if train in clears else len(before) + 1
            held = [model.column(f"held_{cell}_{n + 1}", cost=2 * n + 1) for n in range(depth)]
            for n, layer in enumerate(held):
                source = [(before[n - 1], -1.0)] if n else minus_arrivals
                model.row(f"waited_{cell}_{n + 1}", [(layer, 1.0), *source], high=0)
            queue = [(layer, 1.0) for layer in held]
            if held and train:
                everyone = curve[slots[train][-1]]
                model.row(f"no_control_{cell}", [*queue, (holds[train - 1], -everyone)], high=0)
            boardings[origin, train] = model.column(f"board_{cell}")
            terms = [(boardings[origin, train], 1.0), *queue, *((c, -1.0) for c in before)]
            model.row(f"flow_{cell}", terms + minus_arrivals, 0, 0)
            before = held
    return boardings


def _add_limits(
    model: _Builder, scenario: Scenario, departures: list[int], boardings: Ints
) -> None:
    day = Formulation(scenario)
    limits, cost = day.limits, day.deviation_cost
    first_gap = scenario.first_departure_seconds - scenario.previous_departure_seconds
    groups = {"load": limits.load, "gate": limits.gate, "platform": limits.platform}
    for train, columns in enumerate(boardings.T):
        for group, rows in groups.items():
            for station, row in enumerate(range(rows.start, rows.stop)):
                cell, room = f"{station + 1}_{train + 1}", limits.fixed[row]
                terms = list(zip(columns, limits.matrix[row], strict=True))
                if group == "load":
                    excess = model.column(f"excess_{cell}", 0, limits.headroom[station], cost)
                    terms.append((excess, -1.0))
                if train:
                    per_slot = limits.per_second[row] * scenario.rules.slot_seconds
                    terms += [(departures[train], -per_slot), (departures[train - 1], per_slot)]
                else:
                    room += limits.per_second[row] * first_gap
                if any(value for _, value in terms):
                    model.row(f"{group}_{cell}", terms, high=room)
