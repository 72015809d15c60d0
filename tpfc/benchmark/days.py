"""The days that a benchmark runs on."""

from dataclasses import replace
from typing import Protocol, TypeVar

from tpfc.benchmark.settings import BenchmarkSettings, CommonSettings
from tpfc_env import Days, InputError, Lines, Scenario

D = TypeVar("D", covariant=True)


class _Numbered(Protocol[D]):
    def __len__(self) -> int: ...

    def __getitem__(self, number: int, /) -> D: ...


def benchmark_days(scenario: Scenario, settings: BenchmarkSettings) -> dict[str, Scenario]:
    """Each day or line by its name, without the other days' demand, which no worker needs."""
    days: _Numbered[Scenario]
    if settings.size:
        lines = first_days(Lines(settings.days, settings.size), scenario, settings)
        return {line.name: line for line in lines}
    if settings.days == "nominal":
        days = [scenario]
    elif settings.days == "measured":
        if not scenario.dates:
            raise InputError(
                f"Scenario '{scenario.name}' has no measured dates. Give one whose demand has a "
                'date column, or set days = "nominal" or "test".'
            )
        days = [scenario.on(date) for date in scenario.dates]
    else:
        days = Days(scenario, settings.days)
    chosen = first_days(days, scenario, settings)
    return {day.demand.date or "nominal": replace(day, days=()) for day in chosen}


def first_days(days: _Numbered[D], scenario: Scenario, settings: CommonSettings) -> list[D]:
    """As many of a scenario's days as the settings ask for; by default all."""
    if len(days) < (settings.day_count or 0):
        raise InputError(
            f"{settings.day_count} days are asked for, but '{scenario.name}' has {len(days)} for "
            f'days = "{settings.days}". Lower day_count or --day-count.'
        )
    return [days[number] for number in range(settings.day_count or len(days))]
