"""Steps that move many trains at once: cheap paths through the legs near a solved base."""

from collections import deque
from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from tpfc_baselines.guidance.clearing import Clearing
from tpfc_baselines.guidance.legs import Legs
from tpfc_env import Evaluation, Evaluator
from tpfc_env.arrays import Bools, Floats, Ints
from tpfc_env.control.backlogs import columns_of
from tpfc_env.control.tangent import Tangent, Tangents
from tpfc_env.evaluator import TOLERANCE
from tpfc_env.timetables import cheapest_allowed
from tpfc_env.timetables.lattice import lattice

# The pretrained agents learnt on these values, so they are part of those agents and not settings.
_RADIUS, _STRIDES = 4, 7  # strides that a train may move; and those in a mean headway, when coarse
_NOISE = 0.2  # the standard deviation of the log of each surprise, at the first try
_TRIES, _HOPE = 8, 0.7  # each takes the surprises to be this share of the last one's
_DRAW_NOISE = 0.03, 0.6  # of the paths drawn about the cheapest, as a share of a leg's cost
_PATIENCE = 6  # steps that fail, before a base is taken for the bottom of its valley
_LONG_WAY = 0.01  # of the objective: after a gain as large, the next step is a coarse one
_VALLEY = 0.06  # of the span: timetables whose headways differ by less in all share a valley
_FAR = 1.15  # times the best objective: no step leaves from a solve above it
# A step out of the searched valleys goes further, hopes for more, and need not beat its base.
_OUT_RADIUS, _OUT_FIRST_TRY, _OUT_ABOVE = 9, 2, 1.05
_REMEMBERED, _BASES = 16, 64  # solves


class Around:
    """The timetables near one base. With ``valleys`` they lie further off, and outside those.

    Attributes:
        legs: What each is expected to cost.
        brief: Whether one failure ends the steps: they are coarse, or lead out of the valleys.
        to_beat: The objective below which a step succeeds.
        failures: The steps from here that have not.
    """

    def __init__(
        self, evaluator: Evaluator, base: Tangent, stride: int, valleys: Sequence[Tangent] = ()
    ) -> None:
        self._evaluator, self.base, self.valleys = evaluator, base, valleys
        self.brief, self.failures = stride > 1 or bool(valleys), 0.0
        self.to_beat = _objective(base) * (_OUT_ABOVE if valleys else 1.0)
        radius, headways = _OUT_RADIUS if valleys else _RADIUS, base.evaluation.headways_seconds
        network = self._network = lattice(evaluator.scenario, headways, radius, stride)
        self._periods = network.trains, network.starts + 1, network.slots + 1
        self.legs = Legs(base, *self._periods)
        self._clearing = Clearing(evaluator.backlogs, network, self.legs.paths(base.columns))

    def paths(self, random: np.random.Generator, draws: int = 0) -> Iterator[Ints]:
        """Rows of headways, ever more hopeful: the cheapest path, and ``draws`` about it."""
        evaluator, network, surprises = self._evaluator, self._network, self.legs.surprises()
        scenario, known = evaluator.scenario, self.base.evaluation.headways_seconds
        first = _OUT_FIRST_TRY if self.valleys else 0
        for attempt in range(first, _TRIES):
            noise = np.exp(random.normal(size=len(surprises)) * _NOISE * (1 + attempt / 2))
            costs = self.legs.changes + _HOPE**attempt * surprises * noise
            cheapest = partial(self._clearing.cheapest, costs)
            found = cheapest_allowed(scenario, network, cheapest, known, rounds=1)
            rows = np.array([found.headways_seconds])
            if draws:
                size = np.median(np.abs(costs[self.legs.paths(columns_of(scenario, rows))])) + 0.05
                totals = network.forward(costs + found.fence + self._barred)
                drawn = network.draw(totals, random, size * np.geomspace(*_DRAW_NOISE, draws))
                rows = np.unique(np.vstack([rows, network.seconds[drawn[:, 1:]]]), axis=0)
            yield self.worth_trying(rows[scenario.allows(rows)])

    def worth_trying(self, timetables: Ints) -> Ints:
        """The rows without those that are solved, sure to be infeasible, or in the ``valleys``."""
        known = [self._evaluator.known(tuple(row)) is not None for row in timetables.tolist()]
        near = [_near(timetables, valley) for valley in self.valleys]
        new = timetables[~np.vstack([np.array(known, dtype=bool), *near]).any(axis=0)]
        return new[~self._evaluator.backlogs.rule_out(new)]

    @cached_property
    def _barred(self) -> Floats:
        return 1e6 * self._evaluator.backlogs.barred(*self._periods)


