"""A working timetable: a line, the timetable that it is to keep, and how its trains really run."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from tpfc_env.arrays import Floats, Ints
from tpfc_env.clock import clock
from tpfc_env.errors import InputError
from tpfc_env.records import Records
from tpfc_env.running.defaults import running_defaults
from tpfc_env.running.tables import Tables, build_tables, call_numbers, call_table
from tpfc_env.scenario import Headways, Railway, Scenario
from tpfc_env.scenario.fleet import INSTANT
from tpfc_env.scenario.loading import load_either
from tpfc_env.scenario.railway import directions_of
from tpfc_env.scenario.running import Running
from tpfc_env.settings import CONFIGS, validate


class WorkingTimetable:
    """All that is known before a day is run, and all that a controller is told.

    A *call* is one trip at one station, and a *stop* is a station in one direction. Calls are
    numbered by direction, then by train, then along the line.

    Args:
        line: A railway or one direction, or its name or path. Its demand is the expected day.
        headways_seconds: The timetable; by default the line's own.
        running: Keys of ``[running]``, in place of the railway's and of the assumed ones.

    Attributes:
        line: The railway or the scenario.
        directions: Its one or two scenarios.
        headways_seconds: The timetable, with direction 0's headways first.
        running: Every key of ``[running]``, with the value in force.
        assumed: The keys whose values the user did not give.
        calls: ``(calls,)``: a structured array with each call's ``direction``, ``train``,
            ``station``, ``stop`` and ``due``, a clock time in seconds.

    Raises:
        InputError: If the timetable breaks a rule or cannot keep the separation, a key has a fault,
            or the objective has a load weight.
    """

    def __init__(
        self,
        line: Railway | Scenario | str | Path,
        headways_seconds: Sequence[int] | None = None,
        running: Running | Mapping[str, Any] | None = None,
    ) -> None:
        self.line = line = load_either(line)
        self.directions: tuple[Scenario, ...] = directions_of(line)
        _check_objectives(self.directions)
        given = line.headways_seconds if headways_seconds is None else headways_seconds
        self.headways_seconds: Headways = line.check_headways(given)
        self.calls: Records = call_table(line, self.headways_by_direction)

        if not isinstance(running, Running | Mapping | None):
            raise InputError(f'running is {running!r}. Give keys, as in {{"dwell": "fixed"}}.')
        asked = _given(validate(Running, dict(running or {}), "The running"))
        in_file = _given(line.running) if isinstance(line, Railway) else {}
        self.running = Running(**self._assumptions() | in_file | asked)
        built_in = line.source is not None and CONFIGS in line.source.parents
        known = asked if built_in else in_file | asked
        self.assumed = tuple(key for key in Running.model_fields if key not in known)
        self._check_separation()
        self._check_turns()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, WorkingTimetable) and other.fingerprint == self.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    @property
    def name(self) -> str:
        """The line's."""
        return self.line.name

    @property
    def note(self) -> str:
        """What a reader of any figure must know about the line's data."""
        return f"{self.line.note} {self.line.scaling_note}".strip()

    @property
    def headways_by_direction(self) -> tuple[Headways, ...]:
        """The timetable of each direction."""
        if isinstance(self.line, Railway):
            return self.line.split(self.headways_seconds)
        return (self.headways_seconds,)

    @property
    def decisions(self) -> int:
        """The steps of a day: one for each call but a trip's last."""
        return int((self.calls["calls_after"] > 0).sum())

    @cached_property
    def call_numbers(self) -> tuple[Ints, ...]:
        """For each direction, ``(stations, trains)``: the number of each call, or -1 for none."""
        return call_numbers(self.directions)

    def by_direction(self, values: Floats, otherwise: float = np.nan) -> tuple[Floats, ...]:
        """A value for each call, as tables.

        Args:
            values: ``(calls,)``.
            otherwise: What stands where a train does not call.

        Returns:
            ``(stations, trains)`` for each direction.
        """
        return tuple(np.where(own >= 0, values[own], otherwise) for own in self.call_numbers)

    def by_call(self, tables: Sequence[Floats]) -> Floats:
        """The reverse of :meth:`by_direction`.

        Args:
            tables: ``(stations, trains)`` for each direction.

        Returns:
            ``(calls,)``.
        """
        pairs = zip(tables, self.directions, strict=True)
        return np.concatenate([table.T[each.calls.T] for table, each in pairs])

    @cached_property
    def tables(self) -> Tables:
        """What the compiled loops read."""
        return build_tables(self.line, self.headways_by_direction, self.calls, self.running)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of all that bears on a day's cost."""
        dwells = self.calls["dwell"].round(3).tolist()
        parts = self.line.fingerprint, self.headways_seconds, self.running.model_dump(), dwells
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]

    def _assumptions(self) -> dict[str, Any]:
        defaults = running_defaults()
        size = self.directions[0].rated_capacity / defaults.train.rated_capacity
        assumed = _given(defaults.assumed)
        room = max(int(self._clear_seconds.min() + INSTANT), 0)
        return assumed | {
            "separation_seconds": min(assumed["separation_seconds"], room),
            "doors": max(round(size * defaults.train.doors), 1),
            "seats": round(size * defaults.train.seats),
        }

    @property
    def _clear_seconds(self) -> Floats:
        """``(calls,)``: from the last departure at the station to the timetabled arrival."""
        return np.asarray(self.calls["period"] - self.calls["dwell"])

    def _check_separation(self) -> None:
        call = self.calls[self._clear_seconds.argmin()]
        room, separation = float(call.period - call.dwell), self.running.separation_seconds or 0
        if room < separation - INSTANT:
            station = self.directions[call.direction].line.names[call.station]
            remedy = "Shorten that dwell"
            if room >= 0:
                remedy = f"Set separation_seconds to {int(room + INSTANT)} or less"
            raise InputError(
                f"The timetable cannot keep a separation of {separation} s. In direction "
                f"{call.direction}, the train that is due to leave {station} at "
                f"{clock(call.due, True)} does so {call.period:g} s after the one before, and "
                f"dwells {call.dwell:g} s of that. {remedy}, or lengthen that headway."
            )

    def _check_turns(self) -> None:
        """Two trips that take no time could each wait for the other's train, for ever."""
        begins = self.calls[self.calls["calls_before"] == 0]
        turned = begins[begins["before"] >= 0]
        earlier = begins[self.calls["trip"][turned["before"]]]
        if len(instant := earlier[turned["due"] - earlier["due"] < INSTANT]):
            call = instant[0]
            raise InputError(
                f"In direction {call.direction}, the trip at {clock(call.due, True)} and its "
                "turnaround take no time. Give run_seconds in the station table."
            )


def _given(running: Running) -> dict[str, Any]:
    return running.model_dump(exclude_none=True)


def _check_objectives(directions: Sequence[Scenario]) -> None:
    for each in directions:
        if each.given_load_weight != 0:
            raise InputError(
                f"The objective of '{each.name}' has a load weight, and trains that run late are "
                "judged by what passengers meet. Give --objective passengers, or set "
                'kind = "passengers" or load_weight = 0 under [objective].'
            )
