"""Every environment id. Each sub-package has a ``registration`` with ``IDS`` and ``register``."""

from tpfc_env.live import registration as live
from tpfc_env.planning import registration as planning

# A stored `EnvSpec`, as in a Minari dataset, names its entry point. These were released here.
from tpfc_env.planning.registration import (  # noqa: F401
    make_batong,
    make_batong_days,
    make_own,
    make_simple,
)
from tpfc_env.running import registration as regulation

_TASKS = (planning, live, regulation)

IDS = {name: make for task in _TASKS for name, make in task.IDS.items()}
"""Each id, and the function that makes its environment."""


def register() -> None:
    """Make the ids known to Gymnasium."""
    for task in _TASKS:
        task.register()
