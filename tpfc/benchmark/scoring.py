"""One call for each task that scores anybody's policy on the test days, beside ours."""

import inspect
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from math import inf
from typing import Any, TypeAlias

import gymnasium as gym

from tpfc.benchmark import job
from tpfc.benchmark.live import job as live_job
from tpfc.benchmark.live.results import live_score
from tpfc.benchmark.scores import Score, Scores, read_scores
from tpfc.benchmark.withheld import withheld
from tpfc.controllers import find_controller
from tpfc.methods import find_method
from tpfc_agents.live import policy_controller
from tpfc_agents.method import play_episodes
from tpfc_baselines import Budget, Method, Result, Stop
from tpfc_baselines.best_known import BEST_KNOWN
from tpfc_env import Days, Evaluator, InputError, Lines, LinesEnv, TPFCEnv, load_scenario
from tpfc_env.arrays import Bools
from tpfc_env.defaults import defaults
from tpfc_env.live import Controller
from tpfc_env.live.registration import batong_task
from tpfc_env.planning.env import whole_number
from tpfc_env.settings import CONFIGS
from tpfc_env.wrappers import ExposeMasks

Act: TypeAlias = Callable[[Any, Bools | None, bool], Any]

PUBLISHED = CONFIGS / "scores"
"""Our own results: on Batong's test days for each task, and on the test lines of each size."""


def score_live(
    policy: Any = None,
    kind: str = "varied",
    *,
    controller: Controller | str | None = None,
    label: str = "Yours",
    day_count: int | None = None,
) -> Scores:
    """Run a policy on the test days of ``TPFC-BatongLive-v0``, beside our controllers' results.

    Args:
        policy: A Stable-Baselines3 model, which acts deterministically, or a function from the
            environment's observation to its action.
        kind: ``varied``, ``ordinary``, ``disturbed``, or ``planning`` for the test days of
            ``TPFC-BatongDays-v0``.
        controller: In place of a policy: a controller, or its name as ``tpfc operate`` takes it.
        label: That of the new row.
        day_count: Score on the first so many days alone.

    Returns:
        The costs, with the new row first and as the reference. Print it to see the table.

    Raises:
        InputError: If an argument is wrong, or the policy does not fit the environment.
    """
    ours = _published("live", kind, "kind", label, day_count)
    _check_one(policy, controller, "controller")
    if controller is None:
        controller = policy_controller(policy)
    elif isinstance(controller, str):
        controller = find_controller(controller)
    briefing, days = batong_task("test", kind)
    with withheld(BEST_KNOWN):
        records = [live_job.measure(controller, briefing, days[n]) for n in range(len(ours.days))]
    return _beside(ours, label, live_score({label: records}))


def score_planning(
    policy: Any = None,
    solves: int = 50,
    *,
    method: Method | str | None = None,
    wrap: Callable[[gym.Env], gym.Env] | None = None,
    accept: str | None = None,
    sampled: bool = False,
    seed: int = 0,
    label: str = "Yours",
    day_count: int | None = None,
    size: str | None = None,
) -> Scores:
    """Run a policy on the test days of ``TPFC-BatongDays-v0``, beside our methods' results.

    With a ``size`` it runs on the test lines of ``TPFC-Lines-v0`` instead.

    It plays as our agents do: episode after episode, each from the best timetable so far, until
    the solves are spent. Where an observation comes again, the moves already taken are masked.

    Args:
        policy: A Stable-Baselines3 model, or a function from the observation to the action. A
            function that needs a second argument is given the mask of the allowed actions too.
        solves: The budget of a day, at which our results are stored: 50 or 100 on Batong, and 10,
            25 or 50 on the lines.
        method: In place of a policy: a search, or its name as ``tpfc solve`` takes it.
        wrap: Puts the environment in the wrappers that the policy was trained with.
        accept: The environment's option, as in training.
        sampled: Whether a model draws its actions, or takes its best.
        seed: Of a model's draws, or of the search.
        label: That of the new row.
        day_count: Score on the first so many days, or lines, alone.
        size: ``small``, ``medium`` or ``large``.

    Returns:
        The gaps to the best known values, with the new row first and as the reference. Print it
        to see the table.

    Raises:
        InputError: If an argument is wrong, or the policy does not fit the environment.
    """
    days = Days(load_scenario("batong"), "test") if size is None else Lines("test", size)
    stored = "planning" if size is None else f"lines-{size}"
    ours = _published(stored, str(solves), "solves", label, day_count)
    _check_one(policy, method, "method")
    if method is None:
        method = _policy_method(policy, wrap, accept, sampled, getattr(days, "shape", None))
    elif isinstance(method, str):
        method = find_method(method)
    budget = Budget(int(solves))
    with withheld(BEST_KNOWN):
        records = [
            job.measure(method, days[n], seed, budget, defaults().solver)
            for n in range(len(ours.days))
        ]
    score = Score(
        values=(tuple(r.objective if r.objective < inf else None for r in records),),
        runs=(label,),
        cpu_seconds=sum(r.cpu_seconds for r in records) / sum(r.solves for r in records),
    )
    return _beside(ours, label, score)


