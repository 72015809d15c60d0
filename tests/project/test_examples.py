"""The measured lines in ``examples``, which ship without their demand."""

import runpy
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from outside_data import needs, outside
from processes import ROOT
from tpfc_env import indicators, load_scenario, no_control


def copied(name, folder):
    tables = shutil.ignore_patterns("*arrivals.csv", "*destinations.csv")
    return shutil.copytree(ROOT / "examples" / name, folder / name, ignore=tables)


@needs("hangzhou", "bengaluru")
@pytest.mark.parametrize(
    ("name", "file", "objective", "trains"),
    [
        ("hangzhou", "scenario.toml", 5.013102, 45),
        ("hangzhou", "branches.toml", 8.31799, 45),
        ("bengaluru", "short-turns.toml", 4.203076, 36),
    ],
)
def test_with_their_demand_they_give_the_reference_values(name, file, objective, trains, tmp_path):
    folder = copied(name, tmp_path)
    for pattern in ("*arrivals.csv", "*destinations.csv"):
        for table in outside(name).glob(pattern):
            shutil.copy(table, folder)
    scenario = load_scenario(folder / file)
    found = indicators(no_control(scenario))
    assert (found.objective, found.trains_needed) == (pytest.approx(objective, abs=5e-6), trains)
    assert "measured" in scenario.note and "assumed" in scenario.note


def test_hangzhous_tables_are_derived_for_each_of_its_scenarios(tmp_path):
    folder = copied("hangzhou", tmp_path)
    graph = np.eye(81, k=1)
    graph[[27, 33, 53, 54, 66], [28, 34, 54, 55, 67]] = 0
    graph[[20, 53, 5], [28, 55, 67]] = 1
    pd.DataFrame(graph + graph.T).to_csv(tmp_path / "graph.csv")
    # From 08:00 to 08:30 on 15 January, 600 ride from Linping to Xianghu, and 90 ride back.
    entries, trips = np.zeros((80, 25, 108)), np.zeros((80, 80, 25, 36), dtype=np.int16)
    entries[33, 14, 12:15], entries[0, 14, 12:15] = (100, 200, 300), 30
    trips[33, 0, 14, 5], trips[0, 33, 14, 5] = 600, 90
    savemat(tmp_path / "tensor.mat", {"tensor": entries})
    savemat(tmp_path / "od.mat", {"OD": trips})
    main = runpy.run_path(str(folder / "derive.py"))["main"]
    files = [str(tmp_path / name) for name in ("tensor.mat", "graph.csv", "od.mat")]
    with pytest.raises(SystemExit, match="Cannot read the array 'tensor'"):
        main(files[::-1])
    main([*files, "--dates", "2019-01-15"])
    for file, origin in [("passengers", "Coach Center"), ("branches", "Linping")]:
        scenario = load_scenario(folder / f"{file}.toml")
        station = scenario.line.names.index(origin)
        assert scenario.arrived_by_slot[station, -1] == scenario.passengers == pytest.approx(600)
        assert scenario.demand.destinations[station, -1] == 1
        assert scenario.fleet.trains == scenario.trains_needed() and scenario.open_end
