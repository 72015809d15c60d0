"""Making a scenario from a GTFS feed and ridership files, or from the template."""

from tpfc.importing.feed.service import TripCounts
from tpfc.importing.importer import Imported, import_scenario
from tpfc.importing.options import ImportOptions
from tpfc.importing.ridership.demand import Tally
from tpfc.importing.template import init_scenario

__all__ = ["ImportOptions", "Imported", "Tally", "TripCounts", "import_scenario", "init_scenario"]
