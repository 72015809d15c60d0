"""One tick of a batch of live days: a pure function, on NumPy or PyTorch."""

from typing import NamedTuple

import numpy as np

from tpfc_env.arrays import Bools, Floats, Ints
from tpfc_env.errors import InputError
from tpfc_env.flow import rules
from tpfc_env.flow.rules import Array
from tpfc_env.live.cost import Departed, count_cost
from tpfc_env.live.dispatch import Timetable
from tpfc_env.live.inflows import Inflow, Inflows
from tpfc_env.live.layout import Layout
from tpfc_env.live.state import Action, Missed, Record, Situation, State

_NO_LIMIT = 1e30


def reset(layout: Layout, inflows: Inflows) -> State:
    """Begin some days.

    Args:
        layout: The line, as the step holds it.
        inflows: The days.

    Returns:
        The state before the first tick, with a copy for each day.
    """
    return State(Situation.start(layout, inflows.copies), inflows)


def step(state: State, action: Action) -> State:
    """Run one tick of every copy.

    Args:
        state: The state before it, which stays as it is.
        action: Each copy's headway and ceilings.

    Returns:
        The state one tick later.

    Raises:
        InputError: If the day is over.
    """
    situation, inflows = state
    _check_running(situation)
    return State(advance(situation, action, inflows.at(situation.tick)), inflows)


class _Calls(NamedTuple):
    """The departures of one tick, by ``(stations, copies)``. Only those that ``leave`` count.

    ``phase`` is the slot in the tick, and ``period_seconds`` the time since the call before.
    """

    leave: Bools
    phase: Ints
    period_seconds: Floats
    may_hold: Bools


def advance(before: Situation, action: Action, inflow: Inflow) -> Situation:
    """As :func:`step`, for a day that is given tick by tick."""
    _check_running(before)
    layout, tick, coming = before.layout, before.tick, before.coming
    xp, floats, spread = layout.xp, layout.floats, layout.group_station
    timetable = _dispatch(before, action, inflow)
    calls = _calls(before, timetable)
    counts, early = inflow.counts(), inflow.counts_until(calls.phase)
    gate_seconds, gate_loss, gate_shares = _slow_gates(before, calls, inflow)
    came, came_early, gate_seconds = floats(counts), floats(early), floats(gate_seconds)
    late = 0.0
    if action.lateness_seconds is not None:
        late, late_before = (
            xp.take_along_axis(action.lateness_seconds, xp.asarray(trains), axis=0)
            for trains in (np.minimum(coming, len(timetable.slots) - 2), _train_before(before))
        )
        came_early = came_early + floats(counts / layout.briefing.tick_seconds) * late
        gate_seconds = gate_seconds + late - late_before

    share = floats(inflow.trips.share)
    served = floats(calls.leave[spread] & layout.serves(coming[spread]))
    waiting = before.queues + share * came_early[spread]
    offered, gates = waiting * served, rules.gate_room(layout.entry_per_minute, gate_seconds)
    riders, boardings, boarding, loads, alighting = _board(
        before, action, calls, offered, gates, floats(inflow.trips.riding)
    )
    left = offered - boardings
    missed, squares = _miss(before, boardings, left, served)
    record = Record(counts, early, boardings, loads, layout.segment(coming) * calls.leave)
    after = Situation(
        layout=layout,
        tick=tick + 1,
        timetable=timetable,
        coming=coming + calls.leave * layout.to_next_call(coming),
        called_seconds=before.called_seconds + calls.period_seconds,
        gate_loss_seconds=gate_loss,
        gate_shares=gate_shares,
        arrived=before.arrived + counts,
        queues=waiting - boardings + share * (came - came_early)[spread],
        left_behind=left + before.left_behind * (1 - served),
        missed=missed,
        riders=riders,
        last_loads=loads + before.last_loads * floats(~calls.leave),
        tally=before.tally,
        records=(*before.records, record),
    )
    departed = Departed(squares, left, boarding, alighting, calls.phase, late)
    return after._replace(tally=count_cost(before, after, departed, inflow))


def _check_running(situation: Situation) -> None:
    if situation.done:
        raise InputError(f"The day is over after {situation.tick} ticks. Start another.")


def _dispatch(before: Situation, action: Action, inflow: Inflow) -> Timetable:
    """The timetable once it has been changed, and this tick's train, if any, has set out."""
    layout, timetable = before.layout, before.timetable
    dispatcher = layout.dispatcher
    if action.slots is not None:
        timetable = dispatcher.propose(timetable, action.slots)
    if action.headway_slots is not None:
        timetable = dispatcher.move(timetable, timetable.last + action.headway_slots)
    if inflow.blocked is not None:
        timetable = dispatcher.put_off(timetable, inflow.blocked, layout.slot(before.tick))
    return dispatcher.run_until(timetable, layout.slot(before.tick + 1))


