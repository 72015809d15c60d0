"""Agents, and anybody's policies, as controllers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy
from numpy.typing import ArrayLike

from tpfc_agents.arguments import check_policy
from tpfc_agents.card import Card, find_card, pretrained_agents, read_card, read_weights
from tpfc_agents.live.network import Weights
from tpfc_agents.live.policy import Policy, initial_weights
from tpfc_env import InputError
from tpfc_env.live import Controller, DayAhead, Decide, Decision, Observation, decode
from tpfc_env.live.box import action_space, observation_space
from tpfc_env.live.operation import exact_tables
from tpfc_env.live.wrappers import ForecastView, stations_of

_SPACES = ("observation", "action")


@lru_cache(maxsize=2)
def default_agent(policy: str = "any-line") -> str:
    """The shipped agent that runs when none is named: the seed of ours that validated best.

    Args:
        policy: ``"any-line"`` for the controller ``agent``, or ``"stations"`` for ``rl``.

    Returns:
        Its name.
    """
    cards = {name: read_card(name) for name in pretrained_agents("live")}
    ours = [name for name, card in cards.items() if card.settings.policy == policy]
    return min(ours, key=lambda name: cards[name].chosen.score)


def rl_controller(source: str | Path | None = None, untrained: bool = False) -> Controller:
    """The best live agent that learned from reward alone. It runs on any line.

    Args:
        source: Another agent, as for :func:`agent_controller`.
        untrained: Whether to take the weights that its training began from.

    Returns:
        A controller for :func:`tpfc_env.live.run_day`.
    """
    return agent_controller(source or default_agent("stations"), untrained)


def agent_controller(source: str | Path | None = None, untrained: bool = False) -> Controller:
    """A live agent as a controller. Ours runs on any line, and loads no PyTorch.

    Args:
        source: A shipped agent's name, or a path that ``tpfc train`` wrote; by default
            :func:`default_agent`.
        untrained: Whether to take the weights that its training began from.

    Returns:
        A controller for :func:`tpfc_env.live.run_day`.

    Raises:
        InputError: If there is no live agent there, or its files are damaged. The controller of a
            stock agent raises it when it is briefed on another line.
    """
    path = find_card(default_agent() if source is None else source, "live")
    card = read_card(path, "live")
    if card.settings.policy != "any-line":
        from tpfc_agents.loading import shared_policy

        return _BoxController(
            shared_policy(path, card, untrained), bool(card.settings.wrappers), card
        )
    width = card.settings.policy_arguments.get("width")
    if not (isinstance(width, int) and 0 < width <= 4096):
        raise InputError(f"{path} describes no valid policy: its width is {width}. Copy it again.")
    minds_fleet = bool(card.settings.policy_arguments.get("minds_fleet"))
    initial = initial_weights(width, card.seed)
    if untrained:
        return _AnyLineController(initial, minds_fleet)
    stored = read_weights(path, card, safetensors.numpy.load)
    weights = {name.removeprefix("weights."): table for name, table in stored.items()}
    if _shapes(weights) != _shapes(initial):
        raise InputError(f"{path} has weights for other networks than its own. Train it again.")
    return _AnyLineController(weights, minds_fleet)


def policy_controller(policy: Any, forecast: bool | None = None) -> Controller:
    """A policy for the live environments as a controller.

    Args:
        policy: A function from an observation of the environment to an action; or any model or
            policy of Stable-Baselines3 or sb3-contrib. That acts deterministically, through its
            ``VecNormalize`` if it has one, and a recurrent one keeps its memory through the day.
        forecast: Whether it acts within ``WithForecast``. A model's spaces tell.

    Returns:
        A controller for :func:`tpfc_env.live.run_day`.

    Raises:
        InputError: If it is neither. The controller raises it on a line of another size.
    """
    check_policy(policy)
    if forecast is None:
        forecast = stations_of(*(_shape(policy, name) for name in _SPACES)) is not None
    return _BoxController(policy, forecast)


@dataclass(frozen=True, eq=False)
class _AnyLineController:
    weights: Weights
    minds_fleet: bool

    def __call__(self, briefing: DayAhead) -> Decide:
        policy = _policy_on(briefing, self.minds_fleet)
        memory = policy.start(1)

        def decide(observation: Observation) -> Decision:
            nonlocal memory
            situation, copy = observation.situation, observation.copy
            if situation.tick < memory.belief.tick or len(memory.nudge) != situation.copies:
                memory = policy.start(situation.copies)
            action, memory = policy.act(self.weights, situation, memory)
            assert action.headway_slots is not None
            assert action.ceilings is not None
            headway = int(action.headway_slots[copy]) * briefing.expected.rules.slot_seconds
            can_move = observation.headway_range_seconds is not None
            ceilings = np.maximum(action.ceilings[:, copy], 0.0)
            ceilings[(ceilings >= briefing.expected.max_capacity) | ~_boards(observation)] = np.inf
            return Decision(ceilings, headway_seconds=headway if can_move else None)

        return decide


@dataclass(frozen=True, eq=False)
class _BoxController:
    policy: Any
    forecast: bool
    card: Card | None = None

    def __call__(self, briefing: DayAhead) -> Decide:
        view = ForecastView(exact_tables(briefing)) if self.forecast else None
        self._check_line(briefing, view)
        act: Callable[[np.ndarray], ArrayLike] = self.policy
        if hasattr(self.policy, "predict"):
            from tpfc_agents.any_model import Player

            act = Player(self.policy)

        def decide(observation: Observation) -> Decision:
            if view is None:
                return decode(observation, act(observation.vector.copy()))
            situation, copy = observation.situation, observation.copy
            action = act(view.observe(situation)[copy])
            return decode(observation, view.to_box(np.tile(action, (situation.copies, 1)))[copy])

        return decide

    def _check_line(self, briefing: DayAhead, view: ForecastView | None) -> None:
        line, layout = briefing.expected, exact_tables(briefing)
        if view and getattr(getattr(self.policy, "policy", self.policy), "fits_any_line", False):
            return
        if self.card is not None:
            home = self.card.trained_on
            same = home.name == line.name or home.fingerprint == line.fingerprint
            if not same or (home.stations, home.trains) != (line.stations, line.trains):
                raise InputError(
                    f"The agent '{self.card.name}' was trained on '{home.name}' ({home.stations} "
                    f"stations, {home.trains} trains), and does not fit '{line.name}' "
                    f"({line.stations} stations, {line.trains} trains). Choose the default agent, "
                    "which runs on any line, or set env.scenario in a copy of its settings and run "
                    "'tpfc train' on that."
                )
        for name, space in zip(_SPACES, (observation_space, action_space), strict=True):
            needed = _shape(view, name) or space(layout).shape
            if (own := _shape(self.policy, name) or needed) != needed:
                raise InputError(
                    f"The policy's {name}s have shape {own}, and those of '{line.name}' have "
                    f"{needed}. Train it on this line's live environment."
                )


def _shape(holder: Any, name: str) -> tuple[int, ...] | None:
    return getattr(getattr(holder, f"{name}_space", None), "shape", None)


@lru_cache(maxsize=8)
def _policy_on(briefing: DayAhead, minds_fleet: bool) -> Policy:
    return Policy(exact_tables(briefing), minds_fleet)


def _boards(observation: Observation) -> np.ndarray:
    """``(stations,)``: whether anyone can board a train to come there."""
    line = observation.briefing.expected
    return np.asarray(line.groups.at_station.any(axis=1) & (observation.next_trains < line.trains))


def _shapes(weights: Weights) -> dict[str, tuple[int, ...]]:
    return {name: table.shape for name, table in weights.items()}
