"""What a training needs of the regulation task: its environment, and its validation."""

from contextlib import AbstractContextManager, closing

from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.vec_env import VecEnv

from tpfc_agents.card import REGULATION_FORMAT_VERSION, Cost, Spaces, Validation
from tpfc_agents.environments import spaces_of
from tpfc_agents.regulation.days import RegulationDays, drawn_railway
from tpfc_agents.regulation.regulators import policy_regulator
from tpfc_agents.sb3_vector import SB3VectorEnv
from tpfc_agents.settings import TrainSettings
from tpfc_env.running import RegulationEnv, RegulationVectorEnv, run_days


class RegulationTask:
    """Regulating late trains. On Batong's railway it is ``TPFC-BatongRegulation-v0``."""

    format_version = REGULATION_FORMAT_VERSION

    def __init__(self, settings: TrainSettings, days: RegulationDays) -> None:
        self._settings, self._days = settings, days

    def spaces(self) -> Spaces:
        """Those of the environment."""
        return spaces_of(RegulationEnv(self._days.training))

    def vector_env(self) -> AbstractContextManager[VecEnv]:
        """The native vector environment."""
        count = self._settings.environments
        envs = SB3VectorEnv(RegulationVectorEnv(self._days.training, count))
        envs.on_drawn_line = lambda random: RegulationVectorEnv(drawn_railway(random), count)
        return closing(envs)

    def spent(self, envs: VecEnv) -> Cost:
        """Nothing: there is no solver, and no other process."""
        return Cost()

    def validate(self, policy: BasePolicy, steps: int) -> tuple[Validation, int]:
        """The policy's score on the validation days, and the solves that it took, which is 0."""
        costs = [run.cost for run in run_days(policy_regulator(policy), self._days.validation)]
        return Validation.of(steps, costs, self._settings.validation.score), 0
