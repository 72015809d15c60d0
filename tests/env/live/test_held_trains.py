import numpy as np
import pytest

from tpfc_env import load_scenario
from tpfc_env.generators import Day, HeldTrain
from tpfc_env.live import DayAhead, Decision, LiveEnv, Operation, run_day

LINE = load_scenario("three-stations")
SECOND = LINE.first_departure_seconds + LINE.headways_seconds[0]


def by_run_day(briefing, day):
    run_day(lambda _: lambda _: Decision(), briefing, day)


def by_environment(briefing, day):
    env = LiveEnv(briefing, [day])
    env.reset(seed=0)
    while not env.step(np.zeros(env.action_space.shape))[2]:
        pass


@pytest.mark.parametrize("run", [by_run_day, by_environment])
def test_a_hold_that_is_cut_short_is_told_of_once(run, caplog):
    briefing = DayAhead(LINE)
    run(briefing, Day(LINE, [HeldTrain(SECOND - 10, SECOND + 60)]))
    assert not caplog.messages
    for seconds in (600, 700):
        run(briefing, Day(LINE, [HeldTrain(SECOND - 10, SECOND + seconds)]))
    (notice,) = caplog.messages
    assert "cut short the HeldTrain from 07:03:50 to 07:14:00" in notice
    assert "tpfc simulate" in notice


def test_a_day_goes_on_without_the_events_that_an_earlier_release_did_not_pickle():
    now, earlier = (Operation(DayAhead(LINE), LINE) for _ in range(2))
    del earlier._events
    assert earlier.advance(Decision()) == now.advance(Decision())
