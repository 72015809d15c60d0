"""Random small lines whose trains run late, and a day on one by the product and plainly."""

from dataclasses import replace

import numpy as np
import pytest

import plain_running
from lines import KINDS, extended_line, random_timetables
from live_lines import operated_line
from railways import random_railway
from tpfc_env import Objective, Services
from tpfc_env.running import DrawnRunningDays, Order, WorkingTimetable, run_days

SHAPES = ("railway", "railway with expresses", "turns and branches", "skipped stops")


def late_line(seed):
    """A railway or a single direction, by the seed's remainder among the ``SHAPES``."""
    random, shape = np.random.default_rng([seed, 23]), SHAPES[seed % len(SHAPES)]
    if shape.startswith("railway"):
        line = random_railway(seed, short_turns=False if "express" in shape else None)
        if "express" in shape:
            services = Services({"all": (0, 1, 2, 3), "express": (0, 2, 3)}, ("all", "express"))
            line = line.with_each(lambda each: replace(each, services=services))
        fleet = line.trains_needed() + int(random.integers(3))
        return replace(line, fleet=fleet if random.random() < 0.8 else None)
    if shape == "turns and branches":
        line = operated_line(seed)
    else:
        features = [random.choice(["services", "branches"])]
        line = extended_line(seed, random.choice(KINDS), features)
    objective = Objective("passengers", random.uniform(0, 3), 0.0, *random.uniform(0, 3, 2))
    dwells = line.line.dwell_seconds.clip(0, 25)  # less than any headway
    stations = replace(line.line, dwell_seconds=dwells, offset_seconds=line.line.offsets_seconds)
    return replace(line, line=stations, objective=objective, load_weight=None)


def late_timetable(seed, **running):
    """A :func:`late_line` with heavy delays, on another timetable if it is a single direction."""
    random, line = np.random.default_rng([seed, 24]), late_line(seed)
    headways = None if hasattr(line, "directions") else random_timetables(line, 2, seed)[-1]
    drawn = {
        "dwell": str(random.choice(["weston", "fixed"])),
        "recovery": float(random.choice([0.0, 0.05, 0.4])),
        "doors": int(random.integers(1, 5)),
        "seats": int(random.integers(0, 60)),
        "run_delay_share": float(random.choice([0.0, 0.05, 0.6])),
        "incidents_per_hour": float(random.choice([3, 40])),
        "incident_median_seconds": 90,
    }
    return WorkingTimetable(line, headways, drawn | running)


def call_names(timetable):
    """Each call as the plain program names it."""
    return timetable.calls[["direction", "train", "station"]].tolist()


def random_orders(timetable, seed):
    """``(calls,)`` holds and ceilings, of which many do nothing."""
    random, count = np.random.default_rng([seed, 25]), len(timetable.calls)
    holds = random.uniform(0, 180, count) * (random.random(count) < random.choice([0.1, 0.6]))
    most = timetable.directions[0].max_capacity
    return holds, np.where(random.random(count) < 0.5, random.uniform(0, most, count), np.inf)


def following(holds, ceilings):
    """The controller that gives each call its own order."""
    return lambda _: lambda arrivals: Order(holds[arrivals.calls], ceilings[arrivals.calls])


def late_run(seed):
    """A drawn day of a :func:`late_timetable` under random orders, and those orders."""
    timetable = late_timetable(seed)
    orders = random_orders(timetable, seed)
    return run_days(following(*orders), DrawnRunningDays(timetable)[seed])[0], orders


def plainly(day, holds=(), ceilings=()):
    """The plain program's outcome of one of the product's days."""
    timetable, names = day.timetable, call_names(day.timetable)
    by_call = day.draws.run_delays[0], day.draws.incidents[0], holds, ceilings
    return plain_running.run(
        timetable.line,
        timetable.headways_seconds,
        timetable.running,
        day.scenarios(0),
        *(zip(names, values, strict=False) for values in by_call),
    )


def assert_as_plain(run, plain):
    """Every time and boarding of a run, and its cost with the terms."""
    names, terms = call_names(run.timetable), plain.terms
    for found, by_call in [
        (run.arrivals_seconds, plain.arrivals),
        (run.departures_seconds, plain.departures),
        (run.state.boardings.sum(axis=1), plain.boardings),
    ]:
        np.testing.assert_allclose(found, [by_call[name] for name in names], rtol=0, atol=1e-6)
    found = run.cost, run.wait_hours, run.late_hours, run.unserved, run.overflow, run.passengers
    wanted = plain.cost, terms["wait"] / 3600, terms["late"] / 3600, terms["unserved"]
    assert found == pytest.approx((*wanted, terms["overflow"], terms["passengers"]), abs=1e-6)
    assert terms["delivered"] + terms["followed"] == pytest.approx(run.passengers)
