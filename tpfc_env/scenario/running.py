"""How a railway's trains really run. Only a simulation reads this."""

from typing import Annotated, Literal

from pydantic import Field

from tpfc_env.scenario.schema import Count, Duration, Seconds, Trains, Weight
from tpfc_env.settings import Settings


class Running(Settings):
    """``[running]`` of a railway file. What is ``None`` was not given.

    Attributes:
        separation_seconds: The least time from a departure to the next arrival at a station.
        recovery: The share of a running time that a late train can make up.
        dwell: ``"weston"``, which grows with the crowd, or ``"fixed"``, as in the station table.
        doors: On one side of a train.
        seats: On a train.
        run_delay_share: The mean delay that is drawn for a run, as a share of its running time.
        incidents_per_hour: How many are drawn, on both directions together.
        incident_median_seconds: The median length of a drawn incident.
        incident_sigma: The standard deviation of the log of that length.
        incident_max_seconds: The longest that is drawn.
    """

    separation_seconds: Seconds | None = None
    recovery: Annotated[Weight, Field(lt=1)] | None = None
    dwell: Literal["weston", "fixed"] | None = None
    doors: Trains | None = None
    seats: Count | None = None
    run_delay_share: Annotated[Weight, Field(le=1)] | None = None
    incidents_per_hour: Annotated[Weight, Field(le=60)] | None = None
    incident_median_seconds: Duration | None = None
    incident_sigma: Annotated[Weight, Field(le=3)] | None = None
    incident_max_seconds: Duration | None = None
