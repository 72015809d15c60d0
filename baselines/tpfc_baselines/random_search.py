"""Random search: the floor that any method should beat."""

from math import inf

from pydantic import PositiveInt

from tpfc_baselines.result import Result
from tpfc_baselines.search import Search
from tpfc_baselines.settings import Overrides, method_settings
from tpfc_baselines.stop import Stop
from tpfc_env import Evaluator
from tpfc_env.settings import Settings


class RandomSettings(Settings):
    """See ``configs/methods/random.toml``."""

    walk_steps: PositiveInt


def random_search(
    evaluator: Evaluator, stop: Stop, seed: int = 0, settings: Overrides = None
) -> Result:
    """Random walks from the original timetable, as a random policy makes in the environment.

    Args:
        evaluator: Scores the timetables, and counts the solves.
        stop: When to stop: a :class:`Budget`, or a function of the evaluator.
        seed: Seeds the random choices.
        settings: Values in place of those of ``configs/methods/random.toml``.

    Returns:
        The best timetable found, with its control plan.

    Raises:
        InputError: If a setting has a fault.
        InfeasibleError: If no feasible timetable is found.
    """
    options = method_settings(RandomSettings, "random", settings)
    with Search("random", evaluator, stop, seed) as search:
        start = search.start().headways_seconds
        while True:
            current = start
            for _ in range(options.walk_steps):
                (neighbour,) = search.neighbours(current, 1)
                if search.objective(neighbour) < inf:
                    current = neighbour
    return search.result()
