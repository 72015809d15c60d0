"""Kinds of day: how far days stray from a scenario's demand, and what may happen on them."""

import os
from functools import cache
from pathlib import Path
from typing import Annotated, Literal, TypeAlias

import numpy as np
import tomli_w
from pydantic import AfterValidator, Field

from tpfc_env.arrays import Floats
from tpfc_env.errors import InputError
from tpfc_env.files import write_text
from tpfc_env.formats import check_format
from tpfc_env.scenario import Scenario
from tpfc_env.settings import CONFIGS, Settings, read_toml, suggest, validate

FORMAT = 1
KINDS = ("ordinary", "varied", "disturbed")
"""The names of the built-in kinds of day."""


def _ordered(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("give the lower end first")
    return pair


Positive = Annotated[float, Field(gt=0, le=1e4)]
Share = Annotated[float, Field(ge=0, le=1)]
Minutes = Annotated[float, Field(ge=0, le=1440)]
LogSpread = Annotated[float, Field(ge=0, le=2)]
Range = Annotated[tuple[Positive, Positive], AfterValidator(_ordered)]
ShareRange = Annotated[tuple[Share, Share], AfterValidator(_ordered)]


class Disturbances(Settings):
    """The ranges from which a day's one event is drawn. See ``configs/kinds.toml``."""

    start_range: ShareRange
    surge_minutes: Range
    surge_trainloads: Range
    gates_minutes: Range
    gates_share: ShareRange
    held_minutes: Range


class DayKind(Settings):
    """How days vary about a scenario's demand. What is left out does not vary.

    Attributes:
        format: The version of a saved kind's file.
        name: The start of each drawn day's label.
        total_range: The line's total is scaled uniformly within this,
        total_scale: and by this standard deviation of its log.
        peak_shift_minutes: The peak moves uniformly by up to this either way,
        peak_drift_minutes: and by this standard deviation,
        station_shift_minutes: and each station's by this standard deviation more.
        stretch: The standard deviation of the log of the peak's width.
        station_scale: The standard deviation of the log of each station's share.
        station_scales: The same for stations, by their keys, that have one of their own.
        dispersion: A count's variance over its mean, which is 1 for Poisson's.
        disturbances: If given, each day has one event.
    """

    format: Literal[1] = 1
    name: str = "own"
    total_range: Range = (1.0, 1.0)
    total_scale: LogSpread = 0.0
    peak_shift_minutes: Minutes = 0.0
    peak_drift_minutes: Minutes = 0.0
    station_shift_minutes: Minutes = 0.0
    stretch: LogSpread = 0.0
    station_scale: LogSpread = 0.0
    station_scales: dict[str, LogSpread] = Field(default_factory=dict)
    dispersion: Annotated[float, Field(ge=0, le=1e4)] = 0.0
    disturbances: Disturbances | None = None

    def __hash__(self) -> int:
        return hash(self.model_dump_json(exclude={"station_scales"}))

    def scales_on(self, scenario: Scenario) -> Floats:
        """How much each station's share varies.

        Args:
            scenario: The line.

        Returns:
            ``(stations,)``: the standard deviation of its log.

        Raises:
            InputError: If ``station_scales`` names a station that the line lacks.
        """
        keys = scenario.line.stations
        if unknown := self.station_scales.keys() - set(keys):
            raise InputError(
                f"The kind of day '{self.name}' names station '{min(unknown)}', which "
                f"'{scenario.name}' lacks. Fit it on this line, or empty its station_scales."
            )
        return np.array([self.station_scales.get(key, self.station_scale) for key in keys])

    def disturbed(self) -> "DayKind":
        """The same days, each with an event as on the built-in ``disturbed`` days."""
        events = day_kind("disturbed").disturbances
        return self.model_copy(update={"name": f"{self.name}-disturbed", "disturbances": events})

    def save(self, path: str | Path) -> None:
        """Write a TOML file, whose path is taken wherever a kind is.

        Args:
            path: The file, which is replaced if it exists.

        Raises:
            InputError: If it cannot be written.
        """
        write_text(path, tomli_w.dumps(self.model_dump(exclude_none=True)))


Kind: TypeAlias = DayKind | str | Path


def day_kind(kind: Kind) -> DayKind:
    """The kind of day that a name stands for.

    Args:
        kind: One of ``KINDS``, the path of a saved kind, or a kind.

    Returns:
        The kind.

    Raises:
        InputError: If it is none of those, or the file has a fault.
    """
    if isinstance(kind, DayKind):
        return kind
    if isinstance(kind, str) and kind in KINDS:
        return _built_in(kind)
    if isinstance(kind, str | os.PathLike) and os.path.isfile(kind):
        keys = read_toml(Path(kind))
        check_format(kind, keys.get("format"), FORMAT)
        return validate(DayKind, keys, Path(kind))
    raise InputError(
        f"Unknown kind of day '{kind}'. Give one of {', '.join(KINDS)}, a DayKind, or the path "
        f"of a saved one.{suggest(str(kind), KINDS)}"
    )


def default_kind() -> str:
    """The name of the kind that is drawn where none is asked for."""
    return str(read_toml(CONFIGS / "kinds.toml")["default"])


@cache
def _built_in(name: str) -> DayKind:
    path = CONFIGS / "kinds.toml"
    tables = read_toml(path)
    planning = read_toml(CONFIGS / "days.toml")
    bases = {
        "varied": {key: planning[key] for key in planning if key in DayKind.model_fields},
        "disturbed": tables["ordinary"],
    }
    return validate(DayKind, bases.get(name, {}) | tables[name] | {"name": name}, path)
