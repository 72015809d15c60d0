"""Stores what a release promises to keep: its files, its episodes, its names and its flags.

Run it with the released code on ``PYTHONPATH``, and an empty folder as its argument. What a
release stored is never stored again: a later release gets a folder of its own.
"""

import importlib
import json
import pickle
import shutil
import sqlite3
import sys
from contextlib import chdir, closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import gymnasium as gym
import numpy as np
from interface import commands, describe

import tpfc
import tpfc_env
from tpfc.benchmark import run_benchmark
from tpfc.reproduce import reproduce
from tpfc.training import train, tune
from tpfc_agents import load_agent
from tpfc_baselines.best_known import BEST_KNOWN
from tpfc_env import Days

PACKAGES = """
tpfc tpfc.benchmark tpfc.export tpfc.importing tpfc.parallel tpfc.plots tpfc.reproduce tpfc_agents
tpfc_baselines tpfc_baselines.milp tpfc_env tpfc_env.scenario
"""
IN_THE_DOCS = """
tpfc.cli:main tpfc.report.gate_plan:gate_plan tpfc.report.planner:report_html
tpfc.report.planner:write_report tpfc.training:train tpfc.training:tune
tpfc_agents.scorer.learning:ExpectedImprovement tpfc_agents.scorer.policy:ScorerPolicy
tpfc_agents.scorer.shortlist:Shortlist tpfc_baselines.best_known:best_known
tpfc_env.observations:TRAIN_FEATURES tpfc_env.wrappers:ContinuousHeadways
tpfc_env.wrappers:MoveBounds
"""
EPISODES = {
    "batong": ("TPFC-Batong-v0", {}),
    "batong-days": ("TPFC-BatongDays-v0", {}),
    "batong-test-days": ("TPFC-BatongDays-v0", {"split": "test", "accept": "improving"}),
    "simple": ("TPFC-Simple-v0", {}),
    "simple-60-13": ("TPFC-Simple-v0", {"timestamps": 60, "trains": 13, "reward": "objective"}),
    "own": ("TPFC-v0", {"scenario": "three-stations"}),
    "own-dates": ("TPFC-v0", {"scenario": "scenario", "dates": "all"}),
}
STEPS = 10
SCENARIO = {
    "scenario.toml": """\
format = 1
name = "Ring Road"
note = "Made up."

[timetable]
slot_seconds = 30
previous_departure = "06:57"
first_departure = "07:00"
last_departure = "07:15"
trains = 6
min_headway_seconds = 120
max_headway_seconds = 270
max_headway_change_seconds = 60
control_threshold_seconds = 210

[train]
rated_capacity = 100
max_capacity = 130

[line]
stations = "stations.csv"

[demand]
arrivals = "arrivals.csv"
destinations = "destinations.csv"
interval_seconds = 300
date = "2025-03-04"

[objective]
load_weight = 0.25

[files]
decimal = ","
date_order = "dmy"

[gtfs]
agency_name = "Metro"
agency_url = "https://example.org"
timezone = "Europe/Berlin"
route_id = "R"
route_type = 1
route_short_name = "1"
service_date = "2025-03-04"
""",
    "stations.csv": """\
station;name;run_seconds;dwell_seconds;platform_capacity;entry_per_minute;distance_metres;stop_id;latitude;longitude
A;Ahorn;0;0;400;90;0;a;52,50;13,40
B;Büchel;90;30;400;90;900;b;52,51;13,41
C;四惠;120;30;300;60;1300;c;52,52;13,42
D;Dorn;90;30;400;90;1000;d;52,53;13,43
""",
    "arrivals.csv": "date;station;time;passengers\n"
    + "".join(
        f"0{day}/03/2025;{station};{time};{count * share + 7 * day},5\n"
        for day in (3, 4)
        for station, share in (("A", 3), ("B", 2), ("C", 1))
        for time, count in (("06:55", 20), ("07:00", 45), ("07:05", 30), ("07:10", 5))
    ),
    "destinations.csv": "origin;destination;passengers\nA;B;1\nA;C;2\nA;D;5\nB;C;1\nB;D;3\nC;D;1\n",
}
TRAINING = """\
algorithm = "maskable-ppo"
steps = 32
environments = 2
checkpoint_steps = 16
env = { scenario = "three-stations", days = "fixed", max_episode_steps = 4 }
policy_arguments = { net_arch = [4], activation_fn = "relu" }
hyperparameters = { n_steps = 8, batch_size = 16, n_epochs = 1, learning_rate = 0.01 }
validation = { every_steps = 32, days = 2, solves = 3 }

[tuning.space]
"hyperparameters.learning_rate" = { low = 0.001, high = 0.1, log = true }
"""
BENCHMARK = """\
format = 1
scenario = "scenario"
days = "measured"
day_count = 1
budgets = [2, 5]
seconds = [1]
seeds = 1
reference = "Tabu"
solver = "highs"
confidence = 0.9
resamples = 100
note = "A small study."

[[rows]]
label = "Tabu"
method = "tabu"
settings = { neighbours = 3 }
seeds = { 2 = 2, 5 = 1 }

[[rows]]
method = ["descent"]
max_solves = 2
max_seconds = 600
"""
REPRODUCTION = """\
seed = 0
load_weight_factors = [1]

[five_stations]
timestamps = [60]
trains = [10]
tabu = { solves = 5 }
plain_milp = { solves = 1, settings = { start = "original", tighten_share = 0 } }
tightened_milp = { solves = 1, settings = { start = "original" } }

[batong]
tabu = { solves = 3 }
milp = { solves = 1 }
timetable_alone = { solves = 20 }
each_weight = { solves = 2 }
"""


