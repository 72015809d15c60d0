"""A solved plan run again on other timetables, at no solve. It sees every limit."""

import numpy as np

from tpfc_env.arrays import Floats, Ints
from tpfc_env.control.tangent import Tangent
from tpfc_env.flow.open_gates import open_gate_costs

_ROUNDING = 1e-4  # passengers


def replay(base: Tangent, timetables: Ints) -> Floats:
    """``(timetables,)``: the cost if all board who can, but where the base chose to hold people.

    There, no more are let in than it let in. So on the base's own timetable this is its plan.
    """
    return open_gate_costs(base.tangents.day.scenario, timetables, quotas_of(base))


def quotas_of(base: Tangent) -> Floats:
    """``(stations, trains)``: whom the plan let in where it held people by choice, else ``inf``."""
    scenario, limits = base.tangents.day.scenario, base.tangents.day.limits
    groups, free = scenario.groups, base.room - base.used > _ROUNDING
    chose = (groups.at_station @ (base.queues * groups.served_by) > _ROUNDING) & free[
        limits.platform
    ]
    chose[:-1] &= free[limits.gate]
    return np.where(chose, groups.at_station @ base.boardings, np.inf)
