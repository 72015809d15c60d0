"""What our own algorithms share, in the shape of Stable-Baselines3's."""

from abc import abstractmethod
from typing import ClassVar, Self

from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import MaybeCallback


class OwnAlgorithm(BaseAlgorithm):
    """Learns in rounds, between which the training may validate and save it."""

    policy_aliases: ClassVar[dict[str, type[BasePolicy]]] = {}

    def _setup_model(self) -> None:
        self._setup_lr_schedule()

    def _get_torch_save_params(self) -> tuple[list[str], list[str]]:
        return ["policy", "policy.optimizer"], []

    @abstractmethod
    def _round(self) -> int:
        """Play and update, and give the steps that this took."""

    def learn(
        self,
        total_timesteps: int,
        callback: MaybeCallback = None,
        log_interval: int = 1,
        tb_log_name: str = "run",
        reset_num_timesteps: bool = True,
        progress_bar: bool = False,
    ) -> Self:
        """Go on until so many steps have been taken."""
        total, events = self._setup_learn(total_timesteps, callback, reset_num_timesteps)
        events.on_training_start(locals(), globals())
        while self.num_timesteps < total:
            events.on_rollout_start()
            self._update_current_progress_remaining(self.num_timesteps, total)
            self.num_timesteps += self._round()
            self.logger.dump(self.num_timesteps)
            if not events.on_step():
                break
        events.on_training_end()
        return self
