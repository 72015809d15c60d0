"""A day so far, as text or as a time-distance diagram."""

from typing import Any

import numpy as np

from tpfc_env.clock import clock
from tpfc_env.legible import legible
from tpfc_env.running.simulation import ArrivingTrains

_SHOWN_SECONDS = (-3000, 600)  # about the present


def draw(mode: str, arriving: ArrivingTrains, day: int) -> Any:
    """One of the days, for the render mode ``ansi`` or ``rgb_array``."""
    return as_text(arriving, day) if mode == "ansi" else as_image(arriving, day)


def as_text(arriving: ArrivingTrains, day: int) -> str:
    """A line for each train that is under way."""
    timetable, state = arriving.timetable, arriving.state
    lines = [
        _title(arriving, day, timetable.name),
        "direction train  late, s   load  at or towards",
    ]
    for trip in state.trips[day]:
        call = timetable.calls[trip.call]
        if trip.call >= 0 and (call.calls_before or trip.call == arriving.calls[day]):
            late = max(trip.late, arriving.clock_seconds[day] - call.due)
            station = timetable.directions[call.direction].line.names[call.station]
            lines.append(
                f"{call.direction:9} {call.train + 1:5} {late:8.0f} {trip.load:6.0f}  {station}"
            )
    return "\n".join(lines)


def as_image(arriving: ArrivingTrains, day: int) -> np.ndarray:
    """``(height, width, 3)``: each direction's timetable in grey, and the real running over it."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    timetable, now = arriving.timetable, arriving.clock_seconds[day]
    visits = arriving.state.visits[day]
    figure = Figure(figsize=(12, 6.8), dpi=80)
    panels = figure.subplots(len(timetable.directions), sharex=True, squeeze=False)[:, 0]
    figure.subplots_adjust(0.16, 0.06, 0.98, 0.93, hspace=0.08)
    for direction, (axes, each) in enumerate(zip(panels, timetable.directions, strict=True)):
        own = timetable.calls["direction"] == direction
        calls, made = timetable.calls[own], visits[own]
        # A call is its arrival and its departure, and a gap parts one trip from the next.
        ends = np.where(calls["calls_after"] == 0, np.nan, 0.0)
        places = np.repeat(calls["station"], 3)
        for came, left, style in (
            (calls["due"] - calls["dwell"], calls["due"], {"color": "0.8"}),
            (made["arrived"], made["left"], {"color": "#1f5fa8"}),
        ):
            left = np.where(np.isinf(left) & np.isfinite(came), now, left)
            axes.plot(np.c_[came, left, left + ends].ravel(), places, linewidth=1.2, **style)
        held = np.isfinite(made["left"]) & (made["hold"] > 0)
        axes.scatter(made["left"][held], calls["station"][held], made["hold"][held], "#d9822b")
        axes.axvline(now, color="0.3", linewidth=0.8)
        names = [legible(name, f"Station {n + 1}", 24) for n, name in enumerate(each.line.names)]
        axes.set_yticks(range(each.stations), names, fontsize=8, parse_math=False)
        axes.set_ylim(each.stations - 0.5, -0.5)
    start, end = np.add(now, _SHOWN_SECONDS)
    ticks = np.arange(np.ceil(start / 600) * 600, end, 600)
    panels[-1].set_xticks(ticks, [*map(clock, ticks)])
    panels[-1].set_xlim(start, end)
    title = _title(arriving, day, legible(timetable.name, "The line"))
    figure.suptitle(f"{title}. Grey is the timetable, and a dot is a hold.", parse_math=False)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()


def _title(arriving: ArrivingTrains, day: int, name: str) -> str:
    left_behind = arriving.state.stops["left_behind"][day].sum()
    return f"{name} at {clock(arriving.clock_seconds[day], True)}, {left_behind:,.0f} left behind"
