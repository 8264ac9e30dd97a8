"""The `tailwave` command."""

import io
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

import tailwave
from tailwave.commands.common import say
from tailwave.errors import InputError, TailwaveError
from tailwave.garbage import collect_seldom

# Each command's module in tailwave.commands, in the order of --help.
COMMANDS: dict[str, str] = {
    "init": "init",
    "check": "check",
    "run": "run",
    "status": "status",
    "report": "report",
    "what-if": "what_if",
    "diff": "diff",
    "plan": "plan",
    "compare": "compare",
    "export": "export",
    "import": "import_solves",
    "receive": "receive",
    "susceptibility": "susceptibility",
    "serve": "serve",
    "limits": "limits",
    "schema": "schema",
}


def _print_version(wanted: bool) -> None:
    if wanted:
        say(f"tailwave {tailwave.__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Stress quantiles and failure probabilities for EMC, with honest intervals and few solves.

    Exit status: 0 finished, 1 could not go on, 2 bad input, 3 budget spent before the precision
    was reached, 4 waiting for solves made elsewhere.
    """


app = typer.Typer(
    callback=_options, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
for _name, _module in COMMANDS.items():
    app.command(_name)(import_module(f"tailwave.commands.{_module}").command)


def main(arguments: Sequence[str] | None = None) -> None:
    collect_seldom()
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A Windows code page has no Ω.
        sys.stdout.reconfigure(errors="replace")
    try:
        app(arguments, prog_name="tailwave")
    except TailwaveError as error:
        say(f"Error: {error}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        say("Error: out of memory. Lower the budget; the stored solves are safe.", err=True)
        sys.exit(1)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        say(f"Error: {where}{error.strerror or error}.", err=True)
        sys.exit(1)
