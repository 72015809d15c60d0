"""Where and when each train calls, as the tables, the feed and the plots show it."""

from typing import NamedTuple

import numpy as np

from tpfc_env import Plan
from tpfc_env.arrays import Floats, Ints


class Calls(NamedTuple):
    """``(calls,)`` arrays: the stations at which one train calls, and its clock times there."""

    stations: Ints
    arrives_seconds: Floats
    leaves_seconds: Floats


def train_calls(plan: Plan) -> list[Calls]:
    """Each train's calls. It arrives at its first station as it leaves."""
    runs, dwell = [], plan.scenario.line.dwell_seconds
    for calls, departures in zip(plan.scenario.calls.T, plan.departures_seconds.T, strict=True):
        stations, leaves = np.flatnonzero(calls), departures[calls]
        # Given offsets may leave less time between two calls than the dwell.
        arrives = np.maximum(leaves - dwell[stations], np.r_[leaves[0], leaves[:-1]])
        runs.append(Calls(stations, arrives, leaves))
    return runs
