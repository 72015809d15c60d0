"""Timetable and control as one mixed-integer program, in a form that any solver takes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from tpfc_baselines.milp.builder import Builder
from tpfc_baselines.milp.departures import Departures
from tpfc_baselines.milp.passengers import add_limits, add_queues
from tpfc_baselines.milp.waiting import add_waiting
from tpfc_env import Headways, Scenario
from tpfc_env.arrays import Bools, Floats, Ints
from tpfc_env.control.formulation import Formulation
from tpfc_env.timetables import slot_ranges


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise ``costs @ x`` with ``low <= matrix @ x <= high`` and ``lower <= x <= upper``.

    The costs are in the objective's units times ``passengers``, which suits solvers' tolerances.
    ``departures`` are the columns of each train's slot, and ``switches`` say what each binary
    means: see :class:`~tpfc_baselines.milp.departures.Departures`.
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
    switches: Ints
    departures: Ints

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
        columns, behind, ahead, least = self.switches.T
        slots = self.scenario.slots(headways_seconds)
        return columns, (slots[ahead] - slots[behind] >= least).astype(float)


def build_program(scenario: Scenario, slots: Sequence[Ints] | None = None) -> Program:
    """The whole problem, or that of the timetables whose trains leave in their rising ``slots``.

    Names count stations, groups and trains from 1.
    """
    model, day, (earliest, latest) = Builder(), Formulation(scenario), slot_ranges(scenario)
    departures = Departures(model, scenario, slots or list(map(np.arange, earliest, latest + 1)))
    queues = add_queues(model, day, departures)
    add_limits(model, day, departures, queues.boardings)
    if day.weights.wait:
        add_waiting(model, day, departures, queues.held)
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
        switches=departures.switches,
        departures=np.array(departures.slots),
    )
