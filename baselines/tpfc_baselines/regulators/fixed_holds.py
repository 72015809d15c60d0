"""The same holds every day. What they gain is a retiming, and no regulation."""

from functools import lru_cache

import numpy as np

from tpfc_baselines.regulators.plain import PlainRule, Tuning, tuned
from tpfc_baselines.settings import Overrides, regulator_settings
from tpfc_env.arrays import Floats
from tpfc_env.running import WorkingTimetable

_UNIT_SECONDS = 60
_ALONG_THE_TRIP = 0.2  # a hold at every call adds up


def fixed_holds(timetable: WorkingTimetable, settings: Overrides = None) -> PlainRule:
    """The controller ``fixed-holds``: a hold for each call, tuned on training days.

    Each trip has a hold at its first call and one at all its later calls, and each stop adds one.

    Args:
        timetable: The line and its timetable.
        settings: Values in place of those of ``configs/regulators/fixed-holds.toml``.

    Returns:
        What decides each arrival.
    """
    return _tuned(timetable, regulator_settings(Tuning, "fixed-holds", settings))


@lru_cache(maxsize=8)
def _tuned(timetable: WorkingTimetable, options: Tuning) -> PlainRule:
    calls, idle = timetable.calls, PlainRule.idle(timetable)
    trips, under_way = calls["trip"].max() + 1, calls["calls_before"] > 0
    of_trip, of_stop = calls["trip"] + trips * under_way, 2 * trips + calls["stop"]
    units = _UNIT_SECONDS * np.where(under_way, _ALONG_THE_TRIP, 1.0)

    def rule_of(numbers: Floats) -> PlainRule:
        return idle._replace(holds=units * (numbers[of_trip] + numbers[of_stop]))

    return tuned(timetable, rule_of, np.zeros(of_stop.max() + 1), options)