def write_lines(path, table):
    """JSON with a line for each key."""
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
    Path(path).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def store_interface():
    names = IN_THE_DOCS.split()
    for package in PACKAGES.split():
        names += [f"{package}:{name}" for name in importlib.import_module(package).__all__]
    write_lines("names.json", {name: describe(name) for name in sorted(names)})
    write_lines("commands.json", commands())


def store_episode(name, env_id, arguments):
    """Allowed moves and one masked one, and the last step's plan and duals."""
    env, generator = gym.make(env_id, **arguments), np.random.default_rng(0)
    observation, info = env.reset(seed=3)
    observations, infos, actions, rewards = [observation], [info], [], []
    for step in range(STEPS):
        allowed = info["action_mask"] == (step != 4 or info["action_mask"].all())
        actions.append(int(generator.choice(np.flatnonzero(allowed))))
        observation, reward, terminated, truncated, info = env.step(actions[-1])
        assert not terminated and not truncated
        observations.append(observation), infos.append(info), rewards.append(reward)
    current = env.unwrapped.current
    np.savez_compressed(
        f"episodes/{name}.npz",
        made=json.dumps([env_id, arguments]),
        spaces=f"{env.observation_space} {env.action_space} {env.spec.max_episode_steps}",
        fingerprint=env.unwrapped.scenario.fingerprint,
        actions=actions,
        rewards=rewards,
        observations=observations,
        boardings=current.plan.boardings,
        boarding_duals=current.duals.boarding,
        per_second_duals=current.duals.per_second,
        **{f"info_{key}": [each[key] for each in infos] for key in info},
    )


def store_files():
    facts = {}
    for name, text in (
        ("training", TRAINING),
        ("benchmark", BENCHMARK),
        ("reproduction", REPRODUCTION),
    ):
        Path(f"{name}.toml").write_text(text)
    scenario = tpfc.load_scenario("scenario")
    facts["fingerprints"] = {day: scenario.on(day).fingerprint for day in scenario.dates}
    result = tpfc.solve(scenario, "tabu", tpfc.Budget(20), seed=1)
    tpfc.save_result(result, "result.json")

    records = json.loads(BEST_KNOWN.read_text())["records"]
    days = tpfc.load_scenario("batong"), Days(tpfc.load_scenario("batong"), "test")[0]
    kept = {day.fingerprint: records[day.fingerprint] for day in days}
    Path("best-known.json").write_text(json.dumps({"format": 1, "records": kept}) + "\n")

    train("training.toml", "training", progress=False)
    shutil.rmtree("training/seed-0/tensorboard")
    Path("training/seed-0/.lock").unlink(missing_ok=True)
    agent, size = load_agent("training"), gym.make("TPFC-v0", scenario="three-stations")
    seen = np.random.default_rng(0).uniform(-3, 3, (12, *size.observation_space.shape)).round(1)
    mask = np.ones(size.action_space.n, bool)
    facts["agent_observations"] = seen.tolist()
    facts["agent_actions"] = [int(agent.act(row.astype(np.float32), mask)) for row in seen]
    with TemporaryDirectory() as folder:
        tuned = tune("training.toml", folder, trials=1, progress=False)
        with closing(sqlite3.connect(Path(folder, "study.db"))) as study:
            Path("study.sql").write_text("\n".join(study.iterdump()) + "\n")
    facts["tuned"] = {"values": tuned.values, "score": tuned.score}

    run_benchmark("benchmark.toml", "benchmark", workers=1)
    for picture in Path("benchmark").glob("*.png"):
        picture.unlink()

    def stop_at_the_second(line):
        if line.startswith("[2/"):
            raise KeyboardInterrupt

    with suppress(KeyboardInterrupt):
        reproduce(".", "reproduction.toml", progress=stop_at_the_second)
    Path("runs").rename("reproduction-runs")
    write_lines("facts.json", facts)


def store_objects():
    """What names our modules: a pickle, and an environment's spec, as a Minari dataset keeps it."""
    scenario = tpfc_env.load_scenario("three-stations")
    plan, days = tpfc_env.no_control(scenario), Days(scenario, "test")
    moves = tpfc_env.Move(2, 0, 1), tpfc_env.GoTo((60, 120, 180))
    objects = scenario, days, days[0].fingerprint, plan, tpfc_env.indicators(plan), *moves
    Path("objects.pickle").write_bytes(pickle.dumps(objects))
    env = gym.make("TPFC-v0", scenario="three-stations", render_mode="ansi_list")
    Path("spec.json").write_text(env.spec.to_json() + "\n")


if __name__ == "__main__":
    with chdir(sys.argv[1]):
        Path("scenario").mkdir(), Path("episodes").mkdir()
        for file, contents in SCENARIO.items():
            Path("scenario", file).write_text(contents, encoding="utf-8")
        store_interface()
        for episode, made in EPISODES.items():
            store_episode(episode, *made)
        store_objects()
        store_files()
