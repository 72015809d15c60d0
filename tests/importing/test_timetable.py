"""Fitting real departures to the slots and the rules."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tpfc.importing.feed.timetable import fit_timetable, nearest_headways
from tpfc.importing.log import Log
from tpfc.importing.options import read_options
from tpfc_env import InputError, TimetableRules


def fit(headways, stations=2, **options):
    log, window = Log(), {"date": "2025-03-11", "start": "07:00", "end": "09:00"}
    departures = 25207 + np.cumsum([0, *headways])
    calls, chosen = np.ones((stations, len(departures)), dtype=bool), read_options(window | options)
    return fit_timetable(departures, None, calls, min(headways), chosen, log), log


@given(st.lists(st.integers(1, 9), min_size=1, max_size=4), st.integers(0, 2))
def test_no_timetable_within_the_rules_is_nearer(slots, change):
    rules, wanted = TimetableRules(30, 90, 180, 30 * change, 180), np.cumsum([0, *slots])
    every = product(range(90, 181, 30), repeat=len(slots))
    allowed = [h for h in every if sum(h) == 30 * wanted[-1] and not rules.fault(h)]

    def distance(headways):
        return np.abs(np.cumsum([0, *headways]) - 30 * wanted).sum()

    if not allowed:
        with pytest.raises(InputError, match="Widen"):
            nearest_headways(wanted, rules)
    else:
        found = nearest_headways(wanted, rules)
        assert found in allowed and distance(found) == min(map(distance, allowed))


@given(st.lists(st.integers(20, 900), min_size=1, max_size=25))
def test_assumed_rules_admit_the_real_timetable(headways):
    timetable, _ = fit(headways)
    moved = np.cumsum(timetable.headways_seconds) - np.cumsum(headways)
    assert timetable.first == 25207 and not timetable.rules.fault(timetable.headways_seconds)
    assert np.abs(moved).max() <= timetable.rules.slot_seconds / 2 and moved[-1] == 0
    rules = timetable.rules
    assert rules.min_headway_seconds <= min(headways) <= max(headways) <= rules.max_headway_seconds
    assert np.abs(np.diff(headways)).max(initial=0) <= rules.max_headway_change_seconds


@given(st.integers(120, 200), st.lists(st.integers(0, 15), min_size=1, max_size=40))
def test_no_assumed_minimum_is_under_120_s_unless_the_feed_runs_closer(usual, delays):
    timetable, _ = fit([usual + delay for delay in delays])
    assert timetable.rules.min_headway_seconds == 120 <= min(timetable.headways_seconds)


@pytest.mark.parametrize("trains", [54, 55])
def test_an_even_headway_is_kept_and_leaves_a_plan_room(trains):
    timetable, _ = fit([132] * (trains - 1))
    assert set(timetable.headways_seconds) == {132}
    assert timetable.rules.min_slots * timetable.rules.slot_seconds == 120


@pytest.mark.parametrize(("last", "slot"), [(300, 30), (315, 15), (310, 10), (299, 29), (307, 1)])
def test_the_slot_is_chosen_so_that_the_last_departure_stays(last, slot):
    timetable, log = fit([290, 310, last])
    assert (timetable.rules.slot_seconds, timetable.last) == (slot, 25807 + last)
    assert log.assumed["slot_seconds"] == slot


def test_a_long_line_moves_its_last_train_by_a_second_and_keeps_a_usable_slot():
    timetable, log = fit([290, 310, 307], stations=300)
    assert timetable.rules.slot_seconds == 6 and "last moves by 1 s" in log.service[-1]


def test_a_given_slot_may_move_the_last_departure_and_says_so():
    timetable, log = fit([290, 310, 307], slot_seconds=30)
    assert timetable.headways_seconds == (300, 300, 300) and "last moves by 7 s" in log.service[-1]
    assert "slot_seconds" not in log.assumed
