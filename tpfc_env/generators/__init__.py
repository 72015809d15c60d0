"""Drawn days and drawn lines."""

from tpfc_env.generators.events import Day, HeldTrain, SlowGates, Surge
from tpfc_env.generators.fitting import Spread, fit_kind, mean_day, measure_spread
from tpfc_env.generators.kinds import KINDS, DayKind, day_kind
from tpfc_env.generators.sources import DrawnDays, choose_days

__all__ = [
    "KINDS",
    "Day",
    "DayKind",
    "DrawnDays",
    "HeldTrain",
    "SlowGates",
    "Spread",
    "Surge",
    "choose_days",
    "day_kind",
    "fit_kind",
    "mean_day",
    "measure_spread",
]
