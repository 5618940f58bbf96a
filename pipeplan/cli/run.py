"""The `pipeplan run` command: make and publish one plan."""

from typing import Annotated

import typer

from pipeplan.cli.options import (
    DEFAULT_CONFIG,
    AsOf,
    ConfigFile,
    interrupt_on_termination,
    load_config_or_alert,
)
from pipeplan.cli.progress import TerminalProgress


def run(
    config: ConfigFile = DEFAULT_CONFIG,
    as_of: AsOf = None,
    direct: Annotated[bool, typer.Option("--direct", help="Run the same steps without Prefect.")] = False,
    accept_changes: Annotated[
        bool, typer.Option("--accept-changes", help="Publish even what a guard would stop.")
    ] = False,
    refit: Annotated[bool, typer.Option("--refit", help="Make every fit anew.")] = False,
) -> None:
    """Read the records, fit, plan and publish."""
    progress = TerminalProgress()

    from pipeplan.nightly.run_time_limit import exit_when_stuck
    from pipeplan.nightly.workers import worker_processes

    exit_when_stuck(1)
    interrupt_on_termination()
    settings = load_config_or_alert(config, progress)
    with worker_processes(settings):
        from pipeplan.flows import launch

        summary = launch.run(
            settings, as_of, direct=direct, progress=progress, accept_changes=accept_changes, refit=refit
        )
    print(summary.text())
