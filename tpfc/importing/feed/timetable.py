"""Putting a feed's departures on the slot grid and within the headway rules."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from tpfc.importing.log import Log
from tpfc.importing.options import ImportOptions, import_defaults
from tpfc_env.arrays import Ints
from tpfc_env.clock import clock
from tpfc_env.errors import InputError
from tpfc_env.scenario import Headways, TimetableRules, even_headways

# A count of nodes, not a time, so that the same feed always gives the same timetable.
_SEARCH = {"node_limit": 200, "mip_rel_gap": 0.01}


@dataclass(frozen=True)
class Timetable:
    """``previous`` and ``first`` are departures from the first station, in seconds."""

    rules: TimetableRules
    previous: int
    first: int
    headways_seconds: Headways

    @property
    def last(self) -> int:
        """The last departure from the first station."""
        return self.first + sum(self.headways_seconds)


def fit_timetable(
    departures: Ints, previous: int | None, stations: int, options: ImportOptions, log: Log
) -> Timetable:
    """The timetable that keeps the rules and is nearest to ``departures``."""
    first, span = int(departures[0]), int(departures[-1] - departures[0])
    slot = log.choose("slot_seconds", options.slot_seconds, _slot(span, stations))
    slots = np.floor((departures - first) / slot + 0.5).astype(int)
    if not options.slot_seconds and slot != (usual := import_defaults().slot_seconds):
        log.assumptions.append(
            f"The slot is {slot} s, to fit the time from the first train to the last. "
            f"--slot-seconds {usual} moves the last by {min(span % usual, -span % usual)} s, and "
            "gives round headways" + " and a quicker search" * (slot < usual) + "."
        )
    if previous is None or first - previous > import_defaults().previous_train_seconds:
        previous = first - max(int(departures[1]) - first, slot)
        log.assumptions.append(
            "The feed has no train shortly before the window, so passengers count from one "
            "headway before the first train."
        )
    rules = _rules(np.diff(slots) * slot, first - previous, slot, options, log)
    timetable = Timetable(rules, previous, first, nearest_headways(slots, rules))
    _report(timetable, departures, log)
    return timetable


def _slot(span: int, stations: int) -> int:
    """A round slot that divides ``span``, or any that does, or the one that comes nearest."""
    defaults = import_defaults()
    usual, shortest = defaults.slot_seconds, defaults.shortest_slot_seconds
    affordable = min(math.ceil(stations * span / defaults.most_station_slots), shortest)

    def demerit(slot: int) -> tuple[int, bool, bool, int]:
        is_round = usual % slot == 0 and slot >= 2 * shortest
        return min(span % slot, -span % slot), slot < shortest, not is_round, abs(slot - usual)

    return min(range(max(affordable, 1), defaults.longest_slot_seconds + 1), key=demerit)


def _rules(
    headways: Ints, first_gap: int, slot: int, options: ImportOptions, log: Log
) -> TimetableRules:
    """The user's rules, and for the rest the defaults, widened to admit the real ``headways``."""
    defaults, mean = import_defaults(), headways.mean()

    def choose(option: str, *needs: float) -> int:
        wide = math.ceil(max(getattr(defaults, option), *needs) / slot) * slot
        return log.choose(option, getattr(options, option), wide)

    closest = max(headways.min(), defaults.lowest_min_headway_seconds)
    least = max(int(min(defaults.min_headway_seconds, closest, mean) // slot), 1) * slot
    least = log.choose("min_headway_seconds", options.min_headway_seconds, least)
    most = choose("max_headway_seconds", headways.max(), defaults.max_headway_factor * mean, least)
    change = choose("max_headway_change_seconds", *np.abs(np.diff(headways)), slot)
    threshold = choose("control_threshold_seconds", min(headways.max(), most), first_gap)
    return TimetableRules(slot, least, most, change, threshold)


def nearest_headways(slots: Ints, rules: TimetableRules) -> Headways:
    """Headways within ``rules`` that move the departures least, and the first and last not at all.

    ``slots`` holds each departure, in slots after the first.
    """
    slot, trains, span = rules.slot_seconds, len(slots), int(slots[-1])
    wanted = tuple((np.diff(slots) * slot).tolist())
    if not rules.fault(wanted):
        return wanted
    even = even_headways(span * slot, trains, slot)
    if fault := rules.fault(even):
        raise InputError(
            f"The feed's {trains} trains are {span * slot / (trains - 1):.0f} s apart on average, "
            f"and break the headway rules even when evenly spaced. {fault} Widen that rule."
        )
    # The variables are each departure, and then how far it is from where it was.
    same = sparse.eye_array(trains, format="csr")
    gaps = same[1:] - same[:-1]
    changes = gaps[1:] - gaps[:-1]
    matrix = sparse.block_array([[gaps, None], [changes, None], [same, same], [-same, same]])
    sizes = (trains - 1, trains - 2)
    lower = np.r_[np.repeat([rules.min_slots, -rules.change_slots], sizes), slots, -slots]
    upper = np.repeat([rules.max_slots, rules.change_slots, np.inf], (*sizes, 2 * trains))
    earliest, latest = np.zeros(2 * trains), np.full(2 * trains, span)
    latest[0], earliest[trains - 1] = 0, span
    found = milp(
        np.repeat([0, 1], trains),
        integrality=np.repeat([1, 0], trains),
        bounds=Bounds(earliest, latest),
        constraints=LinearConstraint(matrix, lower, upper),
        options=dict(_SEARCH),
    )
    if found.x is None:
        return even
    return tuple((np.diff(found.x[:trains].round().astype(int)) * slot).tolist())


def _report(timetable: Timetable, departures: Ints, log: Log) -> None:
    headways, real = timetable.headways_seconds, np.diff(departures)
    moved = timetable.first + np.cumsum([0, *headways]) - departures
    log.service.append(
        f"{len(departures)} trains leave from {clock(timetable.first, True)} to "
        f"{clock(timetable.last, True)}, {_range(headways)} s apart."
    )
    if not moved.any():
        log.service.append("The feed's departures fit the slots and the rules, and none is moved.")
        return
    most = np.abs(moved).argmax()
    log.service.append(
        f"In the feed they are {_range(real.tolist())} s apart. Departures moved to fit the "
        f"slots and the rules: {np.count_nonzero(moved)}, by at most {abs(moved[most])} s "
        f"({clock(departures[most], True)} to {clock(departures[most] + moved[most], True)}). "
        + (
            f"The last moves by {abs(moved[-1])} s, since the time from the first to the last is "
            "no whole number of slots. --slot-seconds 1 keeps it, and makes the search slower."
            if moved[-1]
            else "The first and the last stay."
        )
    )


def _range(seconds: Sequence[int]) -> str:
    return " to ".join(map(str, sorted({min(seconds), max(seconds)})))
