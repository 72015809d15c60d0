"""Moves between timetables, and their numbering as actions.

A move gives ``m`` slots from headway ``j`` to headway ``i``, which shifts the trains between the
two and no others. With ``h`` in slots and ``c`` the most that neighbours may differ, a headway can

    grow by    min(longest - h[i],  c - (h[i] - h[i - 1]),  c - (h[i] - h[i + 1])),
    shrink by  min(h[j] - shortest, c - (h[j - 1] - h[j]),  c - (h[j + 1] - h[j])).

The move keeps the headway rules if ``m`` is within both and, where ``i`` and ``j`` are neighbours,
``h[i] - h[j] + 2m <= c``. The fleet and the longest gap are checked on the timetables that remain.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tpfc_env.arrays import Bools, Ints
from tpfc_env.defaults import defaults
from tpfc_env.errors import InputError
from tpfc_env.scenario import Headways, Scenario

_SIGNS = np.array([[1], [-1]])
_CHUNK = 500_000  # array elements at a time


class Move(NamedTuple):
    """Give some slots from one headway to another. Headways are numbered from 0.

    Attributes:
        lengthen: The headway that gains them.
        shorten: The headway that loses them.
        slots: How many.
    """

    lengthen: int
    shorten: int
    slots: int


class Moves:
    """Every move of a scenario, numbered by ``lengthen``, then ``shorten``, then ``slots``.

    Args:
        scenario: Gives the trains and the rules.
        max_slots: The largest move; by default the change that the rules allow between neighbouring
            headways, up to the limit in ``configs/env.toml``.

    Raises:
        InputError: If ``max_slots`` is below 1.
    """

    def __init__(self, scenario: Scenario, max_slots: int | None = None) -> None:
        rules = self.rules = scenario.rules
        self._further = scenario if scenario.further_rules else None
        if max_slots is None:
            widest = min(rules.change_slots, rules.max_slots - rules.min_slots)
            max_slots = max(1, min(widest, defaults().max_move_slots))
        if max_slots < 1:
            raise InputError(f"max_slots is {max_slots}. Make it 1 or more.")
        self.headways, self.max_slots = scenario.trains - 1, max_slots
        self._limits = np.array([[rules.max_slots], [-rules.min_slots]])
        self._up_to = np.arange(max_slots) < np.arange(max_slots + 1)[:, None]
        self._adjacent = np.arange(self.headways - 1) * scenario.trains + [[self.headways], [1]]

    def __len__(self) -> int:
        return self.headways * (self.headways - 1) * self.max_slots

    def suit(self, scenario: Scenario) -> bool:
        """Whether these moves and their masks are surely those of another scenario too.

        Args:
            scenario: The other, which has as many trains.

        Returns:
            ``False`` also where it would take work to tell.
        """
        further = scenario if scenario.further_rules else None
        return self.rules == scenario.rules and self._further is further

    def move(self, action: int) -> Move:
        """The move with this number.

        Args:
            action: From 0 to ``len(moves) - 1``.

        Returns:
            The two headways and the slots.

        Raises:
            InputError: If there is no such number.
        """
        if not 0 <= action < len(self):
            raise InputError(f"There is no action {action}. Choose from 0 to {len(self) - 1}.")
        pair, amount = divmod(int(action), self.max_slots)
        lengthen, other = divmod(pair, self.headways - 1)
        return Move(lengthen, other + (other >= lengthen), amount + 1)

    def action(self, move: tuple[int, int, int]) -> int:
        """The number of a move.

        Args:
            move: A :class:`Move`, or its three numbers.

        Returns:
            The action that makes it.

        Raises:
            InputError: If there is no such move.
        """
        lengthen, shorten, slots = move
        known = range(self.headways)
        if lengthen == shorten or not (
            lengthen in known and shorten in known and 1 <= slots <= self.max_slots
        ):
            raise InputError(
                f"There is no move {tuple(move)}. Choose two different headways from 0 to "
                f"{self.headways - 1}, and 1 to {self.max_slots} slots."
            )
        pair = lengthen * (self.headways - 1) + shorten - (shorten > lengthen)
        return int(pair * self.max_slots + slots - 1)

    @cached_property
    def table(self) -> Ints:
        """``(3, moves)``: ``lengthen``, ``shorten`` and ``slots`` of every move."""
        pair, amount = np.divmod(np.arange(len(self)), self.max_slots)
        lengthen, other = np.divmod(pair, max(self.headways - 1, 1))
        return np.stack([lengthen, other + (other >= lengthen), amount + 1])

    @cached_property
    def blocks(self) -> Ints:
        """``(3, moves)``: the first train shifted, the one after the last, and the slots later."""
        lengthen, shorten, slots = self.table
        first, after = np.minimum(lengthen, shorten) + 1, np.maximum(lengthen, shorten) + 1
        return np.stack([first, after, np.where(lengthen < shorten, slots, -slots)])

    def apply(self, headways_seconds: Sequence[int], action: int) -> Headways:
        """The timetable after a move, whether or not it keeps the rules.

        Args:
            headways_seconds: ``(trains - 1,)``: a timetable.
            action: The move's number.

        Returns:
            The new headways, in seconds.

        Raises:
            InputError: If there is no such number.
        """
        lengthen, shorten, slots = self.move(action)
        moved = list(headways_seconds)
        moved[lengthen] += slots * self.rules.slot_seconds
        moved[shorten] -= slots * self.rules.slot_seconds
        return tuple(moved)

    def apply_each(self, headways_seconds: Sequence[int], actions: Ints) -> Ints:
        """As :meth:`apply`, for several moves at once.

        Args:
            headways_seconds: ``(trains - 1,)``: a timetable.
            actions: ``(actions,)``: the moves' numbers.

        Returns:
            ``(actions, trains - 1)``: the headways after each, in seconds.
        """
        lengthen, shorten, slots = self.table[:, actions]
        moved, rows = np.tile(headways_seconds, (len(actions), 1)), np.arange(len(actions))
        moved[rows, lengthen] += slots * self.rules.slot_seconds
        moved[rows, shorten] -= slots * self.rules.slot_seconds
        return moved

    def mask(self, headways_seconds: Sequence[int]) -> Bools:
        """Which moves from a timetable keep the timetable rules.

        Args:
            headways_seconds: ``(trains - 1,)``: a timetable.

        Returns:
            ``(moves,)``: true for those that do.
        """
        mask = self._keeps_headway_rules(headways_seconds)
        if self._further is not None:
            actions, step = np.flatnonzero(mask), max(_CHUNK // self.headways, 1)
            for part in np.split(actions, range(step, len(actions), step)):
                moved = self.apply_each(headways_seconds, part)
                mask[part] = self._further.keeps_further_rules(moved)
        return mask

    def _keeps_headway_rules(self, headways_seconds: Sequence[int]) -> Bools:
        rules, count, change = self.rules, self.headways, self.rules.change_slots
        slots = np.array(headways_seconds) // rules.slot_seconds
        # Row 0 is for a headway that grows, and row 1, with its sign turned, for one that shrinks.
        signed = slots * _SIGNS
        spare = change - (signed[:, 1:] - signed[:, :-1])
        room = self._limits - signed
        np.minimum(room[:, 1:], spare, out=room[:, 1:])
        np.minimum(room[:, :-1], spare[::-1], out=room[:, :-1])
        most = np.minimum(room[0, :, None], room[1])
        # Two neighbours that move apart widen the step between them by twice the amount.
        flat = most.ravel()
        flat[self._adjacent] = np.minimum(flat[self._adjacent], spare >> 1)
        off_diagonal = flat[1:].reshape(count - 1, count + 1)[:, :-1]
        return self._up_to.take(off_diagonal, axis=0, mode="clip").ravel()


def padded(values: np.ndarray, own: Moves, trains: int) -> np.ndarray:
    """A value for each of a line's moves, among zeros, as numbered on a line of so many trains."""
    table = np.zeros((trains - 1, trains - 2, defaults().max_move_slots), values.dtype)
    shape = own.headways, own.headways - 1, own.max_slots
    table[tuple(map(slice, shape))] = values.reshape(shape)
    return table.ravel()
