"""The rules of the game."""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from tpfc_env.arrays import Bools
from tpfc_env.control.diagnosis import infeasible
from tpfc_env.control.evaluation import Evaluation
from tpfc_env.defaults import defaults
from tpfc_env.errors import InputError
from tpfc_env.evaluator import TOLERANCE, Evaluator
from tpfc_env.planning.observations import Observation, TrainFeatures
from tpfc_env.planning.rewards import REWARDS, Reward
from tpfc_env.scenario import Headways, Scenario, load_scenario


class GoTo(NamedTuple):
    """What an action wrapper passes to ``step`` to try any timetable that keeps the rules."""

    headways_seconds: Headways


class TPFCEnv(gym.Env[np.ndarray, Any]):
    """Improve a timetable, one move a step. Each episode starts from the original timetable.

    ``days`` draws the scenario of an episode from the environment's generator. ``moves`` maps
    between actions and moves, and ``current`` is the present timetable with its plan. Given an
    ``evaluator``, it plays within that evaluator's run, and neither resets nor closes it.
    """

    metadata = {"render_modes": ["rgb_array", "ansi"], "render_fps": 4}  # noqa: RUF012

    def __init__(
        self,
        scenario: Scenario,
        *,
        days: Callable[[np.random.Generator], Scenario] | None = None,
        solver: str | None = None,
        reward: str | Reward | None = None,
        accept: str | None = None,
        observation: Observation | None = None,
        render_mode: str | None = None,
        evaluator: Evaluator | None = None,
    ) -> None:
        reward = reward or defaults().reward
        self._reward = reward if callable(reward) else REWARDS[_one_of("reward", reward, *REWARDS)]
        self.accept = _one_of("accept", accept or defaults().accept, "always", "improving")
        if render_mode is not None:
            self.render_mode = _one_of("render_mode", render_mode, *self.metadata["render_modes"])
        self.evaluator, self._borrowed = evaluator or Evaluator(scenario, solver), bool(evaluator)
        self._home, self.moves = self.evaluator.scenario, self.evaluator.moves
        self._days, self._observe = days, observation or TrainFeatures()
        self.action_space = gym.spaces.Discrete(max(len(self.moves), 1))
        self.observation_space = self._observe.space(self.scenario)
        self.current = Evaluation(self.scenario.headways_seconds)
        self._set_mask()

    @property
    def scenario(self) -> Scenario:
        """The scenario of this episode."""
        return self.evaluator.scenario

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Start again. ``options={"scenario": day}`` picks another day of the same line, and
        ``options={"headways_seconds": timetable}`` another start.
        """
        super().reset(seed=seed)
        options = options or {}
        if unknown := options.keys() - {"scenario", "headways_seconds"}:
            gym.logger.warn("reset() ignores the options %s.", sorted(unknown))
        self.current = Evaluation(self.current.headways_seconds)  # no step after a failed reset
        self._begin(options.get("scenario"))
        self.current = self.evaluator.evaluate(options.get("headways_seconds"))
        if not self.current.feasible:
            raise infeasible(self.scenario, self.current.headways_seconds)
        self._set_mask()
        return self._observe(self.current, self.evaluator), self._info("reset")

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Make a move. One that is masked or infeasible changes nothing and costs a penalty."""
        before = self.current
        if not before.feasible:
            raise gym.error.ResetNeeded("Call reset() before step().")
        if (headways_seconds := self._target(action)) is None:
            outcome = "masked"
        elif not (tried := self.evaluator.evaluate(headways_seconds)).feasible:
            outcome = "infeasible"
        elif self.accept == "improving" and tried.objective > before.objective - TOLERANCE:
            outcome = "undone"
        else:
            outcome, self.current = "moved", tried
            self._set_mask()
        reward = float(self._reward(before, self.current))
        if outcome in ("masked", "infeasible"):
            reward -= defaults().penalty
        observation = self._observe(self.current, self.evaluator)
        return observation, reward, self._stuck, False, self._info(outcome)

    def action_masks(self) -> Bools:
        """``(actions,)``: the moves that keep the headway rules. It is never empty."""
        return self._mask.copy()

    def render(self) -> Any:
        """The timetable, loads and queues, as ``render_mode`` asks."""
        from tpfc_env.planning import rendering

        if self.render_mode is None:
            return None
        if self.current.plan is None:
            raise gym.error.ResetNeeded("Call reset() before render().")
        draw = rendering.as_text if self.render_mode == "ansi" else rendering.as_image
        return draw(self.current.plan, self.current.objective)

    def close(self) -> None:
        """Free the solver."""
        if not self._borrowed:
            self.evaluator.close()

    def _begin(self, day: Scenario | None) -> None:
        """Start the evaluator's run: on the given day, a drawn one, or the scenario's own."""
        if day is None and self._days is not None:
            day = self._days(self.np_random)
        if self._borrowed:
            if day is not None:
                raise InputError("An environment on a given evaluator cannot change its day.")
            return
        day = self._home if day is None else load_scenario(day)
        if day.rules != self._home.rules:  # they define the actions
            raise InputError("That scenario has other headway rules. Make a new environment.")
        self.evaluator.reset(day)

    def _target(self, action: Any) -> Headways | None:
        """The timetable that an action leads to, or ``None`` if the rules forbid it."""
        if isinstance(action, GoTo):
            return action.headways_seconds
        index = operator.index(np.asarray(action).item())
        if self._stuck or not (0 <= index < len(self._mask) and self._mask[index]):
            return None
        return self.moves.apply(self.current.headways_seconds, index)

    def _set_mask(self) -> None:
        self._mask = self.moves.mask(self.current.headways_seconds)
        # Masked samplers fail on an empty mask, so offer one action, which ends the episode.
        self._stuck = not self._mask.any()
        if self._stuck:
            self._mask = np.arange(max(len(self.moves), 1)) == 0

    def _info(self, outcome: str) -> dict[str, Any]:
        assert self.evaluator.best is not None
        return {
            "objective": self.current.objective,
            "imbalance": self.current.imbalance,
            "load_deviation": self.current.load_deviation,
            "best_objective": self.evaluator.best.objective,
            "headways_seconds": list(self.current.headways_seconds),
            "solves": self.evaluator.solves,
            "action_mask": self._mask.astype(np.int8),
            "outcome": outcome,
        }


def _one_of(argument: str, value: str, *choices: str) -> str:
    if value not in choices:
        raise InputError(f"Unknown {argument} {value!r}. Choose from {', '.join(choices)}.")
    return value
