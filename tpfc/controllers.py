"""Controllers by name: the built-in ones, trained agents, and a user's own by its import path."""

import inspect
import os
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from tpfc.methods import imported
from tpfc_baselines.settings import Overrides
from tpfc_env import InputError, Scenario
from tpfc_env.generators import Day
from tpfc_env.live import Controller, DayAhead, DayResult, Decide, batong_day_ahead, run_day
from tpfc_env.running import Regulator
from tpfc_env.settings import suggest

HINDSIGHT = "hindsight"

# Import paths, so that a controller waits for no library of another.
CONTROLLERS = {
    "auto": "tpfc.controllers:auto",
    "open": "tpfc_baselines.controllers.fixed:open_gates",
    "plan": "tpfc_baselines.controllers.fixed:planned_quotas",
    "rule": "tpfc_baselines.controllers.rule:rule",
    "mpc": "tpfc_baselines.controllers.mpc:MPC",
    "agent": "tpfc_agents.live:agent_controller",
    "rl": "tpfc_agents.live:rl_controller",
}
REGULATORS = {
    "open": "tpfc_baselines.regulators.open:no_regulation",
    "headway": "tpfc_baselines.regulators.headway:headway_holding",
    "rule": "tpfc_baselines.regulators.rule:gate_rule",
    "fixed-holds": "tpfc_baselines.regulators.fixed_holds:fixed_holds",
    "mpc": "tpfc_baselines.regulators.mpc:mpc",
    "agent": "tpfc_agents.regulation:agent_regulator",
    "rl": "tpfc_agents.regulation:agent_regulator",
}


class _Task(NamedTuple):
    """A task's controllers, and the words for what one is told, sees and gives."""

    built_in: dict[str, str]
    told: str
    seen: str
    gives: str
    also: tuple[str, ...] = ()


_LIVE = _Task(CONTROLLERS, "briefing", "observation", "a Decision", (HINDSIGHT,))
_REGULATION = _Task(REGULATORS, "timetable", "arriving", "an Order")


def find_controller(name: str, settings: Overrides = None, solver: str | None = None) -> Controller:
    """The controller that ``name`` means.

    Args:
        name: One of ``CONTROLLERS``, ``agent:PATH`` or ``module:function``.
        settings: Values in place of those of the controller's settings file. A user's controller
            gets them as its ``settings`` argument.
        solver: ``"auto"``, ``"gurobi"`` or ``"highs"``, for a controller that takes one.

    Returns:
        A function of a briefing, as :func:`tpfc_env.live.run_day` takes.

    Raises:
        InputError: If the name is unknown, or does not lead to a function of a briefing.
    """
    if name == HINDSIGHT:
        raise InputError(
            "'hindsight' needs the whole real day, so it is no controller. Call "
            "run_named('hindsight', briefing, day), or choose another."
        )
    return _find(_LIVE, name, settings, solver)


def find_regulator(name: str, settings: Overrides = None) -> Regulator:
    """The controller of trains that run late that ``name`` means.

    Args:
        name: One of ``REGULATORS``, ``agent:PATH`` or ``module:function``.
        settings: As for :func:`find_controller`.

    Returns:
        A function of a working timetable, as :func:`tpfc_env.running.run_days` takes.

    Raises:
        InputError: If the name is unknown, or does not lead to such a function.
    """
    return _find(_REGULATION, name, settings, None)


def _find(task: _Task, name: str, settings: Overrides, solver: str | None) -> Callable[[Any], Any]:
    if name.startswith("agent:"):
        name, settings = "agent", {**(settings or {}), "path": name.removeprefix("agent:")}
    if name not in task.built_in and ":" not in name:
        known = [*task.built_in, *task.also]
        raise InputError(
            f"Unknown controller '{name}'.{suggest(name, known)} Choose from {', '.join(known)}, "
            "agent:PATH or module:function."
        )
    function = imported(task.built_in.get(name, name), "controller")
    if name in ("agent", "rl"):
        agent: Callable[[Any], Any] = function(*_agent_arguments(settings))
        return agent
    given: dict[str, object] = {"settings": settings} if settings else {}
    try:
        signature = inspect.signature(function)
        signature.bind(task.told, **given)
    except (TypeError, ValueError):
        if name in task.built_in:
            raise InputError(f"The controller '{name}' has no settings. Leave them out.") from None
        raise InputError(
            f"'{name}' is not a controller. Make it a function of "
            f"({', '.join([task.told, *given])}) that returns a function of ({task.seen})."
        ) from None
    if solver is not None and "solver" in signature.parameters:
        given["solver"] = solver
    return partial(_checked, task, name, partial(function, **given))


def run_named(
    name: str,
    briefing: DayAhead,
    day: Scenario | Day,
    settings: Overrides = None,
    solver: str | None = None,
) -> DayResult:
    """Run a day under a name of :func:`find_controller`, or under ``hindsight``."""
    if name == HINDSIGHT:
        from tpfc_baselines.controllers.hindsight import hindsight

        return hindsight(briefing, day, settings, solver)
    return run_day(find_controller(name, settings, solver), briefing, day)


def auto_choice(briefing: DayAhead) -> str:
    """The name of the controller that ``auto`` runs on this line.

    The shipped agent leads ``mpc`` on the briefing that it was trained on, and trails it elsewhere.
    """
    home = batong_day_ahead()
    same_day = briefing.expected.fingerprint == home.expected.fingerprint
    return "agent" if same_day and briefing.headways_seconds == home.headways_seconds else "mpc"


def auto(briefing: DayAhead, solver: str | None = None) -> Decide:
    """The controller ``auto``: the best that we have for the line."""
    return find_controller(auto_choice(briefing), solver=solver)(briefing)


def _agent_arguments(settings: Overrides) -> tuple[object, object]:
    given = dict(settings or {})
    arguments = given.pop("path", None), given.pop("untrained", False)
    if given:
        raise InputError(f"An agent has no setting '{min(given)}'. It has path and untrained.")
    if not (isinstance(arguments[0], str | os.PathLike | None) and isinstance(arguments[1], bool)):
        raise InputError("Give an agent's path as text, and untrained as true or false.")
    return arguments


def _checked(task: _Task, name: str, controller: Callable[[Any], Any], briefing: Any) -> Any:
    if not callable(decide := controller(briefing)):
        raise InputError(
            f"'{name}' returned {type(decide).__name__} for a {task.told}. Return a function that "
            f"takes ({task.seen}) and gives {task.gives}."
        )
    return decide
