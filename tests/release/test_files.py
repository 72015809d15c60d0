"""What each release stored opens, whole."""

import csv
import pickle
import sqlite3
import tomllib
from contextlib import closing
from dataclasses import asdict, fields, is_dataclass
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import tpfc
from release.releases import holding, read_json
from tpfc.benchmark import read_scores, run_benchmark
from tpfc.benchmark.live_run import LiveRecord
from tpfc.benchmark.planning_run import Record
from tpfc.reproduce import reproduce
from tpfc.reproduce.runs import TimedResult
from tpfc.runs import store
from tpfc.training import train, tune
from tpfc_agents import load_agent, read_card
from tpfc_baselines.best_known import best_known, read_records
from tpfc_env import Days, Evaluator, indicators
from tpfc_env.generators import DrawnDays, day_kind
from tpfc_env.live import Briefing, run_day

pytestmark = pytest.mark.usefixtures("stored")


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
        record, was = store.read_record(path, Record), read_json(path)["record"]
        assert_holds({key: getattr(record, key) for key in was}, was)


def test_a_benchmark_goes_on_in_its_folder_with_its_settings_and_columns():
    runs, description = contents("benchmark/stored-runs"), read_json("benchmark/benchmark.json")
    tables = {path: read_csv(path) for path in Path("benchmark").glob("*.csv")}
    assert not run_benchmark("benchmark.toml", "benchmark", workers=1).failures
    assert runs.items() <= contents("benchmark/stored-runs").items()
    assert_holds(read_json("benchmark/benchmark.json")["settings"], description["settings"])
    assert len(tables) >= 8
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
    was = read_json(path)
    if "record" in was:
        result, was = store.read_record(path, TimedResult).result, was["record"]["document"]
    else:
        result = tpfc.load_result(path)
    assert result.objective == was["objective"]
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


@holding("scenario-2")
def test_a_scenario_and_a_result_of_format_2():
    scenario, was = tpfc.load_scenario("scenario-2"), read_json("result-2.json")
    fingerprints = {day: scenario.on(day).fingerprint for day in scenario.dates}
    assert fingerprints == read_json("operations.json")["fingerprints"]
    result = tpfc.load_result("result-2.json")
    assert (result.scenario.fleet, result.scenario.objective) == (
        scenario.fleet,
        scenario.objective,
    )
    assert_holds(asdict(indicators(result.plan)), was["indicators"])
    with Evaluator(result.scenario) as evaluator:
        assert evaluator.evaluate(result.headways_seconds).objective == pytest.approx(
            was["objective"]
        )


@holding("plan")
@pytest.mark.parametrize("path", ["result-2.json", "plan-for-days/result.json"])
def test_a_later_result_is_saved_again_whole(path):
    was = read_json(path)
    del was["format"]
    tpfc.save_result(tpfc.load_result(path), "again.json")
    assert_holds(read_json("again.json"), was)


@holding("plan")
@pytest.mark.parametrize("folder", ["plan", "plan-for-days"])
def test_a_plans_quotas_and_gate_rule_run_a_day_as_they_did(folder):
    was = read_json("operations.json")[folder]
    run = tpfc.operate("scenario", was["controller"], date="2025-03-03", plan=folder)
    assert run.result.cost == pytest.approx(was["cost"], rel=1e-6)
    if was["controller"] == "rule":
        rows = read_csv(f"{folder}/gate-rule.csv")[1:]
        assert np.isfinite(run.rule.ceilings).sum() == len(rows) > 0


@holding("kind.toml")
def test_a_kind_of_day():
    was = tomllib.loads(Path("kind.toml").read_text())
    del was["format"]
    assert_holds(day_kind("kind.toml").model_dump(mode="json"), was)


