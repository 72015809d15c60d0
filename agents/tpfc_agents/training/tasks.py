"""What differs between training to plan a timetable, to run a day live and to regulate."""

from contextlib import AbstractContextManager, closing

from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.vec_env import VecEnv

from tpfc_agents.card import FORMAT_VERSION, LINES_FORMAT_VERSION, Cost, Spaces, Validation
from tpfc_agents.environments import spaces_of
from tpfc_agents.live.days import LiveDays
from tpfc_agents.live.task import LiveTask
from tpfc_agents.regulation.days import RegulationDays
from tpfc_agents.regulation.task import RegulationTask
from tpfc_agents.settings import LinesSettings, TrainSettings
from tpfc_agents.training.days import AnyDays, TrainingDays
from tpfc_agents.training.validation import validate_policy
from tpfc_agents.training.vector import spent_by, training_env, vector_env


class PlanningTask:
    """Improving a timetable move by move. The other tasks have the same methods."""

    def __init__(self, settings: TrainSettings, days: TrainingDays) -> None:
        self._settings, self._days = settings, days
        on_lines = isinstance(settings, LinesSettings)
        self.format_version = LINES_FORMAT_VERSION if on_lines else FORMAT_VERSION

    def spaces(self) -> Spaces:
        """Those of the environment in its wrappers."""
        with closing(training_env(self._settings, self._days)) as env:
            return spaces_of(env)

    def vector_env(self) -> AbstractContextManager[VecEnv]:
        """The environments that are played side by side."""
        return vector_env(self._settings, self._days)

    def spent(self, envs: VecEnv) -> Cost:
        """Their solves, and the CPU time of those in other processes."""
        return spent_by(envs)

    def validate(self, policy: BasePolicy, steps: int) -> tuple[Validation, int]:
        """The policy's score on the validation days, and the solves that it took."""
        return validate_policy(policy, self._settings, self._days.validation, steps)


Task = PlanningTask | LiveTask | RegulationTask


def task_for(settings: TrainSettings, days: AnyDays) -> Task:
    """The task that these days are for."""
    if isinstance(days, RegulationDays):
        return RegulationTask(settings, days)
    return LiveTask(settings, days) if isinstance(days, LiveDays) else PlanningTask(settings, days)
