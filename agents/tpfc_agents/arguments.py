"""Checking what a user gives: a policy, or plain values as the arguments of a library's class."""

import inspect
from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any

from pydantic import ConfigDict, TypeAdapter, ValidationError

from tpfc_agents.algorithms import ACTIVATIONS, policy_class
from tpfc_agents.settings import TrainSettings
from tpfc_env import InputError
from tpfc_env.settings import suggest

# Set by us, or by another key of the settings.
_TAKEN = {
    *("self", "env", "policy", "policy_kwargs", "seed", "device", "verbose", "tensorboard_log"),
    *("_init_setup_model", "observation_space", "action_space", "lr_schedule", "optimizer_class"),
}
_STRICT = ConfigDict(strict=True, arbitrary_types_allowed=True, allow_inf_nan=False)


def check_arguments(target: type, arguments: Mapping[str, Any], where: str) -> None:
    """Raise :class:`InputError` for an argument that ``target`` lacks, or of another type."""
    known = _parameters(target)
    for key, value in arguments.items():
        if key not in known:
            remedy = suggest(key, known) or f" It takes {', '.join(known) or 'none'}."
            raise InputError(f"{where}: {target.__name__} has no setting '{key}'.{remedy}")
        annotation = known[key].annotation
        if annotation is inspect.Parameter.empty or isinstance(annotation, str):
            continue
        try:
            TypeAdapter(tuple[annotation], config=_STRICT).validate_python((value,))  # type: ignore[valid-type]
        except ValidationError as error:
            wanted = error.errors()[0]["msg"]
            raise InputError(f"{where}: '{key}' is {value!r}. {wanted}.") from None


def check_policy(policy: object) -> None:
    """Raise :class:`InputError` unless it is a model or a function, and so can act."""
    if not (hasattr(policy, "predict") or callable(policy)):
        raise InputError(
            f"Got {type(policy).__name__} for a policy. Give a Stable-Baselines3 model, or a "
            "function from an observation to an action."
        )


def policy_arguments(settings: TrainSettings) -> dict[str, Any]:
    """The keyword arguments of the policy's class."""
    arguments: dict[str, Any] = settings.model_dump()["policy_arguments"]
    where = f"'{settings.name}', policy_arguments"
    if (name := arguments.get("activation_fn")) is not None:
        if str(name) not in ACTIVATIONS:
            choices = ", ".join(ACTIVATIONS)
            raise InputError(f"{where}: 'activation_fn' is {name!r}. Choose from {choices}.")
        arguments["activation_fn"] = resolve_name(ACTIVATIONS[name])
    check_arguments(policy_class(settings.algorithm, settings.policy), arguments, where)
    return arguments


def _parameters(target: type) -> dict[str, inspect.Parameter]:
    """The named arguments of a class, with those that it hands on to its bases."""
    found: dict[str, inspect.Parameter] = {}
    for base in target.__mro__[:-1]:
        own = inspect.signature(base.__init__).parameters  # type: ignore[misc]
        named = {n: p for n, p in own.items() if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}
        found = named | found
        if all(parameter.kind != parameter.VAR_KEYWORD for parameter in own.values()):
            break
    return {name: parameter for name, parameter in found.items() if name not in _TAKEN}
