"""One call for each task that scores anybody's policy, beside our stored results."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium as gym

from tpfc.benchmark.entrants import Entrant, Row
from tpfc.benchmark.running import scenario_of
from tpfc.benchmark.scores import Scores, read_scores
from tpfc.benchmark.settings import find_task, read_settings
from tpfc.benchmark.task import Study
from tpfc.controllers import find_controller, find_regulator
from tpfc.methods import find_method
from tpfc_agents.any_policy import policy_method
from tpfc_agents.live import policy_controller
from tpfc_agents.regulation import policy_regulator
from tpfc_baselines import Method
from tpfc_env import InputError, Lines
from tpfc_env.defaults import defaults
from tpfc_env.live import Controller
from tpfc_env.running import Regulator
from tpfc_env.settings import CONFIGS, find_config

PUBLISHED = CONFIGS / "scores"
"""Our own results."""

BENCHMARKS = {
    "live": ("live",),
    "live-lines": ("live-lines",),
    "regulation": ("regulation",),
    "planning": ("batong-days",),
    "stock": ("stock",),
    "lines-small": ("lines-small",),
    "lines-medium": ("lines", "lines-stock"),
    "lines-large": ("lines-large",),
}
"""The built-in benchmarks whose rows each file of ``PUBLISHED`` holds."""

_SPLITS = ("validation", "test", "final")


def score_live(
    policy: Any = None,
    kind: str = "varied",
    *,
    controller: Controller | str | list[Controller | str] | None = None,
    label: str = "Yours",
    day_count: int | None = None,
    split: str = "test",
    forecast: bool | None = None,
) -> Scores:
    """Run a policy on the days of ``TPFC-BatongLive-v0``, beside our controllers' results.

    Args:
        policy: A Stable-Baselines3 or sb3-contrib model, which acts deterministically, or a
            function from the environment's observation to its action. A list of them, such as
            the seeds of a training, makes one row, with intervals over both seeds and days.
        kind: ``varied``, ``ordinary``, ``disturbed``, or ``planning`` for the days of
            ``TPFC-BatongDays-v0``.
        controller: In place of a policy: a controller, or its name as ``tpfc operate`` takes it,
            or a list of them.
        label: That of the new row.
        day_count: Score on the first so many days alone.
        split: ``validation`` to tune on, ``test``, or ``final``. Our rows are those stored for it.
        forecast: Whether the policy acts within ``WithForecast``. A model's spaces tell.

    Returns:
        The costs, with the new row first and as the reference. Print it to see the table.

    Raises:
        InputError: If an argument is wrong, or the policy does not fit the environment.
    """
    as_controller = partial(policy_controller, forecast=forecast)
    entrants = _loaded(label, policy, as_controller, controller, find_controller, "controller")
    ours = _stored("live", split, "kind", kind)
    return score("live", ours, Row(label, entrants), split, day_count, kinds=[kind])


def score_regulation(
    policy: Any = None,
    kind: str = "ordinary",
    *,
    controller: Regulator | str | list[Regulator | str] | None = None,
    label: str = "Yours",
    day_count: int | None = None,
    split: str = "test",
) -> Scores:
    """Run a policy on the days of ``TPFC-BatongRegulation-v0``, beside our controllers' results.

    Args:
        policy: As for :func:`score_live`: a model, a function from the environment's observation
            to its action, or a list of them.
        kind: ``ordinary``, or ``incident`` for one incident in an otherwise exact day.
        controller: In place of a policy: a controller, or its name as ``tpfc simulate`` takes it,
            or a list of them.
        label: That of the new row.
        day_count: Score on the first so many days alone.
        split: ``validation`` to tune on, ``test``, or ``final``. Our rows are those stored for it.

    Returns:
        The costs, with the new row first and as the reference. Print it to see the table.

    Raises:
        InputError: If an argument is wrong, or the policy does not fit the environment.
    """
    entrants = _loaded(label, policy, policy_regulator, controller, find_regulator, "controller")
    ours = _stored("regulation", split, "kind", kind)
    return score("regulation", ours, Row(label, entrants), split, day_count, kinds=[kind])


def score_planning(
    policy: Any = None,
    solves: int = 50,
    *,
    method: Method | str | list[Method | str] | None = None,
    wrap: Callable[[gym.Env], gym.Env] | None = None,
    accept: str | None = None,
    sampled: bool = False,
    seed: int = 0,
    label: str = "Yours",
    day_count: int | None = None,
    size: str | None = None,
    split: str = "test",
) -> Scores:
    """Run a policy on the days of ``TPFC-BatongDays-v0``, beside our methods' results.

    With a ``size`` it runs on the lines of ``TPFC-Lines-v0`` instead.

    It plays as our agents do: episode after episode, each from the best timetable so far, until
    the solves are spent. Where an observation comes again, the moves already taken are masked.

    Args:
        policy: A Stable-Baselines3 or sb3-contrib model, or a function from the observation to
            the action. A function that needs a second argument is given the mask of the allowed
            actions too. A list of them, such as the seeds of a training, makes one row, with
            intervals over both seeds and days.
        solves: The budget of a day. Our results are stored for 50 and 100 on Batong, and for 10,
            25 and 50 on the lines.
        method: In place of a policy: a search, or its name as ``tpfc solve`` takes it, or a list
            of them.
        wrap: Puts the environment in the wrappers that the policy was trained with.
        accept: The environment's option, as in training.
        sampled: Whether a model draws its actions, or takes its best.
        seed: Of a model's draws, or of the search.
        label: That of the new row.
        day_count: Score on the first so many days, or lines, alone.
        size: ``small``, ``medium`` or ``large``.
        split: ``validation`` to tune on, ``test``, or ``final``. Our rows are those stored for it.

    Returns:
        The gaps to the best known values, with the new row first and as the reference. Print it
        to see the table.

    Raises:
        InputError: If an argument is wrong, or the policy does not fit the environment.
    """
    shape = None if size is None else Lines(size=size).shape

    def as_method(each: Any) -> Method:
        return policy_method(each, wrap, accept, sampled, shape)

    entrants = _loaded(label, policy, as_method, method, find_method, "method")
    name = "planning" if size is None else f"lines-{size}"
    ours = _stored(name, split, "solves", str(solves))
    if not str(solves).isdecimal() or int(solves) == 0:
        raise InputError(f"solves is {solves!r}. Give a whole number above 0.")
    row = Row(label, entrants, (int(solves),), first_seed=seed)
    best_solves = 0 if ours else None  # our rows bring their best values
    return score(
        name, ours, row, split, day_count, budgets=row.seed_budgets, best_solves=best_solves
    )


def score(
    name: str, ours: Scores | None, row: Row, split: str, day_count: int | None, **keys: Any
) -> Scores:
    """Run a row here, on the cases of one of the ``BENCHMARKS`` with these keys replaced."""
    if ours and row.label in ours.rows:
        raise InputError(f"One of our rows is called '{row.label}'. Give another label.")
    if day_count is not None and day_count not in range(1, 10**6):
        raise InputError(f"day_count is {day_count!r}. Give a whole number above 0.")
    path = find_config("benchmarks", BENCHMARKS[name][0])
    keys |= {"days": split, "day_count": day_count and int(day_count)}
    settings = read_settings(path, rows=[{"method": "yours"}], reference="yours", **keys)
    task = find_task(settings.task)
    study = Study(path, settings, scenario_of(path, settings), defaults().solver)
    (new,) = task.results(study, [row], task.cases(study)).scores.values()
    table: Scores = ours.first_days(len(new.days)) if ours else new
    rows = {row.label: new.rows[row.label].model_copy(update={"runs": row.methods})}
    rows |= table.rows if ours else {}
    return table.model_copy(update={"rows": rows, "reference": row.label})


def published_path(name: str, split: str) -> Path:
    """The file of our results on a split, for one of the ``BENCHMARKS``."""
    if split not in _SPLITS:
        raise InputError(f"The split is {split!r}. Choose from {', '.join(_SPLITS)}.")
    return PUBLISHED / (f"{name}.json" if split == "test" else f"{name}-{split}.json")


def _stored(name: str, split: str, argument: str, key: str) -> Scores | None:
    """Our rows. The test days serve only to compare with them, so there they must exist."""
    sets = read_scores(path) if (path := published_path(name, split)).exists() else {}
    if not isinstance(key, str) or (split == "test" and sets and key not in sets):
        raise InputError(
            f"No results are stored for {argument} = {key}. Choose from {', '.join(sets)}, or "
            "compare with 'tpfc benchmark'."
        )
    return sets.get(key)


def _loaded(
    label: str,
    policy: Any,
    from_policy: Callable[[Any], Any],
    other: Any,
    from_name: Callable[[str], Any],
    argument: str,
) -> tuple[Entrant, ...]:
    """The entrants of a call: its policies, or else what it was given as ``argument``."""
    if (policy is None) == (other is None):
        raise InputError(f"Give either a policy or {argument}=, and not both.")
    given = policy if other is None else other
    if not (listed := given if isinstance(given, list | tuple) else [given]):
        raise InputError("The list is empty. Give one policy for each seed.")
    entrants = []
    for number, each in enumerate(listed):
        if other is not None and isinstance(each, str):
            loaded = from_name(each)
        elif callable(each) or (other is None and hasattr(each, "predict")):
            loaded = from_policy(each) if other is None else each
        else:
            raise InputError(
                f"The policy is a {type(each).__name__}. Give a function or a Stable-Baselines3 "
                f"model, or a name as {argument}=."
            )
        name = label if len(listed) == 1 else f"{label} {number}"
        entrants.append(Entrant(name, name, {}, {}, {}, None, loaded=loaded))
    return tuple(entrants)
