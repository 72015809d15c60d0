"""The settings of a training. ``configs/train.toml`` explains each, and holds its default."""

import datetime
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    JsonValue,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from tpfc_agents.algorithms import (
    ALGORITHMS,
    DICT_POLICIES,
    FORMS,
    POLICIES,
    POLICY_TASKS,
    WRAPPERS,
)
from tpfc_agents.former_names import FORMER_NAMES, present_name
from tpfc_env.errors import InputError
from tpfc_env.scenario import built_in_railways, built_in_scenarios
from tpfc_env.settings import CONFIGS, Settings, find_config, read_toml, suggest, validate

_TASKS = {"planning": "planning", "live": "live control", "regulation": "regulation"}


def _named_in(registry: Mapping[str, str]) -> AfterValidator:
    def check(name: str) -> str:
        if present_name("policy", name) not in registry:
            hint = suggest(name, registry).strip()
            raise ValueError(f"{hint} Choose from {', '.join(registry)}".strip())
        return name

    return AfterValidator(check)


# TOML reads a date without quotes as a date.
Date = Annotated[str, BeforeValidator(lambda x: str(x) if isinstance(x, datetime.date) else x)]


class WrapperSettings(Settings):
    """A wrapper's name. Every other key is one of its arguments."""

    model_config = ConfigDict(extra="allow")

    name: Annotated[str, _named_in(WRAPPERS)]


class EnvSettings(Settings):
    """The days to train on. An argument that is left out has the environment's own default."""

    scenario: str
    days: Literal["drawn", "measured", "fixed"]
    date: Date | None = None
    demand_factor: PositiveFloat | None = None
    variation: dict[str, JsonValue]
    solver: Literal["auto", "gurobi", "highs"] | None = None
    reward: str | None = None
    accept: Literal["always", "improving"] | None = None
    max_episode_steps: PositiveInt | None = None


class ValidationSettings(Settings):
    """How checkpoints are scored."""

    every_steps: PositiveInt
    days: PositiveInt
    solves: PositiveInt
    score: Literal["mean", "log"]
    actions: Literal["deterministic", "sampled"]


class TrainSettings(Settings):
    """All that decides what a training gives."""

    name: Annotated[str, Field(pattern=r"^[^./\\][^/\\]*$")]  # it names a folder
    algorithm: Annotated[str, _named_in(ALGORITHMS)]
    policy: Annotated[str, _named_in(POLICIES)]
    steps: PositiveInt
    seed: Annotated[int, Field(ge=0, lt=2**32)]
    environments: PositiveInt
    subprocesses: bool
    checkpoint_steps: PositiveInt
    wrappers: tuple[WrapperSettings, ...]
    env: EnvSettings
    policy_arguments: dict[str, JsonValue]
    hyperparameters: dict[str, JsonValue]
    validation: ValidationSettings

    @property
    def present_policy(self) -> str:
        """``policy``, which a stored file may give by a former name, as ``POLICIES`` has it."""
        return present_name("policy", self.policy)

    @model_validator(mode="after")
    def _days_agree(self) -> Self:
        if self.env.variation and self.env.days != "drawn":
            raise ValueError('env.variation is for days = "drawn". Remove one or the other')
        if self.env.date and self.env.days == "measured":
            raise ValueError('days = "measured" uses every date. Remove env.date')
        if self.env.demand_factor and hasattr(self.env, "size"):
            raise ValueError("drawn lines have no demand to scale. Leave the demand factor out")
        return self

    @model_validator(mode="after")
    def _algorithm_agrees(self) -> Self:
        task, ours = task_of(self), self.algorithm == "simulation-gradients"
        if ours != (self.policy == "any-line") or (ours and task != "live"):
            raise ValueError(
                'algorithm = "simulation-gradients" and policy = "any-line" go together, with '
                'task = "live"'
            )
        if (self.algorithm == "imitation") != (self.present_policy == "imitator"):
            raise ValueError('algorithm = "imitation" and policy = "imitator" go together')
        its_task = POLICY_TASKS.get(self.policy, "planning")
        if self.policy in FORMS and not (task == its_task and self.algorithm in FORMS[self.policy]):
            use, trainers = _TASKS[its_task], ", ".join(FORMS[self.policy])
            raise ValueError(f'policy = "{self.policy}" is for {use}, with one of {trainers}')
        if self.algorithm == "evolution-strategies" and self.policy not in POLICY_TASKS:
            raise ValueError(
                'algorithm = "evolution-strategies" needs policy = "stations" or "arrivals"'
            )
        if any((task == "live") != (each.name == "with-forecast") for each in self.wrappers):
            raise ValueError("the live task takes the wrapper 'with-forecast', planning the others")
        if self.algorithm == "probing" and self.present_policy != "ranker":
            raise ValueError('algorithm = "probing" needs policy = "ranker"')
        if self.present_policy in DICT_POLICIES and not hasattr(self.env, "size"):
            raise ValueError(
                f'policy = "{self.policy}" learns on drawn lines. Under [env], set scenario = '
                '"lines" and a size'
            )
        return self

    def changed(self, changes: Mapping[str, Any], source: str | Path) -> "TrainSettings":
        """These settings with others in place, by dotted keys such as ``wrappers.0.max_slots``."""
        data = self.model_dump(mode="json")
        for key, value in changes.items():
            *parents, last = key.split(".")
            table: Any = data
            try:
                for parent in parents:
                    table = table[int(parent)] if isinstance(table, list) else table[parent]
                table[last] = value
            except (LookupError, ValueError, TypeError):
                data[key] = value  # so that it is reported as an unknown key
        return validate(type(self), data, source)


