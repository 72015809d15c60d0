"""Model predictive control: at each tick, plan the rest of the day for the latest forecast."""

import numpy as np
from pydantic import NonNegativeFloat, NonNegativeInt, PositiveInt

from tpfc_baselines.controllers.outlook import outlook
from tpfc_baselines.controllers.under_way import UnderWay, by_period
from tpfc_baselines.descent import descend
from tpfc_baselines.guidance.models import RoughModels
from tpfc_baselines.search import Search
from tpfc_baselines.settings import Overrides, controller_settings
from tpfc_baselines.stop import Budget
from tpfc_env import Demand, Evaluation, Evaluator
from tpfc_env.arrays import Floats
from tpfc_env.control.formulation import Past
from tpfc_env.live import Briefing, Decision, Observation
from tpfc_env.live.forecast import forecaster
from tpfc_env.settings import Settings


class MPCSettings(Settings):
    """See ``configs/controllers/mpc.toml``."""

    lift: NonNegativeFloat
    reserve: NonNegativeFloat
    solves: PositiveInt
    proposals: NonNegativeInt
    propose_every: PositiveInt
    noise: NonNegativeFloat
    slow_gates_ticks: NonNegativeInt


class MPC:
    """A :data:`~tpfc_env.live.Controller` that plans with the subproblem, and never fails.

    Limits that cannot be kept become costs. No choice depends on the time that a solve takes.

    Args:
        briefing: The line, the expected day and the planned timetable.
        settings: Values in place of those of ``configs/controllers/mpc.toml``.
        solver: ``"auto"``, ``"gurobi"`` or ``"highs"``.

    Raises:
        InputError: If a setting or the solver is unknown.
    """

    def __init__(
        self, briefing: Briefing, settings: Overrides = None, solver: str | None = None
    ) -> None:
        self._options = controller_settings(MPCSettings, "mpc", settings)
        self._briefing, self._forecaster = briefing, forecaster(briefing)
        self._belief = self._forecaster.start(1)
        planned = UnderWay.of(briefing.scenario, headways_seconds=briefing.headways_seconds)
        self._evaluator = Evaluator(planned, solver, lenient=True)
        self._gate_shares = np.ones((briefing.expected.stations, briefing.ticks))
        self._searches = 0

    def __call__(self, seen: Observation) -> Decision:
        """The timetable of the best plan from now on, and ceilings at its loads."""
        demand = outlook(seen, self._forecast(seen), self._options.lift, self._options.reserve)
        best = self._plan(seen, demand)
        if seen.tick + 1 == self._briefing.ticks:
            self._evaluator.close()
        assert best.plan is not None
        loads = np.pad(best.plan.loads, ((0, 1), (0, 1)), constant_values=np.inf)
        ceilings = loads[np.arange(len(loads)), seen.next_trains]
        return Decision(ceilings, headways_seconds=best.headways_seconds)

    def _forecast(self, seen: Observation) -> Floats:
        """``(stations, ticks)``: the arrivals, counted or forecast."""
        while self._belief.tick < seen.tick:
            counted = seen.counts[:, self._belief.tick, None]
            self._belief = self._forecaster.update(self._belief, counted)
        return np.hstack([seen.counts, self._belief.counts[:, seen.tick :, 0]])

    def _plan(self, seen: Observation, demand: Demand) -> Evaluation:
        """The best plan found. Other timetables are tried if a train could leave in this tick."""
        options, allowed = self._options, seen.headway_range_seconds
        day = UnderWay.of(
            self._briefing.scenario,
            demand=demand,
            headways_seconds=seen.headways_seconds,
            departed=seen.departed,
            least_headway_seconds=allowed[0] if allowed else 0,
        )
        self._evaluator.revise(day, Past(seen.group_boardings, seen.left, self._gate_losses(seen)))
        held = self._evaluator.evaluate()
        last = seen.departures_seconds[:, max(seen.departed - 1, 0)].min()
        tick_ends = seen.clock_seconds + self._briefing.tick_seconds
        if allowed is None or allowed[0] == allowed[1] or last + allowed[0] > tick_ends:
            return held
        with Search("mpc", self._evaluator, Budget(options.solves), seen.tick) as search:
            if options.proposals and self._searches % options.propose_every == 0:
                noise = np.linspace(0, options.noise, options.proposals)
                for headways in RoughModels(day).draw(search.random, noise).tolist():
                    search.evaluate(tuple(headways))
            if self._evaluator.solves < options.solves:
                descend(search, search.best)
        self._searches += 1
        return search.best

    def _gate_losses(self, seen: Observation) -> Floats | None:
        """The gates' lost seconds in each period, if slow ones stay so for a while."""
        briefing, tick, shares = self._briefing, seen.tick, self._gate_shares
        shares[:, tick:] = 1.0
        shares[:, max(tick - 1, 0) : tick + self._options.slow_gates_ticks] = np.c_[
            seen.gate_shares
        ]
        if shares.min() == 1:
            return None
        lost = np.pad((1 - shares).cumsum(axis=1), ((0, 0), (1, 0))) * briefing.tick_seconds

        def lost_by(times: Floats) -> Floats:
            pairs = zip(times, lost, strict=True)
            return np.array([np.interp(at, briefing.clock_seconds, own) for at, own in pairs])

        return by_period(briefing.expected, seen.headways_seconds, lost_by)
