"""What a scenario means where it is silent."""

from tpfc_env.settings import CONFIGS, Settings, load_settings


class _Defaults(Settings):
    objective: str
    turnaround_seconds: int
    objectives: dict[str, dict[str, float]]


DEFAULTS = load_settings(_Defaults, CONFIGS / "scenario.toml")
