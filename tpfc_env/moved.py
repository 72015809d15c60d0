"""Where released classes used to be defined. A pickle names a class by that module."""

import sys
from importlib import import_module

MOVED = {
    "tpfc_env.control.indicators": "tpfc_env.flow.indicators",
    "tpfc_env.control.plan": "tpfc_env.flow.plan",
    "tpfc_env.env": "tpfc_env.planning.env",
    "tpfc_env.moves": "tpfc_env.planning.moves",
    "tpfc_env.rewards": "tpfc_env.planning.rewards",
    "tpfc_env.scenario.days": "tpfc_env.generators.days",
}
"""Each former module, and the one that holds its names now."""


def keep_former_modules() -> None:
    """Make an import of a former module give the present one."""
    for former, present in MOVED.items():
        sys.modules.setdefault(former, import_module(present))
