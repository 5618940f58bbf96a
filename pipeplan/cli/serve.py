"""The `pipeplan serve` command: run every night and when failure records change."""

import signal
import sys
from datetime import datetime

from pipeplan.cli.options import DEFAULT_CONFIG, ConfigFile, interrupt_on_termination, load_config_or_alert


def serve(config: ConfigFile = DEFAULT_CONFIG) -> None:
    """Run every night, and retrain when failure records arrive. Ctrl-C or SIGTERM stops it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    interrupt_on_termination()
    try:
        from pipeplan.flows.serve import daemon

        daemon.serve(load_config_or_alert(config, _say), _say)
    except KeyboardInterrupt:
        _say("Stopped")


def _say(words: str) -> None:
    print(f"{datetime.now():%Y-%m-%d %H:%M:%S} {words}", file=sys.stderr, flush=True)
