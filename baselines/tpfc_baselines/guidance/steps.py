"""Steps that move many trains at once, on the prices of the best solve so far."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tpfc_baselines.guidance.clearing import Clearing
from tpfc_baselines.guidance.strains import percent_of_share, squashed, strains
from tpfc_env import Evaluation, Evaluator, Headways
from tpfc_env.arrays import Bools, Floats, Ints
from tpfc_env.control.tangent import Tangent, Tangents
from tpfc_env.evaluator import TOLERANCE
from tpfc_env.timetables import band, cheapest_allowed

P = dict(reach=0.6, links=60000, scale=1.0, o0=0.8, noise=0.3, decay=0.7, tries=8, prior=0.3, inf=1.0)
_REMEMBERED = 24


class Legs:
    def __init__(self, base: Tangent, backlogs) -> None:
        scenario, headways = base.tangents.day.scenario, base.evaluation.headways_seconds
        radius = max(round(P["reach"] * np.mean(headways) / scenario.rules.slot_seconds), 2)
        self.base, self.unit = base, percent_of_share(base)
        network = self.network = band(scenario, headways, radius, P["links"])
        self.clearing = Clearing(backlogs, network)
        self.trains, self.starts, self.ends = network.trains, network.starts + 1, network.slots + 1
        self.changes = self.unit * base.changes(self.trains, self.starts, self.ends)
        self.strains = strains(base, self.trains, self.starts, self.ends)
        self.shifts = self.starts - base.columns[self.trains], self.ends - base.columns[self.trains + 1]
        self.moved = (self.shifts[0] != 0) | (self.shifts[1] != 0)
        self.closed = network.seconds > scenario.rules.control_threshold_seconds
        self.sums = np.zeros((7, len(self.trains)))
        self.total = np.zeros(2)
        self.seen = 0

    def path(self, headways: Headways) -> Ints:
        scenario = self.base.tangents.day.scenario
        path = self.network.find(np.arange(scenario.trains), scenario.slots(headways), np.r_[0, headways])
        path[0] = 0
        return path

    def surprises(self, solved: Tangent) -> Floats:
        differs = solved.columns != self.base.columns
        moved = np.flatnonzero(differs[1:] | differs[:-1])
        found = self.unit * self.base.surprises(solved)
        nearest = np.abs(np.arange(len(found))[:, None] - moved).argmin(axis=1)
        return np.bincount(moved[nearest], found, len(found))

    def remember(self, headways: Headways, solved: Tangent | None) -> None:
        path = self.path(headways)
        known = (path >= 0) & self.moved[path]
        if not known.any():
            return
        own = path[self.trains]
        first, last = (self.shifts[n] - self.shifts[n][own] for n in (0, 1))
        size = np.abs(self.shifts[0]) + np.abs(self.shifts[1]) + np.abs(self.shifts[0][own]) + np.abs(self.shifts[1][own])
        apart = (np.abs(first) + np.abs(last) + np.abs(first - last)) / np.maximum(size, 1)
        like = np.exp(-3 * apart) * known[self.trains] * np.where(self.closed == self.closed[own], 1, 0.2)
        if solved is None:
            self.sums[5] += like**2 / np.sqrt(known.sum())
            self.sums[6] += (like == 1) / np.sqrt(known.sum())
            return
        found, expected = self.surprises(solved) * known, self.strains.cost[path] * known
        self.total += found.sum() / (expected.sum() + 1e-9) * 1.0, 1.0
        near = [np.convolve(v, [0.25, 0.5, 0.25], "same") for v in (found, expected)]
        ratio = (near[0].clip(0) + 0.02) / (near[1] + 0.02)
        self.sums[0] += like
        self.sums[1] += like * np.log(ratio)[self.trains]
        self.sums[2] += (like == 1)
        self.sums[3] += (like == 1) * found[self.trains]
        self.sums[4] += (like == 1) * ratio[self.trains]

    def forecast(self) -> tuple[Floats, Floats]:
        like, logs, same, found, ratio, failed, failed_same = self.sums
        cost = self.strains.cost + 0.02
        local = logs / (like + P["prior"])
        guess = P["scale"] * cost * np.exp(local)
        seen = np.maximum(same, 1)
        guess = np.where(same > 0, cost * ratio / seen, guess)
        guess = guess + P["inf"] * 3 * failed * (np.abs(self.changes) + guess)
        run = np.log((self.total[0].clip(0) + 0.5) / (self.total[1] + 1))
        more = np.stack(np.broadcast_arrays(np.log(guess) / 3, np.log(cost) / 3, squashed(self.changes), local, np.log1p(like), np.log1p(same), squashed(found / seen), np.log((ratio + (same == 0)) / seen) / 2, np.sqrt(failed), np.sqrt(failed_same), run), axis=1)
        return guess * self.moved, np.hstack([more, self.strains.features], dtype=np.float32)


class Steps:
    def __init__(self, evaluator: Evaluator, random: np.random.Generator) -> None:
        self._evaluator, self._random = evaluator, random
        self._tangents = Tangents(evaluator.formulation)
        self._tried = deque(maxlen=_REMEMBERED)
        self._legs = None
        self._fresh = 0

    def observe(self, evaluation: Evaluation) -> None:
        solved = Tangent(self._tangents, evaluation) if evaluation.feasible else None
        self._tried.append((evaluation.headways_seconds, solved))
        self._fresh += 1

    def legs(self) -> Legs:
        best = self._evaluator.best
        if self._legs is None or self._legs.base.evaluation is not best:
            self._legs, self._fresh = Legs(Tangent(self._tangents, best), self._evaluator.backlogs), len(self._tried)
        for tried in list(self._tried)[max(len(self._tried) - self._fresh, 0):]:
            self._legs.remember(*tried)
        self._fresh = 0
        return self._legs

    def propose(self, surprises: Floats) -> Headways | None:
        legs, evaluator = self._legs, self._evaluator
        network, best = legs.network, evaluator.best
        for attempt in range(P["tries"]):
            noise = self._random.normal(size=len(surprises)) * P["noise"] * (1 + attempt / 2)
            costs = legs.changes + P["o0"] * P["decay"] ** attempt * surprises * np.exp(noise)
            found = cheapest_allowed(evaluator.scenario, network, lambda more: legs.clearing.cheapest(costs + more), best.headways_seconds, 2).headways_seconds
            if evaluator.known(found) is None and not evaluator.backlogs.rule_out(np.array([found]))[0] and evaluator.lower_bounds([found], best.objective)[0] < best.objective - TOLERANCE:
                return found
        return None
