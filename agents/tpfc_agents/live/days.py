"""The days that a live training learns from, and those that pick its checkpoint."""

import hashlib
from dataclasses import dataclass

import numpy as np

from tpfc_agents.settings import LiveSettings
from tpfc_env import Scenario, load_scenario
from tpfc_env.generators.events import Day
from tpfc_env.generators.kinds import KINDS, DayKind, day_kind
from tpfc_env.generators.sources import PLANNING, DaySource, DrawnDays, GivenDays, choose_days
from tpfc_env.generators.splits import first, hold_out_last
from tpfc_env.live import DayAhead, LiveLines, batong_day_ahead
from tpfc_env.settings import validate


@dataclass(frozen=True)
class LiveDays:
    """What the policy is told, the days that it runs, and a digest of the data behind them."""

    briefing: DayAhead
    training: DaySource
    validation: tuple[Day, ...]
    fingerprint: str

    @property
    def scenario(self) -> Scenario:
        """The expected day."""
        return self.briefing.expected


def live_days(settings: LiveSettings) -> LiveDays:
    """Read the scenario, and split its days as ``env.days`` says. No test day is among them."""
    env, count = settings.env, settings.validation.days
    scenario = load_scenario(env.scenario, env.date).with_demand_factor(env.demand_factor or 1)
    headways = env.headways_seconds
    if headways is None and env.scenario == "batong":
        headways = batong_day_ahead().headways_seconds
    if env.days == "measured":
        days = [scenario.on(date) for date in sorted(scenario.dates)]
        past, later = hold_out_last(days, count, scenario.name)
        each = "".join(day.fingerprint for day in days)
        digest, held_out = hashlib.sha256(each.encode()).hexdigest()[:16], tuple(map(Day, later))
        return LiveDays(DayAhead.from_days(past, headways), GivenDays(past), held_out, digest)
    briefing = DayAhead(scenario, headways)
    if env.days == "fixed":
        return LiveDays(briefing, GivenDays([scenario]), (Day(scenario),), scenario.fingerprint)
    kind = env.kind if env.kind == PLANNING and not env.variation else _kind(settings)
    training, validation = (choose_days(scenario, kind, split) for split in ("train", "validation"))
    held_out = first(validation, count, "validation.days")
    return LiveDays(briefing, training, held_out, scenario.fingerprint)


def drawn_line(random: np.random.Generator) -> tuple[DayAhead, DaySource]:
    """A training line, and its days of one kind."""
    day_ahead = LiveLines()(random)
    return day_ahead, DrawnDays(day_ahead.expected, str(random.choice(KINDS)))


def _kind(settings: LiveSettings) -> DayKind:
    given = day_kind(settings.env.kind).model_dump() | settings.env.variation
    return validate(DayKind, given, f"'{settings.name}', env.variation")
