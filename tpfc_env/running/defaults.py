"""The values in ``configs/running.toml``."""

from functools import cache

from tpfc_env.scenario.running import Running
from tpfc_env.settings import CONFIGS, Settings, load_settings


class _Train(Settings):
    rated_capacity: float
    doors: int
    seats: int


class _Regulation(Settings):
    max_hold_seconds: float
    validation_days: int
    test_days: int
    batong_headways_seconds: tuple[int, ...]


class RunningDefaults(Settings):
    """See the file for what each means."""

    assumed: Running
    train: _Train
    regulation: _Regulation


@cache
def running_defaults() -> RunningDefaults:
    """What is assumed of the running, and what defines the regulation task."""
    return load_settings(RunningDefaults, CONFIGS / "running.toml")
