"""``tpfc train``."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from tpfc.cli.options import DemandFactor

RESUME = "Stopped. Run the same command to resume from the last checkpoint."


def command(
    config: Annotated[
        str, typer.Argument(help="A settings file, or a built-in name such as ppo or live.")
    ],
    out: Annotated[
        Path | None, typer.Option(help="The folder to write to, or resume in. Default: runs/NAME.")
    ] = None,
    seed: Annotated[
        list[int] | None, typer.Option(min=0, help="Repeat it to train several seeds side by side.")
    ] = None,
    steps: Annotated[
        int | None, typer.Option(min=1, help="Steps in all, in place of the file's.")
    ] = None,
    ray: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Send the seeds to this Ray cluster.")
    ] = None,
    demand_factor: DemandFactor = None,
) -> None:
    """Train an agent. The same command resumes a training that was stopped."""
    from tpfc.training import train

    try:
        agents = train(config, out, seed or None, steps=steps, ray=ray, demand_factor=demand_factor)
    except KeyboardInterrupt:
        print(RESUME, file=sys.stderr)
        raise
    for trained in agents:
        card, cost = trained.card, trained.card.cost
        print(
            f"{trained.folder}: mean validation objective {card.chosen.mean_objective:.4f} at step "
            f"{card.chosen.steps:,} (untrained {card.validations[0].mean_objective:.4f})\n"
            f"  cost: {cost.steps:,} steps, {cost.solves:,} solves, {cost.wall_seconds:,.0f} s, "
            f"{cost.cpu_seconds:,.0f} CPU s"
        )
    best = min(agents, key=lambda trained: trained.card.chosen.score)
    env, method = best.card.settings.env, f"agent:{best.folder}"
    scenario = "batong" if hasattr(env, "size") else env.scenario
    use = {"planning": "solve", "live": "operate", "regulation": "simulate"}[best.card.task]
    option = "--method" if use == "solve" else "--controller"
    scaled = ["--demand-factor", f"{env.demand_factor:g}"] if env.demand_factor else []
    print("Use it with:", shlex.join(["tpfc", use, scenario, *scaled, option, method]))