def _published(task: str, name: str, argument: str, label: str, day_count: int | None) -> Scores:
    sets = read_scores(PUBLISHED / f"{task}.json")
    if not isinstance(name, str) or name not in sets:
        raise InputError(
            f"No results are stored for {argument} = {name}. Choose from {', '.join(sets)}, or "
            "compare with 'tpfc benchmark'."
        )
    ours, most = sets[name], len(sets[name].days)
    if label in ours.rows:
        raise InputError(f"One of our rows is called '{label}'. Give another label.")
    if day_count is not None and day_count not in range(1, most + 1):
        raise InputError(f"day_count is {day_count!r}. Give a whole number from 1 to {most}.")
    return ours.first_days(int(day_count or most))


def _check_one(policy: Any, other: Any, argument: str) -> None:
    if (policy is None) == (other is None):
        raise InputError(f"Give either a policy or {argument}=, and not both.")
    if other is None and not (callable(policy) or hasattr(policy, "predict")):
        raise InputError(
            f"The policy is a {type(policy).__name__}. Give a function or a Stable-Baselines3 "
            f"model, or a name as {argument}=."
        )


def _beside(ours: Scores, label: str, score: Score) -> Scores:
    return ours.model_copy(update={"rows": {label: score} | ours.rows, "reference": label})


def _policy_method(
    policy: Any,
    wrap: Callable[[gym.Env], gym.Env] | None,
    accept: str | None,
    sampled: bool,
    shape: tuple[int, int] | None,
) -> Method:
    """A policy as a search: on Batong's days, or on lines of up to a ``shape``."""
    is_model = hasattr(policy, "predict")
    act = _model_actions(policy, sampled) if is_model else _function_actions(policy)

    def make_env(evaluator: Evaluator) -> gym.Env:
        make = TPFCEnv if shape is None else partial(LinesEnv, shape=shape)
        bare = make(evaluator.scenario, accept=accept, evaluator=evaluator)
        env: gym.Env = ExposeMasks(gym.wrappers.TimeLimit(bare, defaults().max_episode_steps))
        env = wrap(env) if wrap else env
        any_size = shape and hasattr(policy, "scores")
        for name in ("observation_space", "action_space") if is_model and not any_size else ():
            theirs, given = getattr(policy, name), getattr(env, name)
            if gym.spaces.flatdim(theirs) != gym.spaces.flatdim(given):
                raise InputError(
                    f"The model's {name} is {theirs}, and the environment's is {given}. Give the "
                    "wrappers that it was trained with as wrap=, or a model trained on "
                    f"{'Batong' if shape is None else 'this size'}."
                )
        return env

    def method(evaluator: Evaluator, stop: Stop, seed: int) -> Result:
        with _seeded(seed) if is_model else nullcontext():
            return play_episodes(act, make_env, evaluator, stop, seed)

    return method


def _seeded(seed: int) -> AbstractContextManager[None]:
    from tpfc_agents.acting import seeded_torch

    return seeded_torch(seed)


def _model_actions(model: Any, sampled: bool) -> Act:
    from tpfc_agents.acting import choose

    network = getattr(model, "policy", model)

    def act(observation: Any, mask: Bools | None, stuck: bool) -> Any:
        return choose(network, observation, mask, sampled or stuck)

    return act


def _function_actions(function: Callable[..., Any]) -> Act:
    try:
        inspect.signature(function).bind("observation")
        takes = 1
    except (TypeError, ValueError):
        takes = 2

    def act(observation: Any, mask: Bools | None, stuck: bool) -> Any:
        action = function(*(observation, mask)[:takes])
        if mask is not None and not 0 <= (action := whole_number(action, "action")) < len(mask):
            raise InputError(
                f"The policy's action is {action}. Give one from 0 to {len(mask) - 1}."
            )
        return action

    return act
