"""Waiting time in the program. It is a count times a headway, so it must be made linear.

Everyone waits for their first train: those who come by slot ``a`` still wait after slot ``t``
unless one of their trains leaves from ``a`` to ``t``. Those who miss it, and those who come after
their last, then wait whole headways: the shortest, and each further slot that the headway has.
"""

import numpy as np

from tpfc_baselines.milp.builder import Builder
from tpfc_baselines.milp.departures import Departures
from tpfc_env.control.formulation import Formulation


def add_waiting(
    model: Builder, day: Formulation, departures: Departures, held: list[list[int]]
) -> None:
    """Add the cost of waiting, given the columns of those ``held`` after each train."""
    per_slot = day.weights.wait * day.scenario.rules.slot_seconds / 60
    _add_first_waits(model, day, departures, per_slot)
    scenario, groups, last = day.scenario, day.scenario.groups, day.scenario.trains - 1
    for train, columns in enumerate(held):
        terms, constant = [(column, 1.0) for column in columns], 0.0
        if train == last:
            for group in np.flatnonzero(~groups.served_by[:, last] & (groups.counts > 0)):
                arrived = departures.arrived[groups.station[group], groups.latest_own[group, -1]]
                terms.append((arrived, -groups.share[group]))
                constant += scenario.group_arrived_by_slot[group, -1]
        if not terms:
            continue
        after = min(train + 1, last)  # the following train repeats the last headway
        fewest, most = departures.extent(after - 1, after)
        left = model.total(f"left_{train + 1}", terms, constant, per_slot * fewest)
        everyone = scenario.arrived_by_slot[:, departures.choices[train][-1]].sum()
        for slots in range(fewest, most):
            within = departures.apart(f"within_{after + 1}_{slots}", after, after - 1, -slots)
            name = f"{train + 1}_{slots}"
            beyond = model.column(f"left_beyond_{name}", cost=per_slot)
            model.row(f"beyond_{name}", [(beyond, 1.0), (left, -1.0), (within, everyone)], low=0)


def _add_first_waits(
    model: Builder, day: Formulation, departures: Departures, per_slot: float
) -> None:
    """The wait for each person's first train, up to the last departure."""
    scenario, choices, slot = day.scenario, departures.choices, day.scenario.rules.slot_seconds
    first = scenario.first_departure_seconds - scenario.previous_departure_seconds
    certain = (scenario.passengers * first - scenario.arrival_seconds) / slot
    patterns, kind = np.unique(scenario.groups.served_by, axis=0, return_inverse=True)
    for number, served in enumerate(patterns):
        own = np.flatnonzero(served).tolist()
        # Only the slots that one of these trains may leave in tell arrivals apart.
        marks = np.unique(np.concatenate([choices[0], choices[-1], *(choices[k] for k in own)]))
        arrived = scenario.group_arrived_by_slot[kind.ravel() == number].sum(axis=0)
        arrivals = np.diff(arrived[marks], prepend=0)
        if not arrivals.any():
            continue
        certain += arrivals @ marks
        to_come = [
            model.total(f"to_come_{number + 1}_{mark}", *departures.leaving_from(mark, own))
            for mark in marks
        ]
        longest = np.diff([0, *own, scenario.trains - 1]).max() * scenario.rules.max_slots
        for a in np.flatnonzero(arrivals):
            surely = (choices[k][-1] for k in own if choices[k][0] >= marks[a])
            until = min(marks[a] + longest, marks[-1], *surely)
            for t in range(a, marks.searchsorted(until)):
                name = f"{number + 1}_{marks[a]}_{marks[t]}"
                cost = per_slot * arrivals[a] * (marks[t + 1] - marks[t])
                terms = [(to_come[a], 1.0), (to_come[t + 1], -1.0)]
                terms.append((model.column(f"waits_{name}", cost=cost), 1.0))
                model.row(f"no_train_{name}", terms, low=1)
    model.column("one", 1, 1, per_slot * certain)
