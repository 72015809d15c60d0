"""One call of a train at a station: who may board, who does, and how long that takes.

Every simulator serves its calls with these functions, in this order: :func:`gate_room`,
:func:`boarding_room`, :func:`held_to` where there is control, and then :func:`boarding` or
:func:`share_room`. Counts are passengers. The arguments broadcast, and are NumPy arrays, PyTorch
tensors or, in a compiled loop, numbers.
"""

from tpfc_env.elementwise import Array, at_least, compilable, least

_NO_LIMIT = 1e30
_NOBODY = 1e-12


@compilable
def gate_room(entry_per_minute: Array, period_seconds: Array) -> Array:
    """How many a station's gates pass in the time since the last train called there."""
    return entry_per_minute * (period_seconds / 60)


@compilable
def may_hold(period_seconds: Array, control_threshold_seconds: Array) -> Array:
    """Whether people may be held back for a train that comes after so long a period."""
    return period_seconds <= control_threshold_seconds


@compilable
def boarding_room(
    staying: Array, alighting: Array, gates: Array, max_capacity: Array, platform_capacity: Array
) -> Array:
    """The most who can board: the least of the room on the train, on the platform and at the gates.

    ``staying`` is the load once those ``alighting`` have left, and ``gates`` is :func:`gate_room`.
    """
    room = least(max_capacity - staying, platform_capacity - alighting)
    return at_least(least(room, gates), 0.0)


@compilable
def held_to(room: Array, quota: Array, holds: Array) -> Array:
    """The room under control: no more than the quota, where ``holds`` is true or 1.

    The quota of a ceiling is that ceiling less those who stay aboard.
    """
    return least(room, at_least(quota, 0.0) + _NO_LIMIT * (1.0 - holds))


@compilable
def boarding(queue: Array, room: Array) -> Array:
    """How many of a station's queue board."""
    return least(room, queue)


@compilable
def share_room(queues: Array, total_queue: Array, room: Array) -> Array:
    """Who boards of each queue that a train serves: they share the room in proportion.

    ``total_queue`` is the sum of those queues at the station.
    """
    return queues * (boarding(total_queue, room) / at_least(total_queue, _NOBODY))


@compilable
def weston_dwell_seconds(
    boarding: Array, alighting: Array, staying: Array, doors: Array, seats: Array
) -> Array:
    """London Underground's dwell, with evenly used doors.

        15 + 1.4 (1 + s / 35) (b^0.7 + a^0.7 + 0.027 a b)

    At each door ``b`` board, ``a`` alight and ``s`` through riders stand.
    """
    on, off = at_least(boarding, 0.0) / doors, at_least(alighting, 0.0) / doors
    standing = at_least(staying - seats, 0.0) / doors
    return 15 + 1.4 * (1 + standing / 35) * (on**0.7 + off**0.7 + 0.027 * on * off)
