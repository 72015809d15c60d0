"""The days that a training learns from, and those that pick its checkpoint. Never the test days."""

import hashlib
import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from tpfc_agents.environments import lines_of
from tpfc_agents.live.days import LiveDays, live_days
from tpfc_agents.regulation.days import RegulationDays, regulation_days
from tpfc_agents.settings import LinesSettings, LiveSettings, RegulationSettings, TrainSettings
from tpfc_env import Days, InputError, Lines, Scenario, day_settings, load_scenario, no_control
from tpfc_env.control.diagnosis import has_plan, infeasible
from tpfc_env.generators.days import DaySettings, OneOf
from tpfc_env.generators.splits import Numbered, first, hold_out_last
from tpfc_env.settings import validate

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class TrainingDays:
    """``draw`` gives the day or line of an episode; without it every episode is on ``scenario``."""

    scenario: Scenario
    draw: Callable[[np.random.Generator], Scenario] | None
    validation: tuple[Scenario, ...]

    @property
    def fingerprint(self) -> str:
        """A digest of the data that the days come from."""
        scenario = self.scenario
        if isinstance(self.draw, Mixed):
            return scenario.fingerprint + self.draw.days.scenario.fingerprint
        if not isinstance(self.draw, OneOf):
            return scenario.fingerprint
        each = "".join(scenario.on(date).fingerprint for date in sorted(scenario.dates))
        return hashlib.sha256(each.encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Mixed:
    """Draws a line or a day of one scenario, each half of the time."""

    lines: Lines
    days: Days

    def __call__(self, generator: np.random.Generator) -> Scenario:
        return (self.lines if generator.random() < 0.5 else self.days)(generator)


AnyDays: TypeAlias = TrainingDays | LiveDays | RegulationDays
"""The days of a training, for any task."""


def training_days(settings: TrainSettings) -> AnyDays:
    """Read the scenario, and split its days as ``env.days`` says."""
    if isinstance(settings, LiveSettings):
        return live_days(settings)
    if isinstance(settings, RegulationSettings):
        return regulation_days(settings)
    env, count = settings.env, settings.validation.days
    if isinstance(settings, LinesSettings):
        lines = lines_of(settings)
        held_out = _held_out(lines_of(settings, "validation"), count)
        if settings.env.mixed_with is None:
            return TrainingDays(lines[0], lines, held_out)
        other = load_scenario(settings.env.mixed_with)
        held_out += _held_out(Days(other, "validation"), count)
        return TrainingDays(lines[0], Mixed(lines, Days(other, "train")), held_out)
    scenario = load_scenario(env.scenario, env.date).with_demand_factor(env.demand_factor or 1)
    if env.days == "fixed":
        if not has_plan(no_control(scenario)):
            raise infeasible(scenario, preface="Each episode starts from the original timetable. ")
        return TrainingDays(scenario, None, (scenario,))
    if env.days == "measured":
        days = [scenario.on(date) for date in _feasible_dates(scenario)]
        past, held_out = hold_out_last(days, count, scenario.name)
        return TrainingDays(scenario, OneOf(past), held_out)
    given = day_settings().model_dump() | env.variation
    variation = validate(DaySettings, given, f"'{settings.name}', env.variation")
    validation = Days(scenario, "validation", variation)
    try:
        held_out = _held_out(validation, count)
    except InputError as error:
        if count > len(validation):
            raise
        raise InputError(
            f"{error} In a settings file, put min_imbalance = 0 under [env.variation]."
        ) from None
    return TrainingDays(scenario, Days(scenario, "train", variation), held_out)


def _held_out(days: Numbered[Scenario], count: int) -> tuple[Scenario, ...]:
    return first(days, count, "validation.days")


def _feasible_dates(scenario: Scenario) -> tuple[str, ...]:
    """In order, the dates on which an episode can start."""
    dates = tuple(day for day in sorted(scenario.dates) if has_plan(no_control(scenario.on(day))))
    if left_out := sorted(set(scenario.dates) - set(dates)):
        logger.warning(
            "Left out, as the original timetable is infeasible: %s.", ", ".join(left_out)
        )
    return dates
