"""The ``tpfc`` command. Each command imports what it needs when it runs, so help is instant."""

import importlib
import io
import logging
import sys
from typing import Annotated

import typer

from tpfc import __version__
from tpfc.cli.exits import BAD_INPUT, INFEASIBLE, INTERRUPTED

# Command name, and the module of this package whose `command` function runs it.
COMMANDS = {
    "evaluate": "evaluate",
    "solve": "solve",
    "size": "size",
    "operate": "operate",
    "simulate": "simulate",
    "train": "train",
    "tune": "tune",
    "benchmark": "benchmark",
    "reproduce": "reproduce",
    "init": "init",
    "import": "import_",
    "list": "list_",
    "doctor": "doctor",
}


def _print_version(asked: bool) -> None:
    if asked:
        print(f"tpfc {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Takes the options that come before a command."""


def build_app() -> typer.Typer:
    """The Typer application with every command."""
    app = typer.Typer(
        help="Train timetabling with passenger flow control on a crowded metro line.",
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    for name, module in COMMANDS.items():
        app.command(name)(importlib.import_module(f"tpfc.cli.{module}").command)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and turn the errors that a user can mend into a message and a status."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name in any script, on a pipe in any encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.basicConfig(format="%(message)s")
    try:
        build_app()(arguments, prog_name="tpfc")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except Exception as error:
        from tpfc_env.errors import InfeasibleError, TPFCError

        if not isinstance(error, TPFCError):
            raise
        print(f"error: {error}", file=sys.stderr)
        sys.exit(INFEASIBLE if isinstance(error, InfeasibleError) else BAD_INPUT)
