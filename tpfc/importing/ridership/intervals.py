"""How long the intervals of a table of counts are."""

import numpy as np

from tpfc.importing.ridership.options import RidershipOptions
from tpfc_env.arrays import Ints
from tpfc_env.errors import InputError
from tpfc_env.tables.column import Column, Table
from tpfc_env.tables.times import DAY, Times, read_times

SHORTEST_SECONDS = 10
"""Times that are closer than this are moments, and do not open intervals."""


def usual_gap(seconds: Ints) -> int:
    """The most common step from one distinct time to the next, or 0 if there is only one."""
    gaps, often = np.unique(np.diff(np.unique(seconds)), return_counts=True)
    return int(gaps[often.argmax()]) if gaps.size else 0


def interval_lengths(table: Table, times: Times, origins: Ints, options: RidershipOptions) -> Ints:
    """Each row's length in seconds: as the table states it, or the user, or the times' steps."""
    column, given, gap = table["time"], options.interval_seconds, usual_gap(times.seconds)
    lengths = times.lengths
    if lengths is None and "end" in table:
        lengths = (read_times(table["end"]).seconds - times.seconds) % DAY
        table["end"].refuse(
            (lengths == 0) | (lengths > DAY // 2), "is not after its row's start. Correct it."
        )
    if lengths is not None:
        # 07:00-07:04 and 07:00:00-07:04:59 may name the last minute or second of five minutes.
        short = gap - lengths
        lengths = lengths + short * (bool((short == 1).all()) or bool((short == 60).all()))
        if given:
            column.refuse(lengths != given, f"does not last {given} s. Drop --interval-seconds.")
        return lengths
    if not given:
        _check_gap(column, times.seconds, origins, gap)
    return np.full(len(origins), given or gap)


def _check_gap(column: Column, seconds: Ints, origins: Ints, gap: int) -> None:
    remedy = "Give the intervals' length with --interval-seconds"
    if gap < SHORTEST_SECONDS:
        raise InputError(
            f"{column.sheet.name}: the length of its intervals cannot be told from column "
            f"{column.heading}. {remedy}, or --trip-rows if each row is a moment."
        )
    phases = seconds % gap
    column.refuse(
        phases != np.bincount(phases).argmax(),
        f"overlaps an interval, if these last {gap} s as the other times suggest. Correct it. Or: "
        f"{remedy.lower()}, write ranges such as 07:00-07:15, or give --trip-rows if each row is "
        "a moment.",
    )
    for origin in np.unique(origins[origins >= 0]):
        steps = np.diff(np.unique(seconds[origins == origin]))
        if len(steps) >= 3 and np.gcd.reduce(steps) > gap:
            raise column.fault(
                (origins == origin).argmax(),
                f"begins a station's counts that are {np.gcd.reduce(steps)} s apart, where others "
                f"are {gap} s apart. {remedy}, or write ranges such as 07:00-07:15.",
            )
