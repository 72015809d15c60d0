"""Drawn railways keep their own rules, and can be run."""

import numpy as np
import pytest

from late_lines import assert_as_plain, plainly
from railways import plain_circulation
from tpfc_env import InputError
from tpfc_env.generators.railways import DrawnRailways
from tpfc_env.running import DrawnRunningDays, WorkingTimetable, own_day, run_days


@pytest.mark.parametrize(("size", "count"), [("small", 10), ("medium", 2), ("large", 1)])
def test_each_is_valid_and_runs_on_time_if_nothing_is_late(size, count):
    for railway in map(DrawnRailways("validation", size).__getitem__, range(count)):
        outward, back = railway.directions
        stocks, _, fits = plain_circulation(railway, railway.headways_seconds)
        assert fits
        assert 0 <= railway.fleet - sum(stocks.values()) <= 2
        assert back.line.stations == outward.line.stations[::-1]
        assert 0.25 < back.passengers / outward.passengers < 1.05
        timetable = WorkingTimetable(railway, running={"dwell": "fixed"})
        (run,) = run_days(None, own_day(timetable))
        assert run.most_late_seconds == pytest.approx(0, abs=1e-6)
        (run,) = run_days(None, DrawnRunningDays(WorkingTimetable(railway))[0])
        assert 0 < run.cost < np.inf
        if size == "small":
            assert_as_plain(run, plainly(run.day))


def test_a_number_is_one_railway_and_splits_share_none():
    drawn = [DrawnRailways(split, "small")[0].fingerprint for split in ("train", "test", "train")]
    assert drawn[0] == drawn[2] != drawn[1]
    with pytest.raises(InputError, match="huge"):
        DrawnRailways(size="huge")
