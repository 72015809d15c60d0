"""The largest scenario that is read from files."""

MAX_STATIONS = 300
MAX_TRAINS = 1_500
MAX_DAYS = 1_000
MAX_SCENARIO_BYTES = 2**20
MAX_DEMAND_CELLS = 50_000_000
"""Stations times intervals, plus stations times stations, over all days."""
DEMAND_FACTORS = 0.001, 1000
"""The least and the most that arrivals may be multiplied by."""
