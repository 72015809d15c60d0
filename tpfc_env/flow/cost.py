"""The one cost: what each call adds to it, and how those terms are weighed.

    cost = burden / passengers + load weight * load deviation

The *burden* is the weighted sum of the terms that count people. Every simulator takes its terms and
their sum from here, on arrays, tensors or numbers as in :mod:`tpfc_env.flow.call`.
"""

from typing import NamedTuple

from tpfc_env.elementwise import Array, at_least, compilable

UNSERVED_COST = 100.0
"""The burden of a person who is left for the following train, or overfills a platform."""


class Weights(NamedTuple):
    """The weights in force on one day."""

    imbalance: float
    load: float
    wait: float
    crowding: float


@compilable
def squared_misses(left: Array, missed_before: Array) -> Array:
    """What a train adds to the sum of the squared numbers of trains missed.

    To miss an nth train adds n² - (n - 1)² = 1 + 2 (n - 1). So each who is ``left`` adds 1, and 2
    for each train in ``missed_before``: the earlier trains that they missed, summed over them.
    """
    return left + 2 * missed_before


@compilable
def overflow(boarding: Array, alighting: Array, platform_capacity: Array) -> Array:
    """How many too many are on a platform as one train calls."""
    return at_least(boarding + alighting - platform_capacity, 0.0)


@compilable
def crowding(load: Array, rated_capacity: Array, segment_minutes: Array) -> Array:
    """The passenger minutes above the rated capacity on one train's segment."""
    return at_least(load - rated_capacity, 0.0) * segment_minutes


@compilable
def ride_delay(late_on_alighting: Array, late_on_boarding: Array) -> Array:
    """How much longer a ride takes than in the timetable, from its train's lateness at both ends.

    A quicker ride counts as zero, or a controller would gain by leaving late and catching up.
    """
    return at_least(late_on_alighting - late_on_boarding, 0.0)


@compilable
def load_deviation(load: Array, mean_load: Array, rated_capacity: Array) -> Array:
    """How far one train's load factor lies from the mean of its segment."""
    return abs(load - mean_load) / rated_capacity


@compilable
def burden(
    weights: Weights, squares: Array, wait_minutes: Array, crowded_minutes: Array, charged: Array
) -> Array:
    """The weighted sum of terms that are each summed over passengers.

    ``squares`` is from :func:`squared_misses`, and ``charged`` are the people who cost
    ``UNSERVED_COST``: the unserved at an open end, and on a live day they and the overflow.
    """
    return (
        weights.imbalance * squares
        + weights.wait * wait_minutes
        + weights.crowding * crowded_minutes
        + UNSERVED_COST * charged
    )


@compilable
def total(weights: Weights, burden: Array, deviation: Array, passengers: Array) -> Array:
    """The cost of a day with so many passengers, who may be none."""
    return burden / (passengers + (passengers == 0)) + weights.load * deviation
