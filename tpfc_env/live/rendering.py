"""A moment of a live day as text or as a picture: the line, its trains and its queues."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tpfc_env.clock import clock
from tpfc_env.legible import legible
from tpfc_env.live.controller import Observation
from tpfc_env.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELS = 45
_BLUE, _ORANGE, _RED = "#0072B2", "#E69F00", "#D55E00"


class _Train(NamedTuple):
    """A train under way. ``place`` counts stations, and ``load`` is over rated capacity."""

    number: int
    left: int
    place: float
    load: float


def as_text(observation: Observation) -> str:
    """One row a station: its queue, those who have missed a train, and the trains just gone."""
    scenario, trains = observation.briefing.expected, _under_way(observation)
    width = max(len(name) for name in ("station", *scenario.line.names))
    lines = [
        _title(observation, scenario.name),
        f"{'station':{width}}   queue  missed  trains just gone, with their loads",
    ]
    columns = scenario.line.names, observation.queues, observation.left_behind
    for station, (name, queue, behind) in enumerate(zip(*columns, strict=True)):
        notes = [f"{t.number + 1} ({t.load:.0%})" for t in trains if t.left == station]
        if (share := observation.gate_shares[station]) < 0.995:
            notes.append(f"gates at {share:.0%}")
        lines.append(f"{name:{width}}  {queue:6.0f}  {behind:6.0f}  {', '.join(notes)}".rstrip())
    return "\n".join(lines) + "\n"


def as_image(observation: Observation) -> np.ndarray:
    """``(544, 960, 3)`` bytes: a track for each service with its trains, above the queues."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    scenario = observation.briefing.expected
    # Fixed places, so that nothing jumps from frame to frame. Video codecs want multiples of 16.
    figure = Figure(figsize=(12, 6.8), dpi=80)
    tracks = figure.add_axes((0.1, 0.66, 0.8, 0.26))
    queues = figure.add_axes((0.1, 0.22, 0.8, 0.42))
    _draw_tracks(tracks, figure.add_axes((0.915, 0.66, 0.012, 0.26)), observation)
    _draw_queues(queues, observation)
    for axes in (tracks, queues):
        axes.set_xlim(-0.7, scenario.stations - 0.3)
    title = _title(observation, legible(scenario.name, "TPFC"))
    figure.text(0.1, 0.95, title, fontsize=14, parse_math=False)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()


def _under_way(observation: Observation) -> list[_Train]:
    scenario, trains = observation.briefing.expected, []
    departures, left = observation.departures_seconds, observation.left
    for train in np.flatnonzero(left.any(axis=0) & (left != scenario.calls).any(axis=0)):
        calls, last = np.flatnonzero(scenario.calls[:, train]), np.flatnonzero(left[:, train])[-1]
        place = np.interp(observation.clock_seconds, departures[calls, train], calls)
        load = observation.loads[last, train] / scenario.rated_capacity
        trains.append(_Train(int(train), int(last), float(place), float(load)))
    return trains


def _draw_tracks(axes: "Axes", legend: "Axes", observation: Observation) -> None:
    """A track is dotted where its service passes stations by, as those of another branch."""
    scenario, trains = observation.briefing.expected, _under_way(observation)
    services = _services(scenario)
    names = list(dict.fromkeys(services))
    for lane, name in enumerate(names):
        calls = scenario.calls[:, services.index(name)]
        stops = np.flatnonzero(calls)
        axes.plot(stops[[0, -1]], [lane, lane], ":", color="0.6")
        lanes = np.where(calls, lane, np.nan)
        axes.plot(lanes, "o-", color="0.45", markerfacecolor="white", markersize=5)
    marks = axes.scatter(
        [train.place for train in trains],
        [names.index(services[train.number]) for train in trains],
        c=[100 * train.load for train in trains],
        vmin=0,
        vmax=100 * scenario.max_capacity / scenario.rated_capacity,
        cmap="YlOrRd",
        marker=[(-10, -5), (6, -5), (11, 0), (6, 5), (-10, 5), (-10, -5)],
        s=np.clip(12000 / scenario.stations, 100, 900),
        edgecolors="black",
        zorder=3,
    )
    legend.figure.colorbar(marks, cax=legend, label="Load, % of rated")
    labels = [legible(name, f"Service {lane + 1}", 14) for lane, name in enumerate(names)]
    axes.set_yticks(range(len(names)), labels, parse_math=False)
    axes.set(xticks=[], ylim=(len(names) - 0.4, -0.6), frame_on=False)
    axes.tick_params(length=0)


def _draw_queues(axes: "Axes", observation: Observation) -> None:
    scenario = observation.briefing.expected
    queues, behind = observation.queues, observation.left_behind
    stations = np.arange(scenario.stations)
    axes.bar(stations, behind, 0.6, color=_ORANGE, label="Have missed a train")
    axes.bar(stations, queues - behind, 0.6, behind, color=_BLUE, label="Came since the last")
    # The scale doubles when it must, and otherwise stands still.
    least = scenario.max_capacity / 2
    top = least * 2 ** np.ceil(np.log2(max(1.1 * queues.max() / least, 1)))
    for station in np.flatnonzero(observation.gate_shares < 0.995).tolist():
        note = f"gates at {observation.gate_shares[station]:.0%}"
        axes.text(station, 0.97 * top, note, color=_RED, ha="center", va="top", rotation=90)
    shown = stations[:: -(-len(stations) // _MOST_LABELS)]
    labels = [legible(scenario.line.names[n], str(n + 1), 20) for n in shown]
    axes.set_xticks(
        shown, labels, rotation=50, ha="right", rotation_mode="anchor", parse_math=False
    )
    axes.set(ylim=(0, top), ylabel="Passengers waiting")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="upper right", frameon=False)


def _services(scenario: Scenario) -> list[str]:
    """The name of each train's service."""
    return list(scenario.services.of_trains) if scenario.services else ["Trains"] * scenario.trains


def _title(observation: Observation, name: str) -> str:
    return (
        f"{name}, {clock(observation.clock_seconds)}: {observation.departed} of "
        f"{observation.briefing.expected.trains} trains have set out, "
        f"{observation.queues.sum():,.0f} people wait"
    )
