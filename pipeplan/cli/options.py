"""Options and terminal output that several commands share."""

import io
import os
import shlex
import signal
import subprocess
import sys
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pipeplan.cli.progress import TerminalProgress
from pipeplan.errors import ConfigError
from pipeplan.progress import Progress
from pipeplan.redaction import describe_error

if TYPE_CHECKING:
    from pipeplan.config import Config

DEFAULT_CONFIG = Path("pipeplan.toml")


def _parse_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date such as 2024-12-31") from None


def date_option(*names: str, help: str) -> Any:
    return typer.Option(*names, parser=_parse_date, metavar="DATE", help=help)


ConfigFile = Annotated[Path, typer.Option("--config", metavar="FILE", help="The config file.")]
AsOf = Annotated[
    date | None, date_option("--as-of", help="Ignore all records dated this day or later. Default: now.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def terminal_progress() -> Progress:
    """Return the `Progress` of a command, which writes to standard error."""
    return TerminalProgress()


def prepare_output() -> None:
    """Let any name be printed: as UTF-8 to a file or a pipe, and as an escape where a code page lacks it."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if is_chosen else "utf-8", errors="backslashreplace")


def shell_word(path: Path) -> str:
    """Quote a path for a command that the user will paste. Windows' shell knows no single quotes."""
    return subprocess.list2cmdline([path]) if sys.platform == "win32" else shlex.quote(str(path))


def interrupt_on_termination() -> None:
    """Treat SIGTERM, and Ctrl-Break on Windows, as Ctrl-C, so that a stopped run is recorded."""
    for name in ("SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)


def load_config_or_alert(file: Path, progress: Progress) -> Config:
    """Load the config of a command that runs unattended. If it is broken, tell whom it still names."""
    from pipeplan.config import load_config

    try:
        return load_config(file)
    except ConfigError as error:
        from pipeplan.nightly.alerts.notifier import Notifier

        Notifier.of_broken_config(file, progress).failed("a run could not begin", describe_error(error))
        raise
