"""``tpfc size``."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tpfc.cli import options

if TYPE_CHECKING:
    from tpfc.sizing import Sizing


def command(
    line: options.LineName,
    fleet: Annotated[
        str, typer.Option(metavar="A..B", help="The sizes of fleet to plan, such as 18..30.")
    ],
    date: options.Date = None,
    demand_factor: options.DemandFactor = None,
    miss_percent: Annotated[
        float | None,
        typer.Option(
            metavar="P", help="The target: at most P% miss a train (1 if left out), none is left."
        ),
    ] = None,
    objective: options.ObjectiveKind = None,
    load_weight: options.LoadWeight = None,
    solves: Annotated[
        int | None, typer.Option(metavar="N", help="The budget of each fleet's best trips.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, metavar="S", help="Seeds the searches.")] = 0,
    solver: options.Solver = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Write the table, its plot and each fleet's plan here. Searches stored there are "
            "not done again.",
        ),
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace other plans in the --out folder.")
    ] = False,
    workers: options.Workers = None,
    ray: options.RayAddress = None,
    as_json: options.Json = False,
) -> None:
    """Find how many trains a line needs: plan each size of fleet, with more trips or fewer."""
    from tpfc.cli.printing import stdout_reserved
    from tpfc.sizing import size_fleet, write_sizing
    from tpfc.sizing.running import ANY_FLEET

    problem = options.open_scenario(line, date, load_weight, objective, ANY_FLEET, demand_factor)
    try:
        with stdout_reserved():
            sizing = size_fleet(
                problem,
                fleet,
                miss_percent=miss_percent,
                keep_objective=objective is not None or load_weight is not None,
                solves=solves,
                seed=seed,
                solver=solver,
                store=out and out / "stored-runs",
                workers=workers,
                ray=ray,
                progress=True,
            )
    except KeyboardInterrupt:
        kept = "Finished searches are kept: give the same command to go on."
        _say(f"Stopped. {kept if out else 'With --out, finished searches would be kept.'}")
        raise
    try:
        _print(sizing, as_json)
    finally:  # a closed pipe must not cost the files
        if out is not None:
            if sizing.reused:
                _say(f"{sizing.reused} of the searches were already stored.")
            _say("Writing the plans.")
            table, page, *_ = write_sizing(sizing, out, force=force, workers=workers)
            _say(f"Wrote {table.name}, {page.name} and a folder for each fleet's plan in {out}")


def _say(sentence: str) -> None:
    print(sentence, file=sys.stderr)


def _print(sizing: "Sizing", as_json: bool) -> None:
    from tpfc.cli.printing import columns
    from tpfc.report.cautions import data_notes
    from tpfc.report.summary import scenario_sentence
    from tpfc.sizing import words

    line = sizing.line
    notes = [f"Note: {note}" for note in data_notes(line)]
    if as_json:
        _say("\n".join([*notes, *words.remarks(sizing), words.verdict(sizing)]))
        found = {
            "rows": [row.figures for row in sizing.rows],
            "enough": sizing.enough,
            "today": sizing.today.figures,
            "passengers": line.passengers,
            "too_small": sizing.too_small,
        }
        print(json.dumps(found), flush=True)
        return
    headings = zip(("", "Fleet"), *(lines for lines, *_ in words.COLUMNS), strict=True)
    table = columns([*headings, *words.cells(sizing)], gap=2)
    opening = f"{line.name}: {scenario_sentence(line)}"
    lines = [opening, *notes, "", *table, "", *words.remarks(sizing), "", words.verdict(sizing)]
    print("\n".join(lines), flush=True)
