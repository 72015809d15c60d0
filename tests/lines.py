"""Random small lines, and every timetable of one."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from hypothesis import strategies as st

import cohort_lp
from outside_data import needs, outside
from tpfc_env import Demand, Fleet, Line, Objective, Scenario, Services, TimetableRules
from tpfc_env.control.formulation import Past

SOLVERS = ("gurobi", "highs")
BENGALURU = outside("bengaluru/scenario.toml")
needs_bengaluru = needs(BENGALURU)

KINDS = ("peak", "deep", "gates", "platforms", "threshold", "overloaded", "quiet")
"""What a line is built to show. Any but a quiet one may have infeasible timetables."""


def random_line(seed, kind="peak", stations=None, trains=None):
    """A line with 2-5 stations and 4-7 trains (14-17 if ``"deep"``), from its arguments alone.

    Running times, the previous train and the demand's intervals are off the slot grid.
    """
    random = np.random.default_rng([seed, KINDS.index(kind)])
    stations = stations or int(random.integers(2, 6))
    trains = trains or int(random.integers(14, 18) if kind == "deep" else random.integers(4, 8))
    slot, shortest = int(random.choice([30, 60])), int(random.integers(1, 3))
    longest, change = shortest + int(random.integers(2, 4)), int(random.integers(1, 3))
    limited = kind == "threshold" or (kind != "deep" and random.random() < 0.3)
    threshold = int(random.integers(shortest + 1, longest)) if limited else longest
    rules = TimetableRules(slot, *(slot * n for n in (shortest, longest, change, threshold)))
    headways = [shortest + 1] * (trains - 1)
    headways[random.integers(trains - 1)] += int(random.integers(2))
    first = 7 * 3600
    previous = first - int(random.integers(slot * shortest, slot * (shortest + 2)))
    run, dwell = random.uniform(40, 150, stations).round(1), random.integers(0, 40, stations)

    # Each station has an early peak on a low floor, so that queues form and mostly clear.
    interval, span = int(random.choice([30, 45, 60, 100])), first - previous + slot * sum(headways)
    offsets = np.r_[0, np.cumsum((run + dwell)[1:])]
    start = previous - int(random.integers(interval))
    middles = start + interval * (np.arange((span + offsets[-1]) // interval + 2) + 0.5)
    progress = (middles - offsets[:, None] - previous) / span
    centre, width, floor = (0.05, 0.04, 0.002) if kind == "deep" else (0.3, 0.15, 0.1)
    centres = centre * random.uniform(0.5, 1.5, (stations, 1))
    rates = floor + np.exp(-(((progress - centres) / width) ** 2) / 2)
    rates *= random.uniform(0.5, 1.5, rates.shape) * random.uniform(0.3, 1, (stations, 1))
    rates[1:] *= random.random((stations - 1, 1)) > 0.15  # at some stations no one boards
    rates[-1] = 0
    shares = np.triu(random.random((stations, stations)) ** 2, 1)
    shares[:-1, -1] += 0.2
    shares[:-1] /= shares[:-1].sum(axis=1, keepdims=True)

    # Scale the demand to the busiest segment, and each limit to its mean use.
    fill = {"deep": (0.8, 0.95), "overloaded": (0.9, 1.1), "quiet": (0.05, 0.1)}
    totals = (rates * ((progress > 0) & (progress < 1))).sum(axis=1)
    busiest = max(totals[: i + 1] @ shares[: i + 1, i + 1 :].sum(1) for i in range(stations - 1))
    scale = 100 * trains * random.uniform(*fill.get(kind, (0.45, 0.8))) / busiest
    gates, platforms = np.full(stations, 1000.0), np.full(stations, 400.0)
    if kind == "gates":
        gates = scale * totals / span * 60 * random.uniform(1.15, 1.8, stations)
    if kind == "platforms":
        use = scale * (totals + totals @ shares) / trains
        platforms = use * random.uniform(1.1, 1.7, stations)
    return Scenario(
        name=f"{kind}-{seed}",
        line=Line(tuple(f"S{n + 1}" for n in range(stations)), run, dwell, platforms, gates),
        rules=rules,
        previous_departure_seconds=previous,
        first_departure_seconds=first,
        headways_seconds=tuple(slot * n for n in headways),
        rated_capacity=float(random.choice([80, 100])),
        max_capacity=100.0,
        demand=Demand(start, interval, scale * rates, shares),
        load_weight=float(random.choice([0.0, 0.1, 3.0])) if random.random() < 0.25 else None,
    )


def lines(kinds=KINDS, **sizes):
    """A Hypothesis strategy of :func:`random_line`."""
    fixed = {name: st.just(size) for name, size in sizes.items()}
    return st.builds(random_line, st.integers(0, 10**6), st.sampled_from(kinds), **fixed)


FEATURES = ("passengers", "weights", "open end", "fleet", "services", "branches")
"""What :func:`extended_line` adds to the paper's problem."""


def extended_line(seed, kind="peak", features=None, **sizes):
    """A :func:`random_line` with some of ``FEATURES``, by default drawn from the seed."""
    random = np.random.default_rng([seed, KINDS.index(kind), 1])
    if features is None:
        features = [name for name in FEATURES if random.random() < 0.4] or ["passengers"]
    if {"services", "branches"} & {*features}:
        sizes.setdefault("stations", int(random.integers(4, 7)))
    scenario = random_line(seed, kind, **sizes)
    if "passengers" in features:
        scenario = replace(scenario, objective=Objective("passengers"), load_weight=None)
    if "weights" in features:
        weights = random.choice([0.0, 0.3, 2.0], 4).tolist()
        scenario = replace(scenario, objective=Objective("paper", *weights), load_weight=None)
    if "open end" in features:
        scenario = replace(scenario, open_end=True, load_weight=0.0)
    if {"services", "branches"} & {*features}:
        scenario = _with_services(scenario, random, "branches" in features)
    if "fleet" in features:
        # A round trip of a few headways, so that the fleet binds.
        scenario = replace(scenario, fleet=Fleet(None, 0), line=_quicker(scenario))
        scenario = replace(scenario, fleet=Fleet(scenario.trains_needed(), 0))
    return scenario


