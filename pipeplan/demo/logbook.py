"""Collect the simulated operator's records into input tables."""

from collections import defaultdict
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from pipeplan.days import DAYS_PER_YEAR, day_number, to_dates
from pipeplan.demo.truth import LOG_YEARS

_DATES = ("date", "measured_at", "not_before")  # beside the columns whose names end in _on


class Logbook:
    """The simulation's tables and random generator. It keeps only what the operator's logs would cover.

    Dates are given as day numbers.
    """

    def __init__(self, today: date, seed: int) -> None:
        self.random = np.random.default_rng(seed)
        self._cause_random = np.random.default_rng([seed, 100])
        self.opened_on = date(today.year - LOG_YEARS, 1, 1)
        self.opened, self.today = day_number(self.opened_on), day_number(today)
        self.own_truth: dict[str, dict[str, float]] = {}  # by asset, what no record shows
        self.true_defects: list[pd.DataFrame] = []  # those that each line's last inspection lists
        self._rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self._series: dict[str, list[pd.DataFrame]] = defaultdict(list)

    def years_ago(self, fewest: float, most: float) -> float:
        """Draw a day between `fewest` and `most` years ago."""
        return float(np.floor(self.today - self.random.uniform(fewest, most) * DAYS_PER_YEAR))

    def about(self, typical: float, spread: float = 0.25) -> float:
        """Draw a lognormal amount whose mean is `typical`."""
        return float(typical * self.random.lognormal(-(spread**2) / 2, spread))

    def cause(self, shares: dict[str, float]) -> str:
        """Draw a failure's cause, whatever its age."""
        return str(self._cause_random.choice(list(shares), p=list(shares.values())))

    def add(self, table: str, **row: Any) -> None:
        self._rows[table].append(row)

    def add_series(self, table: str, **columns: Any) -> None:
        self._series[table].append(pd.DataFrame(columns))

    def failure(self, asset_id: str, day: float, kind: str = "occurred", **details: Any) -> None:
        if self.opened <= day < self.today:
            self.add("failures", asset_id=asset_id, failed_on=day, kind=kind, **details)

    def work(self, asset_id: str, day: float, action: str, **details: Any) -> None:
        if day < self.today:
            self.add("maintenance", asset_id=asset_id, done_on=day, action=action, **details)

    def table(self, name: str) -> pd.DataFrame:
        frame = pd.DataFrame(self._rows[name]) if name in self._rows else pd.concat(self._series[name])
        for column in [name for name in frame if name in _DATES or name.endswith("_on")]:
            frame[column] = to_dates(np.floor(frame[column].to_numpy(dtype=float)))
        return frame.reset_index(drop=True)

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: self.table(name) for name in (*self._rows, *self._series)}