def _calls(before: Situation, timetable: Timetable) -> _Calls:
    layout, limits = before.layout, before.layout.scenario.rules
    slots = timetable.of_train(before.coming)
    phase = slots + (layout.lags - layout.slot(before.tick) - 1).astype(slots.dtype)
    leave = phase < layout.tick_slots
    seconds = slots.astype(layout.numpy_dtype) * limits.slot_seconds
    periods = (seconds - before.called_seconds) * leave
    may_hold = rules.may_hold(periods, limits.control_threshold_seconds)
    if timetable.departed.max() > layout.last_train.min():
        may_hold = may_hold & ~layout.is_last(before.coming)
    return _Calls(leave, phase * leave, periods, may_hold)


def _train_before(situation: Situation) -> Ints:
    trains = situation.layout.call_before(situation.coming)
    return np.array(np.broadcast_to(trains, situation.coming.shape))


def _at_phase(table: Floats, phase: Ints) -> Floats:
    """The entries of a ``(phases + 1, stations, copies)`` table at each station's own phase."""
    places = np.arange(phase.size).reshape(phase.shape)
    places += phase * phase.size
    return table.take(places)


def _slow_gates(
    before: Situation, calls: _Calls, inflow: Inflow
) -> tuple[Floats, Floats | None, Floats | None]:
    """The seconds of full rate in each period, the loss that is carried on, and the rates."""
    carried, losses = before.gate_loss_seconds, inflow.gate_loss_seconds
    if losses is None and carried is None:
        return calls.period_seconds, None, None
    earlier = 0.0 if carried is None else carried
    by_call, by_end, shares = earlier, earlier, None
    if losses is not None:
        by_call, by_end = earlier + _at_phase(losses, calls.phase), earlier + losses[-1]
        shares = 1 - losses[-1] / before.layout.briefing.tick_seconds
    carried = by_end - calls.leave * by_call
    return calls.period_seconds - by_call, carried if carried.any() else None, shares


def _board(
    before: Situation, action: Action, calls: _Calls, queues: Array, gates: Array, riding: Array
) -> tuple[Array, Array, Array, Array, Array]:
    """The riders, each group's boardings, and each station's boarding, load and alighting.

    As many board as the queue, the train, the gates, the platform and the ceiling allow. Where a
    train leaves several stations in one tick, each pass settles one more of them.
    """
    layout = before.layout
    xp, spread, capacity = layout.xp, layout.group_station, layout.scenario.max_capacity
    wraps = calls.phase < layout.wrap
    in_cells = layout.floats(calls.leave & ~wraps), layout.floats(calls.leave & wraps)
    total, lifted = layout.by_origin(queues), layout.floats(~calls.may_hold) * _NO_LIMIT
    riders = xp.concat([xp.zeros_like(before.riders[:1]), before.riders[:-1]])
    boardings = None
    for _ in range(layout.passes):
        if riding.shape[-1] == 1:
            aboard = riding[..., 0] @ riders
        else:
            aboard = xp.sum(riding * riders[:, None], axis=2)
        aboard = xp.reshape(aboard, (-1, before.copies))
        staying, alighting = (
            aboard[first] * in_cells[0] + aboard[second] * in_cells[1]
            for first, second in layout.aboard_rows
        )
        room = rules.boarding_room(staying, alighting, gates, capacity, layout.platform_capacity)
        if action.ceilings is not None:
            room = xp.minimum(room, (action.ceilings - staying).clip(0.0, _NO_LIMIT) + lifted)
        if action.let_in is not None:
            room = xp.minimum(room, action.let_in.clip(0.0, _NO_LIMIT) + lifted)
        earlier, boardings = boardings, rules.share_room(queues, total[spread], room[spread])
        more = boardings if earlier is None else boardings - earlier
        for cells, in_cell in zip(layout.group_cells, in_cells, strict=True):
            riders[cells, layout.group_numbers] += more * in_cell[spread]
    boarding = layout.by_station(boardings)
    return riders, boardings, boarding, staying + boarding, alighting


def _miss(before: Situation, boardings: Array, left: Array, served: Array) -> tuple[Missed, Array]:
    """Who has now missed each train, and what this tick adds to the squared trains missed.

    Those who board are the first among those whom each earlier train left behind. To miss an nth
    train adds n² - (n - 1)² = 1 + 2 (n - 1): 1, and 2 for each train missed before.
    """
    layout, (places, people) = before.layout, before.missed
    xp = layout.xp
    people = people - boardings.take(layout.indices(places))
    still, newly = np.flatnonzero(people > 0), np.flatnonzero(left > 0)
    places, people = places.take(still), people.take(layout.indices(still))
    earlier = xp.reshape(layout.sum_at(places, people, len(left) * before.copies), left.shape)
    people = xp.concat([people, left.take(layout.indices(newly))])
    return Missed(np.concatenate([places, newly]), people), left + 2 * earlier * served
