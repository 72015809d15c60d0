"""The arguments that several commands share, and reading their values."""

import csv
import re
import tomllib
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from tpfc_env import Railway, Scenario

ScenarioName = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        help="A built-in name (see 'tpfc list'), a scenario file, or its folder.",
        show_default=False,
    ),
]
LineName = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        help="A scenario or a railway: a built-in name (see 'tpfc list'), a file, or its folder. "
        "Or a plan's folder, for its line with its timetable.",
        show_default=False,
    ),
]
Date = Annotated[
    str | None,
    typer.Option(metavar="YYYY-MM-DD", help="The day of demand, if the scenario has several."),
]
Solver = Annotated[str | None, typer.Option(metavar="NAME", help="auto, gurobi or highs.")]
LoadWeight = Annotated[
    float | None,
    typer.Option(
        metavar="W", help="The weight of load deviation in the objective. Replaces the scenario's."
    ),
]
ObjectiveKind = Annotated[
    str | None,
    typer.Option(
        "--objective", metavar="KIND", help="passengers or paper. Replaces the scenario's weights."
    ),
]
FleetTrains = Annotated[
    int | None,
    typer.Option(
        "--fleet", metavar="N", help="The most trains in use at once. Replaces the scenario's."
    ),
]
DemandFactor = Annotated[
    float | None,
    typer.Option(metavar="X", help="Multiply all arrivals by this, such as 1.15 for 15% more."),
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Runs at once.", show_default="all cores")
]
RayAddress = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Ray cluster at this address.")
]
Json = Annotated[
    bool,
    typer.Option("--json", help="Print one JSON object, and nothing else, on standard output."),
]


def open_scenario(
    name: str,
    date: str | None,
    load_weight: float | None = None,
    objective: str | None = None,
    fleet: int | None = None,
    demand_factor: float | None = None,
) -> "Scenario | Railway":
    """The scenario or the railway that the arguments describe."""
    from tpfc.export.planned_line import is_plan, planned_line
    from tpfc_env import Railway
    from tpfc_env.scenario.loading import load_either

    def weighted(scenario: "Scenario") -> "Scenario":
        if objective is not None:
            return _with_objective(scenario, objective, load_weight)
        return scenario if load_weight is None else scenario.with_load_weight(load_weight)

    line = load_either(planned_line(name) if is_plan(name) else name, date, fleet=fleet)
    if demand_factor is not None:
        line = line.with_demand_factor(demand_factor)
    return line.with_each(weighted) if isinstance(line, Railway) else weighted(line)


def _with_objective(scenario: "Scenario", kind: str, load_weight: float | None) -> "Scenario":
    from tpfc_env import InputError
    from tpfc_env.scenario import Objective

    try:
        objective = Objective(kind)
    except InputError as error:
        raise InputError(f"--objective: {error}") from None
    if load_weight is None and objective.load_weight != 0:
        scenario = scenario.with_load_weight(1.0)  # closes an open end, and says so
    elif load_weight is not None:
        scenario = scenario.with_load_weight(load_weight)
    return replace(scenario, objective=objective, load_weight=load_weight)


def with_services(scenario: "Scenario", text: str, headways: list[int] | None) -> "Scenario":
    """The scenario with services such as ``"full*3,short"``, and the same objective."""
    from tpfc_env.flow.objective import load_weight

    known = scenario.services.names if scenario.services else ()
    names: list[str] = []
    for word in next(csv.reader([" ".join(text.strip("[], \n").split())], skipinitialspace=True)):
        run = re.fullmatch(r"(.+?) ?\* ?(\d{1,4})", word := word.strip())
        names += [run[1]] * int(run[2]) if run and word not in known else [word]
    if scenario.given_load_weight is None:  # the paper's ratio is that of the original services
        scenario = scenario.with_load_weight(load_weight(scenario))
    return scenario.with_services(names, headways)


def parse_headways(text: str) -> list[int]:
    """Whole seconds between commas or spaces. A list pasted from JSON or TOML will do too."""
    from tpfc_env import InputError

    inner = text.strip().strip("[]()").strip().removesuffix(",")
    words = re.split(r"\s*,\s*|\s+", inner)
    for number, word in enumerate(words, start=1):
        if not re.fullmatch(r"\d{1,9}(\.0*)?", word):
            raise InputError(
                f"--headways: number {number} is '{word}'. Give whole seconds, as in 180,150,180."
            )
    return [int(float(word)) for word in words]


def parse_settings(
    pairs: Iterable[str], flag: str = "--set", example: str = "neighbours=30"
) -> dict[str, Any]:
    """``KEY=VALUE`` pairs. A value is read as TOML, or else taken as text."""
    from tpfc_env import InputError

    settings = {}
    for pair in pairs:
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not key or not equals:
            raise InputError(f"{flag} got '{pair}'. Write KEY=VALUE, as in {example}.")
        try:
            settings[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            settings[key] = text
    return settings
