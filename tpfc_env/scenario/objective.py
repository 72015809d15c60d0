"""What a plan is judged by: the weight of each indicator."""

from dataclasses import dataclass
from math import inf
from numbers import Real

from tpfc_env.errors import InputError
from tpfc_env.scenario.defaults import DEFAULTS
from tpfc_env.settings import suggest

OBJECTIVES = tuple(DEFAULTS.objectives)
WEIGHTS = ("imbalance_weight", "load_weight", "wait_weight", "crowding_weight")


@dataclass(frozen=True)
class Objective:
    """The weights of imbalance, load deviation, mean wait and crowded minutes.

    Attributes:
        kind: ``"paper"`` or ``"passengers"``. It fills in each weight that is not given.
        imbalance_weight: On the mean square of trains missed.
        load_weight: On load deviation. One that stays ``None`` is the paper's ratio.
        wait_weight: On the mean wait, in minutes.
        crowding_weight: On a passenger's minutes above rated capacity.

    Raises:
        InputError: If the kind is unknown, or a weight is no number of zero or more.
    """

    kind: str = DEFAULTS.objective
    imbalance_weight: float | None = None
    load_weight: float | None = None
    wait_weight: float | None = None
    crowding_weight: float | None = None

    def __post_init__(self) -> None:
        if self.kind not in OBJECTIVES:
            raise InputError(
                f"kind is {self.kind!r}. Choose from {', '.join(OBJECTIVES)}."
                f"{suggest(str(self.kind), OBJECTIVES)}"
            )
        for name in WEIGHTS:
            if (weight := getattr(self, name)) is None:
                weight = DEFAULTS.objectives[self.kind].get(name)
            check_weight(name, weight)
            object.__setattr__(self, name, None if weight is None else float(weight))


def check_weight(name: str, weight: object) -> None:
    """Refuse a weight that is set, but is no finite number of zero or more."""
    if weight is not None and not (isinstance(weight, Real) and 0 <= float(weight) < inf):
        raise InputError(f"{name} is {weight!r}. Make it a number, zero or more.")
