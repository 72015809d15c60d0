"""The Gymnasium environments that regulate trains which run late."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode

from tpfc_env.arrays import Ints
from tpfc_env.errors import InputError
from tpfc_env.lockstep import LockstepVectorEnv
from tpfc_env.running import features, rendering
from tpfc_env.running.days import DrawnRunningDays, own_day
from tpfc_env.running.episodes import Episodes
from tpfc_env.running.result import DayRun
from tpfc_env.running.simulation import Action, ArrivingTrains, Order


class RegulationEnv(gym.Env[np.ndarray, np.ndarray]):
    """Run a day of delays, one train's arrival a step. The rewards add up to minus its cost.

    Args:
        days: The real days, with their timetable. Each reset draws one.
        render_mode: ``rgb_array``, ``ansi`` or ``None``.

    Raises:
        InputError: If the render mode is unknown.
    """

    metadata = {"render_modes": ["rgb_array", "ansi"], "render_fps": 30}  # noqa: RUF012

    def __init__(self, days: DrawnRunningDays, render_mode: str | None = None) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise InputError(f"Unknown render_mode {render_mode!r}. Choose from rgb_array, ansi.")
        self.days, self.timetable, self.render_mode = days, days.timetable, render_mode
        self.observation_space = features.observation_space()
        self.action_space = features.action_space()
        self._run: Episodes | None = None

    @property
    def arriving(self) -> ArrivingTrains:
        """The present observation, as a controller takes it."""
        return self._running().simulation.arriving

    def result(self) -> DayRun:
        """How the episode went, once it has ended."""
        return self._running().simulation.result()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Start a day.

        Args:
            seed: Seeds the choice of days.
            options: ``day`` gives a day, or its number among the days. ``incidents`` gives those of
                an otherwise exact day, as :func:`own_day` takes them. Otherwise a day is drawn.

        Returns:
            The observation and the ``info``.

        Raises:
            InputError: If there is no such day, or an incident has a fault.
        """
        super().reset(seed=seed)
        options = options or {}
        if unknown := options.keys() - {"day", "incidents"}:
            gym.logger.warn("reset() ignores the options %s.", sorted(unknown))
        self._run, day = None, options.get("day")  # no step after a failed reset
        if options.get("incidents") is not None:
            if day is not None:
                raise InputError("Give reset() the option 'day' or 'incidents', not both.")
            day = own_day(self.timetable, options["incidents"])
        self._run = Episodes(self.days, day, 1, self.np_random)
        return self._seen()

    def step(
        self, action: np.ndarray | Order | Action
    ) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Decide for the train that has arrived, and run on to the next arrival.

        Args:
            action: Its hold over the longest, and the share of its queue to leave behind. At 0 or
                less, each does nothing. Or what a controller gives.

        Returns:
            The observation, the fall in the cost so far, whether the day is over, ``False``, and
            the ``info``.

        Raises:
            InputError: If the action is malformed.
            ResetNeeded: If no day is running.
        """
        simulation = self._running().simulation
        if simulation.done:
            raise gym.error.ResetNeeded("The day is over. Call reset().")
        reward = simulation.step(action if isinstance(action, Order | Action) else Action(action))
        observation, info = self._seen()
        return observation, float(reward[0]), simulation.done, False, info

    def render(self) -> Any:
        """The trains so far beside their timetable, as ``render_mode`` asks."""
        return self.render_mode and rendering.draw(self.render_mode, self.arriving, 0)

    def _running(self) -> Episodes:
        if self._run is None:
            raise gym.error.ResetNeeded("Call reset() first.")
        return self._run

    def _seen(self) -> tuple[np.ndarray, dict[str, Any]]:
        run = self._running()
        info = {"day_number": run.numbers} | run.info()
        return run.observations()[0].copy(), {key: each.item() for key, each in info.items()}


class RegulationVectorEnv(LockstepVectorEnv[Episodes]):
    """Copies of :class:`RegulationEnv` on one compiled step. All begin and end together.

    Args:
        days: The real days, with their timetable.
        num_envs: The number of copies.
        render_mode: ``rgb_array``, ``ansi`` or ``None``.
        autoreset_mode: Gymnasium's ``NextStep``, ``SameStep`` or ``Disabled``.
        max_episode_steps: Truncates a day after so many arrivals. ``None`` or -1 never does.

    Raises:
        InputError: If an argument is none of these.
    """

    metadata = RegulationEnv.metadata | {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        days: DrawnRunningDays,
        num_envs: int = 1,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
    ) -> None:
        spaces = features.observation_space(), features.action_space()
        super().__init__(spaces, num_envs, render_mode, autoreset_mode, max_episode_steps)
        self.days, self.timetable, self._decisions = days, days.timetable, days.timetable.decisions

    @property
    def arriving(self) -> ArrivingTrains:
        """The present observations, as a controller takes them."""
        return self._running().simulation.arriving

    def render(self) -> tuple[Any, ...] | None:
        """Each copy's trains so far beside their timetable, as ``render_mode`` asks."""
        if (mode := self.render_mode) is None:
            return None
        return tuple(rendering.draw(mode, self.arriving, copy) for copy in range(self.num_envs))

    @property
    def _steps(self) -> int:
        return self._decisions

    def _begin(self, day: Any) -> tuple[Ints, Episodes]:
        run = Episodes(self.days, day, self.num_envs, self.np_random)
        return run.numbers, run
