"""Running a day that is not known in advance: the batched step, controllers and environments."""

from tpfc_env.live.box import (
    LINE_FEATURES,
    STATION_FEATURES,
    action_space,
    from_box,
    observation_space,
    to_box,
)
from tpfc_env.live.briefing import Briefing
from tpfc_env.live.controller import Controller, Decide, Decision, Observation, decode, encode
from tpfc_env.live.cost import plan_cost
from tpfc_env.live.dynamics import reset, step
from tpfc_env.live.env import LiveEnv
from tpfc_env.live.forecast import Belief, Forecaster
from tpfc_env.live.inflows import Inflows
from tpfc_env.live.layout import Layout
from tpfc_env.live.operation import DayResult, Operation, run_day
from tpfc_env.live.registration import batong_briefing
from tpfc_env.live.state import Action, Situation, State

__all__ = [
    "LINE_FEATURES",
    "STATION_FEATURES",
    "Action",
    "Belief",
    "Briefing",
    "Controller",
    "DayResult",
    "Decide",
    "Decision",
    "Forecaster",
    "Inflows",
    "Layout",
    "LiveEnv",
    "Observation",
    "Operation",
    "Situation",
    "State",
    "action_space",
    "batong_briefing",
    "decode",
    "encode",
    "from_box",
    "observation_space",
    "plan_cost",
    "reset",
    "run_day",
    "step",
    "to_box",
]
