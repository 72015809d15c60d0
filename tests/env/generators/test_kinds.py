"""The kinds of day: the fixed days, what each setting does, events, and measured days."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from live_lines import operated_line
from tpfc_env import InputError, load_scenario
from tpfc_env.generators import (
    KINDS,
    Day,
    DayKind,
    DrawnDays,
    HeldTrain,
    SlowGates,
    Surge,
    choose_days,
    day_kind,
    measure_spread,
)

BATONG = load_scenario("batong")


@pytest.mark.parametrize(
    ("kind", "split", "total", "squares"),
    [
        ("ordinary", "validation", 2336959.96, 302951602),
        ("ordinary", "test", 2352676.41, 307126331),
        ("varied", "validation", 2328193.02, 295719800),
        ("varied", "test", 2345718.93, 302882817),
        ("disturbed", "validation", 2356222.96, 312486531),
        ("disturbed", "test", 2366494.41, 313572166),
    ],
)
def test_the_fixed_days_never_change(kind, split, total, squares):
    days = DrawnDays(BATONG, kind, split)
    batch = days.batch(range(len(days)))
    arrivals = batch.arrivals.astype(float)
    assert (arrivals.shape, batch.start_seconds) == ((30, 13, 89), 25260)
    assert (arrivals.sum(), (arrivals**2).sum()) == pytest.approx((total, squares), rel=1e-7)
    if (kind, split) == ("disturbed", "test"):
        assert batch.events[0] == (SlowGates(4, 28993, 30137, 0.24),)
        assert batch.events[29] == (HeldTrain(29239, 29659),)


@given(st.integers(0, 10**6), st.sampled_from(KINDS))
@settings(max_examples=15)
def test_a_day_is_the_same_alone_and_in_any_batch(seed, kind):
    days = DrawnDays(operated_line(seed), kind)
    batch, day = days.batch([*range(500), seed]), days[seed]
    assert np.array_equal(batch.arrivals[-1], day.scenario.demand.arrivals)
    assert batch.events[-1] == day.events
    assert (batch.arrivals >= 0).all()
    assert not batch.arrivals[:, -1].any()


def test_no_day_of_a_short_timetable_is_empty():
    days = DrawnDays(load_scenario("three-stations"), "varied", "test")
    assert min(day.scenario.passengers for day in days) > 200  # of 300


def test_no_two_splits_share_a_day():
    splits = [DrawnDays(BATONG, "varied", split) for split in ("train", "validation", "test")]
    assert len({day.tobytes() for days in splits for day in days.batch(range(30)).arrivals}) == 90


def test_a_kind_without_settings_draws_the_scenarios_own_day():
    day = DrawnDays(BATONG, DayKind())[0].scenario
    assert day.arrived_by_slot == pytest.approx(BATONG.arrived_by_slot, rel=1e-3, abs=3)


@pytest.mark.parametrize(
    ("setting", "figure", "value"),
    [
        ("total_scale", "total", 0.05),
        ("station_scale", "station", 0.1),
        ("dispersion", "dispersion", 3),
    ],
)
def test_a_setting_is_the_spread_that_it_causes(setting, figure, value):
    days = DrawnDays(BATONG, DayKind(**{setting: value}))
    spread = measure_spread([days[number] for number in range(100)])
    assert getattr(spread, figure) == pytest.approx(value, rel=0.15)


def test_a_disturbed_day_is_the_ordinary_one_with_one_event():
    ordinary, disturbed = (DrawnDays(BATONG, kind).batch(range(90)) for kind in KINDS[::2])
    more = (disturbed.arrivals - ordinary.arrivals).sum(axis=2)
    for (event,), extra in zip(disturbed.events, more, strict=True):
        assert 7 * 3600 < event.start_seconds < event.end_seconds < 10 * 3600
        if isinstance(event, Surge):
            extra[event.station] -= event.passengers
        assert extra == pytest.approx(0, abs=0.01)
    counts = Counter(type(event) for (event,) in disturbed.events)
    assert min(counts[sort] for sort in (Surge, SlowGates, HeldTrain)) > 15


def test_a_saved_kind_is_taken_by_its_path(tmp_path):
    kind = DayKind(name="mine", station_scales={"Tuqiao 土桥": 0.2}, stretch=0.1).disturbed()
    kind.save(tmp_path / "kind.toml")
    assert day_kind(str(tmp_path / "kind.toml")) == kind


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("strech = 0.1", "strech"),
        ("dispersion = -1", "dispersion"),
        ("total_range = [1.1, 0.9]", "lower end first"),
        ("format = 2", "[Uu]pgrade"),
        ("station_scales = {Atlantis = 0.1}", "Atlantis"),
    ],
)
def test_a_faulty_kind_is_explained(text, message, tmp_path):
    (tmp_path / "kind.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        DrawnDays(BATONG, tmp_path / "kind.toml")


def test_measured_days_are_chosen_by_date():
    days = tuple(replace(BATONG.demand, date=f"2024-01-0{n}") for n in (1, 2, 5))
    dated = replace(BATONG, demand=days[0], days=days)
    for dates, numbers in (("all", "125"), ("2024-01-02..", "25"), (["2024-01-05"], "5")):
        assert (
            "".join(day.scenario.demand.date[-1] for day in choose_days(dated, dates=dates))
            == numbers
        )
    with pytest.raises(InputError, match="2024-01-03"):
        choose_days(dated, dates=["2024-01-03"])
    with pytest.raises(InputError, match="without kind"):
        choose_days(dated, "varied", dates="all")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: HeldTrain(200, 100), "end after its start"),
        (lambda: SlowGates(0, 0, 100, 1.5), "0 to 1"),
        (lambda: Day(BATONG, [SlowGates(13, 0, 100, 0.5)]), "from 0 to 12"),
        (lambda: Day(BATONG, ["strike"]), "no event"),
        (lambda: DrawnDays(BATONG, "varied", "exam"), "Unknown split"),
    ],
)
def test_what_cannot_be_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
