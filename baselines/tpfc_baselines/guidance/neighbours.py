"""Timetables near a given one: single moves, and stretches borrowed from other timetables."""

import numpy as np

from tpfc_env import Evaluator, Headways, Scenario
from tpfc_env.arrays import Ints


def promising_moves(evaluator: Evaluator, headways: Headways, below: float, most: int) -> Ints:
    """Up to ``most`` timetables one move away with a bound ``below`` a value, lowest first."""
    bounds = evaluator.move_bounds(headways, enough=below)
    actions = np.flatnonzero(bounds < below)
    actions = actions[np.argsort(bounds[actions], kind="stable")[:most]]
    return evaluator.moves.apply_each(headways, actions)


def splices(scenario: Scenario, headways: Headways, donors: Ints, most: int) -> Ints:
    """The timetable with one stretch of a donor's, between two departures that the two share."""
    own, theirs = scenario.slots(headways), scenario.slots(donors)
    differs = theirs != own
    # Number each donor's stretches from 1, and mark the shared departures 0.
    stretch = (np.diff(differs.astype(np.int8), prepend=0) > 0).cumsum(axis=1) * differs
    donor, number = np.nonzero(np.arange(stretch.max(initial=0)) < stretch.max(axis=1)[:, None])
    donor, number = donor[:most], number[:most, None] + 1
    slots = np.where(stretch[donor] == number, theirs[donor], own)
    spliced = np.diff(slots) * scenario.rules.slot_seconds
    return spliced[scenario.allows(spliced)]
