"""Given incidents, and drawn days."""

import numpy as np
import pytest
from scipy import stats

from tpfc_env import InputError
from tpfc_env.generators.splits import SPLITS
from tpfc_env.running import (
    DrawnRunningDays,
    Incident,
    RunningDays,
    WorkingTimetable,
    batong_timetable,
    own_day,
    run_days,
)

SMALL = WorkingTimetable("three-stations-railway")


def held(*incidents):
    seconds = own_day(SMALL, incidents).draws.incidents[0]
    calls = SMALL.calls[["direction", "train", "station"]].tolist()
    return {call: length for call, length in zip(calls, seconds, strict=True) if length}


def test_an_incident_holds_the_first_train_due_at_or_after_its_time():
    assert held("0 07:06 2 Birch") == {(0, 1, 1): 120}
    assert held("0 07:06:01 2 birch") == {(0, 2, 1): 120}
    assert held("1 07:17 0.5 Alder", Incident(1, 7 * 3600 + 961, 1, "Alder")) == {(1, 3, 2): 90}


@pytest.mark.parametrize(
    ("incident", "said"),
    [
        ("0 07:06 2 Brich", "no station.*Birch"),
        ("0 06:00 2 Birch", "outside the timetable.*07:02:00 to 07:10:00"),
        ("0 07:10:01 2 Birch", "outside the timetable"),
        ("0 07:06 -2 Birch", "lasts -2.0 minutes"),
        ("0 07:06 nan Birch", "lasts nan minutes"),
        ("0 07:06 long Birch", "'long' is no number"),
        ("0 noon 2 Birch", "'noon'"),
        ("2 07:06 2 Birch", "no direction"),
        ("07:06 2 Birch", "is no incident"),
        (5, "is no incident"),
    ],
)
def test_a_bad_incident_is_named(incident, said):
    for given in (incident, [incident]):
        with pytest.raises(InputError, match=said):
            own_day(SMALL, given)


@pytest.mark.parametrize("kind", ["ordinary", "incident"])
def test_a_day_is_drawn_alike_alone_and_in_a_batch_and_splits_share_none(kind):
    days = DrawnRunningDays(SMALL, kind)
    together = days.batch([7, 2**31 - 2, 7, 0])
    for place, number in enumerate([7, 2**31 - 2, 7, 0]):
        for alone, among in zip(days[number].draws, together.draws, strict=True):
            assert np.array_equal(alone[0], among[place])
    series = [DrawnRunningDays(SMALL, kind, split) for split in SPLITS]
    series += [DrawnRunningDays(SMALL, kind, seed=seed) for seed in (0, 1)]
    draws = [each.batch(range(20)).draws for each in series]
    for name in ("totals", "run_delays") if kind == "ordinary" else ("incidents",):
        assert len({day.tobytes() for each in draws for day in getattr(each, name)}) == 120


def test_ordinary_days_have_the_stated_delays():
    timetable = batong_timetable()
    calls, draws = timetable.calls, DrawnRunningDays(timetable).batch(range(600)).draws
    runs = timetable.by_call(
        [np.tile(each.line.run_seconds[:, None], each.trains) for each in timetable.directions]
    )
    moving = calls["station"] > 0
    assert not draws.run_delays[:, ~moving].any()
    shares = draws.run_delays[:20, moving] / runs[moving]
    assert stats.kstest(shares.ravel(), stats.expon(scale=0.03).cdf).pvalue > 0.01
    assert abs(np.corrcoef(shares[:, 1:].ravel(), shares[:, :-1].ravel())[0, 1]) < 0.03

    counts, mean = np.count_nonzero(draws.incidents, axis=1), 0.6 * np.ptp(calls["due"]) / 3600
    assert counts.mean() == pytest.approx(mean, rel=0.06)
    assert counts.var() == pytest.approx(mean, rel=0.15)
    places = np.nonzero(draws.incidents)[1]
    assert stats.kstest(places, stats.uniform(0, len(calls)).cdf).pvalue > 0.01
    lengths = draws.incidents[draws.incidents > 0]
    assert stats.kstest(lengths, stats.lognorm(0.8, scale=270).cdf).pvalue > 0.01


def test_an_incident_day_is_exact_but_for_one_of_at_most_half_an_hour():
    draws = DrawnRunningDays(SMALL, "incident").batch(range(2000)).draws
    assert (draws.totals == own_day(SMALL).draws.totals).all()
    assert not draws.run_delays.any()
    assert (np.count_nonzero(draws.incidents, axis=1) == 1).all()
    assert draws.incidents.any(axis=0).all()
    assert draws.incidents.max() == 1800


def test_days_that_cannot_be_had_are_refused():
    days = DrawnRunningDays(SMALL, split="test")
    other = WorkingTimetable(SMALL.line, running={"dwell": "fixed"})
    for call, said in [
        (lambda: DrawnRunningDays(SMALL, "stormy"), "Unknown kind"),
        (lambda: DrawnRunningDays(SMALL, split="exam"), "Unknown split"),
        (lambda: days.batch([]), "one or more whole numbers"),
        (lambda: days.batch([1.5]), "one or more whole numbers"),
        (lambda: run_days(None, days), r"days\.batch"),
        (lambda: RunningDays.joined([days[0], own_day(other)]), "one timetable"),
    ]:
        with pytest.raises(InputError, match=said):
            call()
    with pytest.raises(IndexError, match="0 to 199"):
        days.batch([0, 200])
