import csv
import json
import re
from dataclasses import replace
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest

from cohort_lp import no_control_boardings, score
from lines import all_timetables, random_line
from tpfc import solve
from tpfc.cli import main
from tpfc.reproduce import reproduce
from tpfc.reproduce.exhibits import Number
from tpfc.reproduce.five_stations import Instance, findings
from tpfc.reproduce.measures import measures
from tpfc.reproduce.runs import Case, run_cases
from tpfc.reproduce.settings import Effort, ReproduceSettings, paper_figures
from tpfc.reproduce.timetable_alone import timetable_alone
from tpfc_baselines import Budget
from tpfc_env import InputError, load_scenario, no_control
from tpfc_env.settings import find_config, load_settings

TINY = """
seed = 0
load_weight_factors = [1, 0.1]
[five_stations]
timestamps = [60]
trains = [10]
tabu = { solves = 30 }
plain_milp = { solves = 1, settings = { start = "original", tighten_share = 0 } }
tightened_milp = { seconds = 100, settings = { start = "original" } }
[batong]
tabu = { solves = 3 }
milp = { solves = 1 }
timetable_alone = { solves = 20 }
each_weight = { solves = 2 }
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A reproduction that was interrupted at its fifth run, and then given again."""
    root, lines = tmp_path_factory.mktemp("paper"), []
    (config := root / "tiny.toml").write_text(TINY)

    def interrupt(line):
        if line.startswith("[5/"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        reproduce(root / "out", config, progress=interrupt)
    assert not (root / "out" / "paper.html").exists()
    assert reproduce(root / "out", config, progress=lines.append) == root / "out" / "paper.html"
    assert [line.endswith("done before") for line in lines[:6]] == [True] * 4 + [False] * 2
    return root / "out"


def table(folder, name):
    with open(folder / "tables" / f"{name}.csv", encoding="utf-8-sig") as file:
        return {row[next(iter(row))]: row for row in csv.DictReader(file)}


def test_the_page_stands_alone_and_each_exhibit_has_a_file(folder):
    page = (folder / "paper.html").read_text(encoding="utf-8")
    assert not re.search(r'(src|href)="(?!data:|#)|<script', page)
    assert "reconstruction" in page and "our own design" in page
    figures = list((folder / "figures").glob("*.svg"))
    assert page.count("<svg") == len(figures) >= 20
    assert page.count("<table") == len(list((folder / "tables").glob("*.csv")))
    assert all(ElementTree.parse(path).getroot().tag.endswith("svg") for path in figures)


def test_the_tables_hold_the_reference_values_and_every_figure_of_the_paper(folder):
    levers, paper = table(folder, "levers"), paper_figures()
    objectives = [
        levers["Objective"][case] for case in ("No control", "Control alone", "Best known")
    ]
    assert objectives == ["14.139", "5.265", "0.979"]
    assert table(folder, "waiting")["Waiting in all, hours"]["No control"] == "5285.5"
    assert table(folder, "optimised")["Waiting in all, change in %"]["Paper"] == "-38.51"
    assert len(table(folder, "optimised")) == len(paper.optimised)
    roles = [row["Role"] for row in table(folder, "no-control").values()]
    assert (len(roles), roles.count("fitted")) == (len(paper.no_control), len(paper.fitted))
    assert list(table(folder, "load-weights")) == ["0.1", "1"]
    study = table(folder, "five-stations")["60"]
    assert (study["Tightened MILP gap, %"], study["Plain MILP gap, %"]) == ("0.0", "100.0")


def test_the_fitted_figures_agree_with_the_paper():
    found, paper = measures(no_control(load_scenario("batong"))), paper_figures()
    for key in set(paper.fitted) - {"queue_time_cmdx"}:
        assert found[key].value.rounded == pytest.approx(paper.no_control[key], rel=3e-4)
    assert (found["queue_time_cmdx"].value, found["shorter_headways"].value) == ("08:40", "never")
    assert all(str(m.value) in ("0", "0.0") for key, m in found.items() if "change" in key)


def test_a_run_is_reused_only_if_whole_and_of_the_same_settings(tmp_path, caplog):
    case = Case("run", load_scenario("three-stations"), "tabu", Effort(solves=3))

    def reused(case, seed=0):
        lines = []
        run_cases([case], tmp_path, seed, None, lines.append)
        return lines[0].endswith("done before")

    assert [reused(case), reused(case)] == [False, True]
    (path,) = tmp_path.iterdir()
    for text in ("{", path.read_text().replace("boardings", "lost")):
        path.write_text(text)
        assert [reused(case), reused(case)] == [False, True]
    assert caplog.text.count("is damaged") == 2
    assert not reused(case, seed=1)
    assert not reused(replace(case, effort=Effort(solves=4)))
    assert not reused(replace(case, scenario=replace(case.scenario, load_weight=2.0)))
    path.write_text(json.dumps({"format": 2}))
    with pytest.raises(InputError, match="Upgrade"):
        reused(case)


@pytest.mark.parametrize(
    ("objectives", "verdict"),
    [
        ([1, 1, 2, 2], "grow, holds:"),
        ([1, 1, 1, 2], "holds in part"),
        ([1, 1, 1, 1], "does not hold"),
        ([2, 2, 0.5, 0.5], "does not hold"),
    ],
)
def test_the_verdict_follows_the_runs(objectives, verdict):
    result = solve("three-stations", "tabu", Budget(1))
    tabu, *milps = (SimpleNamespace(result=replace(result, objective=v)) for v in (1, *objectives))
    plain, tightened = findings({str(n): Instance(tabu, m, tabu) for n, m in enumerate(milps)})
    assert verdict in plain and "does not hold" in tightened


@pytest.mark.parametrize("seed", range(3))
def test_the_timetable_alone_is_the_best_with_no_control_on_a_small_line(seed):
    scenario = random_line(seed, "quiet", trains=4)
    best = min(
        score(scenario, headways, no_control_boardings(scenario, headways)).objective
        for headways in all_timetables(scenario)
    )
    assert solve(scenario, timetable_alone).objective == pytest.approx(best)


@pytest.mark.parametrize("name", ["quick", "full"])
def test_the_built_in_settings_cover_the_twelve_instances(name):
    study = load_settings(ReproduceSettings, find_config("reproduce", name)).five_stations
    assert (study.timestamps, study.trains) == ([60, 120, 180, 240], [10, 13, 16])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("{ solves = 30 }", "{}", "Give solves"),
        ("[60]", "[70]", "70 timestamps"),
        ("seed", "sead", "Did you mean 'seed'"),
        ("milp = { solves = 1 }", "milp = { solves = 1, settings = { gapp = 0 } }", "'gap'"),
        ("{ solves = 20 }", "{ solves = 20, settings = { gap = 0 } }", "timetable_alone"),
    ],
)
def test_bad_settings_are_refused_before_any_run(tmp_path, capsys, old, new, message):
    (config := tmp_path / "bad.toml").write_text(TINY.replace(old, new))
    with pytest.raises(SystemExit, match="2"):
        main(["reproduce", str(config), "--out", str(tmp_path / "out")])
    assert message in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_a_number_never_shows_minus_zero():
    assert [str(Number(v, 1, signed=True)) for v in (-0.04, 1234.56)] == ["0.0", "+1,234.6"]
