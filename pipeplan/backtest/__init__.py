"""Fit on the past, and score on what followed."""

from pipeplan.backtest.results import Backtest
from pipeplan.backtest.run import backtest

__all__ = ["Backtest", "backtest"]
