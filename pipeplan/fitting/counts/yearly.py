"""Gather counts of any periods into years, counted back from the end of the latest period."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.days import DAYS_PER_YEAR, to_days
from pipeplan.fitting.core.causes import Cause, cause_labels
from pipeplan.records import Records

OTHER = "other"
# Calendar and 52-week years end a few days off a year of mean length, and must stay one to a step.
_SLACK_DAYS = 10


@dataclass(frozen=True)
class YearlyCounts:
    """The counts of n assets, as arrays (years, causes, n) that hold 0 where nothing is known.

    A period belongs to the year in which it ends. Whole years cancel the seasons, and make a forecast one
    step ahead the forecast that is published.
    """

    count: Floats
    exposure: Floats  # km-years or asset-years
    duration: Floats  # in years
    end_day: float  # the day after the last year

    @classmethod
    def of(
        cls, records: Records, causes: Sequence[Cause], usual_length_km: float | None, end_day: float
    ) -> YearlyCounts:
        rows = records.failure_counts
        asset, count = rows["asset"].to_numpy(dtype=int), rows["count"].to_numpy(dtype=float)
        start, stop = to_days(rows["period_start"]), to_days(rows["period_end"]) + 1
        back = years_before(end_day, stop)
        shape = (int(back.max(initial=0)) + 1, len(causes), len(records))
        labels = cause_labels(rows)
        cause, size = cause_positions(labels, causes), np.ones(len(rows))
        if usual_length_km is not None:
            own, usual = rows["length_m"].to_numpy(dtype=float) / 1000, lengths_km(records)[asset]
            size = np.where(own > 0, own, np.nan_to_num(usual, nan=usual_length_km))
            series = asset * len(causes) + cause
            # A length of 0 means that it had no pipe then, unless it failed or never gives another length.
            size[(own == 0) & (count == 0) & np.isin(series, series[own > 0])] = 0.0
        cell = np.ravel_multi_index((shape[0] - 1 - back, cause, asset), shape)

        def totals(values: Floats) -> Floats:
            return np.bincount(cell, values, minlength=int(np.prod(shape))).reshape(shape).astype(float)

        # Several labels may share a cause, and their period is exposed only once.
        once = ~pd.DataFrame({"cell": cell, "start": start}).duplicated().to_numpy()
        years = (stop - start) / DAYS_PER_YEAR * once * (size > 0)
        exposure, duration = totals(years * size), totals(years)
        # A count with no cause holds the failures of every cause without a row, which must not be added
        # again.
        catch_all = totals((labels == "").astype(float)).any(axis=1, keepdims=True)
        if catch_all.any():
            unnamed = np.array(["" in cause.labels for cause in causes])[:, None]
            silent = (duration == 0) & (catch_all | unnamed)
            for values in (exposure, duration):
                np.copyto(values, values.max(axis=1, keepdims=True), where=silent)
        return cls(totals(count), exposure, duration, end_day)

    def __len__(self) -> int:
        return len(self.count)

    @property
    def known(self) -> Bools:
        return self.exposure > 0

    @property
    def end_days(self) -> Floats:
        return self.end_day - DAYS_PER_YEAR * np.arange(len(self))[::-1]

    def take(self, assets: Ints) -> YearlyCounts:
        arrays = (np.take(values, assets, axis=2) for values in (self.count, self.exposure, self.duration))
        count, exposure, duration = arrays
        return YearlyCounts(count, exposure, duration, self.end_day)

    def foreseen_exposure(self) -> Floats:
        """Each year's exposure at the length last reported before it; 0 without both records."""
        foreseen, size = np.zeros_like(self.exposure), np.zeros(self.exposure.shape[1:])
        for step, (exposure, duration) in enumerate(zip(self.exposure, self.duration, strict=True)):
            foreseen[step] = size * duration
            np.divide(exposure, duration, out=size, where=exposure > 0)
        return foreseen


def cause_positions(labels: np.ndarray, causes: Sequence[Cause]) -> Ints:
    """Each label's position in `causes`. An unknown one goes with the unnamed, or else with the last."""
    position = {label: index for index, cause in enumerate(causes) for label in cause.labels}
    return pd.Series(labels).map(position).fillna(position.get("", len(causes) - 1)).to_numpy(dtype=int)


def years_before(end_day: float, day: Floats) -> Ints:
    """The whole years by which each day is earlier than `end_day`."""
    return np.floor((end_day - day + _SLACK_DAYS) / DAYS_PER_YEAR).astype(int)


def counted_until(records: Records) -> float:
    """The day after the latest period; -inf if there is none."""
    return float(to_days(records.failure_counts["period_end"]).max(initial=-np.inf)) + 1


def causes_named(labels: Sequence[str]) -> list[Cause]:
    """One cause for each label. Counts with none named go with "other"."""
    names = sorted({label or OTHER for label in labels}, key=lambda name: (name == OTHER, name))
    if not any(labels):
        return [Cause("", [""])]
    return [Cause(name, [name, ""] if name == OTHER else [name]) for name in names]


def lengths_km(records: Records) -> Floats:
    """Each asset's length: the register's, else that of its latest period that has one, else NaN."""
    rows = records.failure_counts[(records.failure_counts["length_m"] > 0).to_numpy(dtype=bool)]
    reported = rows.groupby("asset")["length_m"].last().reindex(range(len(records))).to_numpy(dtype=float)
    listed = records.assets["length_m"].to_numpy(dtype=float)
    return np.where(listed > 0, listed, reported) / 1000


def usual_length_km(records: Records) -> float | None:
    """The median length, for assets with none; None if most have none, so that rates are per asset."""
    lengths = lengths_km(records)
    return float(np.nanmedian(lengths)) if np.mean(lengths > 0) >= 0.5 else None
