"""A short local search on the replay of a solved plan, which costs no solve."""

import numpy as np

from tpfc_baselines.guidance.replay import replay
from tpfc_baselines.guidance.steps import Around
from tpfc_env.arrays import Floats, Ints

# The pretrained agents learnt on these values, so they are part of those agents and not settings.
_ROUNDS, _DRAWN, _TRIED = 4, 400, 100  # and in each, the moves that are drawn, and replayed
_MEAN_BLOCK = 3  # trains that a move shifts
_JOINED = 10  # of a round's best moves are made together, as far as they shift other trains


def climb(around: Around, start: Ints, random: np.random.Generator) -> tuple[Ints, Floats]:
    """Timetables worth trying, from random moves about the best so far, and their replays."""
    scenario = around.base.tangents.day.scenario
    rows, values = start[None], replay(around.base, start[None])
    for _ in range(_ROUNDS):
        centre, value = rows[values.argmin()], values.min()
        moves = _random_moves(random, len(start), scenario.rules.change_slots)
        tried = np.unique(centre + scenario.rules.slot_seconds * moves, axis=0)
        tried = random.permutation(tried[scenario.allows(tried)])[:_TRIED]
        tried = around.worth_trying(tried)
        found = replay(around.base, tried)
        better = found.argsort()[: min(np.count_nonzero(found < value), _JOINED)]
        joined = centre + _together(tried[better] - centre)
        joined = around.worth_trying(joined[scenario.allows(joined)])
        rows = np.vstack([rows, tried[better], joined])
        values = np.r_[values, found[better], replay(around.base, joined)]
    return rows[1:], values[1:]


def _random_moves(random: np.random.Generator, headways: int, most_slots: int) -> Ints:
    """``(moves, headways)``: slots gained and lost. Most shift a few trains by one slot."""
    first, each = random.integers(headways, size=_DRAWN), np.arange(_DRAWN)
    last = first + random.geometric(1 / _MEAN_BLOCK, _DRAWN) ** random.choice([1, 1, 2], _DRAWN)
    slots = random.geometric(0.6, _DRAWN).clip(max=max(most_slots, 1)) * random.choice(
        [-1, 1], _DRAWN
    )
    moves = np.zeros((_DRAWN, headways), dtype=np.intp)
    moves[each, first] += slots
    moves[each, last.clip(max=headways - 1)] -= slots
    return moves


def _together(moves: Ints) -> Ints:
    """The running sums of the moves, without those that shift a train which an earlier one does."""
    kept, taken = [], np.zeros(moves.shape[1], dtype=bool)
    for number, shifted in enumerate(moves.cumsum(axis=1) != 0):
        if not (shifted & taken).any():
            kept.append(number)
            taken |= np.convolve(shifted, [1, 1, 1])[1:-1] > 0
    return moves[kept].cumsum(axis=0)[1:]
