"""The rules of passenger flow, each stated once.

Counts are passengers. The arguments are NumPy arrays or PyTorch tensors that broadcast, with any
leading batch axes.
"""

from typing import Any, TypeAlias

from array_api_compat import array_namespace

Array: TypeAlias = Any


def gate_room(entry_per_minute: Array, period_seconds: Array) -> Array:
    """How many a station's gates pass in the time since the last train called there."""
    return entry_per_minute * (period_seconds / 60)


def may_hold(period_seconds: Array, control_threshold_seconds: Array) -> Array:
    """Whether people may be held back for a train that comes after so long a period."""
    return period_seconds <= control_threshold_seconds


def boarding_room(
    staying: Array, alighting: Array, gates: Array, max_capacity: Array, platform_capacity: Array
) -> Array:
    """The most who can board: the least of the room on the train, on the platform and at the gates.

    ``staying`` is the load once those ``alighting`` have left, and ``gates`` is :func:`gate_room`.
    """
    xp = array_namespace(staying, alighting)
    room = xp.minimum(max_capacity - staying, platform_capacity - alighting)
    return xp.minimum(room, gates).clip(min=0.0)


def share_room(queues: Array, total_queue: Array, room: Array) -> Array:
    """Who boards of each queue that a train serves, when they share ``room`` in proportion.

    ``total_queue`` is the sum of those queues at the station.
    """
    xp = array_namespace(queues, total_queue)
    return queues * (xp.minimum(room, total_queue) / total_queue.clip(min=1e-12))


def overflow(boarding: Array, alighting: Array, platform_capacity: Array) -> Array:
    """How many too many are on a platform as one train calls."""
    return (boarding + alighting - platform_capacity).clip(min=0.0)


def crowding(load: Array, rated_capacity: Array, segment_minutes: Array) -> Array:
    """The passenger minutes above the rated capacity on one train's segment."""
    return (load - rated_capacity).clip(min=0.0) * segment_minutes
