"""The `pipeplan status` command: check the health of the last run."""

import json
from typing import Annotated

import typer

from pipeplan.cli.options import DEFAULT_CONFIG, ConfigFile, Json
from pipeplan.errors import PipeplanError


def status(
    config: ConfigFile = DEFAULT_CONFIG,
    max_age_hours: Annotated[float, typer.Option(min=0, help="An older plan is a problem.")] = 26,
    as_json: Json = False,
    fail_on_missed: Annotated[
        bool, typer.Option("--fail-on-missed", help="A missed legal deadline is a problem too.")
    ] = False,
) -> None:
    """Show the last run, its age and its warnings. Exits with 1 if it failed or the plan is too old."""
    from pipeplan.config import load_config
    from pipeplan.nightly.health import Health, check_health

    try:
        health = check_health(load_config(config), max_age_hours, fail_on_missed=fail_on_missed)
    except PipeplanError as error:
        # Monitoring needs its answer most when the database is out of reach.
        health = Health(None, None, None, (str(error),))
    print(json.dumps(health.to_json(), indent=2) if as_json else health.text())
    if health.problems:
        raise typer.Exit(1)
