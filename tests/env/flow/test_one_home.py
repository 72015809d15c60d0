"""A change to a rule in ``flow/`` reaches every simulator."""

import json

import pytest

from processes import python

# Compiled loops run as plain Python here, so that they too see the changed functions.
COSTS = """
import json
from dataclasses import replace
import numpy as np
from tpfc_env import Objective, load_scenario, no_control
from tpfc_env.flow import call, cost
from tpfc_env.flow.open_gates import open_gate_costs
from tpfc_env.live import DayAhead, Decision, Inflows, LineTables, plan_cost, run_day
from tpfc_env.live.compiled import CompiledDays
from tpfc_env.running import WorkingTimetable, own_day, run_days

line = replace(load_scenario("three-stations"), objective=Objective("paper", 1, 0.3, 1, 0.5))
line = replace(line, rated_capacity=0.8 * line.max_capacity)
unweighted = line.with_load_weight(0)
punctual = own_day(WorkingTimetable(unweighted, running={"dwell": "fixed"}))

def costs():
    tables = LineTables(DayAhead(line))
    compiled = CompiledDays(tables, Inflows.of(tables, [line]))
    open_gates = np.float32([[0, 1, 1]])
    return [
        plan_cost(no_control(line)),
        open_gate_costs(line, np.array([line.headways_seconds]))[0],
        run_day(lambda _: lambda _: Decision(), tables.briefing, line).cost,
        -float(sum(compiled.step(open_gates)[0] for _ in range(tables.ticks))),
    ], [plan_cost(no_control(unweighted)), run_days(None, punctual)[0].cost]

found = [costs()]
for home, name in [
    (call, "boarding_room"), (cost, "squared_misses"), (cost, "crowding"),
    (cost, "load_deviation"), (cost, "burden"), (cost, "total"),
]:
    rule = getattr(home, name)
    setattr(home, name, lambda *given: 0.8 * rule(*given))
    found.append(costs())
    setattr(home, name, rule)
print(json.dumps(found))
"""


def test_every_simulator_follows_each_changed_rule():
    before, *changed = json.loads(python(COSTS, NUMBA_DISABLE_JIT=1).stdout)
    for costs, (planned, run) in changed:
        assert costs[0] != pytest.approx(before[0][0], rel=1e-3)
        assert costs == pytest.approx([costs[0]] * len(costs), rel=1e-5)
        assert run == pytest.approx(planned)
    # The running has no load weight, so that rule alone does not reach it.
    moved = [run != pytest.approx(before[1][1], rel=1e-3) for _, (_, run) in changed]
    assert moved == [True, True, True, False, True, True]
