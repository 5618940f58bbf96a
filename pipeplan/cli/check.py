"""`pipeplan check`."""

from pipeplan.cli.options import DEFAULT_CONFIG, AsOf, ConfigFile, terminal_progress


def check(config: ConfigFile = DEFAULT_CONFIG, as_of: AsOf = None) -> None:
    """Test the config and the sources, and say what a run would load and reject. Changes nothing."""
    from pipeplan.config import load_config
    from pipeplan.ingest.intake import inspect_sources
    from pipeplan.ingest.summary import summarise

    settings = load_config(config)
    print(summarise(settings, inspect_sources(settings, as_of or settings.today(), terminal_progress())))
