"""Other views of the environment."""

from collections import defaultdict
from typing import Any, Literal, SupportsFloat

import gymnasium as gym
import numpy as np
from gymnasium.utils import RecordConstructorArgs

from tpfc_env.arrays import Bools
from tpfc_env.errors import InputError
from tpfc_env.planning.env import GoTo, TPFCEnv, whole_number
from tpfc_env.planning.observations import LIMIT
from tpfc_env.scenario import Headways
from tpfc_env.timetables.cheapest import nearest_departures, nearest_timetable

Info = dict[str, Any]
Step = tuple[Any, SupportsFloat, bool, bool, Info]

_MASK_LAYOUTS: dict[str, tuple[str, str, Any]] = {
    "rllib": ("observations", "action_mask", np.float32),
    "tianshou": ("obs", "mask", np.bool_),
}
"""By library: the key of the observation, the key of the mask, and the mask's type."""


def core(env: gym.Env) -> TPFCEnv:
    """The TPFC environment under any wrappers."""
    if not isinstance(env.unwrapped, TPFCEnv):
        raise InputError(f"{env} is not a TPFC environment. Make one with gym.make('TPFC-v0').")
    return env.unwrapped


class ExposeMasks(gym.Wrapper, RecordConstructorArgs):
    """Offers ``action_masks()`` on what ``gym.make`` returns; other wrappers hide methods.

    Args:
        env: A planning environment, which may be wrapped.
    """

    def __init__(self, env: gym.Env) -> None:
        RecordConstructorArgs.__init__(self)
        gym.Wrapper.__init__(self, env)

    def action_masks(self) -> Bools:
        """``(actions,)``: the actions that the wrapped environment allows."""
        return self.env.get_wrapper_attr("action_masks")()


class MoveBounds(gym.ObservationWrapper, ExposeMasks):
    """Appends one number for each action: how far its lower bound is above the objective.

    That is ``arcsinh`` of the difference in percent. A move can improve only if its number is
    negative, and a masked move has the largest. The observation is flattened first.

    Args:
        env: A planning environment, which may be wrapped.

    Raises:
        InputError: If the observations of ``env`` vary in size.
    """

    def __init__(self, env: gym.Env) -> None:
        ExposeMasks.__init__(self, env)
        inner, limits = (
            gym.spaces.flatten_space(env.observation_space),
            [LIMIT] * len(core(env).moves),
        )
        if not isinstance(inner, gym.spaces.Box):
            raise InputError(f"MoveBounds needs observations of one size, not {inner}.")
        self.observation_space = gym.spaces.Box(
            np.concatenate([inner.low, np.negative(limits)], dtype=np.float32),
            np.concatenate([inner.high, limits], dtype=np.float32),
        )

    def observation(self, observation: Any) -> np.ndarray:
        env = core(self.env)
        objective = env.current.objective
        bounds = env.evaluator.move_bounds(env.current.headways_seconds, env.moves)
        above = np.arcsinh(100 * (bounds - objective) / max(objective, 1e-6)).clip(-LIMIT, LIMIT)
        if (mask := self.action_masks()).shape == above.shape:  # the actions are still the moves
            above = np.where(mask, above, LIMIT)
        flat: Any = gym.spaces.flatten(self.env.observation_space, observation)
        return np.concatenate([flat, above], dtype=np.float32)


class MaskTried(ExposeMasks):
    """Also masks each move that this episode has already tried from the present timetable.

    A deterministic policy otherwise repeats an undone move, or goes to and fro, for ever. Once
    every allowed move has been tried the episode terminates, with the plain mask.

    Args:
        env: A planning environment, which may be wrapped.

    Raises:
        InputError: If the actions of ``env`` are not its moves.
    """

    def __init__(self, env: gym.Env) -> None:
        ExposeMasks.__init__(self, env)
        if env.action_space != core(env).action_space:
            raise InputError("MaskTried masks moves. Use it on an environment that takes them.")
        self._tried: dict[Headways, list[int]] = defaultdict(list)

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Any, Info]:
        self._tried.clear()
        return self.env.reset(seed=seed, options=options)

    def step(self, action: Any) -> Step:
        before = core(self.env).current.headways_seconds
        observation, reward, terminated, truncated, info = self.env.step(action)
        if not isinstance(action, GoTo) and info["outcome"] != "masked":
            self._tried[before].append(whole_number(action, "action"))
        if (untried := self._untried()).any():
            info = info | {"action_mask": untried.astype(np.int8)}
        return observation, reward, terminated or not untried.any(), truncated, info

    def action_masks(self) -> Bools:
        """``(actions,)``: the allowed moves that are not yet tried. It is never empty."""
        return untried if (untried := self._untried()).any() else super().action_masks()

    def _untried(self) -> Bools:
        mask = np.array(super().action_masks(), dtype=bool)
        mask[self._tried.get(core(self.env).current.headways_seconds, [])] = False
        return mask


