"""The command line. A command's module imports heavy libraries inside its function, so help is quick."""

import gc
import sys
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from pipeplan.cli.options import prepare_output
from pipeplan.errors import PipeplanError

_COMMANDS = {
    "Start": ("demo", "init", "check"),
    "Operate": ("run", "serve", "status", "alerts", "prune"),
    "Read the plan": ("plan", "explain", "report", "orders"),
    "Explore": ("what-if", "backtest", "fit", "solve"),
}


class _PlainFlags:
    """Keep help from showing `<bool>` after a flag, which reads as if it took a value."""

    def get_params(self, ctx: Any) -> list[Any]:
        parameters = super().get_params(ctx)  # type: ignore[misc]
        for parameter in parameters:
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
        return parameters


class _Command(_PlainFlags, TyperCommand):
    pass


class _Group(_PlainFlags, TyperGroup):
    pass


def _print_version(is_wanted: bool) -> None:
    if is_wanted:
        from pipeplan.version import VERSION

        print(f"pipeplan {VERSION}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Declare the options that come before any command."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Maintenance dates for pipeline assets, from their failure, weather and flow records.",
        cls=_Group,
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    for panel, names in _COMMANDS.items():
        for name in names:
            function = name.replace("-", "_")
            command = getattr(import_module(f"pipeplan.cli.{function}"), function)
            app.command(name, cls=_Command, rich_help_panel=panel)(command)
    return app


def main() -> None:
    # Importing makes millions of objects that all stay, and the collector would keep walking them.
    gc.set_threshold(50_000)
    prepare_output()
    try:
        build_app()(prog_name="pipeplan")
    except PipeplanError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)
    finally:
        gc.freeze()  # or it would walk them again on the way out