class Steps:
    """Chooses the base of one run's steps: the best solve that is not in a searched valley.

    Where no good one is left, a step leads from the best solve out of those valleys.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self.tangents = evaluator, Tangents(evaluator.formulation)
        self._tried: deque[tuple[Ints, Tangent | None]] = deque(maxlen=_REMEMBERED)
        self._bases: list[Tangent] = []
        self._searched: list[Tangent] = []
        self._around: Around | None = None
        scenario, self._go_far, self._no_way_out = evaluator.scenario, True, 0
        mean_slots = np.mean(scenario.headways_seconds) / scenario.rules.slot_seconds
        self._stride = max(min(round(mean_slots / _STRIDES), scenario.rules.change_slots), 1)

    def observe(self, evaluation: Evaluation, stepped: bool = False) -> None:
        """Take in a solve, which ``stepped`` says is of a step from the present base."""
        solved, around = (
            Tangent(self.tangents, evaluation) if evaluation.feasible else None,
            self._around,
        )
        tried = columns_of(self._evaluator.scenario, np.array(evaluation.headways_seconds)), solved
        self._tried.append(tried)
        if solved is not None and not any(_within(solved, end) for end in self._searched):
            self._bases = sorted([*self._bases, solved], key=_objective)[:_BASES]
        if around is None:
            return
        if (base := self._next_base()) is not (None if around.valleys else around.base):
            self._go_far = base is None or _objective(base) < (1 - _LONG_WAY) * around.to_beat
            self._bases = [other for other in self._bases if not (stepped and other is around.base)]
            self._around = None
        elif stepped and not around.valleys and evaluation.objective < around.to_beat - TOLERANCE:
            self._leave(around.base)  # for it leads into a searched valley
        else:
            around.failures += stepped
            around.legs.remember(*tried)

    def give_up(self) -> None:
        """Say that the present base offers no step."""
        assert self._around is not None
        self._around.failures = _PATIENCE
        self._no_way_out += bool(self._around.valleys)

    def around(self) -> Around | None:
        """Where the next step leaves from, or ``None`` if none is left."""
        if (around := self._around) and around.brief and around.failures >= 1:
            self._around, self._go_far = None, bool(around.valleys)
        elif around and around.failures >= _PATIENCE:
            self._leave(around.base)
        if self._around is None:
            if base := self._next_base():
                self._around = Around(self._evaluator, base, self._stride if self._go_far else 1)
            elif self._searched and self._no_way_out < _PATIENCE:
                best = min(self._searched, key=_objective)
                self._around = Around(self._evaluator, best, self._stride, tuple(self._searched))
            else:
                return None
            for tried in self._tried:
                self._around.legs.remember(*tried)
        return self._around

    def _next_base(self) -> Tangent | None:
        assert self._evaluator.best is not None
        good = self._bases and _objective(self._bases[0]) <= _FAR * self._evaluator.best.objective
        return self._bases[0] if good else None

    def _leave(self, base: Tangent) -> None:
        self._searched = [*self._searched[-_BASES:], base]
        self._bases = [other for other in self._bases if not _within(other, base)]
        self._around, self._go_far = None, True


def _near(timetables: Ints, end: Tangent) -> Bools:
    headways = end.periods_seconds[1:]
    return np.asarray(np.abs(timetables - headways).sum(axis=-1) <= _VALLEY * headways.sum())


def _within(solved: Tangent, end: Tangent) -> bool:
    """Whether a solve is near the end of a search, and no better."""
    near = _near(np.array(solved.evaluation.headways_seconds), end)
    return bool(near and _objective(solved) > _objective(end) - TOLERANCE)


def _objective(solved: Tangent) -> float:
    return solved.evaluation.objective
