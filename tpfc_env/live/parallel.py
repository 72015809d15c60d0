"""The live task for several agents, as a PettingZoo parallel environment."""

from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from tpfc_env.arrays import Floats
from tpfc_env.errors import InputError
from tpfc_env.live import registration
from tpfc_env.live.box import BOUND, LINE_FEATURES, STATION_FEATURES
from tpfc_env.live.env import LiveEnv

try:
    from pettingzoo import ParallelEnv
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "The multi-agent environment needs PettingZoo: pip install 'tpfc[pettingzoo]'.",
        name=error.name,
    ) from None

DISPATCHER = "dispatcher"
LOCAL_FEATURES = ("time", "place", *STATION_FEATURES)
"""What a station sees. ``place`` is its number over the number of stations."""


class LiveParallelEnv(ParallelEnv):
    """A ``dispatcher`` who sets the next headway, and ``station_0`` onwards, who set ceilings.

    The dispatcher sees ``LINE_FEATURES``, and a station its own ``LOCAL_FEATURES``. Each acts with
    one number of the single agent's action, and all get its reward. Nobody boards at the last
    station, which has no agent. :meth:`state` is the single agent's observation.

    Args:
        env: The single agent's environment.
    """

    metadata = LiveEnv.metadata | {"name": "tpfc_live_v0", "is_parallelizable": True}

    def __init__(self, env: LiveEnv) -> None:
        self.env, self.render_mode, self.state_space = env, env.render_mode, env.observation_space
        stations = env.briefing.expected.stations
        self.possible_agents = [DISPATCHER, *(f"station_{n}" for n in range(stations - 1))]
        self.agents: list[str] = []
        self._places = np.arange(stations - 1) / stations
        sizes = [len(LINE_FEATURES)] + [len(LOCAL_FEATURES)] * (stations - 1)
        self.observation_spaces = {
            agent: gym.spaces.Box(-BOUND, BOUND, (size,), np.float32)
            for agent, size in zip(self.possible_agents, sizes, strict=True)
        }
        self.action_spaces = {
            agent: gym.spaces.Box(-1.0, 1.0, (1,), np.float32) for agent in self.possible_agents
        }

    def observation_space(self, agent: str) -> gym.spaces.Box:
        """What this agent sees.

        Args:
            agent: One of ``possible_agents``.

        Returns:
            A flat box of ``LINE_FEATURES`` for the dispatcher, or of ``LOCAL_FEATURES``.
        """
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> gym.spaces.Box:
        """What this agent sets.

        Args:
            agent: One of ``possible_agents``.

        Returns:
            A box of one number between -1 and 1.
        """
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Floats], dict[str, dict[str, Any]]]:
        """Start a day.

        Args:
            seed: Seeds the drawing of days.
            options: ``{"day": ...}`` picks the day. Other options are ignored.

        Returns:
            The observations and empty infos, each by agent.
        """
        self.agents = []
        vector, _ = self.env.reset(seed=seed, options={"day": (options or {}).get("day")})
        self.agents = list(self.possible_agents)
        return self._local(vector), {agent: {} for agent in self.agents}

    def step(self, actions: dict[str, ArrayLike]) -> tuple[dict[str, Any], ...]:
        """Run one tick. ``infos`` are empty until the end, when each tells of the whole day.

        Args:
            actions: One number for each of ``agents``.

        Returns:
            The observations, rewards, terminations, truncations and infos, each by agent.

        Raises:
            InputError: If an agent is missing or unknown, or its action is not one number.
            ResetNeeded: If no day is under way.
        """
        agents = self.agents
        if not agents:
            raise gym.error.ResetNeeded("No day is under way. Call reset().")
        if strays := actions.keys() ^ set(agents):
            raise InputError(
                f"The actions and the agents differ in {min(map(str, strays))!r}. Give one action "
                "for each of env.agents."
            )
        for agent in agents:
            if np.size(actions[agent]) != 1:
                raise InputError(f"The action of {agent} is {actions[agent]!r}. Give one number.")
        joint = np.concatenate([np.ravel(actions[agent]) for agent in agents])
        vector, reward, ended, cut, info = self.env.step(joint)
        self.agents = [] if ended else agents
        shared = (dict.fromkeys(agents, value) for value in (reward, ended, cut))
        return (
            self._local(vector),
            *shared,
            {agent: dict(info) if ended else {} for agent in agents},
        )

    def state(self) -> Floats:
        """All that the agents see between them, for a central critic."""
        return self.env.observation.vector.copy()

    def render(self) -> Any:
        """The line, the trains and the queues, as ``render_mode`` asks."""
        return self.env.render()

    def close(self) -> None:
        """Close the single agent's environment."""
        self.env.close()

    def _local(self, vector: Floats) -> dict[str, Floats]:
        line, blocks = np.split(vector, [len(LINE_FEATURES)])
        time = np.full(len(self._places), line[LINE_FEATURES.index("time")])
        columns = [time, self._places, *blocks.reshape(len(STATION_FEATURES), -1)]
        rows = np.stack(columns, axis=1, dtype=np.float32)
        return dict(zip(self.possible_agents, [line, *rows], strict=True))


def parallel_env(**arguments: Any) -> LiveParallelEnv:
    """A live environment in PettingZoo's parallel form.

    Args:
        **arguments: Those of ``TPFC-Live-v0``; without a ``scenario``, of ``TPFC-BatongLive-v0``.

    Returns:
        The environment, which needs a ``reset``.

    Raises:
        InputError: If the arguments contradict each other, or name what does not exist.
    """
    make = registration.make_live if "scenario" in arguments else registration.make_batong_live
    return LiveParallelEnv(make(**arguments))
