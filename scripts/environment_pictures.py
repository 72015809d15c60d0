"""Draw the pictures in ``docs/images/environments``."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

import tpfc
from tpfc import plots
from tpfc.plots import style
from tpfc_env import Days, Evaluator, Lines, Objective, Scenario, Services
from tpfc_env.files import atomic_path

ROOT = Path(__file__).parents[1]


def first_frame(name: str) -> Any:
    with gym.make(name, render_mode="rgb_array") as env:
        env.reset(seed=0)
        return env.render()


def regulated() -> Any:
    """Twenty minutes after a failure, under ``rl``."""
    env = gym.make("TPFC-BatongRegulation-v0", render_mode="rgb_array")
    core: Any = env.unwrapped
    _, info = env.reset(options={"incidents": ["0 08:22 8 GZ"]})
    regulate = tpfc.find_regulator("rl")(core.timetable)
    while info["clock_seconds"] < 8.7 * 3600:
        *_, info = core.step(regulate(core.arriving))
    return env.render()


def pixels(figure: Figure) -> Any:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3]


def drawn_days(line: Scenario) -> Any:
    figure = Figure(figsize=(8, 3.6), layout="constrained")
    ax, days = figure.subplots(), Days(line, "validation")
    busiest = int(line.arrived_by_slot[:, -1].argmax())
    plots.plot_arrivals(line, busiest, ax=ax)
    first, last = line.departures_seconds()[busiest, [0, -1]]
    edges = np.arange(first, last, 300.0)
    for number in range(8):
        demand = days[number].demand
        rates = np.diff(demand.arrived_by(np.tile(edges, (line.stations, 1)))[busiest]) / 5
        ax.plot(edges[:-1] + 150, rates, color="0.6", linewidth=0.8, zorder=0)
    ax.set_ylim(0, 1.05 * ax.dataLim.ymax)
    ax.set_title("The reconstructed day, and in grey eight days drawn about it")
    return pixels(figure)


def drawn_lines() -> Any:
    figure = Figure(figsize=(8, 4.6), layout="constrained")
    for number, ax in enumerate(figure.subplots(2, 2).flat):
        line = Lines("validation")[number]
        arrived, slot = line.arrived_by_slot, line.rules.slot_seconds
        station = int((arrived[:, -1] / line.line.entry_per_minute).argmax())
        rates = np.diff(arrived[station]) * 60 / slot
        style.axes(ax).plot(np.arange(len(rates)) * slot / 60, rates, linewidth=1)
        ax.axhline(line.line.entry_per_minute[station], color="0.3", linestyle="--", linewidth=1)
        ax.set_title(f"{line.stations} stations, {line.trains} trains", fontsize="medium")
        ax.set_ylim(0)
    figure.supxlabel(
        "Minutes after the first train, at the station with the tightest gates (dashed)"
    )
    figure.supylabel("Arrivals a minute")
    return pixels(figure)


def short_turn(line: Scenario) -> Any:
    calls = {"full": tuple(range(line.stations)), "short": tuple(range(4, line.stations))}
    services = Services(calls, ("full", "full", "short"))
    line = replace(line, services=services, objective=Objective("passengers"), open_end=True)
    figure = Figure(figsize=(8, 4.8), layout="constrained")
    with Evaluator(line, lenient=True) as evaluator:
        plots.plot_time_distance(evaluator.evaluate(), ax=figure.subplots())
    return pixels(figure)


def main() -> None:
    batong = tpfc.load_scenario("batong")
    pictures = {
        "batong": first_frame("TPFC-Batong-v0"),
        "batong-days": drawn_days(batong),
        "lines": drawn_lines(),
        "services": short_turn(batong),
        "regulation": regulated(),
    }
    for name, picture in pictures.items():
        with atomic_path(ROOT / "docs" / "images" / "environments" / f"{name}.png") as path:
            Image.fromarray(picture).quantize().save(path, "PNG", optimize=True)


if __name__ == "__main__":
    main()
