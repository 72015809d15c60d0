"""Two days that differ only after some moment look the same until then, to any controller."""

from dataclasses import replace
from itertools import takewhile

import numpy as np
import pytest

from late_lines import late_timetable
from tpfc_env.running import DrawnRunningDays, RegulationEnv, batong_timetable

SEEDS = (0, 1, 3, 4, 5, 7, 10, 14)  # two of each shape, with more than two stations


def play(day, seed, peek=None):
    """Each step's time with all that a controller is given at it, and how the day went."""
    env, random = RegulationEnv(DrawnRunningDays(day.timetable)), np.random.default_rng(seed)
    observation, info = env.reset(options={"day": day})
    shown, reward, done = [], 0.0, False
    while not done:
        arriving = env.arriving
        parts = observation, arriving.vectors, arriving.came(), *arriving.state
        seen = [reward, info, peek and peek(day, info), *(hash(part.tobytes()) for part in parts)]
        shown.append((info["clock_seconds"], seen))
        observation, reward, done, _, info = env.step(random.uniform(-1, 0.5, 2))
    return shown, env.result()


def later_arrivals(run, moment):
    grid, totals = run.day.draws.grid, run.day.draws.totals
    opened = grid[..., :1] + grid[..., 1:] * (np.arange(totals.shape[2]) - 1)
    return {"totals": totals + 5 * (opened > moment).cumsum(axis=2)}


def later_incidents(run, moment):
    """Those of calls whose train has only just come, or is not yet due, or is still being held."""
    calls, visits = run.timetable.calls, run.state.visits
    begins = np.maximum(visits["arrived"], calls["due"]) + visits["hold"]
    later = (begins >= moment) & (visits["left"] > moment)
    return {"incidents": run.day.draws.incidents + 40 * later}


def later_run_delays(run, moment):
    """Those of runs that are under way too."""
    return {"run_delays": run.day.draws.run_delays + 25 * (run.arrivals_seconds > moment)}


def longer_incident(run, moment):
    held = (run.arrivals_seconds <= moment) & (moment < run.departures_seconds)
    return {"incidents": run.day.draws.incidents + 500 * held * (run.incident_seconds > 0)}


CHANGES = (later_arrivals, later_incidents, later_run_delays, longer_incident)


def until(moment, shown):
    return list(takewhile(lambda step: step[0] <= moment, shown))


def differs_before(day, change, seed, peek=None):
    """Whether the change shows by the last decision before the long incident ends."""
    shown, run = play(day, seed, peek)
    ends = run.departures_seconds[run.incident_seconds == 400].item()
    moment = until(ends - 1e-6, shown)[-1][0]
    other = replace(day, draws=day.draws._replace(**change(run, moment)))
    shown_other, run_other = play(other, seed, peek)
    assert run_other.cost != run.cost
    assert 1 < len(until(moment, shown)) < len(shown)
    return until(moment, shown) != until(moment, shown_other)


def day_with_an_incident(timetable, call):
    day = DrawnRunningDays(timetable)[0]
    np.minimum(day.draws.incidents, 30, out=day.draws.incidents)
    day.draws.incidents[0, call] = 400
    return day


def quick_day(seed):
    """Its incident is early enough for many still to come."""
    timetable = late_timetable(seed, run_delay_share=0.05)
    return day_with_an_incident(timetable, np.flatnonzero(timetable.calls["calls_before"])[0])


@pytest.mark.parametrize("change", CHANGES)
def test_nothing_of_the_future_is_shown_on_small_lines(change):
    assert not any(differs_before(quick_day(seed), change, seed) for seed in SEEDS)


def test_nothing_of_the_future_is_shown_on_batong():
    def everything(run, moment):
        parts = (later_arrivals, later_run_delays, later_incidents)
        draws = {key: new for part in parts for key, new in part(run, moment).items()}
        longer = longer_incident(run, moment)["incidents"]
        return draws | {"incidents": np.maximum(draws["incidents"], longer)}

    assert not differs_before(day_with_an_incident(batong_timetable(), 20 * 13 + 7), everything, 0)


@pytest.mark.parametrize("change", CHANGES)
def test_a_look_ahead_would_be_caught(change):
    def peek(day, info):
        """Three minutes of arrivals ahead, this call's incident, and the run to the next call."""
        grid, totals, run_delays, incidents = (part[0] for part in day.draws)
        edge = int((info["clock_seconds"] + 180 - grid[0, 0]) // grid[0, 1]) + 1
        return totals[0, : edge + 1][-1], incidents[info["call"]], run_delays[info["call"] + 1]

    assert any(differs_before(quick_day(seed), change, seed, peek) for seed in SEEDS)
