"""Time whole environment steps against the cohort LP, built anew and solved cold by HiGHS.

python scripts/speed.py [--also SCENARIO] [--railway RAILWAY] [--steps 1000] [--only PART]

The parts are rates, workers, size, live, live-size, running, searches and railways. Steps and
searches are timed as processor time.
"""

import argparse
import multiprocessing
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, closing
from functools import partial
from importlib import import_module
from math import isclose
from pathlib import Path
from time import perf_counter, process_time
from typing import Any
from unittest.mock import patch

import gymnasium as gym
import numpy as np
from larger_lines import repeated, stretched
from live_speed import live_rates, live_size, peak_mebibytes, running_size
from search_speed import railways, searches

from tpfc_env import Headways, Scenario, SolverError, load_scenario
from tpfc_env.control import gurobi, highs

PARTS = ("rates", "workers", "size", "live", "live-size", "running", "searches", "railways")
SOLVERS = ("gurobi", "highs")
CALLS = ("add_columns", "add_rows", "set_upper", "set_rhs", "solve", "prices", "get_basis")
SPAWN = multiprocessing.get_context("spawn")


def timed_steps(
    env: gym.Env, clock: Callable[[], float] = process_time
) -> Iterator[tuple[float, dict[str, Any]]]:
    """The seconds and the ``info`` of each random allowed move. Resets are not timed."""
    random = np.random.default_rng(0)
    while True:
        _, info = env.reset()
        over = truncated = False
        while not (over or truncated):
            action = random.choice(np.flatnonzero(info["action_mask"]))
            began = clock()
            _, _, over, truncated, info = env.step(action)
            yield clock() - began, info


def step_seconds(steps: Iterator[tuple[float, Any]], count: int) -> float:
    """The mean of the next ``count`` steps."""
    return sum(next(steps)[0] for _ in range(count)) / count


def baseline_seconds(scenario: Scenario, headways: Headways, objective: float) -> float:
    """The time of one cohort LP, which must agree with the environment's objective."""
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    cohort_objective = import_module("cohort_lp").cohort_objective
    began = process_time()
    value = cohort_objective(scenario, headways)
    seconds = process_time() - began
    if not isclose(value, objective, abs_tol=1e-6):
        sys.exit(f"The cohort LP gives {value} and the environment {objective}, for {headways}.")
    return seconds


