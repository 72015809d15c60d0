"""The speed of the live and the regulation environments. Run it through ``speed.py``."""

import multiprocessing
import resource
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from time import process_time
from typing import Any

import gymnasium as gym
import numpy as np
from larger_lines import chained, repeated

from tpfc_env import Scenario, load_railway, load_scenario
from tpfc_env.running import (
    DrawnRunningDays,
    Order,
    Simulation,
    WorkingTimetable,
    own_day,
    run_days,
)

COPIES = 1024


def peak_mebibytes() -> float:
    """The most memory that this process has held."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 2 ** (20 if sys.platform == "darwin" else 10)


def _planning_episode(env: gym.Env) -> tuple[int, float]:
    """The steps and the seconds of a reset and an episode of random allowed moves."""
    began, steps, over, truncated = process_time(), 0, False, False
    _, info = env.reset()
    while not (over or truncated):
        action = env.np_random.choice(np.flatnonzero(info["action_mask"]))
        _, _, over, truncated, info = env.step(action)
        steps += 1
    return steps, process_time() - began


def _live_episode(env: Any) -> tuple[int, float]:
    """The same for one other environment or a vector of them. The actions are drawn beforehand."""
    actions, core = [env.action_space.sample() for _ in range(16)], env.unwrapped
    ticks = core.briefing.ticks if hasattr(core, "briefing") else core.timetable.decisions
    began = process_time()
    env.reset()
    for tick in range(ticks):
        env.step(actions[tick % len(actions)])
    return ticks * getattr(env, "num_envs", 1), process_time() - began


def live_rates(rounds: int) -> None:
    """Steps a second, resets included. The environments take turns, after one untimed episode."""
    name, regulation = "TPFC-BatongLive-v0", "TPFC-BatongRegulation-v0"
    cases: dict[str, tuple[Callable[[Any], tuple[int, float]], Any]] = {
        "TPFC-Batong-v0": (_planning_episode, gym.make("TPFC-Batong-v0")),
        name: (_live_episode, gym.make(name)),
        f"{COPIES} copies": (_live_episode, gym.make_vec(name, COPIES)),
        "on disturbed days": (_live_episode, gym.make_vec(name, COPIES, kind="disturbed")),
        "on the NumPy step": (_live_episode, gym.make_vec(name, COPIES, compiled=False)),
        regulation: (_live_episode, gym.make(regulation)),
        f"{COPIES} copies of that": (_live_episode, gym.make_vec(regulation, COPIES)),
    }
    for _, env in cases.values():
        env.reset(seed=0)
        env.action_space.seed(0)
    turns = [[episode(env) for episode, env in cases.values()] for _ in range(rounds + 1)]
    steps, seconds = np.sum(turns[1:], axis=0).T
    for label, rate in zip(cases, steps / seconds, strict=True):
        print(f"{label}: {rate:,.0f} steps/s, {rate * seconds[0] / steps[0]:,.0f} times the first")


def _alone(scenario: Scenario) -> tuple[float, float, float]:
    """The rate of one episode, and the peak memory after one copy's step and after that episode."""
    one = gym.make_vec("TPFC-Live-v0", 1, scenario=scenario)
    one.reset(seed=0)
    one.step(one.action_space.sample())
    before, envs = peak_mebibytes(), gym.make_vec("TPFC-Live-v0", COPIES, scenario=scenario)
    envs.np_random = np.random.default_rng(0)
    envs.action_space.seed(0)
    steps, seconds = _live_episode(envs)
    return steps / seconds, before, peak_mebibytes()


def live_size(others: Sequence[str]) -> None:
    """The rate and the peak memory of a fresh process, on larger and larger lines."""
    batong = load_scenario("batong")
    larger = repeated(batong), chained(batong), chained(repeated(batong))
    for scenario in (batong, *larger, *map(load_scenario, others)):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            rate, one, all_copies = pool.submit(_alone, scenario).result()
        print(
            f"{scenario.name}, {scenario.stations} stations, {scenario.trains} trains: {rate:,.0f} "
            f"steps/s, {one:.0f} MiB with one copy, {all_copies:.0f} MiB with {COPIES}",
            flush=True,
        )


def running_size(days: int = 16) -> None:
    """The time of an unregulated day, on Batong's railway and on ten times the trains."""
    batong = load_railway("batong-railway")
    longer = replace(batong, directions=tuple(map(repeated, batong.directions)), fleet=None)
    run_days(None, own_day(WorkingTimetable(batong)))  # loads the compiled loops
    for railway in (batong, longer):
        timetable = WorkingTimetable(railway)
        drawn, began = DrawnRunningDays(timetable).batch(range(days)), process_time()
        simulation = Simulation(drawn)
        while not simulation.done:
            simulation.step(Order())
        seconds, calls = (process_time() - began) / days, len(timetable.calls)
        print(f"{calls:,} calls: {1e3 * seconds:.2f} ms, {1e6 * seconds / calls:.2f} µs a call")
