"""The `pipeplan alerts` command: check where alerts go, and send a test."""

from typing import Annotated

import typer

from pipeplan.cli.options import DEFAULT_CONFIG, ConfigFile
from pipeplan.errors import ConfigError


def alerts(
    config: ConfigFile = DEFAULT_CONFIG,
    test: Annotated[
        bool, typer.Option("--test", help="Send each URL a test, and fetch the heartbeat URL.")
    ] = False,
) -> None:
    """Check the URLs that alerts go to, or send them a test. Exits with 1 if any fails."""
    from pipeplan.config import load_config
    from pipeplan.nightly.alerts.notifier import HEARTBEAT, Notifier

    settings = load_config(config)
    notifier = Notifier.of(settings, print)
    names = [each.name for each in notifier.receivers] + [HEARTBEAT] * bool(settings.alerts.heartbeat_url)
    if not names:
        raise ConfigError(f'{settings.path} tells nobody. Add [alerts] with urls = ["${{ALERT_URL}}"].')
    problems = notifier.check() | (notifier.send_test() if test else {})
    for name in dict.fromkeys([*names, *problems]):
        fine = "it took the test." if test else "well formed."
        print(f"{name}: {f'failed. {problems[name]}' if name in problems else fine}")
    if not test:
        print("Nothing was sent. `--test` sends a test.")
    if notifier.is_off:
        print("PIPEPLAN_ALERTS is off, so runs send nothing.")
    if problems:
        raise typer.Exit(1)
