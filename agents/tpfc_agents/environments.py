"""An environment as an agent sees it. Training and acting both build theirs here."""

from pkgutil import resolve_name

import gymnasium as gym

from tpfc_agents.algorithms import WRAPPERS
from tpfc_agents.arguments import check_arguments
from tpfc_agents.card import Card, Spaces
from tpfc_agents.settings import TrainSettings
from tpfc_env import Evaluator, InputError, TPFCEnv
from tpfc_env.defaults import defaults
from tpfc_env.planning.wrappers import core


def wrap(env: gym.Env, settings: TrainSettings) -> gym.Env:
    """``env`` inside the wrappers that the settings name."""
    for wrapper in settings.wrappers:
        make, arguments = resolve_name(WRAPPERS[wrapper.name]), wrapper.model_extra or {}
        check_arguments(make, arguments, f"'{settings.name}', wrapper '{wrapper.name}'")
        env = make(env, **arguments)
    return env


def episodic(env: TPFCEnv, settings: TrainSettings) -> gym.Env:
    """A bare environment with its limit on steps and its wrappers."""
    steps = settings.env.max_episode_steps or defaults().max_episode_steps
    return wrap(gym.wrappers.TimeLimit(env, steps), settings)


def acting_env(evaluator: Evaluator, settings: TrainSettings) -> gym.Env:
    """The environment that an agent was trained in, within the run of an evaluator."""
    env = TPFCEnv(evaluator.scenario, accept=settings.env.accept, evaluator=evaluator)
    return episodic(env, settings)


def spaces_of(env: gym.Env) -> Spaces:
    """The spaces of an environment, as a card records them."""
    shape, actions = env.observation_space.shape, env.action_space
    assert shape is not None
    return Spaces(
        observation_shape=shape,
        action_kind="discrete" if isinstance(actions, gym.spaces.Discrete) else "continuous",
        actions=gym.spaces.flatdim(actions),
    )


def check_fit(card: Card, env: gym.Env) -> None:
    """Raise :class:`InputError` unless the agent can act in this wrapped environment."""
    if (spaces := spaces_of(env)) == card.spaces:
        return
    scenario, home = core(env).scenario, card.trained_on

    def sizes(trains: int, of: Spaces) -> str:
        inputs = " x ".join(map(str, of.observation_shape))
        return f"{trains} trains, {inputs} inputs, {of.actions:,} actions"

    raise InputError(
        f"The agent '{card.name}' does not fit '{scenario.name}' "
        f"({sizes(scenario.trains, spaces)}): it was trained on '{home.name}' "
        f"({sizes(home.trains, card.spaces)}). Choose another agent or method, or set env.scenario "
        "in a copy of its settings and run 'tpfc train' on that."
    )