class MaskInObservation(gym.ObservationWrapper, ExposeMasks):
    """Makes the observation a ``Dict`` that holds the action mask too. Put it on last.

    Args:
        env: An environment with discrete actions and ``action_masks()``.
        library: ``"rllib"`` for the keys ``observations`` and ``action_mask`` (``float32``), or
            ``"tianshou"`` for ``obs`` and ``mask`` (``bool``).

    Raises:
        InputError: If the library is unknown, or the actions are not discrete.
    """

    def __init__(self, env: gym.Env, library: str = "rllib") -> None:
        RecordConstructorArgs.__init__(self, library=library)
        ExposeMasks.__init__(self, env)
        if library not in _MASK_LAYOUTS:
            raise InputError(
                f"Unknown library {library!r}. Choose from {', '.join(_MASK_LAYOUTS)}."
            )
        if not isinstance(env.action_space, gym.spaces.Discrete):
            raise InputError("Only discrete actions have a mask. Leave out MaskInObservation.")
        self._key, self._mask_key, self._mask_type = _MASK_LAYOUTS[library]
        masks = gym.spaces.Box(0, 1, (int(env.action_space.n),), self._mask_type)
        self.observation_space = gym.spaces.Dict(
            {self._key: env.observation_space, self._mask_key: masks}
        )

    def observation(self, observation: Any) -> dict[str, Any]:
        return {self._key: observation, self._mask_key: self.action_masks().astype(self._mask_type)}


class ArrayInfo(ExposeMasks):
    """Turns each list in ``info`` into an array, as Minari's ``DataCollector`` needs."""

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Any, Info]:
        observation, info = self.env.reset(seed=seed, options=options)
        return observation, _with_arrays(info)

    def step(self, action: Any) -> Step:
        observation, reward, terminated, truncated, info = self.env.step(action)
        return observation, reward, terminated, truncated, _with_arrays(info)


def _with_arrays(info: Info) -> Info:
    return {key: np.array(v) if isinstance(v, list) else v for key, v in info.items()}


class ContinuousHeadways(gym.ActionWrapper, RecordConstructorArgs):
    """An action in ``[-1, 1]`` for each headway moves it by up to ``max_slots`` slots.

    The step goes to the nearest timetable that keeps the rules, so no action is masked.

    Args:
        env: A planning environment, which may be wrapped.
        max_slots: What an action of 1 adds to a headway; by default the slots of the largest move.
        nearest: Whether that timetable has the nearest ``"headways"`` or ``"departures"``. With
            the second, changes of less than half a slot add up along the trains.
        crossings: With ``"departures"``, the most headways that one step may take above the
            control threshold. That ends all holding for a train, which no price foretells.
        penalty: Taken from the reward of an infeasible step, on top of the environment's own. Near
            a good timetable that step would otherwise lose less than any other.

    Raises:
        InputError: If an argument is out of range, or an action is not ``(trains - 1,)``.
    """

    # For an earlier release's pickle.
    _nearest: str = "headways"
    _crossings: int | None = None
    _penalty: float = 0.0

    def __init__(
        self,
        env: gym.Env,
        max_slots: float | None = None,
        nearest: Literal["headways", "departures"] = "headways",
        crossings: int | None = None,
        penalty: float = 0.0,
    ) -> None:
        RecordConstructorArgs.__init__(
            self, max_slots=max_slots, nearest=nearest, crossings=crossings, penalty=penalty
        )
        gym.ActionWrapper.__init__(self, env)
        if max_slots is not None and not 0 < max_slots < np.inf:
            raise InputError(f"max_slots is {max_slots}. Make it a number above zero.")
        if nearest not in ("headways", "departures"):
            raise InputError(f"Unknown nearest {nearest!r}. Choose from headways, departures.")
        if crossings is not None and (nearest != "departures" or crossings not in range(10**6)):
            raise InputError('Make crossings a whole number from 0, with nearest = "departures".')
        if not 0 <= penalty < np.inf:
            raise InputError(f"penalty is {penalty}. Make it a number, zero or more.")
        self._nearest, self._crossings, self._penalty = nearest, crossings, penalty
        moves = core(env).moves
        self._seconds = (max_slots or moves.max_slots) * moves.rules.slot_seconds
        self.action_space = gym.spaces.Box(-1.0, 1.0, (moves.headways,), np.float32)

    def action(self, action: Any) -> Any:
        env = core(self.env)
        if np.shape(action) != self.action_space.shape:
            raise InputError(f"Give {env.moves.headways} numbers, one for each headway.")
        change = np.nan_to_num(np.asarray(action, dtype=float)).clip(-1, 1) * self._seconds
        present = env.current.headways_seconds  # a drawn line may have fewer than the space
        wanted = present + change[: len(present)]
        if self._nearest == "headways":
            return GoTo(nearest_timetable(env.scenario, wanted))
        return GoTo(nearest_departures(env.scenario, wanted, self._crossings, present))

    def step(self, action: Any) -> Step:
        observation, reward, terminated, truncated, info = super().step(action)
        if self._penalty and info["outcome"] == "infeasible":
            reward = float(reward) - self._penalty
        return observation, reward, terminated, truncated, info
