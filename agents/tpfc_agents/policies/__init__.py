"""Stable-Baselines3 policies that suit the problem, and whose weights fit a line of any size."""

from tpfc_agents.policies.arrivals import ArrivalPolicy
from tpfc_agents.policies.headways import HeadwayPolicy, HeadwaySACPolicy
from tpfc_agents.policies.moves import MoveActorCriticPolicy, MovePolicy, MoveQPolicy
from tpfc_agents.policies.stations import StationPolicy
from tpfc_agents.policies.trains import TrainEncoder

__all__ = [
    "ArrivalPolicy",
    "HeadwayPolicy",
    "HeadwaySACPolicy",
    "MoveActorCriticPolicy",
    "MovePolicy",
    "MoveQPolicy",
    "StationPolicy",
    "TrainEncoder",
]
