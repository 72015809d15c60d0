"""The table and the sentences that the terminal and the page share."""

from dataclasses import replace

from tpfc.report.summary import counted, objective_sentence
from tpfc.sizing.table import FleetRow, Sizing
from tpfc.sizing.trips import trip_changes
from tpfc_env import Railway, indicators
from tpfc_env.scenario.railway import directions_of

# A heading in two lines, the row's field, and its format.
COLUMNS = (
    (("", "Trips"), "trips", ",d"),
    (("Trains", "used"), "trains_needed", ",d"),
    (("Miss a", "train"), "miss_a_train", ",.0f"),
    (("Miss,", "%"), "miss_percent", ".1f"),
    (("Miss, open", "gates"), "miss_with_open_gates", ",.0f"),
    (("People", "left"), "unserved", ",.0f"),
    (("Wait,", "min"), "mean_wait_minutes", ".2f"),
    (("Crowded,", "min"), "crowded_minutes", ".2f"),
    (("Longest", "gap, min"), "longest_gap_minutes", ".1f"),
    (("Train-", "km"), "train_km", ",.0f"),
    (("", "Objective"), "objective", ".3f"),
)


def cells(sizing: Sizing) -> list[list[str]]:
    """Today's row and each fleet's: a label, and the ``COLUMNS``."""

    def values(row: FleetRow) -> list[str]:
        pairs = ((getattr(row, name), form) for _, name, form in COLUMNS)
        return ["" if value is None else format(value, form) for value, form in pairs]

    rows = [[f"{row.fleet}{' *' * row.overloaded}", *values(row)] for row in sizing.rows]
    return [["Today", *values(sizing.today)], *rows]


def verdict(sizing: Sizing) -> str:
    """The smallest fleet that meets the target and its cost, or else what stands in the way."""
    target = f"that at most {sizing.miss_percent:g}% miss a train and no one is left"
    today, first, last = sizing.today, sizing.rows[0], sizing.rows[-1]
    row = next((row for row in sizing.rows if row.fleet == sizing.enough), None)
    if row is None:
        said = [
            f"No fleet up to {last.fleet} meets the target {target}.",
            f"With {last.fleet}, {last.miss_percent:.1f}% miss a train and "
            f"{counted(last.unserved, 'person is', 'people are')} left.",
            _what_binds(sizing),
        ]
    else:
        distance = ""
        if row.train_km is not None and today.train_km is not None:
            distance = f" and {row.train_km:,.0f} train-kilometres against {today.train_km:,.0f}"
        said = [
            f"A fleet of {row.fleet} is the smallest here that meets the target {target}.",
            f"It runs {row.trips} trips against today's {today.trips}{distance}.",
            f"Today's timetable needs {counted(today.trains_needed, 'train')}.",
            "A smaller fleet may do too: start the range lower."
            * (row is first and row.fleet > 1 and not sizing.too_small),
        ]
    return " ".join(filter(None, [*said, _with_open_gates(sizing)]))


def _what_binds(sizing: Sizing) -> str:
    """Why the largest fleet is not enough."""
    row, line = sizing.rows[-1], sizing.line
    assert row.result is not None
    plans = directions_of(row.result.plan)
    at_first = sum(float(own.held[:, 0].sum()) for own in plans)
    if not sizing.meets_target(replace(row, miss_a_train=at_first, unserved=0.0)):
        return (
            f"The first train leaves {counted(at_first, 'person', 'people')} behind, and no fleet "
            "moves its departure. Start the scenario earlier."
        )
    headway_binds = (row.trips - sizing.today.trips) // len(plans) == trip_changes(line)[-1]
    if row.trains_needed == row.fleet and not headway_binds:
        return "The fleet binds, since every train is in use: try larger ones."
    limit = "the minimum headway" if headway_binds else "the rules on headways"
    if not headway_binds and isinstance(line, Railway):
        limit += " or the terminals' tracks" * any(own.tracks for own in line.terminals.values())
    if indicators(row.result.plan).segments_at_max_capacity:
        return f"Trains still run full. What binds is their capacity and {limit}, not the fleet."
    return (
        "No train is full, so the fleet does not bind. People wait for the gates or a platform, "
        "or are held to lower the objective."
    )


def _with_open_gates(sizing: Sizing) -> str:
    """A plan holds some people to spare others a second miss or a crowd, which may cost a train."""
    for row in sizing.rows:
        if row.fleet == sizing.enough:
            break
        if sizing.meets_target(replace(row, miss_a_train=row.miss_with_open_gates)):
            return (
                f"With open gates, few enough miss a train on the timetable for {row.fleet}, at "
                "the price of more crowding or longer waits for some."
            )
    return ""


def remarks(sizing: Sizing) -> list[str]:
    """How to read the table."""
    each, rows = directions_of(sizing.line), sizing.rows
    kind = "passengers'" if each[0].objective.kind == "passengers" else "paper's"
    end = "an open" if each[0].open_end else "a closed"
    said = [
        "Today is the original timetable with open gates. Each fleet has the best timetable and "
        "gate plan found for it, between the same first and last departure.",
        f"Plans are compared by the {kind} objective, with {end} end. "
        + objective_sentence(sizing.line),
        "Waiting and crowded minutes are a passenger's mean.",
    ]
    if any(own.given_load_weight for own in each):
        said.append(
            "Load deviation is a sum over trips, and people are held only to even it out, so this "
            "objective does not compare numbers of trips fairly."
        )
    if any(row.overloaded for row in rows):
        said.append(
            "* Overloaded: the plan leaves people behind where the rules forbid it, after a "
            "headway above the control threshold or at a closed end. Its objective charges them "
            "as left."
        )
    if sizing.too_small:
        said.append(f"A fleet of {sizing.too_small[-1]} or fewer is too small for any timetable.")
    if len(each) == 1:
        said.append("The trains needed assume that the return direction mirrors this one.")
    return said
