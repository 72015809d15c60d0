"""Names, signatures and flags as plain data, so that two releases can be compared."""

import dataclasses
import inspect
import re
from pkgutil import resolve_name

import typer

from tpfc.cli import build_app

_PLAIN = (type(None), bool, int, float, str, tuple)
_OURS = re.compile(r"tpfc(_env|_agents|_baselines)?(\.|$)")


def describe(name):
    """What ``module:name`` offers: its parameters and public members, or a constant's value."""
    found = resolve_name(name)
    if isinstance(found, tuple):
        return {"value": repr(found)}
    if not _OURS.match(getattr(found, "__module__", "")):
        return {}
    if not inspect.isclass(found):
        return {"parameters": parameters(found)}
    return {
        "parameters": parameters(found),
        "bases": [base.__name__ for base in found.__mro__[1:] if issubclass(base, Exception)],
        "members": _members(found),
    }


def parameters(function):
    """A signature as it is written, without annotations. ``...`` is a default of no plain type."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return []
    written = []
    for name, parameter in signature.parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            written.append(f"**{name}")
        elif parameter.kind is parameter.VAR_POSITIONAL:
            written.append(f"*{name}")
        else:
            if parameter.kind is parameter.KEYWORD_ONLY and not any(w[0] == "*" for w in written):
                written.append("*")
            default = parameter.default
            shown = repr(default) if isinstance(default, _PLAIN) else "..."
            written.append(name if default is parameter.empty else f"{name}={shown}")
    return written


def broken_calls(released, now):
    """How calls that fit the ``released`` parameters fail, or change meaning, ``now``."""
    (old_order, old), (new_order, new) = _parsed(released), _parsed(now)
    faults = [f"{name} is gone" for name in old if name not in new]
    if new_order[: len(old_order)] != old_order:
        faults.append(f"the order was {old_order}")
    for name, default in new.items():
        if name not in old and not default and name[0] != "*":
            faults.append(f"{name} is new and has no default")
        elif old.get(name) and not default:
            faults.append(f"{name} lost its default")
        # A default may become None, which stands for one that is written in configs/.
        elif old.get(name) and default not in (old[name], "None"):
            faults.append(f"the default of {name} was {old[name]}")
    return faults


def commands():
    """For each command: its arguments in order, and what each flag takes."""
    described = {}
    for name, command in typer.main.get_command(build_app()).commands.items():
        arguments, flags = [], {}
        for parameter in command.params:
            if parameter.param_type_name == "argument":
                arguments.append("required" if parameter.required else "optional")
                continue
            takes = "nothing" if parameter.is_flag else "values" if parameter.multiple else "value"
            needed = "required" if parameter.required else "optional"
            flags |= dict.fromkeys(parameter.opts + parameter.secondary_opts, f"{needed} {takes}")
        described[name] = {"arguments": arguments, "flags": flags}
    return described


def _members(cls):
    """Each public attribute: a method's parameters, or ``None``."""
    names = {name for base in cls.__mro__ if _OURS.match(base.__module__) for name in vars(base)}
    names |= (
        {field.name for field in dataclasses.fields(cls)}
        if dataclasses.is_dataclass(cls)
        else set()
    )
    names |= set(getattr(cls, "model_fields", ()))
    members = {}
    for name in sorted(names):
        if not name.startswith(("_", "model_")) or name in ("__call__", "__len__", "__getitem__"):
            member = getattr(cls, name, None)
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            members[name] = parameters(member) if is_method else None
    return members


def _parsed(written):
    """The names that may be given by position, and each name's default or ``""``."""
    pairs = [text.partition("=")[::2] for text in written]
    stars = [number for number, (name, _) in enumerate(pairs) if name[0] == "*"]
    order = [name for name, _ in pairs[: stars[0] if stars else None]]
    defaults = {"**" if name[:2] == "**" else name: default for name, default in pairs}
    defaults.pop("*", None)
    return order, defaults
