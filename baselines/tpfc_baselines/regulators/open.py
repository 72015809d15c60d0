"""No regulation at all."""

from tpfc_env.running import Order, WorkingTimetable
from tpfc_env.running.simulation import Regulate


def no_regulation(timetable: WorkingTimetable) -> Regulate:
    """The controller ``open``: no train is held, and all board who can."""
    return lambda arriving: Order()
