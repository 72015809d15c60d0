"""The ``[tuning]`` table of a settings file, and its search space as Optuna takes it."""

import json
from pathlib import Path
from typing import Any, Self

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from pydantic import JsonValue, PositiveInt, model_validator

from tpfc_agents.settings import TrainSettings, read_with_defaults, settings_file
from tpfc_env import InputError
from tpfc_env.settings import Settings, validate

# Trials are compared on the same days, with the same score.
_FIXED = (
    "name",
    "seed",
    "validation",
    "env.scenario",
    "env.days",
    "env.date",
    "env.variation",
    "env.demand_factor",
)


class Dimension(Settings):
    """``choices``, or a range from ``low`` to ``high``: of whole numbers if both are."""

    low: int | float | None = None
    high: int | float | None = None
    log: bool = False
    choices: tuple[JsonValue, ...] = ()

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.choices and (self.low, self.high, self.log) == (None, None, False):
            return self
        if self.choices or self.low is None or self.high is None:
            raise ValueError("Give either choices, or low and high")
        if self.low > self.high or (self.log and self.low <= 0):
            raise ValueError("Make low no more than high, and above zero if log is true")
        return self

    @property
    def distribution(self) -> BaseDistribution:
        """Choices are JSON text, since Optuna stores no lists or tables."""
        if self.low is None or self.high is None:
            return CategoricalDistribution([json.dumps(choice) for choice in self.choices])
        if isinstance(self.low, int) and isinstance(self.high, int):
            return IntDistribution(self.low, self.high, log=self.log)
        return FloatDistribution(self.low, self.high, log=self.log)

    def value(self, parameter: Any) -> Any:
        """The setting that one of Optuna's parameters means."""
        return json.loads(parameter) if self.choices else parameter

    def parameter(self, value: Any) -> Any:
        """Optuna's parameter for a setting, or ``None`` if that lies outside this dimension."""
        if self.low is None or self.high is None:
            return next((json.dumps(choice) for choice in self.choices if choice == value), None)
        kinds = int if isinstance(self.distribution, IntDistribution) else (int, float)
        return value if isinstance(value, kinds) and self.low <= value <= self.high else None


class TuningSettings(Settings):
    """``space`` is by dotted key. Without ``steps``, a trial is a whole training."""

    trials: PositiveInt
    steps: PositiveInt | None = None
    space: dict[str, Dimension]

    def own_parameters(self, settings: TrainSettings) -> dict[str, Any]:
        """The settings' own values, where they lie within the space."""
        found = {}
        for key, dimension in self.space.items():
            value: Any = settings.model_dump(mode="json")
            for part in key.split("."):
                table = dict(enumerate(value)) if isinstance(value, list) else value
                index = int(part) if part.isdecimal() else part
                value = table.get(index) if isinstance(table, dict) else None
            if (parameter := dimension.parameter(value)) is not None:
                found[key] = parameter
        return found


def read_tuning(config: str | Path, **overrides: int | None) -> TuningSettings:
    """The ``[tuning]`` table of a built-in name or a file. An override of ``None`` is ignored."""
    path = settings_file(config)
    table = read_with_defaults(path)["tuning"]
    if not isinstance(table, dict) or not isinstance(table["space"], dict) or not table["space"]:
        raise InputError(
            f"{path} has nothing to tune. Add a table [tuning.space] with lines such as\n"
            '  "hyperparameters.learning_rate" = { low = 0.0001, high = 0.01, log = true }'
        )
    table |= {key: value for key, value in overrides.items() if value is not None}
    table["space"] = _by_dotted_key(table["space"])
    tuning = validate(TuningSettings, table, f"{path}, [tuning]")
    for key in tuning.space:
        if key == "env" or any(f"{key}.".startswith(f"{fixed}.") for fixed in _FIXED):
            raise InputError(
                f"{path}: '{key}' must be the same in every trial. Remove it from [tuning.space]."
            )
    return tuning


def _by_dotted_key(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """TOML makes nested tables of a dotted key that has no quotes."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        nested = isinstance(value, dict) and {type(inner) for inner in value.values()} == {dict}
        flat |= _by_dotted_key(value, f"{prefix}{key}.") if nested else {prefix + key: value}
    return flat
