"""The regulation task: each controller on each day of delays, measured by the day's cost."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from time import process_time
from typing import Any, TypeAlias

from tpfc.benchmark import costs, plots
from tpfc.benchmark.entrants import Entrant, Row, home, identified
from tpfc.benchmark.settings import RegulationBenchmarkSettings
from tpfc.benchmark.task import Study, Task
from tpfc.controllers import REGULATORS, find_regulator
from tpfc.methods import imported
from tpfc_agents.regulation import default_agent
from tpfc_env.generators.railways import DrawnRailways
from tpfc_env.generators.splits import first
from tpfc_env.running import DrawnRunningDays, Regulator, Simulation, WorkingTimetable, own_day
from tpfc_env.running.registration import timetable_of
from tpfc_env.settings import Settings

RegulationStudy: TypeAlias = Study[RegulationBenchmarkSettings]


class RegulationRecord(Settings):
    """What a day leaves. The first figures are as in :class:`tpfc_env.running.DayRun`.

    Attributes:
        cpu_seconds: Of the whole day, with the simulation and the controller's preparation.
        timing: The CPU seconds of all decisions, their number, and those of the slowest.
    """

    cost: float
    wait_hours: float
    late_hours: float
    unserved: float
    overflow: float
    most_late_seconds: float
    cpu_seconds: float
    timing: tuple[float, int, float | None]


@dataclass(frozen=True, eq=False)
class RegulationCase:
    """One of some drawn days, which the worker draws."""

    name: str
    days: DrawnRunningDays
    number: int

    @property
    def kind(self) -> str:
        return self.days.kind

    @property
    def identity(self) -> dict[str, object]:
        day = self.kind, self.days.split, self.number
        return {"timetable": self.days.timetable.fingerprint, "day": day}

    def load(self, method: str, settings: dict[str, Any]) -> Regulator:
        return find_regulator(method, settings)

    def warm_up(self, entrant: Regulator, budget: None) -> None:
        timetable = self.days.timetable
        entrant(timetable)(Simulation(own_day(timetable)).arriving)

    def run(self, entrant: Regulator, seed: int, budget: None) -> RegulationRecord:
        began, spent = process_time(), []
        simulation, regulate = Simulation(self.days[self.number]), entrant(self.days.timetable)
        while not simulation.done:
            arriving, asked = simulation.arriving, process_time()
            order = regulate(arriving)
            spent.append(process_time() - asked)
            simulation.step(order)
        run, own = simulation.result(), {"cpu_seconds", "timing"}
        return RegulationRecord(
            **{name: getattr(run, name) for name in RegulationRecord.model_fields.keys() - own},
            cpu_seconds=process_time() - began,
            timing=(sum(spent), len(spent), max(spent, default=None)),
        )


def _cases(study: RegulationStudy) -> list[RegulationCase]:
    settings, cases = study.settings, []
    for kind in settings.kinds:
        if settings.size:  # one day on each railway
            railways = DrawnRailways(settings.days, settings.size)
            for number, railway in enumerate(first(railways, settings.day_count, "day_count")):
                timetable = WorkingTimetable(railway, running=settings.running)
                days = DrawnRunningDays(timetable, kind, settings.days)
                cases.append(RegulationCase(railway.name, days, number))
            continue
        timetable = timetable_of(study.scenario, settings.headways_seconds, settings.running)
        days = DrawnRunningDays(timetable, kind, settings.days)
        numbers = first(range(len(days)), settings.day_count, "day_count")
        cases += [RegulationCase(f"{kind}-{days.split}-{n}", days, n) for n in numbers]
    return cases


def _entrant(name: str, settings: dict[str, Any], folder: Path) -> Entrant:
    method, modules = name, [__name__]
    if name == "rl" or name.partition(":")[0] == "agent":
        method, modules = "agent", [*modules, home(default_agent)]
        settings["path"] = name.partition(":")[2] or settings.get("path") or default_agent()
    else:
        find_regulator(name, settings)
        modules.append(home(imported(REGULATORS.get(name, name), "controller")))
        modules += [] if name in REGULATORS else [name.partition(":")[0]]
    return identified(name, method, settings, {}, modules, folder, "regulation")


def _results(
    study: RegulationStudy, rows: Sequence[Row], cases: Sequence[RegulationCase]
) -> costs.LiveResults:
    told = "Dwells and delays are assumed." if cases[0].days.timetable.assumed else ""
    runs, reused = study.run(RegulationRecord, rows, cases)
    entrants = {row.label: row.entrants for row in rows}
    return costs.LiveResults(*study.heading, told, entrants, runs, reused, study.folder or Path())


TASK = Task(
    settings=RegulationBenchmarkSettings,
    cases=_cases,
    entrant=_entrant,
    results=_results,
    page=costs.page,
    files=partial(
        costs.files,
        recorded="cost wait_hours late_hours unserved overflow most_late_seconds cpu_seconds",
    ),
    figures=plots.cost_figures,
    run_columns=costs.RUN,
)
