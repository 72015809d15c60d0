"""The stations of one direction of a line."""

from dataclasses import dataclass

import numpy as np

from tpfc_env.arrays import Floats, frozen
from tpfc_env.errors import InputError


@dataclass(frozen=True, eq=False)
class Line:
    """Stations in running order. Every array is ``(stations,)``.

    Attributes:
        stations: The keys that the demand tables use.
        run_seconds: The running time from the station before.
        dwell_seconds: The time that a train stands at the station.
        platform_capacity: The most people who board plus alight for one train.
        entry_per_minute: The most people that the gates let in.
        names: What a reader is shown; by default the keys.
        distance_metres: From the station before, if known.
        offset_seconds: How long after its departure on the common clock a train leaves. It replaces
            the sums of running and dwell times, as a line with branches needs.

    Raises:
        InputError: If there are not two distinct stations, or an array is negative or misshapen.
    """

    stations: tuple[str, ...]
    run_seconds: Floats
    dwell_seconds: Floats
    platform_capacity: Floats
    entry_per_minute: Floats
    names: tuple[str, ...] = ()
    distance_metres: Floats | None = None
    offset_seconds: Floats | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "stations", tuple(self.stations))
        object.__setattr__(self, "names", tuple(self.names) or self.stations)
        count = len(self.stations)
        if count < 2 or len(set(self.stations)) < count or len(self.names) != count:
            raise InputError("A line needs two or more distinct stations, with one name each.")
        columns = ["run_seconds", "dwell_seconds", "platform_capacity", "entry_per_minute"]
        optional = ["distance_metres", "offset_seconds"]
        for column in columns + [name for name in optional if getattr(self, name) is not None]:
            values = frozen(getattr(self, column))
            if values.shape != (count,) or not (np.isfinite(values) & (values >= 0)).all():
                raise InputError(f"{column} needs one number, zero or more, for each station.")
            object.__setattr__(self, column, values)

    @property
    def offsets_seconds(self) -> Floats:
        """``(stations,)``: how long after its time on the common clock a train leaves each."""
        if self.offset_seconds is not None:
            return self.offset_seconds
        return np.concatenate([[0.0], np.cumsum((self.run_seconds + self.dwell_seconds)[1:])])
