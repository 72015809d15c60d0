"""The objective: the indicators, each times its weight."""

from typing import NamedTuple

from tpfc_env.flow.no_control import no_control
from tpfc_env.flow.plan import Plan
from tpfc_env.flow.rules import Array
from tpfc_env.scenario import Scenario

UNSERVED_COST = 100.0
"""What a person left for the following train adds to the objective, times the passengers."""


class Weights(NamedTuple):
    """The weights in force on one day."""

    imbalance: float
    load: float
    wait: float
    crowding: float

    def total(
        self,
        imbalance: Array,
        load_deviation: Array,
        wait_minutes: Array,
        crowded_minutes: Array,
        unserved_share: Array = 0.0,
    ) -> Array:
        """The objective. ``unserved_share`` is those charged for, over all passengers."""
        return (
            self.imbalance * imbalance
            + self.load * load_deviation
            + self.wait * wait_minutes
            + self.crowding * crowded_minutes
            + UNSERVED_COST * unserved_share
        )

    def of_plan(self, plan: Plan) -> float:
        """The objective of a plan. The unserved are charged for only at an open end."""
        scenario = plan.scenario
        unserved = scenario.open_end * plan.unserved / (scenario.passengers or 1.0)
        parts = plan.imbalance, plan.load_deviation, plan.wait_minutes, plan.crowded_minutes
        return float(self.total(*parts, unserved))


def weights(scenario: Scenario) -> Weights:
    """The scenario's weights, with the paper's ratio worked out where it applies."""
    objective = scenario.objective
    return Weights(
        objective.imbalance_weight or 0.0,
        load_weight(scenario),
        objective.wait_weight or 0.0,
        objective.crowding_weight or 0.0,
    )


def load_weight(scenario: Scenario) -> float:
    """The weight of load deviation in the objective.

    Unless the scenario sets it, this is imbalance over load deviation with no control on the
    original timetable, with 1 in place of a zero.

    Args:
        scenario: The line and the day.

    Returns:
        The weight, zero or more.
    """
    if scenario.given_load_weight is not None:
        return scenario.given_load_weight
    plan = no_control(scenario)
    imbalance, deviation = (z if z > 1e-9 else 1.0 for z in (plan.imbalance, plan.load_deviation))
    return imbalance / deviation
