"""``tpfc simulate``."""

import json
import sys
from functools import partial
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tpfc.cli import options

if TYPE_CHECKING:
    from tpfc.lateness import Outcome
    from tpfc.simulating import Simulated

_MEANS = (
    *("cost", "passengers", "wait_hours", "late_hours", "unserved", "overflow"),
    *("most_late_seconds", "miss_a_train", "on_time_percent"),
)


def command(
    line: options.LineName,
    plan: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="A folder of 'tpfc solve --out'. The original timetable runs beside it.",
        ),
    ] = None,
    controller: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="What holds trains and gates: open if left out. Or headway, rule, fixed-holds, "
            "mpc, rl, agent:PATH, or your own module:function.",
        ),
    ] = None,
    incident: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TEXT",
            help='"DIRECTION TIME MINUTES STATION", as in "0 08:22 8 GZ", where 0 is outward '
            "and 1 the return. It holds the first train that is due to leave there from that time "
            "on. Repeatable.",
        ),
    ] = None,
    delay_log: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A delay log: a table of time, minutes, station and direction. With a column of "
            "dates, each date is a day.",
        ),
    ] = None,
    days: Annotated[
        int | None,
        typer.Option(metavar="N", help="Draw so many days of demand, delays and incidents."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, metavar="S", help="Chooses the drawn days.")] = 0,
    running: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE",
            help="How trains run, such as separation_seconds=75 or dwell=fixed. Repeatable.",
        ),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Changes the controller. Repeatable."),
    ] = None,
    date: options.Date = None,
    objective: options.ObjectiveKind = None,
    fleet: options.FleetTrains = None,
    demand_factor: options.DemandFactor = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write a report, and a table of every call or every day."),
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace an earlier simulation in the --out folder.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Run a timetable with real dwells and delays: given incidents, a delay log, or drawn days."""
    from tpfc.cli.printing import stdout_reserved
    from tpfc.cli.writing import write_out
    from tpfc.export.simulation_folder import check_simulation_folder, write_simulation
    from tpfc.report.simulation_words import dwell_warning
    from tpfc.simulating import simulate

    if out is not None:
        check_simulation_folder(out, force=force)
    with stdout_reserved():
        simulated = simulate(
            line,
            controller,
            plan=plan,
            incidents=incident or (),
            delay_log=delay_log,
            days=days,
            seed=seed,
            running=options.parse_settings(running or (), "--running", "dwell=fixed"),
            settings=options.parse_settings(settings or ()),
            date=date,
            objective=objective,
            fleet=fleet,
            demand_factor=demand_factor,
            progress=partial(print, file=sys.stderr),
        )
    try:
        (_print_json if as_json else _print_table)(simulated)
        if warning := dwell_warning(simulated):
            print(f"Warning: {warning}", file=sys.stderr)
    finally:  # a closed pipe must not cost the files
        if out is not None:
            write_out(partial(write_simulation, simulated, force=force), out)


def _print_table(simulated: "Simulated") -> None:
    from tpfc.cli.printing import columns
    from tpfc.report import simulation_words as words

    timetable, outcomes = simulated.result.timetable, simulated.outcomes
    cost = ["Cost", *(f"{each.mean('cost'):.6f}" for each in outcomes)]
    lines = [
        f"{timetable.name}: {words.context(simulated)}",
        *(f"Note: {note}" for note in words.notes(simulated)),
        "",
        *columns([["", *(each.label for each in outcomes)], cost, *words.figure_rows(simulated)]),
        "",
        *words.opening(simulated),
        *filter(None, [words.recovery(simulated, simulated.result)]),
        words.settings_sentence(simulated),
    ]
    print("\n".join(lines), flush=True)


def _print_json(simulated: "Simulated") -> None:
    from tpfc.report import simulation_words as words

    def figures(outcome: "Outcome | None") -> dict[str, Any] | None:
        if outcome is None:
            return None
        means: dict[str, Any] = {name: outcome.mean(name) for name in _MEANS}
        return means | {"costs": outcome.each_day("cost").tolist()}

    run, document = simulated.run, figures(simulated.result) or {}
    if len(simulated.result.days) == 1:
        by_call = run.departures_seconds, run.holds_seconds, run.ceilings
        for name, values in zip(("departures", "holds", "ceilings"), by_call, strict=True):
            document[name] = [
                [[cell if isfinite(cell) else None for cell in train] for train in table.T.tolist()]
                for table in run.timetable.by_direction(values)
            ]
    document |= {
        "controller": simulated.result.controller,
        "original": figures(simulated.original),
        "unregulated": figures(simulated.unregulated),
        "dates": simulated.dates,
        "running": run.timetable.running.model_dump(),
        "assumed": simulated.assumed,
    }
    for note in words.notes(simulated):
        print(f"Note: {note}", file=sys.stderr)
    print(json.dumps(document), flush=True)