class LinesEnvSettings(EnvSettings):
    """Drawn lines of one size. Half the episodes are drawn days of ``mixed_with``, if given."""

    scenario: Literal["lines"]
    size: str
    days: Literal["drawn"]
    date: None = None
    variation: Annotated[dict[str, JsonValue], Field(max_length=0)]
    mixed_with: str | None = None


class LinesSettings(TrainSettings):
    """All that decides what a training on drawn lines gives."""

    env: LinesEnvSettings


class LiveEnvSettings(EnvSettings):
    """The days to run live. ``variation`` replaces keys of the ``kind`` of day."""

    kind: str
    headways_seconds: tuple[PositiveInt, ...] | None = None
    solver: None = None
    reward: None = None
    accept: None = None
    max_episode_steps: None = None


class LiveValidationSettings(ValidationSettings):
    """How checkpoints are scored on days that are run live."""

    solves: Literal[0]
    actions: Literal["deterministic"]


class LiveSettings(TrainSettings):
    """All that decides what a training for the live task gives."""

    task: Literal["live"]
    subprocesses: Literal[False]
    wrappers: Annotated[tuple[WrapperSettings, ...], Field(max_length=1)]
    env: LiveEnvSettings
    validation: LiveValidationSettings


class RegulationEnvSettings(LiveEnvSettings):
    """The days to regulate. ``variation`` replaces keys of ``[running]``."""

    days: Literal["drawn"]


class RegulationSettings(TrainSettings):
    """All that decides what a training for the regulation task gives."""

    task: Literal["regulation"]
    subprocesses: Literal[False]
    wrappers: Annotated[tuple[WrapperSettings, ...], Field(max_length=0)]
    env: RegulationEnvSettings
    validation: LiveValidationSettings


def task_of(settings: TrainSettings) -> str:
    """``planning``, ``live`` or ``regulation``."""
    return str(getattr(settings, "task", "planning"))


def settings_of(data: Mapping[str, Any], source: str | Path) -> TrainSettings:
    """The settings of the task that ``data`` names. Without a ``task`` it is planning."""
    task = data.get("task", "planning")
    if not isinstance(task, str) or task not in _TASKS:
        raise InputError(f"{source}: key 'task' is {task!r}. Choose from {', '.join(_TASKS)}.")
    if task != "planning":
        return validate(LiveSettings if task == "live" else RegulationSettings, data, source)
    on_lines = isinstance(env := data.get("env"), Mapping) and "size" in env
    rest = {key: data[key] for key in data if key != "task"}
    return validate(LinesSettings if on_lines else TrainSettings, rest, source)


def settings_file(config: str | Path) -> Path:
    """The file that a path or a built-in name means, be it a former name."""
    if not Path(config).is_file():
        config = FORMER_NAMES["agent"].get(str(config), config)
    return find_config("agents", config)


def read_settings(
    config: str | Path, demand_factor: float | None = None, **overrides: Any
) -> TrainSettings:
    """A built-in name or a settings file, over the defaults. An override of ``None`` is ignored."""
    path = settings_file(config)
    data = {"name": Path(config).stem} | read_with_defaults(path)
    del data["tuning"], data["folder"]
    data |= {key: value for key, value in overrides.items() if value is not None}
    settings = settings_of(data, path)
    if demand_factor is not None:
        settings = settings.changed({"env.demand_factor": demand_factor}, "--demand-factor")
    key = "mixed_with" if isinstance(settings, LinesSettings) else "scenario"
    scenario = getattr(settings.env, key)
    built_in = *built_in_scenarios(), *built_in_railways()
    if scenario in (None, *built_in) or not (path.parent / scenario).exists():
        return settings
    return settings.changed({f"env.{key}": str((path.parent / scenario).resolve())}, path)


def default_folder(config: str | Path) -> Path:
    """Where the output of these settings goes when no folder is given."""
    return Path(str(read_with_defaults(settings_file(config))["folder"]))


def read_with_defaults(path: Path) -> dict[str, Any]:
    """A settings file, with ``configs/train.toml`` for each key that it leaves out."""
    data, given = read_toml(CONFIGS / "train.toml"), read_toml(path)
    own = {task: data.pop(task, {}) for task in _TASKS}
    for layer in (own.get(str(given.get("task")), {}), given):
        for key, value in layer.items():
            both_tables = isinstance(value, dict) and isinstance(data.get(key), dict)
            data[key] = data[key] | value if both_tables else value
    return data
