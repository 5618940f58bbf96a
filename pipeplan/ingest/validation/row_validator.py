"""Filter, reject and sort a table's rows, and count every row that is removed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from pipeplan.arrays import Bools
from pipeplan.ingest.spelling import as_text
from pipeplan.ingest.store.partitions import with_all_columns
from pipeplan.ingest.store.snapshots import arrow_text
from pipeplan.reading.parsing.filters import FilterMatches
from pipeplan.tables import DTYPES, INPUT_TABLES

# Beside each row's number: the position of its origin, where a later file has a higher one.
ORIGIN = "\0origin"
_PLACE = ["row", ORIGIN]
_REJECTED_DTYPES = {
    "origin": DTYPES["text"],
    "row": "int64",
    "reason": DTYPES["text"],
    "values": DTYPES["text"],
}
_NONE_REJECTED = pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in _REJECTED_DTYPES.items()})


@dataclass(frozen=True)
class SourceCount:
    """How many rows of one input table were read, loaded, filtered and rejected."""

    source: str
    read: int
    loaded: int
    filtered: int
    rejected: int


@dataclass
class RowCounts:
    """The running counts of one table's rows, with its rejected rows and warnings."""

    read: int = 0
    loaded: int = 0
    filtered: int = 0
    rejections: list[pd.DataFrame] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    filter_matches: FilterMatches = field(default_factory=dict)

    def rejected(self) -> pd.DataFrame:
        """Return the rejected rows, with the columns origin, row, reason and values."""
        frames = [
            frame[list(_REJECTED_DTYPES)].astype(_REJECTED_DTYPES) for frame in self.rejections if len(frame)
        ]
        if not frames:
            return _NONE_REJECTED.copy()
        return pd.concat(frames, ignore_index=True)

    def count(self, source: str) -> SourceCount:
        return SourceCount(source, self.read, self.loaded, self.filtered, sum(map(len, self.rejections)))


