"""Stopping rules. A rule is any function of the evaluator that says whether the run is over."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from tpfc_env import Evaluator, InputError

Stop: TypeAlias = Callable[[Evaluator], bool]
"""Is asked before each solve, and returns true to end the run. A :class:`Budget` is one."""


@dataclass(frozen=True)
class Budget:
    """Stop at whichever comes first of those given.

    Attributes:
        solves: Distinct timetables solved since the run began, the first included.
        seconds: Wall time since the run began.
        stall: Solves since the last new record.

    Raises:
        InputError: If a limit is not above zero.
    """

    solves: int | None = None
    seconds: float | None = None
    stall: int | None = None

    def __post_init__(self) -> None:
        for name, limit in vars(self).items():
            if limit is not None and not limit > 0:
                raise InputError(f"The budget of {name} is {limit}. Make it above zero.")

    def __call__(self, evaluator: Evaluator) -> bool:
        record = evaluator.trace[-1].solves if evaluator.trace else 0
        return (
            (self.solves is not None and evaluator.solves >= self.solves)
            or (self.seconds is not None and evaluator.seconds >= self.seconds)
            or (self.stall is not None and evaluator.solves - record >= self.stall)
        )
