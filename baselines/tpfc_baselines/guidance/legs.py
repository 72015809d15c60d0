"""What each leg near a solved timetable is expected to cost, given the solves so far.

The cost is the tangent's change plus a surprise. The guess at the surprise is the leg's strain,
times the ratio of surprise to strain that like legs of that train have shown. A learned agent
corrects that guess from the same features. Costs are in percent of a train's share of the objective.
"""

from typing import NamedTuple

import numpy as np

from tpfc_baselines.guidance.strains import FEATURES as STRAIN_FEATURES
from tpfc_baselines.guidance.strains import squashed, strains
from tpfc_env.arrays import Bools, Floats, Ints
from tpfc_env.control.tangent import Tangent
from tpfc_env.flow.rules import may_hold

FEATURES = 11 + STRAIN_FEATURES

# The pretrained agents learnt on these values, so they are part of those agents and not settings.
_LEAST = 0.02  # added to every strain and surprise, so that their ratio is finite
_CAUTION = 1.4  # the cheapest path picks the legs whose guess is too low
_DOUBT = 0.3  # as many like legs would halve the weight of the strain alone
_INFEASIBLE = 3.0  # times its expected gain: the cost of a leg that surely has no plan


class Guess(NamedTuple):
    """``(legs,)`` surprises, zero for the base's own legs, and their ``(legs, FEATURES)``."""

    surprises: Floats
    features: Floats


class Legs:
    """The legs of some ``trains``, whose periods lie between two columns of the tangent's tables.

    Attributes:
        changes: ``(legs,)``: what the tangent expects each to cost above the base's own.
        moved: ``(legs,)``: whether it differs from the base's.
    """

    def __init__(self, base: Tangent, trains: Ints, starts: Ints, ends: Ints) -> None:
        self.base, self._trains = base, trains
        self.changes: Floats = base.percent * base.changes(trains, starts, ends)
        self._strains = strains(base, trains, starts, ends)
        self._shifts = np.stack([starts - base.columns[trains], ends - base.columns[trains + 1]])
        self.moved: Bools = self._shifts.any(axis=0)
        seconds, rules = base.tangents.seconds, base.tangents.day.scenario.rules
        self._closed = ~may_hold(seconds[ends] - seconds[starts], rules.control_threshold_seconds)
        self._keys = self._key(trains, starts, ends)
        self._order = self._keys.argsort(kind="stable")
        # Over the remembered timetables: likeness and its log ratios; the same leg's count,
        # surprises and ratios; and the blame for having no plan, of like legs and of the same.
        self._sums = np.zeros((7, len(trains)))
        self._ratios: list[float] = []
        self._guess: Guess | None = None

    def path(self, columns: Ints) -> Ints:
        """``(trains,)``: the legs of a timetable's columns, or -1 for one that is not here."""
        wanted = self._key(np.arange(len(columns) - 1), columns[:-1], columns[1:])
        places = self._keys.searchsorted(wanted, sorter=self._order).clip(max=len(self._keys) - 1)
        return np.where(self._keys[self._order[places]] == wanted, self._order[places], -1)

    def surprises(self, solved: Tangent) -> Floats:
        """``(trains,)``: those of another solve. An unmoved train's go to the nearest moved one."""
        differs = solved.columns != self.base.columns
        moved = np.flatnonzero(differs[1:] | differs[:-1])
        found = self.base.percent * self.base.surprises(solved)
        nearest = np.abs(np.arange(len(found))[:, None] - moved).argmin(axis=1)
        return np.bincount(moved[nearest], found, len(found))

    def remember(self, columns: Ints, solved: Tangent | None) -> None:
        """Take in a timetable that was tried, with its solve unless it is infeasible."""
        path = self.path(columns)
        if not (known := (path >= 0) & self.moved[path]).any():
            return
        legs, self._guess = np.flatnonzero(known[self._trains]), None
        trains = self._trains[legs]
        own, theirs = self._shifts[:, legs], self._shifts[:, path[trains]]
        first, last = own - theirs
        size = (np.abs(own) + np.abs(theirs)).sum(axis=0)
        like = np.exp(-3 * (np.abs(first) + np.abs(last) + np.abs(first - last)) / size)
        like *= np.where(self._closed[legs] == self._closed[path[trains]], 1.0, 0.2)
        same, sums = path[known], self._sums
        if solved is None:
            sums[5, legs] += like**2 / np.sqrt(len(same))
            sums[6, same] += 1 / np.sqrt(len(same))
            return
        found, expected = self.surprises(solved) * known, self._strains.cost[path] * known
        self._ratios.append(found.sum() / (expected.sum() + 1e-9))
        ratio = (_blurred(found).clip(0) + _LEAST) / (_blurred(expected) + _LEAST)
        sums[0, legs] += like
        sums[1, legs] += like * np.log(ratio)[trains]
        sums[2:5, same] += np.stack([np.ones(len(same)), found[known], ratio[known]])

    def guess(self) -> Guess:
        """The surprises that the strains and the remembered timetables suggest."""
        self._guess = self._guess or self._new_guess()
        return self._guess

    def _new_guess(self) -> Guess:
        like, logs, same, found, ratios, blame, own_blame = self._sums
        strain, lean = self._strains.cost + _LEAST, logs / (like + _DOUBT)
        times = np.maximum(same, 1)
        guess = _CAUTION * strain * np.where(same > 0, ratios / times, np.exp(lean))
        guess += _INFEASIBLE * blame * (np.abs(self.changes) + guess)
        features = (
            np.log(guess) / 3,
            np.log(strain) / 3,
            squashed(self.changes),
            lean,
            np.log1p(like),
            np.log1p(same),
            squashed(found / times),
            np.log((ratios + (same == 0)) / times) / 2,
            np.sqrt(blame),
            np.sqrt(own_blame),
            np.log((max(sum(self._ratios), 0.0) + 0.5) / (len(self._ratios) + 1)),
        )
        table = np.stack(np.broadcast_arrays(*features), axis=1)
        table = np.hstack([table, self._strains.features], dtype=np.float32)
        return Guess(guess * self.moved, table)

    def _key(self, trains: Ints, starts: Ints, ends: Ints) -> Ints:
        width = len(self.base.tangents.seconds)
        return (trains * width + starts) * width + ends


def _blurred(by_train: Floats) -> Floats:
    """A surprise often falls on a neighbour of the train that causes it."""
    return np.convolve(by_train, [0.25, 0.5, 0.25])[1:-1]
