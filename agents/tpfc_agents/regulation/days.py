"""The days that a training for regulation learns from, and those that pick its checkpoint."""

from dataclasses import dataclass

import numpy as np

from tpfc_agents.settings import RegulationSettings
from tpfc_env.generators.railways import DrawnRailways
from tpfc_env.generators.splits import first
from tpfc_env.running import DrawnRunningDays, RunningDays, WorkingTimetable
from tpfc_env.running.registration import timetable_of
from tpfc_env.scenario.loading import load_either


@dataclass(frozen=True)
class RegulationDays:
    """The days to learn from, and the first of the validation split."""

    training: DrawnRunningDays
    validation: RunningDays

    @property
    def timetable(self) -> WorkingTimetable:
        """What they are run on."""
        return self.training.timetable

    @property
    def fingerprint(self) -> str:
        """A digest of the data behind them."""
        return self.timetable.fingerprint


def regulation_days(settings: RegulationSettings) -> RegulationDays:
    """Read the line, and draw its validation days. No test day is among them."""
    env, count = settings.env, settings.validation.days
    line = load_either(env.scenario, env.date).with_demand_factor(env.demand_factor or 1)
    timetable = timetable_of(line, env.headways_seconds, env.variation)
    validation = DrawnRunningDays(timetable, env.kind, "validation")
    numbers = first(range(len(validation)), count, "validation.days")
    return RegulationDays(DrawnRunningDays(timetable, env.kind), validation.batch(numbers))


def drawn_railway(random: np.random.Generator) -> DrawnRunningDays:
    """The days of a training railway."""
    return DrawnRunningDays(WorkingTimetable(DrawnRailways()(random)))