def _quicker(scenario):
    line = scenario.line
    scale = 0.2 * sum(scenario.headways_seconds) / np.ptp(line.offsets_seconds)
    offsets = None if line.offset_seconds is None else scale * line.offset_seconds
    run, dwell = scale * line.run_seconds, scale * line.dwell_seconds
    return replace(line, run_seconds=run, dwell_seconds=dwell, offset_seconds=offsets)


def _with_services(scenario, random, branches):
    """Two branches that join or a full service, and one more that turns short or skips stops."""
    count, line, shares = scenario.stations, scenario.line, scenario.demand.destinations.copy()
    calls = {"full": range(count)}
    if branches:
        calls = {"east": [0, *range(2, count)], "west": range(1, count)}
        shares[0, -1] += shares[0, 1]
        shares[0, 1] = 0.0
        line = replace(line, offset_seconds=line.offsets_seconds[[1, 0, *range(2, count)]])
    main = list(calls)
    stops = list(calls[main[0]])
    calls["short"] = sorted(random.choice(stops, random.integers(2, len(stops)), replace=False))
    pattern = [*main * 2, "short"]
    start = int(random.integers(len(main) * 2 - 1))
    of_trains = (pattern * scenario.trains)[start : start + scenario.trains]
    gap = (len(main) + 1) * max(scenario.headways_seconds) + 2 * scenario.rules.slot_seconds
    threshold = scenario.rules.control_threshold_seconds * int(random.integers(len(main), 4))
    return replace(
        scenario,
        line=line,
        rules=replace(scenario.rules, control_threshold_seconds=threshold),
        demand=replace(
            scenario.demand, destinations=shares, arrivals=0.85 * scenario.demand.arrivals
        ),
        services=Services(calls, of_trains, gap if random.random() < 0.5 else None),
    )


def extended_lines(kinds=KINDS):
    """A Hypothesis strategy of :func:`extended_line`."""
    return st.builds(extended_line, st.integers(0, 10**6), st.sampled_from(kinds))


def past_of(scenario, share):
    """What has happened with no control, once this share of the morning is over."""
    times = cohort_lp.departures(scenario)[:, 1:]
    left = scenario.calls & (times <= times.min() + share * np.ptp(times))
    boardings = cohort_lp.no_control_boardings(scenario)[:-1]
    return Past(boardings * left[scenario.groups.station], left)


def keeps_rules(scenario, headways):
    """Whether headways in seconds keep the scenario's rules."""
    rules = scenario.rules
    return (
        len(headways) == len(scenario.headways_seconds)
        and sum(headways) == sum(scenario.headways_seconds)
        and all(headway % rules.slot_seconds == 0 for headway in headways)
        and rules.min_headway_seconds <= min(headways) <= max(headways) <= rules.max_headway_seconds
        and all(abs(a - b) <= rules.max_headway_change_seconds for a, b in pairwise(headways))
        and _keeps_further_rules(scenario, headways)
    )


def _keeps_further_rules(scenario, headways):
    fleet, gap = scenario.fleet.trains, scenario.services and scenario.services.max_gap_seconds
    if fleet and trains_needed(scenario, headways) > fleet:
        return False
    if not gap:
        return True
    clock = np.cumsum([0, *cohort_lp.periods(scenario, headways), headways[-1]])
    return all(
        np.diff(clock[[0, *np.add(group.trains, 1), -1]]).max() <= gap
        for group in cohort_lp.groups(scenario)
        if group.share and scenario.demand.arrivals[group.station].any()
    )


def trains_needed(scenario, headways):
    """The most trips under way as one begins."""
    times, turn = cohort_lp.departures(scenario, headways)[:, 1:], scenario.fleet.turnaround_seconds
    trips = [
        (times[calls[0], k], 2 * (times[calls[-1], k] - times[calls[0], k] + turn))
        for k, calls in enumerate(cohort_lp.stops(scenario))
    ]
    return max(sum(0 < now + 1e-6 - at < held for at, held in trips) for now, _ in trips)


def all_timetables(scenario):
    """Every timetable that keeps the rules: up to some hundreds, unless the line is deep."""
    rules, span = scenario.rules, sum(scenario.headways_seconds)
    low, high = rules.min_headway_seconds, rules.max_headway_seconds
    choices = [seconds for seconds in range(low, high + 1) if seconds % rules.slot_seconds == 0]
    partial = [()]
    for left in reversed(range(len(scenario.headways_seconds))):
        partial = [
            (*start, headway)
            for start in partial
            for headway in choices
            if left * low <= span - sum(start) - headway <= left * high
            and (not start or abs(headway - start[-1]) <= rules.max_headway_change_seconds)
        ]
    return [headways for headways in partial if _keeps_further_rules(scenario, headways)]


def random_timetables(scenario, count, seed=0):
    """The original timetable and ``count - 1`` more, some moves apart. They may repeat."""
    random, slot = np.random.default_rng(seed), scenario.rules.slot_seconds
    walk = [scenario.headways_seconds]
    while len(walk) < count:
        headways = walk[-1]
        for longer, shorter in random.integers(len(headways), size=(len(headways), 2)):
            moved = list(headways)
            moved[longer] += slot
            moved[shorter] -= slot
            if keeps_rules(scenario, moved):
                headways = tuple(moved)
        walk.append(headways)
    return walk
