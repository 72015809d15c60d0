"""Putting riders onto the line whose journeys begin or end off it."""

from collections import Counter
from dataclasses import replace

import numpy as np

from tpfc.importing.feed.journeys import Journeys, Leg
from tpfc.importing.log import Log, some
from tpfc.importing.options import import_defaults
from tpfc.importing.ridership.days import Window
from tpfc.importing.ridership.records import UNKNOWN, Records
from tpfc_env.arrays import Bools, Floats, Ints

_KINDS = {
    "aboard": "Already on board as their train reaches the line, and joining when they would "
    "pass there: {}.",
    "joins": "Changing onto the line, and joining at the interchange when they would reach it: {}.",
    "stays": "Staying on board beyond the line, and leaving where their train leaves it: {}.",
    "quits": "Changing off the line, and leaving at the interchange: {}.",
    "again": "Changing trains within the line, and so counted once for each train: {}.",
    "barred": "Left out, since the feed lets no one board or alight for their trip: {}.",
}
_TRACE = 1e-9  # keeps the destinations of a station that no one enters in the window


class Interchange:
    """Moves each day's records onto the line, and counts who in the ``window`` was moved.

    The window has an entry for each of the ``journeys``' stations, of which the line's are the
    first ``on_line``.
    """

    def __init__(
        self, journeys: Journeys, on_line: int, window: Window, one_direction: bool | None
    ) -> None:
        self._journeys, self._on_line, self._window = journeys, on_line, window
        self._one_direction, self._guessed = one_direction, False
        self._moved: dict[str, Counter[int]] = {kind: Counter() for kind in _KINDS}

    def reroute(
        self, entries: Records | None, rides: Records | None
    ) -> tuple[Records | None, Records | None]:
        """The ``entries`` and ``rides`` as the line sees them. Other routes' riders are unknown."""
        if entries is not None and rides is None:
            rides = self._even_guess(entries)
            if rides is None:
                return replace(entries, origins=self._on_the_line(entries.origins)), None
        assert rides is not None
        assert rides.destinations is not None
        size = len(self._journeys.stations) + 1
        keys = rides.origins.astype(np.int64) % size * size + rides.destinations % size
        keys, pair_of = np.unique(keys, return_inverse=True)
        ends = np.stack(np.divmod(keys, size), axis=1)
        pairs = [(o, d) for o, d in np.where(ends < size - 1, ends, UNKNOWN).tolist()]
        legs = [self._legs(*pair) for pair in pairs]
        table = np.array([leg for own in legs for leg in own], dtype=np.int32)
        pair_of_leg = np.repeat(np.arange(len(pairs)), list(map(len, legs)))
        riders: Floats
        if entries is None:
            rows, items = _matches(pair_of, pair_of_leg)
            rides = self._moved_on(rides, rows, table[items, 0], table[items, 2], 1)
            rides = replace(rides, destinations=table[items, 1])
            riders = np.bincount(items, rides.counts * self._inside(rides), len(table)).astype(
                float
            )
        else:
            origins = np.array(pairs)[:, 0]
            onward = np.bincount(pair_of_leg, table[:, 0] < table[:, 1]) > 0
            shares = self._shares(rides, pair_of, origins, onward)[pair_of_leg]
            entries, riders = self._split(entries, origins[pair_of_leg], table, shares)
            firsts = rides.rows[np.unique(pair_of, return_index=True)[1]][pair_of_leg]
            rides = replace(
                rides,
                rows=firsts,
                origins=table[:, 0],
                destinations=table[:, 1],
                starts=None,
                lengths=None,
                counts=riders + _TRACE * shares,
            )
        self._count(pairs, legs, riders)
        return entries, rides

    def _on_the_line(self, places: Ints) -> Ints:
        return np.where(places < self._on_line, places, UNKNOWN)

    def _legs(self, origin: int, destination: int) -> tuple[Leg, ...]:
        legs = () if UNKNOWN in (origin, destination) else self._journeys.legs(origin, destination)
        return legs or (Leg(origin if origin < self._on_line else UNKNOWN, UNKNOWN),)

    def _even_guess(self, entries: Records) -> Records | None:
        """Equally likely destinations, where people enter the line's trains beyond the line."""
        own = self._journeys.own_trains
        known = entries.origins >= 0
        entered = np.bincount(entries.origins[known], entries.counts[known], len(own)) > 0
        served = own.any(axis=0) | own.any(axis=1)
        if not (entered & served)[self._on_line :].any():
            return None
        one_way = self._one_direction
        if one_way is None:
            one_way = not (entered & served & ~own.any(axis=1)).any()
        origins, ends = np.nonzero(own if one_way else own | own.T)
        self._guessed = True
        return replace(
            entries,
            name="An even guess",
            rows=np.zeros_like(origins),
            origins=origins,
            destinations=ends,
            starts=None,
            lengths=None,
            counts=np.ones(len(origins)),
        )

    def _shares(self, rides: Records, pair_of: Ints, origins: Ints, onward: Bools) -> Floats:
        """Each pair's part of its origin's riders: of those in the window, if it has any there."""
        places = origins + 1

        def unless_none(preferred: Floats, otherwise: Floats) -> Floats:
            return np.where(np.bincount(places, preferred)[places] > 0, preferred, otherwise)

        within = np.bincount(pair_of, rides.counts * self._inside(rides))
        riders = unless_none(within.astype(float), np.bincount(pair_of, rides.counts).astype(float))
        if self._one_direction:
            is_ours = self._journeys.own_trains[origins].any(axis=1)
            riders = unless_none(riders * (onward | ~is_ours), riders)
        totals = np.bincount(places, riders)[places]
        return np.asarray(riders / np.where(totals > 0, totals, 1))

    def _split(
        self, entries: Records, origins: Ints, table: Ints, shares: Floats
    ) -> tuple[Records, Floats]:
        """The entries, split by where and when they join, and each leg's riders in the window."""
        places = np.arange(UNKNOWN, len(self._journeys.stations))
        rest = np.setdiff1d(places, origins[shares > 0])
        ways = np.r_[
            np.c_[origins, table[:, [0, 2]]], np.c_[rest, self._on_the_line(rest), 0 * rest]
        ]
        ways, way_of = np.unique(ways, axis=0, return_inverse=True)
        parts = np.bincount(way_of.ravel(), np.r_[shares, np.ones(len(rest))]).astype(float)
        rows, items = _matches(entries.origins + 1, ways[:, 0] + 1)
        moved = self._moved_on(entries, rows, ways[items, 1], ways[items, 2], parts[items])
        inside = np.bincount(items, entries.counts[rows] * self._inside(moved), len(ways))
        return moved, inside[way_of.ravel()[: len(shares)]] * shares

    def _moved_on(
        self, records: Records, rows: Ints, boards: Ints, seconds: Ints, parts: Floats | int
    ) -> Records:
        """``parts`` of the ``rows``, at the stations ``boards`` so many ``seconds`` later."""
        step = 1 if records.lengths is None else import_defaults().joining_step_seconds
        return replace(
            records,
            rows=records.rows[rows],
            origins=boards,
            starts=None
            if records.starts is None
            else records.starts[rows] + seconds // step * step,
            lengths=None if records.lengths is None else records.lengths[rows],
            counts=records.counts[rows] * parts,
        )

    def _inside(self, records: Records) -> Floats:
        if records.starts is None:
            return np.ones(len(records.origins))
        opens, closes = self._window.opens[records.origins], self._window.closes[records.origins]
        lengths = 1 if records.lengths is None else records.lengths
        before, until = (np.clip(edge - records.starts, 0, lengths) for edge in (opens, closes))
        return np.asarray((until - before) / lengths)

    def _count(
        self, pairs: list[tuple[int, int]], legs: list[tuple[Leg, ...]], riders: Floats
    ) -> None:
        counts, moved = iter(riders.tolist()), self._moved
        for (origin, destination), own in zip(pairs, legs, strict=True):
            for number, (leg, count) in enumerate(zip(own, counts, strict=False)):
                if leg.alights == UNKNOWN and self._journeys.is_barred(origin, destination):
                    moved["barred"][origin] += count
                if leg.boards >= leg.alights:
                    continue
                if number:
                    moved["again"][leg.boards] += count
                elif leg.boards != origin:
                    moved["aboard" if leg.comes_aboard else "joins"][leg.boards] += count
                if leg is own[-1] and leg.alights != destination:
                    moved["stays" if leg.stays_aboard else "quits"][leg.alights] += count

    def passed_through(self) -> list[int]:
        """The stations at which riders join or leave the line without leaving their train."""
        return sorted(self._moved["aboard"] + self._moved["stays"])

    def report(self, log: Log) -> None:
        """Count those who were moved, by kind and station."""
        for kind, sentence in _KINDS.items():
            if moved := +self._moved[kind]:
                stations = self._journeys.stations
                parts = [f"{n:,.0f} at {stations[place].name}" for place, n in moved.most_common()]
                log.ridership.append(sentence.format(f"{moved.total():,.0f} ({some(parts, 6)})"))
        if self._guessed:
            log.assumptions.append(
                "No file gives destinations, so every other station of a rider's trains is equally "
                "likely, on the line or beyond it. The loads depend on this: add an "
                "origin-destination file if you have one."
            )


def _matches(keys: Ints, sorted_keys: Ints) -> tuple[Ints, Ints]:
    """Every pair of a place in ``keys`` and a place in ``sorted_keys`` that hold the same key."""
    sizes = np.bincount(sorted_keys, minlength=keys.max(initial=0) + 1)
    repeats = sizes[keys]
    rows = np.repeat(np.arange(len(keys)), repeats)
    return rows, (sizes.cumsum()[keys] - repeats.cumsum())[rows] + np.arange(len(rows))
