"""Holding by the headways ahead and behind, as in the literature on bus bunching."""

from functools import lru_cache

import numpy as np

from tpfc_baselines.regulators.plain import PlainRule, Tuning, tuned
from tpfc_baselines.settings import Overrides, regulator_settings
from tpfc_env.arrays import Floats
from tpfc_env.running import WorkingTimetable

_SLACK_UNIT_SECONDS = 60


class HeadwaySettings(Tuning):
    """See ``configs/regulators/headway.toml``."""

    forward: float
    backward: float
    damping: float
    slack_seconds: float


def headway_holding(timetable: WorkingTimetable, settings: Overrides = None) -> PlainRule:
    """The controller ``headway``: hold a train whose headway ahead is short, or behind is long.

    Its two gains, its constant and its damping by the load are tuned on training days.

    Args:
        timetable: The line and its timetable.
        settings: Values in place of those of ``configs/regulators/headway.toml``.

    Returns:
        What decides each arrival.
    """
    return _tuned(timetable, regulator_settings(HeadwaySettings, "headway", settings))


@lru_cache(maxsize=8)
def _tuned(timetable: WorkingTimetable, options: HeadwaySettings) -> PlainRule:
    idle = PlainRule.idle(timetable)

    def rule_of(numbers: Floats) -> PlainRule:
        return idle._replace(holds=idle.holds + _SLACK_UNIT_SECONDS * numbers[3], gains=numbers[:3])

    slack = options.slack_seconds / _SLACK_UNIT_SECONDS
    start = np.array([options.forward, options.backward, options.damping, slack])
    return tuned(timetable, rule_of, start, options)
