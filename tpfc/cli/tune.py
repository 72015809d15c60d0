"""``tpfc tune``."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from tpfc.cli.options import DemandFactor
from tpfc.cli.train import RESUME


def command(
    config: Annotated[
        str, typer.Argument(help="A settings file with a search space, or a built-in name.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(help="The folder to write to, or resume in. Default: runs/NAME-tuning."),
    ] = None,
    trials: Annotated[
        int | None, typer.Option(min=1, help="Trials in all, in place of the file's.")
    ] = None,
    steps: Annotated[
        int | None, typer.Option(min=1, help="Steps of each trial, in place of the file's.")
    ] = None,
    demand_factor: DemandFactor = None,
) -> None:
    """Tune an agent's settings on the validation days. The same command resumes."""
    from tpfc.training import tune

    try:
        tuned = tune(config, out, trials=trials, steps=steps, demand_factor=demand_factor)
    except KeyboardInterrupt:
        print(RESUME, file=sys.stderr)
        raise
    print(f"Trial {tuned.trial} is the best of {tuned.trials}, with a score of {tuned.score:.4f}:")
    for key, value in tuned.values.items():
        print(f"  {key} = {value}")
    print("Train it with:", shlex.join(["tpfc", "train", str(tuned.settings_file)]))
