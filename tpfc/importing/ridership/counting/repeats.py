"""Counts of one station and time that stand in several rows."""

from collections.abc import Sequence

import numpy as np

from tpfc.importing.log import some
from tpfc.importing.ridership.counting.events import check_added
from tpfc.importing.ridership.counting.sides import FEW, Side, packed, shown
from tpfc.importing.ridership.names import Names
from tpfc.importing.ridership.options import RidershipOptions
from tpfc.importing.ridership.records import Records
from tpfc_env.arrays import Ints
from tpfc_env.errors import InputError
from tpfc_env.scenario.intervals import check_intervals
from tpfc_env.tables.column import first_repeat
from tpfc_env.tables.doubt import Choice, DoubtError

_ADDING = "give --add-repeats to add them up, or --where to keep some rows only"
_REMEDY = "Correct the time, or --interval-seconds."


def check_repeats(
    records: Records, sides: Sequence[Side], names: Names, options: RidershipOptions, marked: bool
) -> list[str]:
    """Refuse counts that overlap, or that repeat unless they may be added up.

    ``marked`` says that the rows are known to be entries. Returns the labels of the columns in
    which the added rows differ.
    """
    ends = [end for end in (records.origins, records.destinations) if end is not None]
    known = np.flatnonzero(np.logical_and.reduce([end >= 0 for end in ends]))
    rows, series = records.rows[known], [end[known] for end in ends]
    times = [part[known] for part in (records.starts, records.lengths) if part is not None]
    keys = packed(*series, *times)
    order = np.argsort(keys, kind="stable")
    again = np.diff(keys[order]) == 0
    differing = [side for side in sides if (again & (np.diff(side.at(rows[order])) != 0)).any()]
    check_added(records.name, differing, rows, len(ends) == 1 and not marked)
    if again.any() and not options.add_repeats:
        raise _repeated(records.name, rows, series, times, differing, names)
    if times and len(known):
        once = np.sort(order[np.r_[True, ~again]])
        starts, lengths = (part[once] for part in times)
        check_intervals(
            records.name, rows[once], [s[once] for s in series], starts, lengths, _REMEDY, _ADDING
        )
    return [side.label for side in differing]


def _repeated(
    name: str,
    rows: Ints,
    series: list[Ints],
    times: list[Ints],
    differing: list[Side],
    names: Names,
) -> DoubtError:
    message = ""
    if times:
        try:
            check_intervals(name, rows, series, times[0], times[1], _REMEDY, _ADDING)
        except InputError as error:
            message = str(error)
    elif repeat := first_repeat(*series):
        message = (
            f"{name}, row {rows[repeat[0]]}: repeats the origin and destination of row "
            f"{rows[repeat[1]]}. Delete one, name a column of times with --time-column, or "
            f"{_ADDING}."
        )
    marks = [side for side in differing if len(side.tally(rows)) <= 4 * FEW]
    if marks:
        columns = [f"{side.label}: {shown(side.tally(rows))}" for side in marks]
        message += f" Such rows differ in {some(columns, 3)}."
    ours = [
        (what, [*words, "--add-repeats"]) for what, words in route_choices(differing, rows, names)
    ]
    return DoubtError(message, [("they are parts of one count", ["--add-repeats"]), *ours])


def route_choices(sides: Sequence[Side], rows: Ints, names: Names) -> list[Choice]:
    """For each column of lines, the arguments that keep the rows of this line's routes."""
    choices: list[Choice] = []
    for side in (side for side in sides if side.words.has("line")):
        values = list(side.tally(rows))
        ours = [value for value in values if names.names_route(value)]
        ours = ours or [value for value in values if names.names_route(",".join(value))]
        if 0 < len(ours) < len(values):
            words = [word for value in ours for word in ("--where", f"{side.name}={value}")]
            choices.append(("only this line's rows count", words))
    return choices
