"""``tpfc init`` and ``tpfc import`` as a user runs them."""

import inspect
import re
import runpy
import shlex
import shutil

import gymnasium as gym
import pytest

from feeds import COUNTS, NAMES, WINDOW, feed_files, imported, write_feed
from processes import ROOT
from tpfc.cli import import_, main
from tpfc.importing import ImportOptions, import_scenario, importer
from tpfc_env import Evaluator, InputError, load_scenario

EXAMPLE = ROOT / "examples" / "own-line"


def tpfc(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, arguments)))
    return stop.value.code


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_init_writes_a_scenario_that_solves_and_keeps_edits(tmp_path, capsys):
    folder = tmp_path / "new" / "line"
    assert tpfc("init", folder) == 0
    with Evaluator(folder, "highs") as evaluator:
        assert 0 < evaluator.evaluate(evaluator.scenario.headways_seconds).objective < 1
    (folder / "arrivals.csv").write_text("mine")
    assert tpfc("init", folder) == 2 and "--force" in capsys.readouterr().err
    assert (folder / "arrivals.csv").read_text() == "mine"
    assert tpfc("init", folder, "--force") == 0 and load_scenario(folder).name == "line"
    assert tpfc("init", folder / "arrivals.csv") == 2
    assert tpfc("init", folder / "arrivals.csv" / "below") == 2


def test_the_walk_through(tmp_path, monkeypatch, capsys):
    page, _ = (ROOT / "docs" / "planner.md").read_text(encoding="utf-8").split("\n## 4. ")
    script = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL)).replace("\\\n", "")
    commands = [shlex.split(line) for line in script.splitlines()]
    assert [command[:2] for command in commands] == [
        ["tpfc", name] for name in ("import", "evaluate", "solve")
    ]
    shutil.copytree(EXAMPLE, tmp_path / "examples" / "own-line")
    monkeypatch.chdir(tmp_path)
    assert [tpfc(*command[1:]) for command in commands] == [0, 0, 0]
    printed = " ".join(capsys.readouterr().out.split())
    for block in re.findall(r"```text\n(.*?)```", page, re.DOTALL):
        for passage in block.split("..."):
            assert " ".join(passage.split()) in printed
    assert list(tmp_path.glob("plan/*.html")) and list(tmp_path.glob("plan/*gtfs*"))
    with gym.make("TPFC-v0", scenario="my-line") as env:
        assert env.reset(seed=0)[1]["imbalance"] > 0.1


def test_the_examples_files_are_those_of_its_script(tmp_path):
    runpy.run_path(str(EXAMPLE / "make_files.py"))["main"](tmp_path)
    written = contents(tmp_path / "gtfs")
    assert written == contents(EXAMPLE / "gtfs")
    # NumPy does not promise the same draws in every version.
    lines = [(folder / "gates.csv").read_text().splitlines() for folder in (tmp_path, EXAMPLE)]
    assert (lines[0][0], len(lines[0])) == (lines[1][0], len(lines[1]))


def test_every_option_is_a_flag_and_is_documented():
    flags = set(inspect.signature(import_.command).parameters)
    assert flags == {*ImportOptions.model_fields, "feed", "ridership", "out", "force"}
    pages = [ROOT / "docs" / name for name in ("import.md", "ridership.md")]
    page = "".join(path.read_text(encoding="utf-8") for path in pages)
    assert not [
        name for name in ImportOptions.model_fields if f"--{name.replace('_', '-')}" not in page
    ]


def test_assumed_values_are_marked_and_given_ones_are_not(tmp_path):
    result = imported(tmp_path, rated_capacity=1000, platform_capacity=500)
    toml = result.path.read_text()
    assert "rated_capacity = 1000\n" in toml and "max_capacity = 1300  # assumed" in toml
    assert "--max-capacity 1300 (assumed)" in result.report and "--rated" not in result.report
    assert result.path.with_name("import-report.txt").read_text() == result.report
    assert "gate rates" in result.scenario.note and "platform" not in result.scenario.note


def test_any_name_survives_the_files(tmp_path):
    names = NAMES | {"A": "=SUM(A1)", "B": "<script>;x", "C": "四惠东"}
    rows = "origin,destination,count\n=SUM(A1),四惠东,5\n"
    result = imported(tmp_path, rows, feed=feed_files(names=names), name='a "b" \\ 线 🚇')
    scenario = load_scenario(result.path)
    assert scenario.line.stations == tuple(names.values())[:4] and scenario.name == 'a "b" \\ 线 🚇'
    assert "'=SUM(A1)" in result.path.with_name("stations.csv").read_text(encoding="utf-8")


def test_nothing_is_lost(tmp_path, monkeypatch):
    feed, rides = write_feed(tmp_path / "gtfs", feed_files()), tmp_path / "arrivals.csv"
    rides.write_text(COUNTS)
    import_scenario(feed, rides, tmp_path / "out", **WINDOW)
    before = contents(tmp_path)
    with pytest.raises(InputError, match="--force"):
        import_scenario(feed, rides, tmp_path / "out", **WINDOW)
    with pytest.raises(InputError, match="one of the files to import"):
        import_scenario(feed, rides, tmp_path, force=True, **WINDOW)

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(importer, "write_text", interrupt)
    for out in ("out", "other"):
        with pytest.raises(KeyboardInterrupt):
            import_scenario(feed, rides, tmp_path / out, force=True, max_capacity=7, **WINDOW)
    assert contents(tmp_path) == before and len(list(tmp_path.iterdir())) == 3