@holding("training-live")
@pytest.mark.parametrize("name", ["mover", "picker", "live", "live-ppo"])
def test_an_agent_of_a_later_format_runs_and_its_training_goes_on(name):
    folder = f"training-{name}"
    card, was = read_card(folder), read_json(f"{folder}/seed-0/agent.json")
    assert was.pop("format_version") == (2 if "live" in name else 3)
    assert_holds(card.model_dump(mode="json"), was)
    if "live" in name:
        line, controller = (
            tpfc.load_scenario("three-stations"),
            tpfc.find_controller(f"agent:{folder}"),
        )
        days = DrawnDays(line, "varied", "validation")
        costs = [run_day(controller, Briefing(line), days[number]).cost for number in range(2)]
        assert np.mean(costs) == pytest.approx(card.chosen.mean_objective, rel=1e-3)
    else:
        assert tpfc.solve("simple-60-10", f"agent:{folder}", tpfc.Budget(3)).solves > 1
    (longer,) = train(f"{folder}.toml", folder, steps=2 * card.cost.steps, progress=False)
    assert longer.card.cost.steps == 2 * card.cost.steps
    assert longer.card.validations[: len(card.validations)] == card.validations


@holding("live-benchmark")
@pytest.mark.parametrize("folder", ["benchmark", "live-benchmark"])
def test_stored_scores(folder):
    scores, was = read_scores(folder), read_json(f"{folder}/scores.json")["scores"]
    assert_holds({name: each.model_dump(mode="json") for name, each in scores.items()}, was)
    for name, means in read_json("operations.json")["means"][folder].items():
        assert_holds({label: scores[name].mean(label).mean for label in means}, means)


@holding("live-benchmark")
def test_a_stored_live_run():
    paths = contents("live-benchmark/stored-runs")
    assert len(paths) >= 4
    for path in paths:
        assert_holds(store.read_record(path, LiveRecord).model_dump(), read_json(path)["record"])


@holding("live-benchmark")
def test_a_live_benchmark_goes_on_in_its_folder_with_its_settings_and_columns():
    folder = Path("live-benchmark")
    runs, description = contents(folder / "stored-runs"), read_json(folder / "benchmark.json")
    tables, scores = {path: read_csv(path) for path in folder.glob("*.csv")}, read_scores(folder)
    assert not run_benchmark("live-benchmark.toml", folder, workers=1).failures
    assert runs.items() <= contents(folder / "stored-runs").items()
    assert_holds(read_json(folder / "benchmark.json")["settings"], description["settings"])
    assert tables
    for path, was in tables.items():
        now = read_csv(path)
        assert (now[0][: len(was[0])], len(now)) == (was[0], len(was)), path
    for name, was in scores.items():
        for label in was.rows:
            assert read_scores(folder)[name].values(label) == pytest.approx(
                was.values(label), rel=1e-4
            )


@holding("data-classes.pickle")
def test_pickled_data_classes_open_and_work():
    was = pickle.loads(Path("data-classes.pickle").read_bytes())
    for thing in filter(is_dataclass, was.values()):
        assert all(hasattr(thing, field.name) for field in fields(thing)), type(thing)
    assert was["line"].fingerprint == tpfc.load_scenario("scenario-2").fingerprint
    assert was["kind"] == day_kind("kind.toml")
    assert was["drawn_days"][0].scenario.fingerprint == was["facts"]["drawn_day"]
    assert was["lines"][0].fingerprint == was["facts"]["drawn_line"]
    assert was["observation"].vector.tolist() == pytest.approx(was["facts"]["vector"])
    again = run_day(lambda _: lambda _: was["decision"], was["briefing"], was["day"])
    assert again.cost == pytest.approx(was["day_result"].cost)
    assert indicators(was["day_result"].plan).objective == pytest.approx(
        indicators(again.plan).objective
    )
    assert indicators(was["evaluation"].plan).objective == pytest.approx(
        was["evaluation"].objective
    )
    assert tpfc.solve(was["line"], "tabu", was["budget"]).solves == 5
    for name in ("result", "for_days"):
        tpfc.save_result(was[name], f"{name}-again.json")
        assert tpfc.load_result(f"{name}-again.json").objective == was[name].objective
    run = was["operated"]
    assert run_day(run.rule, run.briefing, run.day).cost == pytest.approx(run.result.cost)
    for name, scores in read_scores("live-benchmark").items():
        assert str(was["scores"][name]) == str(scores)
    assert was["card"].weights_sha256 == read_card("training").weights_sha256
    assert was["card"].settings.env == read_card("training").settings.env
