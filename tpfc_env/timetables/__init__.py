"""Timetables as paths through a network, and the dynamic program that finds the cheapest."""

from tpfc_env.timetables.cheapest import (
    cheapest_timetable,
    cheapest_within,
    even_loads_timetable,
    nearest_timetable,
)
from tpfc_env.timetables.network import Network, band, slot_ranges, whole_network
from tpfc_env.timetables.spacing import cheapest_allowed

__all__ = [
    "Network",
    "band",
    "cheapest_allowed",
    "cheapest_timetable",
    "cheapest_within",
    "even_loads_timetable",
    "nearest_timetable",
    "slot_ranges",
    "whole_network",
]
