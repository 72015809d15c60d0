"""The allowed timetable that costs least, and two costs that need no solve."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from tpfc_env.arrays import Floats
from tpfc_env.flow.call import may_hold
from tpfc_env.scenario import Headways, Scenario
from tpfc_env.timetables.limits import limits_of
from tpfc_env.timetables.network import Network, band, whole_network
from tpfc_env.timetables.spacing import cheapest_allowed

_MOST_LINKS, _MOST_BANDS = 4_000_000, 50


def cheapest_timetable(scenario: Scenario, costs: Callable[[Network], Floats]) -> Headways:
    """The allowed timetable with the least total cost.

    It may fall short of the least in two cases: where the fleet or the longest gap binds, and
    where the whole network would not fit in memory, so that a band of it follows the best
    timetable from the original until that stays put.

    Args:
        scenario: The line, its rules and its demand.
        costs: Gives ``(legs,)``: a finite cost for each leg of a network.

    Returns:
        The headways, in seconds.
    """
    best = scenario.headways_seconds
    if whole := _whole(scenario):
        return cheapest_within(scenario, whole, costs(whole), best)
    radius = round(_MOST_LINKS / scenario.trains)
    for _ in range(_MOST_BANDS):
        network = band(scenario, best, radius, _MOST_LINKS)
        before, best = best, cheapest_within(scenario, network, costs(network), best)
        if best == before:
            break
    return best


def cheapest_within(
    scenario: Scenario, network: Network, costs: Floats, known: Headways
) -> Headways:
    """As :func:`cheapest_timetable`, among the paths of one network.

    Args:
        scenario: The line, its rules and its demand.
        network: The paths to choose from.
        costs: ``(legs,)``: a cost for each leg.
        known: An allowed timetable of the network.

    Returns:
        The headways, in seconds.
    """
    found = cheapest_allowed(scenario, network, lambda more: network.cheapest(costs + more), known)
    return found.headways_seconds


def nearest_timetable(scenario: Scenario, headways_seconds: Sequence[float] | Floats) -> Headways:
    """The allowed timetable nearest to any real headways, by squared distance.

    Args:
        scenario: The line, its rules and its demand.
        headways_seconds: ``(trains - 1,)``: the wanted headways, which need keep no rule.

    Returns:
        The headways, in seconds.
    """
    wanted = np.asarray(headways_seconds, dtype=float)

    def distances(network: Network) -> Floats:
        return (network.seconds - wanted[network.trains - 1]) ** 2 * (network.trains > 0)

    return cheapest_timetable(scenario, distances)


def nearest_departures(
    scenario: Scenario, headways_seconds: Floats, crossings: int | None, present: Headways
) -> Headways:
    """As :func:`nearest_timetable`, by the distance between departures and not headways.

    So small changes add up along the trains, where each alone would be rounded away. The wanted
    headways share alike in whatever their sum is off by. Of those that would newly pass the control
    threshold since the ``present`` timetable, only the last so many ``crossings`` may.
    """
    rules, span = scenario.rules, sum(present)
    wanted = headways_seconds - (headways_seconds.sum() - span) / len(present)
    longest = np.full(len(present), rules.max_headway_seconds)
    if crossings is not None:
        threshold = rules.control_threshold_seconds
        within = may_hold(np.array(present), threshold)
        passing = np.flatnonzero(within & ~may_hold(wanted - rules.slot_seconds / 2, threshold))
        within[passing[::-1][:crossings]] = False
        longest = np.where(within, np.minimum(longest, threshold), longest)
    wanted = np.minimum(wanted, longest)
    wanted -= (wanted.sum() - span) / len(present)
    slots = np.r_[0, wanted.cumsum()] / rules.slot_seconds

    def distances(network: Network) -> Floats:
        costs = (network.slots - slots[network.trains]) ** 2
        too_long = network.seconds > np.r_[np.inf, longest][network.trains]
        return costs + too_long * (scenario.trains * costs.max() + 1)

    return cheapest_timetable(scenario, distances)


def even_loads_timetable(scenario: Scenario, within_threshold: bool = False) -> Headways:
    """The timetable with the least load deviation if everyone boards the first train.

    Every train is taken to run the whole line.

    Args:
        scenario: The line, its rules and its demand.
        within_threshold: Whether first to have as few headways above the control threshold as the
            rules allow.

    Returns:
        The headways, in seconds.
    """
    carried = scenario.demand.on_board.T @ scenario.arrived_by_slot
    mean = carried[:, -1:] / scenario.trains

    def deviations(network: Network) -> Floats:
        loads, period = network.gained(carried)
        costs = np.abs(loads - mean).sum(axis=0)[period] * (network.trains > 0)
        if within_threshold:
            closed = ~may_hold(network.seconds, scenario.rules.control_threshold_seconds)
            costs[closed] += scenario.trains * costs.max() + 1
        return costs

    return cheapest_timetable(scenario, deviations)


def _whole(scenario: Scenario) -> Network | None:
    """The days of a line mostly have the same limits, and so share a network."""
    limits = limits_of(scenario)
    arrays = (limits.shortest, limits.longest, *limits.distant)
    gap = scenario.first_departure_seconds - scenario.previous_departure_seconds
    numbers = (limits.span, limits.change, scenario.rules.slot_seconds, gap, _MOST_LINKS)
    return _last_whole(_SameLimits((*numbers, *(each.tobytes() for each in arrays)), scenario))


@dataclass(frozen=True)
class _SameLimits:
    """A scenario that equals any other with the same ``limits``."""

    limits: tuple[int | bytes, ...]
    scenario: Scenario = field(compare=False)


@lru_cache(maxsize=1)
def _last_whole(same: _SameLimits) -> Network | None:
    return whole_network(same.scenario, _MOST_LINKS)
