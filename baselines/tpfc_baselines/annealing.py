"""Simulated annealing on the environment's moves."""

import numpy as np
from pydantic import PositiveFloat, PositiveInt

from tpfc_baselines.result import Result
from tpfc_baselines.search import Search
from tpfc_baselines.settings import Overrides, method_settings
from tpfc_baselines.stop import Stop
from tpfc_env import Evaluator
from tpfc_env.settings import Settings


class AnnealingSettings(Settings):
    """See ``configs/methods/annealing.toml``."""

    first_temperature: PositiveFloat
    last_temperature: PositiveFloat
    cooling_steps: PositiveInt


def annealing(
    evaluator: Evaluator, stop: Stop, seed: int = 0, settings: Overrides = None
) -> Result:
    """Accept a worse neighbour less and less often; then heat up again at the best timetable.

    Args:
        evaluator: Scores the timetables, and counts the solves.
        stop: When to stop: a :class:`Budget`, or a function of the evaluator.
        seed: Seeds the random choices.
        settings: Values in place of those of ``configs/methods/annealing.toml``.

    Returns:
        The best timetable found, with its control plan.

    Raises:
        InputError: If a setting has a fault.
        InfeasibleError: If no feasible timetable is found.
    """
    options = method_settings(AnnealingSettings, "annealing", settings)
    temperatures = np.geomspace(
        options.first_temperature, options.last_temperature, options.cooling_steps
    )
    with Search("annealing", evaluator, stop, seed) as search:
        search.start()
        while True:
            current, value = search.best.headways_seconds, search.best.objective
            for temperature in temperatures:
                (neighbour,) = search.neighbours(current, 1)
                tried = search.objective(neighbour)
                # The Metropolis rule on the relative rise, which suits an objective of any size.
                if tried <= value * (1 + temperature * search.random.exponential()):
                    current, value = neighbour, tried
    return search.result()
