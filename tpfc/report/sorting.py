"""Quotas that hold only if staff sort people by destination, and the plan without that."""

from dataclasses import replace

import numpy as np

from tpfc_baselines.guidance.replay import quotas_of
from tpfc_env import Plan, RailwayPlan
from tpfc_env.arrays import Bools
from tpfc_env.flow import call
from tpfc_env.flow.no_control import board_freely


def needs_sorting(plan: Plan) -> Bools:
    """``(stations, trains)``: whether a person or more boards ahead of others for the same train.

    Unsorted, the groups that a train serves share its places in proportion to their queues.
    """
    groups, boardings = plan.scenario.groups, plan.group_boardings
    totals = (each[groups.station] for each in (plan.queues, plan.boardings))
    fair = call.share_room(plan.group_held + boardings, *totals)
    return np.asarray(groups.at_station @ np.maximum(boardings - fair, 0.0) >= 1)


def without_sorting(plan: Plan | RailwayPlan) -> Plan | RailwayPlan:
    """The same quotas, filled from all whom the train serves, wherever they ride to."""
    if isinstance(plan, RailwayPlan):
        return replace(plan, directions=tuple(map(_unsorted, plan.directions)))
    return _unsorted(plan)


def _unsorted(plan: Plan) -> Plan:
    if not needs_sorting(plan).any():
        return plan
    scenario, periods = plan.scenario, plan.station_periods_seconds
    boardings = board_freely(scenario, plan.group_arrived, periods, quotas_of(plan))
    return Plan.of_groups(scenario, plan.headways_seconds, boardings, plan.actual_seconds)
