"""The settings files in ``configs/methods/``, ``controllers/`` and ``regulators/``."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from tpfc_env.settings import CONFIGS, S, read_toml, validate

Overrides: TypeAlias = Mapping[str, Any] | None
"""Settings to use in place of the same keys of a method's file."""


def method_settings(model: type[S], method: str, overrides: Overrides = None) -> S:
    """The built-in settings of a method, with any of them replaced."""
    return _settings(model, "methods", method, overrides)


def controller_settings(model: type[S], controller: str, overrides: Overrides = None) -> S:
    """The built-in settings of a controller, with any of them replaced."""
    return _settings(model, "controllers", controller, overrides)


def regulator_settings(model: type[S], regulator: str, overrides: Overrides = None) -> S:
    """The built-in settings of a controller of the running, with any of them replaced."""
    return _settings(model, "regulators", regulator, overrides)


def _settings(model: type[S], folder: str, name: str, overrides: Overrides) -> S:
    given = read_toml(CONFIGS / folder / f"{name}.toml") | dict(overrides or {})
    return validate(model, given, f"The settings of '{name}'")
