"""The `pipeplan backtest` command: fit on the past and score on what followed."""

import json
from datetime import date
from typing import Annotated

import typer

from pipeplan.cli.options import DEFAULT_CONFIG, ConfigFile, Json, date_option, terminal_progress


def backtest(
    cut: Annotated[
        date | None,
        date_option(
            "--cut",
            help="Fit on the records before this day. Default: before the last third of the failures, or "
            "before each line's last inspection.",
        ),
    ] = None,
    until: Annotated[
        date | None, date_option("--until", help="Score on the records before this day. Default: today.")
    ] = None,
    config: ConfigFile = DEFAULT_CONFIG,
    as_json: Json = False,
    rolling: Annotated[
        bool,
        typer.Option(
            "--rolling", help="Also refit dated failures each year, and score by cause. Counts always are."
        ),
    ] = False,
) -> None:
    """Fit on the past and score on what followed, beside simple rules."""
    from pipeplan.backtesting import backtest as run_backtest
    from pipeplan.config import load_config

    result = run_backtest(load_config(config), cut, until, terminal_progress(), rolling)
    print(json.dumps(result.to_json(), indent=2) if as_json else result.text())
