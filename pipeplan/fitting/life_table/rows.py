"""Check the rows of a life table, and collapse like ones."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.errors import DataError, FitError

_SAMPLE_ROWS = 30_000


@dataclass(frozen=True)
class LifeRows:
    """The usable rows of a life table."""

    entry: Floats
    working: Floats  # the last age at which it is known to have worked; below `exit` if it failed in between
    exit: Floats
    failed: Bools
    count: Floats
    position: Ints  # in the table

    def take(self, index: Ints | Bools) -> LifeRows:
        return LifeRows(*(column[index] for column in vars(self).values()))


def life_columns(frame: pd.DataFrame) -> tuple[str, ...]:
    """List the columns that describe the lives: a table with no `time` may have two bounds in its place."""
    is_bounded = "time" not in frame and "lower" in frame and "upper" in frame
    return (*(("lower", "upper") if is_bounded else ("time", "event")), "entry", "count")


def checked_lives(frame: pd.DataFrame) -> tuple[LifeRows, list[str]]:
    """Check a table, and return the rows that say something, with notes on those that needed care."""
    notes: list[str] = []
    entry = _numbers(frame, "entry", default=0.0)
    working, time, failed = _bounded(frame, entry) if "lower" in life_columns(frame) else _timed(frame, notes)
    count = _numbers(frame, "count") if "count" in frame else np.ones(len(frame))
    _refuse(frame, entry > time, "entry is later than time; both are ages, counted from when it was new")
    failed &= count > 0
    if not failed.any():
        raise FitError("The table has no failures, so no life can be estimated from it.")
    if not time.any():
        raise FitError("Every time in the table is 0, so no life can be estimated from it.")
    if (at_birth := failed & (time == 0)).any():
        working, time = (np.where(at_birth, time[time > 0].min() / 2, ages) for ages in (working, time))
        notes.append(
            f"Failures at time 0 ({count[at_birth].sum():,.0f}) are put at half the shortest other time."
        )
    if (on_entry := failed & (entry == time)).any():
        entry = np.where(on_entry, entry * (1 - 1e-9), entry)
    lives = LifeRows(entry, working, time, failed, count, np.arange(len(frame)))
    if (empty := (time == entry) | (count == 0)).any():
        notes.append(f"Rows with no time at risk ({empty.sum():,}) are left out.")
        lives = lives.take(~empty)
    return lives, notes


def _timed(frame: pd.DataFrame, notes: list[str]) -> tuple[Floats, Floats, Bools]:
    time = _numbers(frame, "time")
    if "event" not in frame:
        notes.append("With no column event, every life is taken to have ended in a failure.")
        return time, time, np.ones(len(frame), dtype=bool)
    event = _numbers(frame, "event")
    _refuse(frame, (event != 0) & (event != 1), "event must be 1 for a failure or 0 for a life that goes on")
    return time, time, event == 1


def _bounded(frame: pd.DataFrame, entry: Floats) -> tuple[Floats, Floats, Bools]:
    """An empty lower end is the entry, and an empty or infinite upper one is a life that goes on."""
    _refuse(frame, frame[["lower", "upper"]].isna().all(axis=1).to_numpy(), "lower and upper are both empty")
    lower = _numbers(frame, "lower", default=0.0)
    failed = (frame["upper"].notna() & (frame["upper"] != np.inf)).to_numpy(dtype=bool, copy=True)
    upper = np.where(failed, _numbers(frame[["upper"]].mask(~failed[:, None]), "upper", default=0.0), lower)
    _refuse(frame, upper < lower, "upper is less than lower")
    return np.maximum(lower, entry), upper, failed


def collapsed(lives: LifeRows, covariates: Floats) -> tuple[LifeRows, Floats]:
    """Merge like rows and sum their counts. A large table whose rows hardly repeat stays as it is."""
    columns = [lives.exit, lives.entry, lives.failed, *covariates.T[1:]]
    columns += [lives.working] if (lives.working < lives.exit).any() else []
    if len(lives.exit) > _SAMPLE_ROWS:
        sample = np.random.default_rng(0).choice(len(lives.exit), _SAMPLE_ROWS, replace=False)
        if _kinds([column[sample] for column in columns]).max() > 0.98 * _SAMPLE_ROWS:
            return lives, covariates
    kind = _kinds(columns)
    first = np.flatnonzero(np.diff(np.maximum.accumulate(kind), prepend=-1))
    return replace(lives.take(first), count=np.bincount(kind, lives.count).astype(float)), covariates[first]


def _kinds(columns: list[np.ndarray]) -> Ints:
    """A number for each distinct row, in the order of first appearance."""
    table = pd.DataFrame(dict(enumerate(columns)), copy=False)
    return table.groupby(list(table), sort=False).ngroup().to_numpy()


def _numbers(frame: pd.DataFrame, name: str, default: float | None = None) -> Floats:
    if name not in frame:
        if default is None:
            raise DataError(f"A life table needs the column {name}.")
        return np.full(len(frame), default)
    column = frame[name] if default is None else frame[name].fillna(default)
    values = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    _refuse(frame, ~(np.isfinite(values) & (values >= 0)), f"{name} must be a number, 0 or more")
    return values


def _refuse(frame: pd.DataFrame, wrong: Bools, reason: str) -> None:
    if wrong.any():
        others = f" The same goes for {wrong.sum() - 1:,} more." if wrong.sum() > 1 else ""
        raise DataError(f"Row {frame.index[wrong.argmax()]}: {reason}.{others}")
