"""Random small lines with services, fleets and either objective, and days to run on them."""

from dataclasses import replace

import numpy as np

from lines import KINDS, random_line
from tpfc_env.generators.events import Day, HeldTrain, SlowGates
from tpfc_env.scenario import Fleet, Objective, Services


def operated_line(seed, kinds=KINDS):
    """A plain line, one with short turns or one with two branches, by the seed's remainder of 3."""
    random, shape = np.random.default_rng([seed, 2]), seed % 3
    line = random_line(seed, random.choice(kinds), int(random.integers(4, 7)) if shape else None)
    if random.random() < 0.5:
        objective = Objective("passengers")
        line = replace(line, objective=objective, load_weight=None, open_end=random.random() < 0.5)
    if shape:
        line = (_with_short_turns if shape == 1 else _with_branches)(line, random)
    if shape and random.random() < 0.4:
        gap = len(set(line.services.of_trains)) * max(line.headways_seconds) + 120
        line = replace(line, services=replace(line.services, max_gap_seconds=gap))
    if random.random() < 0.4:
        turnaround = int(random.integers(60))
        needed = replace(line, fleet=Fleet(None, turnaround)).trains_needed()
        line = replace(line, fleet=Fleet(needed, turnaround))
    return line


def _with_short_turns(line, random):
    every = tuple(range(line.stations))
    calls = {"all": every, "early": every[: random.integers(2, line.stations)], "late": every[1:]}
    names = random.permutation(["all", "early", "late"][: random.integers(2, 4)])
    return replace(line, services=Services(calls, tuple(map(str, names))))


def _with_branches(line, random):
    """The first two stations each have a service of their own, and either may be left first."""
    trunk, offsets = tuple(range(2, line.stations)), line.line.offsets_seconds.copy()
    offsets[:2] = random.uniform(0, offsets[1], 2).round(1)
    shares = line.demand.destinations.copy()
    shares[0, 1] = 0
    return replace(
        line,
        line=replace(line.line, offset_seconds=offsets),
        demand=replace(line.demand, destinations=shares),
        services=Services({"one": (0, *trunk), "other": (1, *trunk)}, ("one", "other")),
    )


def eventful_day(line, seed):
    """The line with other arrivals and destinations, and often slow gates or a held train."""
    random, demand = np.random.default_rng([seed, 3]), line.demand
    arrivals, shares = (
        table * random.uniform(0.5, 1.5, table.shape)
        for table in (demand.arrivals, demand.destinations)
    )
    gates, held = (
        line.first_departure_seconds + random.uniform(0, sum(line.headways_seconds), 2) / 2
    )
    events = (
        SlowGates(int(random.integers(2)), gates, gates + 300, random.choice([0.0, 0.01, 0.4])),
        HeldTrain(held, held + random.uniform(30, 200)),
    )
    day = replace(line, demand=replace(demand, arrivals=arrivals, destinations=shares))
    return Day(day, tuple(event for event in events if random.random() < 0.6))
