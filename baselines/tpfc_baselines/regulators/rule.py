"""The printed gate rule, on trains that run late."""

from functools import lru_cache

import numpy as np

from tpfc_baselines.controllers.rule import tune_rule
from tpfc_baselines.regulators.plain import PlainRule, Tuning, tuned
from tpfc_baselines.settings import Overrides, regulator_settings
from tpfc_env.arrays import Floats
from tpfc_env.live import DayAhead
from tpfc_env.running import WorkingTimetable

_LIFT_UNIT = 0.2  # of a trainload


def gate_rule(timetable: WorkingTimetable, settings: Overrides = None) -> PlainRule:
    """The controller ``rule``: each direction's printed gate rule, and no holds.

    That rule is made for trains on time. So each stop's ceilings are then lifted, and its gain
    changed, as training days with delays suggest.

    Args:
        timetable: The line and its timetable.
        settings: Values in place of those of ``configs/regulators/rule.toml``.

    Returns:
        What decides each arrival.
    """
    return _tuned(timetable, regulator_settings(Tuning, "rule", settings))


@lru_cache(maxsize=8)
def _tuned(timetable: WorkingTimetable, options: Tuning) -> PlainRule:
    pairs = zip(timetable.directions, timetable.headways_by_direction, strict=True)
    printed = [tune_rule(DayAhead(each, headways)) for each, headways in pairs]
    ceilings = timetable.by_call([rule.ceilings for rule in printed])
    gains = timetable.by_call([rule.per_hundred / 100 for rule in printed])
    idle, stop = PlainRule.idle(timetable), timetable.calls["stop"]
    unit = _LIFT_UNIT * timetable.tables.stops["max_capacity"][stop]

    def rule_of(numbers: Floats) -> PlainRule:
        lifts, changes = numbers.reshape(2, -1)[:, stop]
        return idle._replace(
            ceilings=ceilings + unit * lifts, ceiling_gains=(gains + changes).clip(0)
        )

    return tuned(timetable, rule_of, np.zeros(2 * len(timetable.tables.stops)), options)
