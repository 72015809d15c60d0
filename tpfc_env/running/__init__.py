"""Trains that run late: the simulator, and the environments that regulate them."""

from tpfc_env.running.days import DrawnRunningDays, RunningDays, own_day
from tpfc_env.running.env import RegulationEnv, RegulationVectorEnv
from tpfc_env.running.features import FEATURES
from tpfc_env.running.incidents import Incident
from tpfc_env.running.registration import batong_timetable
from tpfc_env.running.result import DayRun
from tpfc_env.running.simulation import (
    Action,
    ArrivingTrains,
    Order,
    Regulate,
    Regulator,
    Simulation,
    run_days,
)
from tpfc_env.running.timetable import WorkingTimetable

__all__ = [
    "FEATURES",
    "Action",
    "ArrivingTrains",
    "DayRun",
    "DrawnRunningDays",
    "Incident",
    "Order",
    "Regulate",
    "RegulationEnv",
    "RegulationVectorEnv",
    "Regulator",
    "RunningDays",
    "Simulation",
    "WorkingTimetable",
    "batong_timetable",
    "own_day",
    "run_days",
]
