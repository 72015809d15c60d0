import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import Event

import pytest

from odd_names import odd_result
from tpfc.export import check_output_folder, load_result, write_outputs
from tpfc_env import InputError

ALL = {"result.json", "timetable.csv", "control-plan.csv", "timetable-gtfs.zip", "report.html"}
ALL |= {"station-sheets.html"}


@pytest.fixture(autouse=True)
def quick_report(monkeypatch):
    monkeypatch.setattr("tpfc.report.planner.report_html", lambda result: result.method)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_only_force_replaces_and_it_leaves_nothing_of_the_earlier_result(tmp_path):
    (tmp_path / "gtfs.zip").write_text("mine")
    first = odd_result()
    assert {path.name for path in write_outputs(first, tmp_path)} == ALL
    before = contents(tmp_path)
    plain = replace(first.plan, scenario=replace(first.scenario, feed=None))
    second = replace(first, method="second", plan=plain)
    with pytest.raises(InputError, match="--force"):
        write_outputs(second, tmp_path)
    assert contents(tmp_path) == before
    write_outputs(second, tmp_path, force=True)
    assert set(contents(tmp_path)) == ALL - {"timetable-gtfs.zip"} | {"gtfs.zip"}
    assert contents(tmp_path)["report.html"] == b"second"


@pytest.mark.parametrize("name", sorted(ALL))
def test_any_one_file_occupies_the_folder(name, tmp_path):
    (tmp_path / name).touch()
    with pytest.raises(InputError, match=name):
        check_output_folder(tmp_path)


@pytest.mark.parametrize(
    "out", ["file", "file/below", "dangling", "x" * 300, "taken"], ids=range(5)
)
def test_force_does_not_help_where_nothing_can_be_written(out, tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "dangling").symlink_to("nowhere")
    (tmp_path / "taken" / "report.html").mkdir(parents=True)
    with pytest.raises(InputError, match="folder"):
        check_output_folder(tmp_path / out, force=True)


def test_checking_makes_no_folder(tmp_path):
    check_output_folder(tmp_path / "a" / "b")
    assert not contents(tmp_path)


@pytest.mark.parametrize("survived", range(1, 5))
def test_a_run_that_dies_leaves_whole_files_of_one_result(survived, tmp_path, monkeypatch):
    write_outputs(odd_result(), tmp_path / "whole")
    (tmp_path / "out").mkdir()
    for name in ALL:
        (tmp_path / "out" / name).write_text("earlier")
    rename, turns = os.replace, iter(range(5))

    def dying(source, target):
        if next(turns) == survived:
            raise KeyboardInterrupt
        rename(source, target)

    monkeypatch.setattr(os, "replace", dying)
    with pytest.raises(KeyboardInterrupt):
        write_outputs(odd_result(), tmp_path / "out", force=True)
    left = contents(tmp_path / "out")
    assert len(left) == survived and left.items() <= contents(tmp_path / "whole").items()
    assert load_result(tmp_path / "out").objective == odd_result().objective


@pytest.mark.parametrize("force", [False, True])
def test_two_runs_that_end_together_do_not_mix_their_files(force, tmp_path, monkeypatch):
    first, second = (replace(odd_result(), method=name) for name in ("first", "second"))
    at_its_report, second_wrote = Event(), Event()

    def report(result):
        if result is first:
            at_its_report.set()
            assert not second_wrote.wait(0.3)
        else:
            second_wrote.set()
        return result.method

    monkeypatch.setattr("tpfc.report.planner.report_html", report)
    with ThreadPoolExecutor(2) as pool:
        one = pool.submit(write_outputs, first, tmp_path, force=force)
        assert at_its_report.wait(60)
        other = pool.submit(write_outputs, second, tmp_path, force=force)
    assert one.exception() is None and (other.exception() is None) == force
    kept = "second" if force else "first"
    assert load_result(tmp_path).method == (tmp_path / "report.html").read_text() == kept
    assert set(contents(tmp_path)) == ALL