def shares_outside(env: gym.Env, count: int) -> tuple[float, float]:
    """The share of a step outside every call to the solver, and outside its simplex alone."""
    spent: Counter[str] = Counter()
    stepping = False

    def metered(kind: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            began = perf_counter()
            value = function(*arguments)
            spent[kind] += (perf_counter() - began) * stepping  # type: ignore[assignment]
            return value

        return call

    def step(action: Any) -> Any:
        nonlocal stepping
        stepping = True
        outcome, stepping = plain_step(action), False
        return outcome

    backends, plain_step = (gurobi.GurobiBackend, highs.HighsBackend), env.step
    targets: list[tuple[str, object, str]]
    targets = [("calls", backend, name) for backend in backends for name in (*CALLS, "set_basis")]
    targets += [("simplex", gurobi.GurobiBackend, "_optimize"), ("simplex", highs, "run_highs")]
    with ExitStack() as stack:
        stack.enter_context(patch.object(env, "step", step))
        for kind, owner, name in targets:
            stack.enter_context(patch.object(owner, name, metered(kind, getattr(owner, name))))
        total = count * step_seconds(timed_steps(env, perf_counter), count)
    return 1 - spent["calls"] / total, 1 - spent["simplex"] / total


def rates(source: str, count: int, rounds: int) -> None:
    """Each solver's step beside the baseline. They take turns, so as to meet the same machine."""
    scenario, envs = load_scenario(source), {}
    for solver in SOLVERS:
        env = gym.make("TPFC-v0", scenario=scenario, solver=solver)
        try:
            env.reset()
            envs[solver] = env
        except SolverError:
            print(f"{scenario.name}, {solver}: not within this licence")
    walks = {solver: timed_steps(env) for solver, env in envs.items()}
    seconds, baseline = dict.fromkeys(envs, 0.0), 0.0
    for _ in range(rounds):
        for solver, walk in walks.items():
            seconds[solver] += step_seconds(walk, count // rounds) / rounds
            _, info = next(walk)
        baseline += baseline_seconds(scenario, info["headways_seconds"], info["objective"]) / rounds
    print(f"{scenario.name}, cohort LP: {1000 * baseline:,.0f} ms")
    for solver, env in envs.items():
        calls, simplex = shares_outside(env, count // 2)
        print(
            f"{scenario.name}, {solver}: {1000 * seconds[solver]:.2f} ms a step, "
            f"{baseline / seconds[solver]:,.0f} times the baseline's rate; {calls:.0%} outside the "
            f"solver, {simplex:.0%} outside its simplex"
        )
        env.close()


def _walk(count: int, barrier: Any, _: int) -> float:
    steps = timed_steps(gym.make("TPFC-Batong-v0"))
    next(steps)
    barrier.wait()
    began = perf_counter()
    step_seconds(steps, count)
    return perf_counter() - began


def _free_rate(workers: int, count: int) -> float:
    with SPAWN.Manager() as manager, ProcessPoolExecutor(workers, SPAWN) as pool:
        walk = partial(_walk, count, manager.Barrier(workers))
        return workers * count / max(pool.map(walk, range(workers)))


def _lockstep_rate(workers: int, count: int) -> float:
    random = np.random.default_rng(0)
    with closing(gym.make_vec("TPFC-Batong-v0", workers, "async", {"context": "spawn"})) as envs:
        _, info = envs.reset(seed=0)
        began = perf_counter()
        for _ in range(count):
            actions = [random.choice(np.flatnonzero(mask)) for mask in info["action_mask"]]
            info = envs.step(actions)[-1]
        return workers * count / (perf_counter() - began)


def _training_rate(workers: int, count: int) -> float:
    # Here, since torch would add to the peak memory that the other parts measure.
    from tpfc_agents.settings import read_settings
    from tpfc_agents.training.days import training_days
    from tpfc_agents.training.model import make_model
    from tpfc_agents.training.vector import vector_env

    changes = {"environments": workers, "subprocesses": True, "hyperparameters.n_steps": count // 4}
    settings = read_settings("maskable-ppo").changed(changes | {"env.days": "fixed"}, "speed.py")
    with vector_env(settings, training_days(settings)) as envs:  # type: ignore[arg-type]
        model: Any = make_model(settings, envs)
        _, callback = model._setup_learn(count)
        began = perf_counter()
        for _ in range(4):
            model.collect_rollouts(envs, callback, model.rollout_buffer)
        return model.num_timesteps / (perf_counter() - began)


def workers(count: int) -> None:
    """Two processes beside one: each on its own, in lockstep, and in a training's rollouts."""
    ways = {
        "independent": _free_rate,
        "in a vector environment": _lockstep_rate,
        "in a training": _training_rate,
    }
    for label, rate in ways.items():
        one, two = np.median([(rate(1, count), rate(2, count)) for _ in range(3)], axis=0)
        print(f"workers, {label}: one {one:.0f} steps/s, two {two:.0f}, {two / one:.2f} times")


def _alone(scenario: Scenario, solver: str, count: int) -> tuple[float, float]:
    seconds = step_seconds(
        timed_steps(gym.make("TPFC-v0", scenario=scenario, solver=solver)), count
    )
    return seconds, peak_mebibytes()


def size(count: int) -> None:
    """The step and the peak memory of a fresh process, on Batong and on ten times its trains."""
    batong = load_scenario("batong")
    for label, scenario, solver, steps in (
        ("batong", batong, "gurobi", count),
        ("batong", batong, "highs", count),
        ("repeated", repeated(batong), "highs", count // 5),
        ("stretched", stretched(batong), "highs", count // 5),
    ):
        with ProcessPoolExecutor(1, SPAWN) as pool:
            seconds, mebibytes = pool.submit(_alone, scenario, solver, steps).result()
        print(
            f"{label}, {scenario.trains} trains, {solver}: {1000 * seconds:.2f} ms a step, "
            f"{mebibytes:.0f} MiB"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--also", action="append", default=[], metavar="SCENARIO")
    parser.add_argument("--railway", action="append", default=[])
    parser.add_argument("--steps", type=int, default=1000)
    parser.add_argument("--rounds", type=int, default=5, help="cohort LPs for each scenario")
    parser.add_argument("--only", choices=PARTS)
    given = parser.parse_args()
    count = max(given.steps, given.rounds, 5)
    # First, since on Linux a child's peak memory starts from its parent's.
    if given.only in (None, "size"):
        size(count)
    if given.only in (None, "live-size"):
        live_size(given.also)
    if given.only in (None, "running"):
        running_size()
    if given.only in (None, "railways"):
        railways(given.railway)
    if given.only in (None, "searches"):
        searches()
    if given.only in (None, "live"):
        live_rates(given.rounds)
    if given.only in (None, "rates"):
        for source in ("batong", *given.also):
            rates(source, count, given.rounds)
    if given.only in (None, "workers"):
        workers(count)


if __name__ == "__main__":
    main()
