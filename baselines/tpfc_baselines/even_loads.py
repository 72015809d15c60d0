"""The timetable with the most even loads, at the cost of one solve."""

import logging

from tpfc_baselines.result import Result
from tpfc_baselines.search import Search
from tpfc_baselines.settings import Overrides, method_settings
from tpfc_baselines.stop import Stop
from tpfc_env import Evaluator, Headways, Scenario
from tpfc_env.settings import Settings
from tpfc_env.timetables import even_loads_timetable


class EvenLoadsSettings(Settings):
    """See ``configs/methods/even-loads.toml``."""

    within_threshold: bool


def even_loads(
    evaluator: Evaluator, stop: Stop, seed: int = 0, settings: Overrides = None
) -> Result:
    """Solve the timetable that has the least load deviation if no one is ever left behind.

    Args:
        evaluator: Scores the timetables, and counts the solves.
        stop: When to stop: a :class:`Budget`, or a function of the evaluator.
        seed: Is only recorded in the result, since no choice is random.
        settings: Values in place of those of ``configs/methods/even-loads.toml``.

    Returns:
        That timetable, or a feasible one in its place, with its control plan.

    Raises:
        InputError: If a setting has a fault.
        InfeasibleError: If no feasible timetable is found.
    """
    options = method_settings(EvenLoadsSettings, "even-loads", settings)
    with Search("even-loads", evaluator, stop, seed) as search:
        search.start(even_start(evaluator.scenario, options.within_threshold))
    return search.result()


def even_start(scenario: Scenario, within_threshold: bool = False) -> Headways:
    """The timetable with the most even loads, with a notice where it overlooks services."""
    if scenario.services:
        logging.getLogger("tpfc").warning(
            "The even-loads timetable is chosen as if every train ran the whole line, and is "
            "scored with the real services. The method auto models them in full."
        )
    return even_loads_timetable(scenario, within_threshold)
