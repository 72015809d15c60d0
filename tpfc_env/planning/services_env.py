"""The planning environment in which a move may also give a train another service."""

from typing import Any

import gymnasium as gym
import numpy as np

from tpfc_env.arrays import Bools, Floats
from tpfc_env.control.evaluation import Evaluation
from tpfc_env.errors import InputError
from tpfc_env.evaluator import Evaluator
from tpfc_env.planning.env import GoTo, TPFCEnv, whole_number
from tpfc_env.planning.observations import LIMIT, TrainFeatures
from tpfc_env.planning.service_moves import ServiceMoves
from tpfc_env.scenario import Headways, Scenario, load_scenario


class ServiceFeatures(TrainFeatures):
    """The features of each train, then a 1 for each train's service, then the spare trains."""

    def space(self, scenario: Scenario) -> gym.spaces.Box:
        size = super().space(scenario).shape[0] + len(ServiceMoves(scenario)) + 1
        return gym.spaces.Box(-LIMIT, LIMIT, (size,), np.float32)

    def __call__(self, current: Evaluation, evaluator: Evaluator) -> Floats:
        scenario, services = evaluator.scenario, evaluator.scenario.services
        assert services is not None
        runs = services.numbers[:, None] == np.arange(len(services.names))
        spare = (scenario.fleet.trains or np.inf) - scenario.trains_needed(current.headways_seconds)
        parts = super().__call__(current, evaluator), runs.ravel(), [min(np.arcsinh(spare), LIMIT)]
        return np.concatenate(parts, dtype=np.float32)


class ServicesEnv(TPFCEnv):
    """Improve the headways and each train's service, one move a step.

    The actions are those of :class:`TPFCEnv`, and then one for each of ``service_moves``. Its
    ``scenario`` has the services of the present timetable.

    Args:
        scenario: A line with services.
        **options: The other arguments of :class:`TPFCEnv`.

    Attributes:
        service_moves: Maps between moves and their numbers, which count from ``len(moves)``.

    Raises:
        InputError: If the scenario has no services.
    """

    def __init__(self, scenario: Scenario, **options: Any) -> None:
        self.service_moves = ServiceMoves(scenario)
        self._start: dict[str, Any] = {}
        options["observation"] = options.get("observation") or ServiceFeatures()
        super().__init__(scenario, **options)
        self.action_space = gym.spaces.Discrete(len(self.moves) + len(self.service_moves))

    @property
    def services(self) -> tuple[str, ...]:
        """The service of each train."""
        assert self.scenario.services is not None
        return self.scenario.services.of_trains

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Start again.

        Args:
            seed: Seeds the choice of days.
            options: Those of :meth:`TPFCEnv.reset`, and ``services``: a name for each train, to
                start from.

        Returns:
            The observation and the ``info``.
        """
        self._start = dict(options or {})
        others = {name: value for name, value in self._start.items() if name != "services"}
        return super().reset(seed=seed, options=others)

    def _begin(self, day: Scenario | None) -> None:
        if (
            day is not None
            and ServiceMoves(day := load_scenario(day)).names != self.service_moves.names
        ):
            raise InputError("That scenario has other services. Make a new environment.")
        super()._begin(day)
        self.service_moves = ServiceMoves(self.evaluator.given)
        self.evaluator.switch(self._start.get("services"), self._start.get("headways_seconds"))

    def _target(self, action: Any) -> Headways | None:
        if isinstance(action, GoTo) or (index := whole_number(action, "action")) < len(self.moves):
            return super()._target(action)
        if self._stuck or index >= len(self._mask) or not self._mask[index]:
            return None
        moved = self.service_moves.apply(self.services, index - len(self.moves))
        self.evaluator.switch(moved, self.current.headways_seconds)
        return self.current.headways_seconds

    def _allowed(self) -> Bools:
        self.moves = self.evaluator.moves
        changes = self.service_moves.mask(self.services, self.current.headways_seconds)
        return np.concatenate([super()._allowed(), changes])

    def _observation(self) -> np.ndarray:
        self.evaluator.go_back(self.current)  # where a change of service was tried and not kept
        return super()._observation()

    def _info(self, outcome: str) -> dict[str, Any]:
        assert self.scenario.services is not None
        return super()._info(outcome) | {
            "headways_seconds": np.array(self.current.headways_seconds),
            "services": self.scenario.services.numbers,
            "trains_needed": self.scenario.trains_needed(self.current.headways_seconds),
        }
