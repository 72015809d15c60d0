"""What release 0.1.0 stored opens, whole."""

import csv
import json
import pickle
import sqlite3
from contextlib import closing
from dataclasses import asdict
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import tpfc
from tpfc.benchmark import run_benchmark
from tpfc.benchmark.record import read_record
from tpfc.reproduce import reproduce
from tpfc.training import train, tune
from tpfc_agents import load_agent, read_card
from tpfc_baselines.best_known import best_known, read_records
from tpfc_env import Days, Evaluator, indicators

pytestmark = pytest.mark.usefixtures("stored")


def read_json(path):
    return json.loads(Path(path).read_bytes())


def read_csv(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).iterdir() if path.suffix == ".json"}


def assert_holds(now, was, where=""):
    """All that ``was`` holds is in ``now``, which may have more keys."""
    if isinstance(was, dict):
        for key, value in was.items():
            assert_holds(now[key], value, f"{where}.{key}")
    elif isinstance(was, list):
        assert len(now) == len(was), where
        for number, value in enumerate(was):
            assert_holds(now[number], value, f"{where}.{number}")
    else:
        assert now == (pytest.approx(was, rel=1e-9) if isinstance(was, float) else was), where


def test_a_scenario():
    scenario = tpfc.load_scenario("scenario")
    fingerprints = {day: scenario.on(day).fingerprint for day in scenario.dates}
    assert fingerprints == read_json("facts.json")["fingerprints"]
    was = read_json("result.json")
    for key in ("name", "note", "load_weight"):
        assert getattr(scenario, key) == was["scenario"][key]
    assert_holds(asdict(scenario.line), was["scenario"]["line"])
    assert scenario.feed == tpfc.load_result("result.json").scenario.feed
    with Evaluator(scenario) as evaluator:
        found = evaluator.evaluate(was["plan"]["headways_seconds"])
    assert found.objective == pytest.approx(was["objective"], rel=1e-6)


def test_a_result():
    result, was = tpfc.load_result("result.json"), read_json("result.json")
    assert result.scenario.fingerprint == tpfc.load_scenario("scenario").fingerprint
    assert_holds(asdict(indicators(result.plan)), was["indicators"])
    tpfc.save_result(result, "again.json")
    del was["format"]
    assert_holds(read_json("again.json"), was)


def test_an_agent():
    facts, agent = read_json("facts.json"), load_agent("training")
    was = read_json("training/seed-0/agent.json")
    del was["format_version"]
    assert_holds(agent.card.model_dump(mode="json"), was)
    mask = np.ones(was["spaces"]["actions"], bool)
    actions = [agent.act(np.float32(seen), mask) for seen in facts["agent_observations"]]
    assert actions == facts["agent_actions"]
    assert tpfc.solve("three-stations", "agent:training", tpfc.Budget(3)).solves == 3


def test_a_checkpoint():
    was = read_card("training")
    (same,) = train("training.toml", "training", progress=False)
    assert (same.card.weights_sha256, same.card.cost) == (was.weights_sha256, was.cost)
    (longer,) = train("training.toml", "training", steps=48, progress=False)
    assert longer.card.cost.steps == 48
    assert longer.card.validations[:-1] == was.validations


def test_a_study():
    Path("study").mkdir()
    with closing(sqlite3.connect("study/study.db")) as study:
        study.executescript(Path("study.sql").read_text())
    tuned = tune("training.toml", "study", trials=1, progress=False)
    assert_holds(vars(tuned), read_json("facts.json")["tuned"])
    assert not list(Path("study").glob("trial-*")), "the stored trial was done again"


def test_a_stored_benchmark_run():
    paths = contents("benchmark/stored-runs")
    assert len(paths) == 3
    for path in paths:
        record, was = read_record(path), read_json(path)["record"]
        assert_holds({key: getattr(record, key) for key in was}, was)


def test_a_benchmark_goes_on_in_its_folder_with_its_settings_and_columns():
    runs, description = contents("benchmark/stored-runs"), read_json("benchmark/benchmark.json")
    tables = {path: read_csv(path) for path in Path("benchmark").glob("*.csv")}
    assert not run_benchmark("benchmark.toml", "benchmark", workers=1).failures
    assert runs.items() <= contents("benchmark/stored-runs").items()
    assert_holds(read_json("benchmark/benchmark.json")["settings"], description["settings"])
    assert len(tables) == 8
    for path, was in tables.items():
        assert read_csv(path)[0][: len(was[0])] == was[0], path
    path = Path("benchmark/results.csv")
    for now, was in zip(read_csv(path)[1:], tables[path][1:], strict=True):
        assert now[:5] == was[:5]
        assert float(now[5]) == pytest.approx(float(was[5]), rel=1e-6)


def test_a_reproduction_goes_on_in_its_folder():
    def stop_at_the_second(line):
        if line.startswith("[2/"):
            raise KeyboardInterrupt

    runs = contents(Path("reproduction-runs").rename("runs"))
    (path,) = (path for path in runs if ".timing" not in path.name)
    assert tpfc.load_result(path).objective == read_json(path)["objective"]
    with pytest.raises(KeyboardInterrupt):
        reproduce(".", "reproduction.toml", progress=stop_at_the_second)
    assert runs.items() <= contents("runs").items()


def test_the_best_known():
    records, was = read_records(Path("best-known.json")), read_json("best-known.json")["records"]
    assert_holds({key: asdict(record) for key, record in records.items()}, was)
    batong = tpfc.load_scenario("batong")
    for day in (batong, Days(batong, "test")[0]):
        assert best_known(day).objective <= was[day.fingerprint]["objective"] + 1e-9


def test_pickled_objects_and_a_spec_find_their_classes():
    stored = Path("objects.pickle").read_bytes()
    scenario, days, fingerprint, plan, figures, move, go_to = pickle.loads(stored)
    assert days[0].fingerprint == fingerprint
    assert Evaluator(scenario).evaluate().objective == pytest.approx(1.095238)
    assert indicators(plan).objective == pytest.approx(figures.objective)
    env = gym.make(gym.envs.registration.EnvSpec.from_json(Path("spec.json").read_text()))
    for action in (env.unwrapped.moves.action(move), go_to):
        env.reset()
        assert env.step(action)[4]["headways_seconds"] == [60, 120, 180]
    assert len(env.render()) == 2
