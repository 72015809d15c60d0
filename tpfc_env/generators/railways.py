"""Seeded railways: a drawn line, with a return that carries its passengers' trips in reverse."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from tpfc_env.errors import InputError
from tpfc_env.generators.lines import Dice, Lines, Odds
from tpfc_env.generators.splits import Numbered
from tpfc_env.scenario import Line, Objective, Railway, Scenario, Terminal
from tpfc_env.settings import CONFIGS, load_settings
from tpfc_env.timetables import even_loads_timetable


@cache
def _odds() -> Odds:
    return load_settings(Odds, CONFIGS / "railways.toml")


@dataclass(frozen=True)
class DrawnRailways(Numbered[Railway]):
    """The railways of one split and size, each made of the line of that number in ``Lines``.

    Calling it with a generator draws one. ``configs/railways.toml`` says how.

    Args:
        split: ``"train"``, which is endless, ``"validation"``, ``"test"`` or ``"final"``.
        size: ``"small"``, ``"medium"`` or ``"large"``.

    Raises:
        InputError: If the split or the size is unknown.
    """

    split: str = "train"
    size: str = "medium"

    def __post_init__(self) -> None:
        Lines(self.split, self.size)

    def __len__(self) -> int:
        return len(Lines(self.split, self.size))

    def __getitem__(self, number: int) -> Railway:
        drawn = Lines(self.split, self.size)[number]
        dice = Dice(f"{drawn.name}/railway", _odds())
        looser = dice.within("limits")
        line = replace(
            drawn.line,
            entry_per_minute=looser * drawn.line.entry_per_minute,
            platform_capacity=looser * drawn.line.platform_capacity,
        )
        outward = replace(
            drawn,
            line=line,
            demand=replace(drawn.demand, arrivals=dice.within("demand") * drawn.demand.arrivals),
            objective=Objective("passengers"),
            open_end=True,
            fleet=replace(drawn.fleet, trains=None),
        )
        directions = [outward, _reversed(outward, dice.within("return_demand"))]
        if dice.happens("even_loads"):
            directions = [replace(d, headways_seconds=even_loads_timetable(d)) for d in directions]
        return _joined(dice, f"railway-{drawn.name}", *directions)


def _reversed(outward: Scenario, factor: float) -> Scenario:
    """Each trip the other way, at the same time after the first train as it was made outward."""
    line, demand = outward.line, outward.demand
    back = Line(
        line.stations[::-1],
        np.roll(line.run_seconds[::-1], 1),
        line.dwell_seconds[::-1],
        line.platform_capacity[::-1],
        np.full(outward.stations, line.entry_per_minute.max()),
    )
    clock = outward.previous_departure_seconds + demand.interval_seconds * np.arange(
        -np.ceil(back.offsets_seconds[-1] / demand.interval_seconds), demand.arrivals.shape[1] + 1
    )
    # (stations, times) on the common clock: those who set out for each station, in reverse order.
    so_far = (demand.destinations.T @ outward.arrived_by(line.offsets_seconds[:, None] + clock))[
        ::-1
    ]
    edges = clock[clock >= outward.previous_departure_seconds]
    shifted = zip(back.offsets_seconds, so_far, strict=True)
    arrivals = np.diff([np.interp(edges - offset, clock, row) for offset, row in shifted]).clip(0)
    trips = (outward.arrived_by_slot[:, -1:] * demand.destinations).T[::-1, ::-1]
    mirrored = replace(
        demand, start_seconds=int(edges[0]), arrivals=factor * arrivals, destinations=trips
    )
    return replace(outward, name=f"{outward.name}-return", line=back, demand=mirrored)


def _joined(dice: Dice, name: str, outward: Scenario, back: Scenario) -> Railway:
    near, *_, far = outward.line.stations
    depot = Terminal(round(dice.within("turnaround_seconds")))
    if not (far_depot := dice.happens("far_depot")):  # the return waits for its first train
        back = _later(back, outward.line.offsets_seconds[-1] + depot.turnaround_seconds)
    railway = Railway(name, (outward, back), {near: depot, far: depot})
    railway = replace(railway, fleet=railway.trains_needed() + dice.number("spare_trains"))
    for tracks in () if far_depot else range(dice.number("tracks"), outward.trains):
        with suppress(InputError):
            return replace(railway, terminals={near: depot, far: replace(depot, tracks=tracks)})
    return railway


def _later(direction: Scenario, seconds: float) -> Scenario:
    lag, demand = int(np.ceil(seconds)), direction.demand
    return replace(
        direction,
        previous_departure_seconds=direction.previous_departure_seconds + lag,
        first_departure_seconds=direction.first_departure_seconds + lag,
        demand=replace(demand, start_seconds=demand.start_seconds + lag),
    )
