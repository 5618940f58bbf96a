"""The `pipeplan check` command: test the config and the sources."""

import typer

from pipeplan.cli.options import DEFAULT_CONFIG, AsOf, ConfigFile, terminal_progress


def check(config: ConfigFile = DEFAULT_CONFIG, as_of: AsOf = None) -> None:
    """Test the config and the sources, and say what a run would load and reject. Changes nothing."""
    from pipeplan.config import load_config
    from pipeplan.ingest.check_summary import summarise_sources

    summary, loads = summarise_sources(load_config(config), as_of, terminal_progress())
    print(summary)
    if not loads:
        raise typer.Exit(1)
