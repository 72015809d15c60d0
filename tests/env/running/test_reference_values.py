"""The values of a separate program, to the digits that it gave."""

from functools import cache

import numpy as np
import pytest

from late_lines import plainly
from outside_data import needs, outside
from tpfc_env.running import Incident, WorkingTimetable, own_day, run_days

HANGZHOU = outside("hangzhou/railway.toml")
SMALL = "three-stations-railway"


@cache
def run(line, dwell, incident):
    """The incident holds the 2nd train at Birch for 2 minutes, or the 21st at station 8 for 8."""
    timetable = WorkingTimetable(line, running={"dwell": dwell})
    station, train, minutes = (1, 1, 2) if line == SMALL else (7, 20, 8)
    due = timetable.calls["due"][timetable.call_numbers[0][station, train]]
    given = Incident(0, due, minutes, timetable.directions[0].line.stations[station])
    return run_days(None, own_day(timetable, [given] * incident))[0]


@pytest.mark.parametrize(
    ("line", "values"),
    [
        (SMALL, "2.846154 3.953846 2.895672 4.162239 4.837964 155.0820"),
        ("batong-railway", "15.99126 16.06209 16.19682 16.68378 849.8332 485.0354"),
        pytest.param(
            HANGZHOU, "5.670224 6.868793 5.771303 7.781940 1720.104 1002.584", marks=needs(HANGZHOU)
        ),
    ],
)
def test_the_costs_the_ride_delay_and_the_latest_departure(line, values):
    runs = [run(line, dwell, incident) for dwell in ("fixed", "weston") for incident in (0, 1)]
    found = [*(each.cost for each in runs), runs[-1].late_hours, runs[-1].most_late_seconds]
    assert " ".join(f"{value:#.7g}" for value in found) == values


def test_the_plain_program_has_them_too():
    assert f"{plainly(run(SMALL, 'weston', 1).day).cost:.7g}" == "4.162239"


def test_every_departure_of_three_stations_after_the_incident():
    late = run(SMALL, "fixed", 1)
    table = np.vstack(late.timetable.by_direction(late.departures_seconds)).T - 7 * 3600
    assert table.round(6).tolist() == [
        [120, 240, 360, 420, 540, 660],
        [240, 480, 595.5, 655.5, 771, 886.5],
        [360, 540, 655.5, 715.5, 831, 946.5],
        [480, 600, 720, 780, 900, 1020],
    ]
