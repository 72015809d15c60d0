"""Other numbers of trips, against plain checks of the rules and against every timetable."""

from contextlib import suppress
from dataclasses import replace
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lines import extended_line, keeps_rules, random_line, trains_needed
from railways import plain_circulation, random_railway
from tpfc.sizing.trips import service_pattern, trip_changes, with_timetable, with_trips
from tpfc_env import InputError, load_railway

SEEDS = st.integers(0, 10_000)


def changes(line, fleet):
    """Each number of trips for which a timetable is found."""
    for more in set(trip_changes(line, fleet)) & set(range(-2, 3)):
        with suppress(InputError):
            yield more, with_trips(line, more, fleet)


def assert_same_window(one, other, more):
    assert other.trains == one.trains + more
    assert (other.window_seconds == one.window_seconds).all()
    assert other.passengers == pytest.approx(one.passengers)
    assert other.rules == one.rules
    assert keeps_rules(other, other.headways_seconds)


@settings(max_examples=20)
@given(SEEDS, st.integers(-1, 1))
def test_a_direction_keeps_its_window_and_its_rules(seed, spare):
    line = extended_line(seed)
    fleet = max(line.trains_needed() + spare, 1)
    found = dict(changes(line, fleet))
    for more, changed in found.items():
        assert_same_window(line, changed, more)
        assert trains_needed(changed, changed.headways_seconds) <= changed.fleet.trains == fleet
    assert spare < 0 or found[0].headways_seconds == line.headways_seconds


@settings(max_examples=15)
@given(SEEDS, st.integers(-1, 1))
def test_a_railway_keeps_its_fleet_and_its_tracks(seed, spare):
    railway = random_railway(seed)
    fleet = railway.trains_needed() + spare
    found = dict(changes(railway, fleet))
    for more, changed in found.items():
        for one, other in zip(railway.directions, changed.directions, strict=True):
            assert_same_window(one, other, more)
        stocks, _, fits = plain_circulation(changed, changed.headways_seconds)
        assert fits
        assert sum(stocks.values()) <= changed.fleet == fleet
    assert spare < 0 or found[0].headways_seconds == railway.headways_seconds


@settings(max_examples=15)
@given(SEEDS, st.integers(1, 4))
def test_a_timetable_is_found_whenever_there_is_one(seed, fleet):
    line = random_line(seed, stations=2, trains=4)
    quick = replace(line.line, run_seconds=line.line.run_seconds / 4, dwell_seconds=[0, 0])
    line = replace(line, line=quick, fleet=replace(line.fleet, turnaround_seconds=20))
    rules, found = line.rules, dict(changes(line, fleet))
    headways = [rules.slot_seconds * n for n in range(rules.min_slots, rules.max_slots + 1)]
    for more in (-1, 0, 1):
        exists = any(
            with_timetable(line, [own], None).trains_needed() <= fleet
            for own in product(headways, repeat=3 + more)
            if sum(own) == sum(line.headways_seconds) and not rules.fault(own)
        )
        assert exists == (more in found)


def test_batong_runs_its_trips_with_fewer_trains_by_retiming_but_no_more_than_fit():
    batong = load_railway("batong-railway")
    assert with_trips(batong, 0, 21).trains_needed() == 21
    assert with_trips(batong, 7).fleet == 24
    with pytest.raises(InputError, match=r"no timetable .* \+8 trips and 24 trains"):
        with_trips(batong, 8)
    with pytest.raises(InputError, match=r"from -16 to \+30 trips"):
        with_trips(batong, 31, 100)


@pytest.mark.parametrize(
    ("today", "trains", "expected"),
    [("aabaabaa", 10, "aabaabaaba"), ("ababa", 2, "ab"), ("ababcccc", 12, "abababcccccc")],
)
def test_a_pattern_repeats_and_a_changing_mix_is_stretched(today, trains, expected):
    assert "".join(service_pattern(tuple(today), trains)) == expected
