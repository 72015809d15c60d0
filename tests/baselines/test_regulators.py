"""The controllers of late trains that do not learn."""

import numpy as np
import pytest

from tpfc import find_regulator
from tpfc_baselines.controllers.gate_rule import GateRule
from tpfc_baselines.regulators import rule as printed
from tpfc_baselines.regulators.plain import PlainRule, costs
from tpfc_env import InputError
from tpfc_env.running import DrawnRunningDays, WorkingTimetable, batong_timetable, own_day, run_days

SMALL = WorkingTimetable("three-stations-railway", running={"incidents_per_hour": 8})
BRIEF = {"steps": 25, "days_a_step": 16, "check_days": 64}
PLAIN_MPC = {"gate_rule": False, "headway_holding": False}


def mean_cost(regulator, timetable=SMALL, days=100):
    days = DrawnRunningDays(timetable, split="validation").batch(range(days))
    return np.mean([run.cost for run in run_days(regulator, days)])


def test_a_train_is_held_by_the_headways_about_it():
    """The second train stands 120 s longer at Birch, so the third comes close behind it."""
    timetable = WorkingTimetable("three-stations-railway", running={"dwell": "fixed"})
    day, idle = own_day(timetable, ["0 07:06 2 Birch"]), PlainRule.idle(timetable)

    def holds(forward, backward):
        rule = idle._replace(gains=np.array([forward, backward, 0.0]))
        return timetable.by_direction(run_days(lambda _: rule, day)[0].holds_seconds)

    assert holds(0.5, 0)[0][1].tolist() == pytest.approx([0, 0, 30, 30])
    # The first trip back leaves Birch at 07:09. The train of the next is then 60 s late, or more.
    backward = holds(0, 0.5)
    assert not backward[0][:, 0].any() and backward[1][1, 0] >= 30


def test_the_tuning_counts_costs_as_a_run_does():
    random, calls = np.random.default_rng(0), len(SMALL.calls)
    rule = PlainRule(
        random.uniform(-20, 40, calls),
        np.array([0.2, 0.3, 0.5]),
        random.uniform(20, 120, calls),
        random.uniform(0, 1, calls),
    )
    days = DrawnRunningDays(SMALL).batch(range(5))
    expected = [run.cost for run in run_days(lambda _: rule, days)]
    assert costs([rule] * 5, days, np.arange(5)) == pytest.approx(expected)


def test_fixed_holds_are_tuned_and_the_same_every_day():
    regulator = find_regulator("fixed-holds", BRIEF | {"rate": 0.1})
    one, other = run_days(regulator, DrawnRunningDays(SMALL, split="test").batch([0, 1]))
    assert one.holds_seconds.any() and (one.holds_seconds == other.holds_seconds).all()
    assert mean_cost(regulator) < mean_cost(None)


def test_a_rule_that_does_harm_gives_way_to_doing_nothing():
    harmful = BRIEF | {"steps": 0, "slack_seconds": 170.0, "damping": 0.0}
    assert mean_cost(find_regulator("headway", harmful)) == mean_cost(None)


def test_the_printed_rule_reaches_its_own_calls(monkeypatch):
    def tune_rule(briefing):
        ceilings = np.full(briefing.expected.calls.shape, np.inf)
        ceilings[0, 1] = 80 if briefing.expected is SMALL.directions[0] else np.inf
        return GateRule(briefing.expected, briefing.headways_seconds, ceilings, np.zeros((3, 4)))

    monkeypatch.setattr(printed, "tune_rule", tune_rule)
    monkeypatch.setattr(printed, "tuned", lambda _, rule_of, start, how: rule_of(start))
    (run,) = run_days(find_regulator("rule", {"steps": 1}), own_day(SMALL))
    assert np.flatnonzero(np.isfinite(run.ceilings)).tolist() == [SMALL.call_numbers[0][0, 1]]
    assert run.plans[0].loads[0, 1] == pytest.approx(80)


def test_mpc_gains_on_an_incident():
    day = own_day(batong_timetable(), ["0 08:22 8 GZ"])
    regulator = find_regulator("mpc", PLAIN_MPC | {"samples": 1, "horizon_minutes": 30})
    assert run_days(regulator, day)[0].cost < 0.95 * run_days(None, day)[0].cost


def test_mpc_knows_nothing_of_the_future_or_of_other_days():
    days = DrawnRunningDays(SMALL).batch([3, 3, 4])
    call = SMALL.call_numbers[0][1, 1]
    days.draws.incidents[:2, call] = 200, 900
    regulator = find_regulator("mpc", PLAIN_MPC)
    short, long, _ = run_days(regulator, days)
    before = short.arrivals_seconds < short.departures_seconds[call]
    assert short.holds_seconds[before].any()
    assert (short.holds_seconds[before] == long.holds_seconds[before]).all()
    assert (short.ceilings[before] == long.ceilings[before]).all()
    assert run_days(regulator, days.take([0]))[0].cost == short.cost


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("headways", None, "Did you mean 'headway'"),
        ("open", {"steps": 1}, "has no settings"),
        ("mpc", {"sample": 1}, "Did you mean 'samples'"),
        ("agent:rl-0", None, "plans timetables"),
        ("math:sqrt", {"x": 1}, "not a controller"),
    ],
)
def test_a_wrong_name_or_setting_is_explained(name, settings, message):
    with pytest.raises(InputError, match=message):
        find_regulator(name, settings)(SMALL)
