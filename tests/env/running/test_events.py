"""The simulator beside the plain program, and what must hold on every day."""

from collections import Counter
from functools import cache

import numpy as np
import pytest

from late_lines import (
    assert_as_plain,
    following,
    late_run,
    late_timetable,
    plainly,
    random_orders,
)
from tpfc_env import indicators, no_control
from tpfc_env.live import plan_cost
from tpfc_env.running import DrawnRunningDays, RunningDays, own_day, run_days

SEEDS = range(80)
late_run = cache(late_run)


def test_the_plain_program_agrees_on_days_that_need_every_rule():
    causes = Counter()
    for seed in SEEDS:
        run, orders = late_run(seed)
        plain = plainly(run.day, *orders)
        assert_as_plain(run, plain)
        causes += plain.causes
    times = {"separation", "due", "run", "turn", "ready", "section", "track"}
    assert set(causes) == times | {"queue", "train", "platform", "gates", "ceiling"}


def test_no_one_is_lost():
    for run, _ in map(late_run, SEEDS):
        state, calls = run.state, run.timetable.calls
        passengers = sum(each.passengers for each in run.day.scenarios(0))
        assert run.passengers == pytest.approx(passengers)
        assert state.boardings.min() >= 0
        assert state.visits["load"][calls["calls_after"] == 0] == pytest.approx(0, abs=1e-6)
        assert state.visits["load"].max() <= run.timetable.directions[0].max_capacity + 1e-6
        # Only where services differ may some come after their own last train.
        rest = passengers - state.boardings.sum() - run.unserved
        assert rest > -1e-6
        assert rest < 1e-6 or any(each.services for each in run.timetable.directions)


def test_every_call_is_made_in_order_and_never_early():
    for run, _ in map(late_run, SEEDS):
        timetable = run.timetable
        assert np.isfinite(run.departures_seconds).all()
        assert run.lateness_seconds.min() >= -1e-6
        tables = map(timetable.by_direction, (run.arrivals_seconds, run.departures_seconds))
        for came, left in zip(*tables, strict=True):
            times = np.stack([came, left], axis=2)
            for trip in times.swapaxes(0, 1):
                assert (np.diff(trip[np.isfinite(trip)]) >= 0).all()
            for station in times:
                gaps = np.diff(station[np.isfinite(station)])[1::2]
                assert (gaps >= timetable.running.separation_seconds - 1e-6).all()


def test_a_days_plans_agree_with_its_cost():
    for run, _ in map(late_run, SEEDS[:40]):
        burden = sum(plan_cost(plan) * plan.scenario.passengers for plan in run.plans)
        burden += run.timetable.directions[0].objective.wait_weight * 60 * run.late_hours
        assert burden / run.passengers == pytest.approx(run.cost)
        assert sum(indicators(plan).unserved for plan in run.plans) == pytest.approx(
            run.unserved, abs=1e-6
        )


@pytest.mark.parametrize("seed", range(24))
def test_a_punctual_day_is_the_plan_of_no_control(seed):
    timetable = late_timetable(seed, dwell="fixed")
    (run,) = run_days(None, own_day(timetable))
    plans = [*map(no_control, timetable.directions, timetable.headways_by_direction)]
    assert (run.most_late_seconds, run.late_hours) == pytest.approx((0, 0), abs=1e-6)
    burden = sum(plan_cost(plan) * plan.scenario.passengers for plan in plans)
    assert run.cost == pytest.approx(burden / timetable.line.passengers, rel=1e-9)
    for found, plan in zip(run.plans, plans, strict=True):
        assert found.boardings == pytest.approx(plan.boardings, abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_a_day_runs_alike_alone_and_among_others(seed):
    timetable = late_timetable(seed)
    regulator, days = following(*random_orders(timetable, seed)), DrawnRunningDays(timetable)
    parts = [days[5], own_day(timetable), days[0]]
    for part, among in zip(parts, run_days(regulator, RunningDays.joined(parts)), strict=True):
        (alone,) = run_days(regulator, part)
        assert alone.cost == among.cost
        assert alone.state.visits.tolist() == among.state.visits.tolist()
