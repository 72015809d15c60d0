"""Many days of one length side by side in one process: what the native vector forms share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, Generic, Protocol, TypeAlias, TypeVar

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from tpfc_env.arrays import Bools, Floats, Ints
from tpfc_env.errors import InputError

Info: TypeAlias = dict[str, Any]


class Batch(Protocol):
    """Days under way. Every array has the copies first."""

    @property
    def tick(self) -> int:
        """The number of steps so far."""

    def step(self, actions: Floats) -> Floats:
        """Carry out the actions, and give the rewards."""

    def observations(self) -> Floats:
        """Each copy's observation."""

    def info(self) -> dict[str, np.ndarray]:
        """Each copy's ``info``."""


B = TypeVar("B", bound=Batch)
V = TypeVar("V")


class LockstepVectorEnv(VectorEnv[Floats, Floats, Any], ABC, Generic[B]):
    """All copies begin and end together, each on a day of its own."""

    _step_limit: float = np.inf

    def __init__(
        self,
        spaces: tuple[gym.Space[Any], gym.Space[Any]],
        num_envs: int,
        render_mode: str | None,
        autoreset_mode: AutoresetMode | str,
        max_episode_steps: int | None,
    ) -> None:
        limit = None if max_episode_steps == -1 else max_episode_steps
        if not (limit is None or (isinstance(limit, int | np.integer) and limit > 0)):
            raise InputError(f"max_episode_steps is {limit!r}. Give a whole number, 1 or more.")
        if limit is not None:
            self._step_limit = int(limit)
        if not isinstance(num_envs, int | np.integer) or num_envs < 1:
            raise InputError(f"num_envs is {num_envs!r}. Give a whole number, 1 or more.")
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise InputError(f"Unknown render_mode {render_mode!r}. Choose from rgb_array, ansi.")
        try:
            self.autoreset_mode = AutoresetMode(autoreset_mode)
        except ValueError:
            modes = ", ".join(mode.value for mode in AutoresetMode)
            raise InputError(
                f"Unknown autoreset_mode {autoreset_mode!r}. Choose from {modes}."
            ) from None
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.num_envs, self.render_mode = int(num_envs), render_mode
        self.single_observation_space, self.single_action_space = spaces
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._numbers: Ints = np.full(self.num_envs, -1)
        self._run: B | None = None

    @property
    @abstractmethod
    def _steps(self) -> int:
        """Those of a day."""

    @abstractmethod
    def _begin(self, day: Any) -> tuple[Ints, B]:
        """The days that the option ``day`` means, with their numbers or -1, at their start."""

    def reset(
        self, *, seed: int | list[int] | None = None, options: Info | None = None
    ) -> tuple[Floats, Info]:
        """Start a drawn day in every copy.

        One generator draws for all of them. A list of seeds, one for each copy, is mixed into that
        generator's seed, so equal seeds do not give equal days.

        ``options={"day": ...}`` takes a day or its number, for all copies or as a list for each. A
        ``None`` in the list is drawn.
        """
        super().reset(seed=self._one_seed(seed))
        options = options or {}
        if unknown := options.keys() - {"day", "reset_mask"}:
            gym.logger.warn("reset() ignores the options %s.", sorted(unknown))
        if not np.all(options.get("reset_mask", True)):
            raise InputError("The copies share one clock. Reset all of them, without a reset_mask.")
        self._run = None  # frees the old days, and bars a step if the reset fails
        self._numbers, self._run = self._begin(options.get("day"))
        return self._seen()

    def step(self, actions: Floats) -> tuple[Floats, Floats, Bools, Bools, Info]:
        """Take one step in every copy, with a row of ``actions`` for each."""
        never = np.zeros(self.num_envs, dtype=bool)
        run = self._running()
        if run.tick == min(self._steps, self._step_limit):
            if self.autoreset_mode is not AutoresetMode.NEXT_STEP:
                raise gym.error.ResetNeeded("The days are over. Call reset().")
            observations, info = self.reset()
            return observations, np.zeros(self.num_envs), never.copy(), never, info
        rewards = run.step(self._checked(actions)).astype(np.float64)
        done, cut = run.tick == self._steps, run.tick == self._step_limit
        observations, info = self._seen()
        if (done or cut) and self.autoreset_mode is AutoresetMode.SAME_STEP:
            final = {"final_obs": np.fromiter(observations, dtype=object), "final_info": info}
            observations, info = self.reset()
            info |= self._masked(final)
        return observations, rewards, never | done, never | cut, info

    def _one_seed(self, given: Any) -> int | None:
        given = plain(given)
        seeds = [plain(each) for each in given] if isinstance(given, Iterable) else [given]
        known = [each for each in seeds if each is not None]
        if not all(isinstance(each, int) and each >= 0 for each in known):
            raise InputError(f"The seed is {given!r}. Give whole numbers, 0 or more.")
        if not isinstance(given, Iterable):
            return seeds[0]
        if len(seeds) != self.num_envs:
            raise InputError(
                f"Got {len(seeds)} seeds for {self.num_envs} copies. Give one number, or a list of "
                f"{self.num_envs}."
            )
        if len(set(known)) < len(known):
            gym.logger.warn(
                "One generator draws for all copies, so equal seeds give different days. For equal "
                'days, give options={"day": number}.'
            )
        return int(np.random.SeedSequence(known).generate_state(1)[0]) if known else None

    def _running(self) -> B:
        if self._run is None:
            raise gym.error.ResetNeeded("Call reset() first.")
        return self._run

    def _seen(self) -> tuple[Floats, Info]:
        run = self._running()
        return run.observations(), self._masked({"day_number": self._numbers.copy()} | run.info())

    def _masked(self, info: Info) -> Info:
        """With Gymnasium's note beside each key that every copy has it."""
        masks = np.ones((len(info), self.num_envs), dtype=bool)
        return info | {f"_{key}": mask for key, mask in zip(info, masks, strict=True)}

    def _checked(self, actions: Any) -> Floats:
        remedy = f"Give numbers of shape {self.action_space.shape}: a row for each copy."
        try:
            numbers = np.array(actions, dtype=np.float32, order="C")
        except (TypeError, ValueError):
            raise InputError(f"The actions are not a table of numbers. {remedy}") from None
        if numbers.shape != self.action_space.shape:
            raise InputError(f"The actions have shape {numbers.shape}. {remedy}")
        if np.isnan(numbers).any():
            raise InputError(f"The actions hold NaN. {remedy}")
        return numbers


def plain(value: Any) -> Any:
    """Python's own numbers and lists, for those of NumPy or PyTorch."""
    return value.tolist() if hasattr(value, "tolist") else value


def make_vector(make: Callable[..., V], task: Any, arguments: Info, *more: str) -> V:
    """``make`` on what ``task`` gives for its share of the arguments, and on the rest.

    Those are Gymnasium's own, and the ``more`` that ``make`` takes.
    """
    arguments.pop("disable_env_checker", None)  # Gymnasium checks only single environments
    keys = "num_envs", "render_mode", "autoreset_mode", "max_episode_steps", *more
    own = {key: arguments.pop(key) for key in keys if key in arguments}
    return make(*task(**arguments), **own)
