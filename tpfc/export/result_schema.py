"""The keys of a result file. They are spelt out here so that no renamed field can change them."""

from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
)

from tpfc_env.scenario import Fleet, Objective

KIND = "tpfc-result"
FORMAT = 3
"""The newest format. Every key added since format 1 has a default, which is what that meant.

Format 3 adds only ``plan.actual_seconds``.
"""


def _listed(values: Any) -> Any:
    return values.tolist() if isinstance(values, np.ndarray) else values


def _rectangular(rows: list[list[float]]) -> list[list[float]]:
    if len(set(map(len, rows))) != 1:
        raise ValueError("its rows must be equally long")
    return rows


Date: TypeAlias = Annotated[str, Field(pattern=r"^\d{4}-\d\d-\d\d$")]
Vector: TypeAlias = Annotated[list[float], BeforeValidator(_listed)]
Matrix: TypeAlias = Annotated[
    list[list[float]], BeforeValidator(_listed), AfterValidator(_rectangular)
]


class Keys(BaseModel):
    """Unknown keys are passed over, so a later release may add some within the same format."""

    model_config = ConfigDict(from_attributes=True, allow_inf_nan=False)


class LineKeys(Keys):
    stations: tuple[str, ...]
    names: tuple[str, ...]
    run_seconds: Vector
    dwell_seconds: Vector
    platform_capacity: Vector
    entry_per_minute: Vector
    distance_metres: Vector | None
    offset_seconds: Vector | None = None


class RulesKeys(Keys):
    slot_seconds: int
    min_headway_seconds: int
    max_headway_seconds: int
    max_headway_change_seconds: int
    control_threshold_seconds: int


class DemandKeys(Keys):
    date: str | None
    start_seconds: int
    interval_seconds: int
    arrivals: Matrix
    destinations: Matrix


class RouteKeys(Keys):
    route_id: str
    route_short_name: str
    route_long_name: str
    route_type: int | None = None
    direction_id: int | None = None
    agency_id: str | None = None
    agency_name: str | None = None
    agency_url: str | None = None
    no_pickup: tuple[str, ...] | None = None
    no_drop_off: tuple[str, ...] | None = None


class FeedKeys(Keys):
    agency_name: str
    agency_url: str
    timezone: str
    route_id: str
    route_short_name: str
    route_long_name: str
    route_type: int
    direction_id: int | None
    service_date: Date
    stop_ids: tuple[str, ...]
    latitudes: tuple[float, ...]
    longitudes: tuple[float, ...]
    routes: dict[str, RouteKeys] = {}
    trips_left_out: NonNegativeInt = 0
    agency_id: str = ""
    no_pickup: tuple[str, ...] = ()
    no_drop_off: tuple[str, ...] = ()


class ObjectiveKeys(Keys):
    kind: str
    imbalance_weight: float
    load_weight: float | None
    wait_weight: float
    crowding_weight: float


class FleetKeys(Keys):
    trains: int | None
    turnaround_seconds: int


class ServicesKeys(Keys):
    """``names`` holds the order of ``calls``, which JSON does not keep and the groups follow."""

    names: tuple[str, ...] = ()
    calls: dict[str, tuple[int, ...]]
    of_trains: tuple[str, ...]
    max_gap_seconds: int | None


class ScenarioKeys(Keys):
    name: str
    note: str
    previous_departure_seconds: int
    first_departure_seconds: int
    headways_seconds: tuple[int, ...]
    rated_capacity: float
    max_capacity: float
    load_weight: NonNegativeFloat | None
    rules: RulesKeys
    line: LineKeys
    feed: FeedKeys | None
    demand: DemandKeys
    days: list[DemandKeys]
    objective: ObjectiveKeys = ObjectiveKeys.model_validate(Objective("paper"))
    open_end: bool = False
    fleet: FleetKeys = FleetKeys.model_validate(Fleet())
    services: ServicesKeys | None = None
    demand_factor: PositiveFloat = 1.0


class GivenKeys(Keys):
    """How the scenario as given differs from the one whose services were chosen."""

    headways_seconds: tuple[int, ...]
    load_weight: NonNegativeFloat | None
    services: ServicesKeys


class PlanKeys(Keys):
    headways_seconds: tuple[int, ...]
    boardings: Matrix
    by_group: Matrix | None = None
    actual_seconds: Matrix | None = None


class TraceKeys(Keys):
    solves: int
    seconds: float
    objective: float


class RunKeys(Keys):
    method: str
    status: str
    objective: float
    lower_bound: float | None
    solves: int
    seconds: float
    solver: str
    seed: int | None
    trace: list[TraceKeys]


class ResultKeys(RunKeys):
    plan: PlanKeys
    scenario: ScenarioKeys
    given: GivenKeys | None = None
