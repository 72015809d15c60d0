"""Days that are run on the regulation environments' actions."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from tpfc_env.arrays import Floats, Ints
from tpfc_env.errors import InputError
from tpfc_env.lockstep import plain
from tpfc_env.running.days import DrawnRunningDays, RunningDays
from tpfc_env.running.simulation import Action, Simulation


class Episodes:
    """What the single and the vector environment share: one day for each copy.

    Args:
        days: What a day is drawn from, or picked from by its number.
        given: For all copies, or as a list for each: a number, one day, or ``None`` to draw one.
        copies: How many.
        generator: Draws the numbers.

    Attributes:
        numbers: ``(copies,)``: each day's number, or -1 if it was given whole.
    """

    def __init__(
        self, days: DrawnRunningDays, given: Any, copies: int, generator: np.random.Generator
    ) -> None:
        given = plain(given)
        listed = [*map(plain, given)] if isinstance(given, Iterable) else [given] * copies
        if len(listed) != copies or not all(_is_day(days, day) for day in listed):
            each = f": one for all copies, or a list of {copies}" * (copies > 1)
            raise InputError(
                f"The option 'day' needs a number from 0 to {len(days) - 1}, or one day on this "
                f"environment's timetable, as own_day gives{each}."
            )
        drawn = generator.integers(len(days), size=copies).tolist()
        listed = [n if day is None else day for day, n in zip(listed, drawn, strict=True)]
        self.numbers: Ints = np.array([day if isinstance(day, int) else -1 for day in listed])
        if (self.numbers >= 0).all():
            self.simulation = Simulation(days.batch(self.numbers))
        else:
            whole = [days[day] if isinstance(day, int) else day for day in listed]
            self.simulation = Simulation(RunningDays.joined(whole))

    @property
    def tick(self) -> int:
        """The number of steps so far."""
        return self.simulation.tick

    def step(self, actions: Floats) -> Floats:
        """Carry out ``(copies, 2)`` actions, and give the rewards."""
        return self.simulation.step(Action(actions))

    def observations(self) -> Floats:
        """``(copies, features)``."""
        return self.simulation.arriving.vectors

    def info(self) -> dict[str, np.ndarray]:
        """Each copy's ``info``. At the day's end, the train is that of the last call."""
        arriving = self.simulation.arriving
        numbers, calls = arriving.calls.copy(), arriving.timetable.calls
        info = {name: calls[name].take(numbers) for name in ("direction", "train", "station")}
        return info | {
            "call": numbers,
            "clock_seconds": arriving.clock_seconds.copy(),
            "cost": self.simulation.costs,
        }


def _is_day(days: DrawnRunningDays, day: Any) -> bool:
    if isinstance(day, RunningDays):
        return len(day) == 1 and day.timetable == days.timetable
    return day is None or (type(day) is int and 0 <= day < len(days))
