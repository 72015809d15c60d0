"""The allowed timetable nearest to wanted departures, where no allowed one is known to start from.

It is a small integer program with no passengers in it. Each trip has its slot and its distance from
the wanted one, and each terminal of a railway chooses a stock.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from tpfc_env import Railway, Scenario
from tpfc_env.arrays import Floats, Ints
from tpfc_env.scenario import Headways
from tpfc_env.scenario.circulation import Circulation, Links
from tpfc_env.scenario.fleet import INSTANT
from tpfc_env.scenario.railway import directions_of
from tpfc_env.scenario.services import GapRule

_STOCK_MARGIN = 2  # how far a stock may stray from the wanted timetable's, beyond what must go
_OPTIONS = {"mip_rel_gap": 0.5, "node_limit": 200}  # any near timetable will do for a start


def respaced(
    line: Scenario | Railway, loose: Sequence[Scenario], wanted: Sequence[Floats], fleet: int | None
) -> list[Headways] | None:
    """Each direction's headways under the rules of ``line``, or ``None`` if none is found.

    Args:
        line: Gives the rules, and a railway's terminals.
        loose: Each direction with its new trips and their services.
        wanted: ``(trips,)`` for each direction: slots after its first, which need not be whole.
        fleet: The trains that there are, if they are limited.
    """
    program = _Program(loose, wanted)
    for trips, own, ruled in zip(program.trips, loose, directions_of(line), strict=True):
        _keep_headways(program, trips, ruled)
        if ruled.services and (most := ruled.services.max_gap_seconds):
            _keep_gaps(program, trips, own, most)
    if isinstance(line, Railway):
        _keep_circulation(program, Circulation(loose, line.terminals), fleet)
    elif fleet is not None:
        _keep_fleet(program, loose[0], fleet)
    if (slots := program.solve()) is None:
        return None
    seconds = slots * program.slot_seconds
    return [tuple(np.diff(seconds[trips]).tolist()) for trips in program.trips]


def gap_rule(scenario: Scenario, seconds: int = 0) -> GapRule:
    """The rule that knows the times between the trains that serve each journey."""
    first = scenario.first_departure_seconds - scenario.previous_departure_seconds
    return GapRule(seconds, scenario.line, scenario.groups, scenario.travelled, first)


class _Program:
    """Its first columns are the trips' slots, and the next their distances from the wanted."""

    def __init__(self, loose: Sequence[Scenario], wanted: Sequence[Floats]) -> None:
        counts, aim = [each.trains for each in loose], np.concatenate(wanted)
        self.trips = [np.arange(*ends) for ends in pairwise(np.cumsum([0, *counts]))]
        self.slot_seconds = np.repeat([each.rules.slot_seconds for each in loose], counts)
        self._first_seconds = np.repeat([each.first_departure_seconds for each in loose], counts)
        self.wanted_seconds = self._first_seconds + aim * self.slot_seconds
        early, late = np.concatenate([*map(_reach, loose)], axis=1)
        self._low, self._high = [*early, *[0] * len(aim)], [*late, *[np.inf] * len(aim)]
        self._rows: list[tuple[Ints, Floats, float, float]] = []
        for trip, slot in enumerate(aim):
            self.add([trip, len(aim) + trip], [1, 1], least=slot)
            self.add([trip, len(aim) + trip], [1, -1], most=slot)

    def add(
        self,
        columns: Sequence[int] | Ints,
        factors: Sequence[float] | Floats,
        least: float = -np.inf,
        most: float = np.inf,
    ) -> None:
        """A limit on a weighted sum."""
        self._rows.append((np.asarray(columns), np.asarray(factors, dtype=float), least, most))

    def choice(self, count: int) -> Ints:
        """New columns, of which one is 1 and the others are 0."""
        columns = len(self._low) + np.arange(count)
        self._low, self._high = self._low + [0] * count, self._high + [1] * count
        self.add(columns, np.ones(count), 1, 1)
        return columns

    def link(self, links: Links, chosen: int | None = None) -> None:
        """Least times between trips, which hold only if the column ``chosen`` is 1."""
        slot, first = self.slot_seconds, self._first_seconds
        for earlier, later, seconds in zip(*links, strict=True):
            unit = np.gcd(slot[earlier], slot[later])
            ahead, behind = slot[later] // unit, slot[earlier] // unit
            least = np.ceil((seconds - first[later] + first[earlier] - INSTANT) / unit)
            anyway = ahead * self._low[later] - behind * self._high[earlier]
            if least > anyway and chosen is None:
                self.add([later, earlier], [ahead, -behind], least)
            elif least > anyway and chosen is not None:
                self.add([later, earlier, chosen], [ahead, -behind, anyway - least], anyway)

    def solve(self) -> Ints | None:
        """``(trips,)``: the slots."""
        columns, factors, least, most = zip(*self._rows, strict=True)
        rows = np.repeat(np.arange(len(columns)), [*map(len, columns)])
        entries = np.concatenate(factors), (rows, np.concatenate(columns))
        matrix = coo_array(entries, shape=(len(columns), len(self._low)))
        is_distance = np.isinf(self._high)
        found = milp(
            is_distance.astype(float),
            integrality=~is_distance,
            bounds=Bounds(self._low, self._high),
            constraints=LinearConstraint(matrix, least, most),
            options=dict(_OPTIONS),
        )
        return None if found.x is None else np.rint(found.x[: len(self.slot_seconds)]).astype(int)


