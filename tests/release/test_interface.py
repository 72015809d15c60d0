"""A program or a command line written for release 0.1.0 still fits."""

import importlib
import json
from pathlib import Path

import pytest

from release.interface import broken_calls, commands, describe

STORED = Path(__file__).with_name("stored")
NAMES = json.loads((STORED / "names.json").read_text())
COMMANDS = json.loads((STORED / "commands.json").read_text())


@pytest.mark.parametrize("module", sorted({name.partition(":")[0] for name in NAMES}))
def test_released_names_take_the_same_calls(module):
    faults = []
    for name, released in NAMES.items():
        home, _, own = name.partition(":")
        if home != module:
            continue
        assert own in getattr(importlib.import_module(module), "__all__", [own])
        now = describe(name)
        assert now.get("value") == released.get("value"), name
        assert set(released.get("bases", ())) <= set(now.get("bases", ())), name
        calls = {"": (released.get("parameters"), now.get("parameters"))}
        for member, parameters in released.get("members", {}).items():
            if member in now["members"]:
                calls[f".{member}"] = parameters, now["members"][member]
            else:
                faults.append(f"{name}.{member} is gone")
        for member, (old, new) in calls.items():
            if old is not None:
                faults += [f"{name}{member}: {fault}" for fault in broken_calls(old, new or [])]
    assert not faults


@pytest.mark.parametrize(
    ("now", "breaks"),
    [
        ("a b=1 * c=2", False),
        ("a=0 b=None d=3 * e=4 c=2", False),
        ("a b=1 c=2", False),
        ("a d=3 b=1 * c=2", True),
        ("a * b=1 c=2", True),
        ("a b * c=2", True),
        ("a b=5 * c=2", True),
        ("a b=1", True),
        ("a b=1 * c=2 d", True),
    ],
)
def test_the_comparison_sees_what_breaks_a_call(now, breaks):
    assert bool(broken_calls(["a", "b=1", "*", "c=2"], now.split())) == breaks


@pytest.mark.parametrize("command", COMMANDS)
def test_released_command_lines_still_parse(command):
    released, now = COMMANDS[command], commands()[command]
    assert len(now["arguments"]) >= len(released["arguments"])
    assert now["arguments"].count("required") <= released["arguments"].count("required")
    for flag, was in released["flags"].items():
        takes = now["flags"][flag].split()[1]
        assert takes == was.split()[1] or (takes, was.split()[1]) == ("values", "value"), flag
    for flag, kind in now["flags"].items():
        assert "required" not in kind or "required" in released["flags"].get(flag, ""), flag
