"""A batch of live days on the compiled tick: its tables, its state and its cost."""

from typing import Any

import numpy as np

from tpfc_env.arrays import Floats
from tpfc_env.flow import cost
from tpfc_env.live import box, kernels
from tpfc_env.live.inflows import Inflows
from tpfc_env.live.line_tables import LineTables
from tpfc_env.live.stepped import SteppedDays
from tpfc_env.records import record_table, record_type

# The fields are those of `Timetable`, `Tally` and `KnownState`: by copy, by copy and station, and
# by train, copy and station. `newcomers` are those who came since the train before.
_DAY = record_type(
    i8="departed last last_headway planned_headway earliest latest",
    f8="arrived burden deviation overflow unserved",
)
_QUEUE = record_type(
    i8="coming",
    f8="count arrived waiting left_behind last_load called_seconds lost_seconds gate_loss",
)
_CALL = record_type(f4="newcomers boarding load")


class CompiledDays(SteppedDays):
    """The same days on the compiled tick. The pure step runs only if ``situation`` is read.

    Args:
        layout: That of a line without services or a fleet, on NumPy in single precision.
        inflows: The real days.
    """

    def __init__(self, layout: LineTables, inflows: Inflows) -> None:
        super().__init__(layout, inflows)
        scenario, copies = layout.scenario, inflows.copies
        self._line, self._stops = _line(layout), _stops(layout)
        self._weights = cost.Weights(*map(float, layout.weights))  # one type, compiled once
        self._days = np.zeros(copies, _DAY)
        self._queues = np.zeros((copies, scenario.stations), _QUEUE)
        self._queues["called_seconds"] = (
            scenario.previous_departure_seconds - scenario.first_departure_seconds
        )
        self._calls = np.zeros((scenario.trains, copies, scenario.stations), _CALL)
        self._slots = np.tile(layout.dispatcher.planned.astype(np.int32), (copies, 1))
        self._cost = np.zeros(copies, np.float32)
        riding = inflows.trips.riding.reshape(-1, *inflows.trips.riding.shape[2:])
        self._alighting = np.moveaxis(riding[layout.aboard_rows[1, 0]], -1, 0).copy()
        counts = np.pad(layout.briefing.expected_counts.T, ((1, 1), (0, 0)))
        self._expected = np.stack([counts[:-1], counts[1:], counts[:-1].cumsum(axis=0)], axis=1)

    def step(self, actions: Floats) -> Floats:
        """Run one tick on contiguous ``(copies, stations)`` actions, and give the rewards."""
        layout, days, inflow = self.layout, self._days, self.inflows.at(self.tick)
        blocked, losses = inflow.blocked, inflow.gate_loss_seconds
        blocked = np.zeros((0, 0), bool) if blocked is None else blocked
        losses = np.zeros((0, 0, 0), np.float32) if losses is None else losses
        line, planned = (self._line[0], layout.slot(self.tick)), layout.dispatcher.planned
        kernels.dispatch(
            *line, days, self._slots, planned, layout.dispatcher.fills, actions, blocked
        )
        self._pending.append(actions)
        weights, to_come = self._weights, layout.expected_to_come[self.tick]
        state = self._stops, days, self._queues, self._slots, self._calls
        arrivals = inflow.counts().T.copy(), inflow.intervals.T.copy(), inflow.weights
        kernels.board(*line, weights, *state, actions, *arrivals, losses, self._alighting, to_come)
        if weights.wait:
            days["burden"] += cost.burden(weights, 0.0, inflow.waited_minutes(), 0.0, 0.0)
        if self.tick == layout.ticks:
            self._settle()
        so_far = cost.total(weights, days["burden"], days["deviation"], days["arrived"] + to_come)
        before, self._cost = self._cost, so_far.astype(np.float32)
        return before - self._cost

    def observations(self) -> Floats:
        """``(copies, features)``: as ``to_box``."""
        size = len(box.LINE_FEATURES) + len(box.STATION_FEATURES) * (len(self._stops) - 1)
        observations = np.empty((len(self._days), size), np.float32)
        layout, tick = self.layout, self.tick
        state = self._stops, self._days, self._queues, self._slots, layout.dispatcher.planned
        seen = self._expected[tick], tick / layout.ticks, observations
        kernels.observe(self._line[0], layout.slot(tick), *state, *seen)
        return observations

    def info(self) -> dict[str, np.ndarray]:
        """As ``info_of``."""
        days, clock = self._days, self.layout.briefing.clock_seconds[self.tick]
        return {
            "clock_seconds": np.full(len(days), clock),
            "departed": days["departed"].copy(),
            "cost": self._cost.copy(),
            "overflow": days["overflow"].astype(np.float32),
            "unserved": days["unserved"].astype(np.float32),
            "queues": self._queues["waiting"].astype(np.float32),
            "loads": self._queues["last_load"].astype(np.float32),
        }

    def _settle(self) -> None:
        """What only the day's end tells: the wait for the following train, and the mean loads."""
        layout, days = self.layout, self._days
        briefing, scenario = layout.briefing, layout.scenario
        longer = briefing.window_seconds[1] - briefing.clock_seconds[-1]
        seconds = longer + days["last_headway"][:, None] * scenario.rules.slot_seconds
        minutes = (self._queues["waiting"] * seconds).sum(axis=1) / 60
        days["burden"] += cost.burden(self._weights, 0.0, minutes, 0.0, 0.0)
        loads = self._calls["load"].copy()
        each = cost.load_deviation(loads, loads.mean(axis=0), scenario.rated_capacity)
        days["deviation"] = each.sum(axis=0).sum(axis=1)


def _line(layout: LineTables) -> Any:
    """The figures of the whole line, as a table of one row."""
    scenario, rules = layout.scenario, layout.scenario.rules
    figures = {
        "bound": box.BOUND,
        "trains": scenario.trains,
        "tick_slots": int(layout.tick_slots),
        "change_slots": int(layout.dispatcher.limits.change),
        "longest_slots": float(rules.max_slots),
        "reach_slots": box.reach_slots(layout),
        "slot_seconds": float(rules.slot_seconds),
        "threshold_seconds": float(rules.control_threshold_seconds),
        "rated_capacity": float(scenario.rated_capacity),
        "max_capacity": float(scenario.max_capacity),
    }
    return record_table({name: np.array([figure]) for name, figure in figures.items()})


def _stops(layout: LineTables) -> Any:
    """The figures of each station."""
    first_train = np.zeros((layout.scenario.stations, 1), np.intp)
    columns = dict(zip(("middle", "below", "above"), box.ceiling_scale(layout), strict=True)) | {
        "lag": layout.lags,
        "rounding_seconds": layout.rounding_seconds,
        "platform_capacity": layout.platform_capacity,
        "entry_per_minute": layout.entry_per_minute,
        "segment_minutes": layout.segment_minutes(first_train),
        "mean_load_share": layout.mean_load(first_train) / (layout.expected_to_come[0] or 1.0),
        "usual_boarding": layout.usual_boarding,
        "usual_load": layout.usual_load,
    }
    return record_table({name: column[:, 0] for name, column in columns.items()})
