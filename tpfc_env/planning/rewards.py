"""Rewards. A user's own is any function of the same shape."""

from collections.abc import Callable
from typing import TypeAlias

from tpfc_env.control.evaluation import Evaluation

Reward: TypeAlias = Callable[[Evaluation, Evaluation], float]
"""The reward of a step, from the timetable before it and the one after, before any penalty."""


def improvement(before: Evaluation, after: Evaluation) -> float:
    """The fall in the objective, so that a return is the episode's total gain."""
    return before.objective - after.objective


def objective(before: Evaluation, after: Evaluation) -> float:
    """Minus the objective."""
    return -after.objective


REWARDS: dict[str, Reward] = {"improvement": improvement, "objective": objective}
