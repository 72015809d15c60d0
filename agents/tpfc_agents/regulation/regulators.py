"""Agents, and anybody's policies, as controllers of trains that run late."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from tpfc_agents.arguments import check_policy
from tpfc_agents.card import find_card, pretrained_agents, read_card
from tpfc_env import InputError
from tpfc_env.running import Action, Regulator, WorkingTimetable, features
from tpfc_env.running.simulation import Regulate


@cache
def default_agent() -> str:
    """The shipped agent that ``rl`` runs: the one that validated best."""
    return min(pretrained_agents("regulation"), key=lambda name: read_card(name).chosen.score)


def agent_regulator(source: str | Path | None = None, untrained: bool = False) -> Regulator:
    """The best agent that learned from reward alone, or another. It runs on any line.

    Args:
        source: A shipped agent's name, or a path that ``tpfc train`` wrote; by default
            :func:`default_agent`.
        untrained: Whether to take the weights that its training began from.

    Returns:
        A controller for :func:`tpfc_env.running.run_days`.

    Raises:
        InputError: If there is no agent for regulation there, or its files are damaged.
    """
    from tpfc_agents.loading import shared_policy

    path = find_card(default_agent() if source is None else source, "regulation")
    return policy_regulator(shared_policy(path, read_card(path, "regulation"), untrained))


def policy_regulator(policy: Any) -> Regulator:
    """A policy for the regulation environments as a controller.

    Args:
        policy: A function from an observation of the environment to an action; or any model or
            policy of Stable-Baselines3 or sb3-contrib. That acts deterministically, through its
            ``VecNormalize`` if it has one, and a recurrent one keeps its memory through the day.

    Returns:
        A controller for :func:`tpfc_env.running.run_days`.

    Raises:
        InputError: If it is neither, or is a model for other observations or actions.
    """
    check_policy(policy)
    for name, space in (
        ("observation", features.observation_space()),
        ("action", features.action_space()),
    ):
        if (own := getattr(policy, f"{name}_space", space).shape) != space.shape:
            raise InputError(
                f"The policy's {name}s have shape {own}, and those of regulation have "
                f"{space.shape}. Train it on TPFC-BatongRegulation-v0 or TPFC-Regulation-v0."
            )
    return _PolicyRegulator(policy)


@dataclass(frozen=True, eq=False)
class _PolicyRegulator:
    policy: Any

    def __call__(self, timetable: WorkingTimetable) -> Regulate:
        if not hasattr(self.policy, "predict"):
            return lambda arriving: Action([self.policy(row.copy()) for row in arriving.vectors])
        from tpfc_agents.any_model import Player
        from tpfc_agents.policies import ArrivalPolicy

        # Our own policy acts in a tenth of the time when it is compiled.
        ours = type(self.policy) is ArrivalPolicy
        act = self.policy.compiled() if ours else Player(self.policy).for_each
        return lambda arriving: Action(act(arriving.vectors))
