"""Steps that move many trains at once: the cheapest path through the legs near a solved base."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from tpfc_baselines.guidance.clearing import Clearing
from tpfc_baselines.guidance.legs import Legs
from tpfc_env import Evaluation, Evaluator, Headways
from tpfc_env.arrays import Floats, Ints
from tpfc_env.control.tangent import Tangent, Tangents
from tpfc_env.evaluator import TOLERANCE
from tpfc_env.timetables import Network, band, cheapest_allowed

P = dict(reach=0.6, links=60000, o0=1.0, noise=0.2, decay=0.7, tries=8, patience=6, near=0.06, mem=16, back=0.5, first=2, cap=8)


@dataclass(eq=False)
class _Around:
    """The band about one base, and how many steps from it have failed."""

    network: Network
    clearing: Clearing
    legs: Legs
    failures: int = 0


class Steps:
    """One run's steps. They leave from the best solve that is not in a valley already searched."""

    def __init__(self, evaluator: Evaluator, random: np.random.Generator) -> None:
        self._evaluator, self._random = evaluator, random
        self._tangents = Tangents(evaluator.formulation)
        self._tried: deque[tuple[Ints, Tangent | None]] = deque(maxlen=P["mem"])
        self._bases: list[Tangent] = []
        self._searched: list[Tangent] = []
        self._around: _Around | None = None

    def observe(self, evaluation: Evaluation) -> Tangent | None:
        """Take in a solve, and give it back taken apart unless it is infeasible."""
        solved = Tangent(self._tangents, evaluation) if evaluation.feasible else None
        columns = np.r_[0, self._evaluator.scenario.slots(evaluation.headways_seconds) + 1]
        self._tried.append((columns, solved))
        if solved is not None and not any(self._within(solved, end) for end in self._searched):
            self._bases = sorted([*self._bases, solved], key=_objective)[:64]
        if self._around and self._bases and self._around.legs.base is self._bases[0]:
            self._around.legs.remember(columns, solved)
        else:
            self._around = None
        return solved

    def legs(self) -> Legs | None:
        """Those of the next step, or ``None`` if every solve lies in a searched valley."""
        if self._around and self._around.failures >= P["patience"]:
            self._searched.append(end := self._around.legs.base)
            self._bases = [base for base in self._bases if not self._within(base, end)]
            self._around = None
        if self._around is None and self._bases:
            self._around = self._look_around(self._bases[0])
        return self._around and self._around.legs

    def propose(self, surprises: Floats) -> Headways | None:
        """An unsolved timetable that may beat the base, given a surprise for each of the legs."""
        around, evaluator = self._around, self._evaluator
        assert around is not None
        around.failures += 1
        base = around.legs.base.evaluation
        for attempt in range(P["tries"]):
            noise = self._random.normal(size=len(surprises)) * P["noise"] * (1 + attempt / 2)
            costs = around.legs.changes + P["o0"] * P["decay"] ** attempt * surprises * np.exp(noise)
            found = cheapest_allowed(
                evaluator.scenario,
                around.network,
                lambda more, costs=costs: around.clearing.cheapest(costs + more),
                base.headways_seconds,
                rounds=2,
            ).headways_seconds
            if (
                evaluator.known(found) is None
                and not evaluator.backlogs.rule_out(np.array([found]))[0]
                and evaluator.lower_bounds([found], base.objective)[0] < base.objective - TOLERANCE
            ):
                return found
        around.failures = P["patience"]
        return None

    def _look_around(self, base: Tangent) -> _Around:
        scenario, headways = self._evaluator.scenario, base.evaluation.headways_seconds
        radius = max(round(P["reach"] * np.mean(headways) / scenario.rules.slot_seconds), 2)
        network = band(scenario, headways, radius, P["links"])
        legs = Legs(base, network.trains, network.starts + 1, network.slots + 1)
        for tried in self._tried:
            legs.remember(*tried)
        return _Around(network, Clearing(self._evaluator.backlogs, network), legs)

    def _within(self, solved: Tangent, end: Tangent) -> bool:
        """Whether a solve is near the end of a search, and no better."""
        apart = np.abs(solved.periods_seconds - end.periods_seconds).sum()
        near = apart <= P["near"] * end.periods_seconds.sum()
        return bool(near and _objective(solved) > _objective(end) - TOLERANCE)


def _objective(solved: Tangent) -> float:
    return solved.evaluation.objective
