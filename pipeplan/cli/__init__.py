"""The command line. A command's module imports heavy libraries inside its function, so help is quick."""

import gc
import sys
from importlib import import_module

import typer

from pipeplan.errors import PipeplanError

_COMMANDS = {
    "Start": ("demo", "init", "check"),
    "Operate": ("run", "serve", "status", "prune"),
    "Read the plan": ("plan", "explain", "report", "orders"),
    "Explore": ("what-if", "backtest", "fit", "solve"),
}


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Maintenance dates for pipeline assets, from their failure, weather and flow records.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    for panel, names in _COMMANDS.items():
        for name in names:
            function = name.replace("-", "_")
            command = getattr(import_module(f"pipeplan.cli.{function}"), function)
            app.command(name, rich_help_panel=panel)(command)
    return app


def main() -> None:
    # Importing makes millions of objects that all stay, and the collector would keep walking them.
    gc.set_threshold(50_000)
    try:
        build_app()(prog_name="pipeplan")
    except PipeplanError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)
    finally:
        gc.freeze()  # or it would walk them again on the way out