def _reach(scenario: Scenario) -> Ints:
    """``(2, trains)``: the earliest and the latest slot that the headways leave each train."""
    rules, before = scenario.rules, np.arange(scenario.trains)
    span, after = sum(scenario.headways_seconds) // rules.slot_seconds, before[::-1]
    early = np.maximum(before * rules.min_slots, span - after * rules.max_slots)
    return np.array([early, np.minimum(before * rules.max_slots, span - after * rules.min_slots)])


def _keep_headways(program: _Program, trips: Ints, scenario: Scenario) -> None:
    rules = scenario.rules
    for pair in pairwise(trips):
        program.add(pair, [-1, 1], rules.min_slots, rules.max_slots)
    for trip in trips[1:-1]:
        program.add(trip + np.arange(-1, 2), [1, -2, 1], -rules.change_slots, rules.change_slots)


def _keep_gaps(program: _Program, trips: Ints, scenario: Scenario, most_seconds: int) -> None:
    """Each gap is linear in the departures, so its factors show when they move one at a time."""
    gaps, slot = gap_rule(scenario).gaps_seconds, scenario.rules.slot_seconds
    fixed = gaps(np.zeros(len(trips)))
    for factors, seconds in zip((gaps(np.eye(len(trips))) - fixed).T, fixed, strict=True):
        used = factors != 0
        program.add(trips[used], factors[used], most=(most_seconds - seconds) // slot)


def _keep_fleet(program: _Program, scenario: Scenario, fleet: int) -> None:
    """Each trip beyond the fleet takes the train that the wanted timetable has had free longest."""
    begins = scenario.fleet_rule.begins_seconds
    ends = begins + scenario.fleet_rule.held_seconds
    taker = np.argsort(program.wanted_seconds + begins, kind="stable")[fleet:]
    giver = np.argsort(program.wanted_seconds + ends, kind="stable")[:-fleet]
    program.link(Links(giver, taker, ends[giver] - begins[taker]))


def _keep_circulation(program: _Program, circulation: Circulation, fleet: int | None) -> None:
    wanted = circulation.stocks(program.wanted_seconds)
    excess = 0 if fleet is None else max(int(wanted.sum()) - fleet, 0)
    columns, stocks = [], []
    for turn, own in zip(circulation.turns, wanted, strict=True):
        near = [s for s in turn.stocks if -excess - _STOCK_MARGIN <= s - own <= _STOCK_MARGIN]
        for column, stock in zip(program.choice(len(near)), near, strict=True):
            program.link(circulation.links_at(turn, stock), column)
            columns.append(column)
            stocks.append(stock)
    if fleet is not None:
        program.add(columns, stocks, most=fleet)
