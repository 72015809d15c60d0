"""Many live days side by side in one process: what ``gym.make_vec`` gives for the live ids."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode

from tpfc_env.arrays import Ints
from tpfc_env.errors import InputError
from tpfc_env.generators.events import Day
from tpfc_env.live import box, registration
from tpfc_env.live.controller import Observation
from tpfc_env.live.day_ahead import DayAhead
from tpfc_env.live.env import LiveEnv
from tpfc_env.live.inflows import Inflows
from tpfc_env.live.line_tables import LineTables
from tpfc_env.live.stepped import SteppedDays
from tpfc_env.lockstep import LockstepVectorEnv, make_vector, plain
from tpfc_env.scenario import Scenario

_KEPT_DAYS = 400  # so few days are cut into ticks once, and kept


class LiveVectorEnv(LockstepVectorEnv[SteppedDays]):
    """Copies of :class:`LiveEnv` on one batched step, in single precision.

    All copies begin and end together, each on a day of its own. A line without services or a fleet
    runs on a compiled form of the step, which takes some seconds to build at its first use.

    Args:
        briefing: The line, the expected day and the planned timetable.
        days: The real days, as for :class:`LiveEnv`.
        num_envs: The number of copies.
        render_mode: ``rgb_array``, ``ansi`` or ``None``.
        autoreset_mode: Gymnasium's ``NextStep``, ``SameStep`` or ``Disabled``.
        compiled: ``False`` keeps to the NumPy step on every line.
        max_episode_steps: Truncates a day after so many ticks. ``None`` or -1 never does.

    Raises:
        InputError: If an argument is none of these.
    """

    metadata = LiveEnv.metadata | {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        briefing: DayAhead,
        days: Any,
        num_envs: int = 1,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        compiled: bool = True,
        max_episode_steps: int | None = None,
    ) -> None:
        self.briefing, self._layout, self.days = briefing, LineTables(briefing), days
        spaces = box.observation_space(self._layout), box.action_space(self._layout)
        super().__init__(spaces, num_envs, render_mode, autoreset_mode, max_episode_steps)
        self._count = len(days) if hasattr(days, "__len__") else 0
        line = briefing.expected
        self.compiled = compiled and not (line.services or line.further_rules)
        self._kept: Inflows | None = None

    def observation(self, copy: int = 0) -> Observation:
        """One copy's present observation in real units, as a controller takes it."""
        if not (isinstance(copy, int | np.integer) and 0 <= copy < self.num_envs):
            raise InputError(f"There is no copy {copy!r}. Give one from 0 to {self.num_envs - 1}.")
        return Observation(self._running().situation, copy)

    def render(self) -> tuple[Any, ...] | None:
        """Each copy's line, trains and queues, as ``render_mode`` asks."""
        if self.render_mode is None:
            return None
        from tpfc_env.live import rendering

        draw = rendering.as_text if self.render_mode == "ansi" else rendering.as_image
        return tuple(draw(self.observation(copy)) for copy in range(self.num_envs))

    @property
    def _steps(self) -> int:
        return self._layout.ticks

    def _begin(self, day: Any) -> tuple[Ints, SteppedDays]:
        numbers, inflows = self._choose(day)
        if not self.compiled:
            return numbers, SteppedDays(self._layout, inflows)
        from tpfc_env.live.compiled import CompiledDays  # Numba is slow to import

        return numbers, CompiledDays(self._layout, inflows)

    def _choose(self, given: Any) -> tuple[Ints, Inflows]:
        """The days that the option ``day`` means, and their numbers."""
        if given is None and self._count:
            numbers = self.np_random.integers(self._count, size=self.num_envs)
            return numbers, self._numbered(numbers)
        given = plain(given)
        days = [*map(plain, given)] if isinstance(given, Iterable) else [given] * self.num_envs
        if len(days) != self.num_envs or not all(map(self._is_day, days)):
            numbered = f", or a number from 0 to {self._count - 1}" if self._count else ""
            raise InputError(
                f"The option 'day' needs a Scenario or a Day{numbered}: one for all copies, or a "
                f"list of {self.num_envs}."
            )
        days = [self._draw() if day is None else day for day in days]
        numbers = np.array([day if isinstance(day, int) else -1 for day in days])
        if (numbers >= 0).all():
            return numbers, self._numbered(numbers)
        days = [self.days[day] if isinstance(day, int) else day for day in days]
        return numbers, Inflows.of(self._layout, days)

    def _is_day(self, day: Any) -> bool:
        is_number = isinstance(day, int) and 0 <= day < self._count
        return is_number or isinstance(day, Scenario | Day | None)

    def _draw(self) -> int | Scenario | Day:
        if self._count:
            return int(self.np_random.integers(self._count))
        day: Scenario | Day = self.days(self.np_random)
        return day

    def _numbered(self, numbers: Ints) -> Inflows:
        if self._count > _KEPT_DAYS:
            return Inflows.numbered(self._layout, self.days, numbers)
        if self._kept is None:
            self._kept = Inflows.numbered(self._layout, self.days, np.arange(self._count))
        return self._kept.take(numbers)


def make_batong_live_vec(num_envs: int = 1, **arguments: Any) -> LiveVectorEnv:
    """Copies of ``TPFC-BatongLive-v0``, with its arguments and :class:`LiveVectorEnv`'s."""
    arguments["num_envs"] = num_envs
    return make_vector(LiveVectorEnv, registration.batong_task, arguments, "compiled")


def make_live_vec(num_envs: int = 1, **arguments: Any) -> LiveVectorEnv:
    """Copies of ``TPFC-Live-v0``, with its arguments and :class:`LiveVectorEnv`'s."""
    arguments["num_envs"] = num_envs
    return make_vector(LiveVectorEnv, registration.own_task, arguments, "compiled")
