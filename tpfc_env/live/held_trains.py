"""The notice that the timetable's rules have cut a ``HeldTrain`` short."""

import logging
from collections.abc import Iterable
from weakref import WeakSet

from tpfc_env.clock import clock
from tpfc_env.generators.events import Event, HeldTrain
from tpfc_env.live.day_ahead import DayAhead
from tpfc_env.scenario import Headways

logger = logging.getLogger(__name__)

_told: WeakSet[DayAhead] = WeakSet()


def tell_if_cut_short(briefing: DayAhead, events: Iterable[Event], ran: Headways) -> None:
    """Say so if a train left during a hold: once for a briefing, however many days are run."""
    holds = [event for event in events if isinstance(event, HeldTrain)]
    if not holds or briefing in _told:
        return
    leaving = briefing.expected.departures_seconds(ran)[0, 1:]
    for hold in holds:
        early = leaving[(hold.start_seconds < leaving) & (leaving < hold.end_seconds)]
        if len(early):
            _told.add(briefing)
            logger.warning(
                "The timetable's rules cut short the HeldTrain from %s to %s: a train left at %s. "
                "To block the line for the whole time, use 'tpfc simulate --incident'. This is "
                "not said again for other days.",
                *(clock(time, True) for time in (hold.start_seconds, hold.end_seconds, early[0])),
            )
            return