class RowValidator:
    """One table's rows on their way through the checks. None leaves without being counted."""

    def __init__(
        self, table: str, frames: Sequence[pd.DataFrame], origins: Sequence[str], counts: RowCounts
    ) -> None:
        self.table, self.origins, self.counts = table, origins, counts
        self.rows = with_all_columns(table, _stack(frames))
        self.withdrawn = self.rows.iloc[:0].copy()  # rows that `keep` or `drop` filtered out of later files

    def filter(self, chosen: Bools | pd.Series) -> None:
        """Remove rows that are left out on purpose."""
        if chosen.any():
            self.counts.filtered += len(self._remove(chosen))

    def reject(self, chosen: Bools | pd.Series, reason: str) -> None:
        """Remove rows that look like mistakes, and record the reason."""
        if chosen.any():
            rows = self._remove(chosen)
            origins = pd.array(list(self.origins), dtype=DTYPES["text"]).take(rows[ORIGIN].to_numpy())
            described = {"origin": origins, "row": rows["row"].to_numpy(), "values": _describe(rows)}
            self.counts.rejections.append(pd.DataFrame(described).assign(reason=reason))

    def cut_off_at(self, dated_by: str, as_of: date, today: date) -> None:
        """Reject the rows dated after today, and filter those from `as_of` on.

        This comes before every other check, so that later rows have no say in any.
        """
        tomorrow = pd.Timestamp(today) + pd.Timedelta(days=1)
        self.reject(self.rows[dated_by] >= tomorrow, f"{dated_by} is in the future")
        self.filter(self.rows[dated_by] >= pd.Timestamp(as_of))
        if len(self.withdrawn):
            self.withdrawn = self.withdrawn[~(self.withdrawn[dated_by] >= pd.Timestamp(as_of))]

    def supersede(self, key: Sequence[str], among: pd.Series | None = None) -> None:
        """Filter the rows, of those `among`, whose key a later file has too."""
        if len(self.origins) < 2 or self.rows.empty:
            return
        places = _stack([rows[[*key, ORIGIN]] for rows in (self.rows, self.withdrawn)])
        newest = places.groupby(list(key), dropna=False, sort=False)[ORIGIN].transform("max")
        is_older = self.rows[ORIGIN].to_numpy() < newest.to_numpy()[: len(self.rows)]
        self.filter(is_older if among is None else is_older & among.to_numpy())

    def reject_out_of_range(self) -> None:
        """Reject the rows with a number that its column's declaration does not allow.

        The reader has emptied such cells already, wherever a row can do without them.
        """
        for column in INPUT_TABLES[self.table]:
            name = column.name
            if column.non_negative:
                self.reject(self.rows[name].to_numpy() < 0, f"{name} is negative")
            if column.whole:
                self.reject(self.rows[name].to_numpy() % 1 > 0, f"{name} is not a whole number")
            if column.limits:
                lowest, highest = column.limits
                self.reject(
                    (self.rows[name] < lowest) | (self.rows[name] > highest),
                    f"{name} is impossible, outside {lowest} to {highest}; "
                    "check its source's units and missing",
                )

    def sort(self, key: Sequence[str]) -> None:
        """Sort by the key; rows that share it come fullest first, then by value, never by their place."""
        if len(self.rows) < 2:
            return
        self._take(_order(self.rows, key))
        tied = np.flatnonzero(self.shares(key))
        if len(tied):
            rows = self.rows.iloc[tied]
            values = [name for name in rows if name not in (*key, *_PLACE)]
            emptiness = rows[values].isna().sum(axis=1)
            order = np.arange(len(self.rows))
            order[tied] = tied[_order(rows.assign(**{ORIGIN: emptiness}), [*key, ORIGIN, *values])]
            self._take(order)

    def shares(self, key: Sequence[str]) -> Bools:
        """Mark the sorted rows that have the same key as another."""
        repeats = self._repeats(key)
        return repeats | np.roll(repeats, -1)

    def reject_repeats(self, key: Sequence[str], reason: str) -> None:
        """Reject all but the first of the rows that share a key, which must be next to each other."""
        self.reject(self._repeats(key), reason)

    def value_columns(self) -> list[str]:
        return [name for name in self.rows if name not in _PLACE]

    def load(self) -> pd.DataFrame:
        """Count the remaining rows as loaded, and return them."""
        self.counts.loaded += len(self.rows)
        return self.rows.drop(columns=_PLACE)

    def _repeats(self, key: Sequence[str]) -> Bools:
        same = np.arange(len(self.rows)) > 0
        for name in key:
            if same.any():
                values = self.rows[name].array
                equal = pd.array(values[1:] == values[:-1], dtype="boolean").to_numpy(bool, na_value=False)
                missing = pd.isna(values)
                same[1:] &= equal | (missing[1:] & missing[:-1])
        return same

    def _remove(self, chosen: Bools | pd.Series) -> pd.DataFrame:
        mask = chosen.to_numpy(bool, na_value=False) if isinstance(chosen, pd.Series) else chosen
        removed = self.rows[mask]
        self._take(np.flatnonzero(~mask))
        return removed

    def _take(self, order: np.ndarray) -> None:
        self.rows = self.rows.take(order)
        self.rows.index = pd.RangeIndex(len(order))


def _order(rows: pd.DataFrame, key: Sequence[str]) -> np.ndarray:
    """Return the order that sorts the rows. Ranking text first is several times quicker than comparing it."""
    ranks = []
    for name in key:
        values = rows[name]
        if values.dtype.kind in "fiM":
            ranks.append(values.to_numpy())
        else:
            encoded = arrow_text(values).dictionary_encode(null_encoding="encode")
            ranks.append(pc.rank(encoded.dictionary).to_numpy()[encoded.indices.to_numpy()])
    return np.lexsort(ranks[::-1])


def _stack(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Concatenate chunks. An attribute that is text in any of them becomes text in all."""
    frames = [frame for frame in frames if len(frame)] or frames[:1]
    if not frames:
        return pd.DataFrame({name: pd.Series(dtype="int64") for name in _PLACE})
    if len(frames) == 1:
        return frames[0].reset_index(drop=True)
    text = {name for frame in frames for name in frame if frame[name].dtype.kind not in "fiM"}
    alike = [
        pd.DataFrame(
            {name: as_text(frame[name]) if name in text else frame[name] for name in frame}
            | {name: pd.Series(index=frame.index, dtype=DTYPES["text"]) for name in text - {*frame}},
            copy=False,
        )
        for frame in frames
    ]
    return pd.concat(alike, ignore_index=True)


def _describe(rows: pd.DataFrame) -> list[str]:
    """Write each row as a JSON object."""
    values = rows.drop(columns=[*_PLACE, "asset"], errors="ignore").dropna(axis=1, how="all")
    for name in values.select_dtypes("datetime"):
        values[name] = values[name].astype(DTYPES["text"]).str.removesuffix(" 00:00:00")
    return values.to_json(orient="records", lines=True, force_ascii=False).rstrip("\n").split("\n")
