"""Nightly maintenance dates for pipeline assets.

The names in `__all__` are the whole Python interface; docs/python.md shows them at work.
"""

from importlib import import_module
from typing import Any

from pipeplan.errors import PipeplanError

# Imported on first use, so that the command line starts quickly.
_HOMES = {
    "load_config": "config",
    "check_sources": "ingest.check_summary",
    "run": "flows.launch",
    "read_plan": "report.published",
    "read_view": "report.published",
    "records_of_run": "nightly.history",
    "explain": "report.explanation",
    "write_report": "report.page",
    "export_plan": "report.export",
    "export_orders": "orders.issuing",
    "check_health": "nightly.health",
    "prune_history": "nightly.history",
    "what_if": "nightly.what_if",
    "backtest": "backtesting",
    "fit_life_table": "fitting.life_table.regression",
    "solve": "models.solver",
}

__all__ = ["PipeplanError", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pipeplan' has no attribute {name!r}")
    return getattr(import_module(f"pipeplan.{_HOMES[name]}"), name)
