"""How many trains a line needs: a plan for each size of fleet, with the trips that suit it."""

from tpfc.sizing.folder import write_sizing
from tpfc.sizing.running import size_fleet
from tpfc.sizing.table import FleetRow, Sizing
from tpfc.sizing.trips import with_trips

__all__ = ["FleetRow", "Sizing", "size_fleet", "with_trips", "write_sizing"]
