"""Flows and readings, which may be too many to hold at once or to read again each night.

Two kinds of memo spare the work. A piece of the source is typed once, and shelved in blocks by month.
A month is checked once for as long as its blocks, its assets and the cut-off date stay the same.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import reduce

import numpy as np
import pandas as pd
from pydantic import BaseModel

from pipeplan.config import Config
from pipeplan.ingest.gathering import admit
from pipeplan.ingest.history import check_measurements
from pipeplan.ingest.parts import positions, without_empty_columns
from pipeplan.ingest.register import Register, split
from pipeplan.ingest.shelf import Shelf, scratch_kind
from pipeplan.ingest.sieve import ORIGIN, Sieve, Tally
from pipeplan.ingest.snapshots import digest_of, frame_digest
from pipeplan.ingest.sources import Piece, pieces
from pipeplan.progress import Progress
from pipeplan.reading.filters import Sightings, merged
from pipeplan.version import VERSION

_ROWS_HELD = 1_000_000
_MATTERS_TO_A_CHECK = ["asset_id", "asset_class", "group", "installed_on", "retired_on"]


class _ReadPiece(BaseModel):
    origin: str
    read: int
    filtered: int
    rejected: str
    warnings: list[str]
    sightings: Sightings = {}
    asset_ids: str
    blocks: dict[str, list[str]]  # by month


class _CheckedMonth(BaseModel):
    loaded: int
    filtered: int
    rejected: str
    last_day: date | None
    snapshots: list[tuple[str, str, str]]  # class, group, digest


@dataclass(frozen=True)
class Series:
    tally: Tally
    snapshots: dict[tuple[str, str], list[str]]  # by class and group, oldest month first
    last_day: date | None


class SeriesIntake:
    def __init__(self, config: Config, table: str, as_of: date, shelf: Shelf, progress: Progress) -> None:
        self._config, self._table, self._as_of = config, table, as_of
        self._shelf, self._progress = shelf, progress
        self._today = config.today()
        self._memos = shelf.memos(table)
        self._used: list[str] = []

    def take(self, register: Register) -> Series:
        read = [self._read(piece) for piece in pieces(self._config, self._table, self._memos)]
        assets_digest = self._assets_digest(read, register)
        months = sorted({month for piece in read for month in piece.blocks})
        checked = [self._check(month, read, register, assets_digest) for month in months]
        steps: list[_ReadPiece | _CheckedMonth] = [*read, *checked]
        tally = Tally(
            read=sum(piece.read for piece in read),
            loaded=sum(month.loaded for month in checked),
            filtered=sum(step.filtered for step in steps),
            warnings=[warning for piece in read for warning in piece.warnings],
            sightings=reduce(merged, (piece.sightings for piece in read), Sightings()),
            rejections=[self._shelf.get([step.rejected for step in steps])],
        )
        if self._memos.keys() - set(self._used):
            self._shelf.forget_all_but(self._table, self._used)
        snapshots = defaultdict(list)
        for month in checked:
            for asset_class, group, digest in month.snapshots:
                snapshots[asset_class, group].append(digest)
        return Series(
            tally, snapshots, max(filter(None, (month.last_day for month in checked)), default=None)
        )

    def _read(self, piece: Piece) -> _ReadPiece:
        self._used.append(piece.key)
        if piece.key in self._memos:
            return _ReadPiece.model_validate_json(self._memos[piece.key])
        tally, blocks, ids = Tally(), defaultdict(list), pd.Series(dtype="string[pyarrow]")
        for rows in self._batches(piece, tally):
            ids = pd.concat([ids, rows["asset_id"]]).drop_duplicates()
            months = rows["measured_at"].to_numpy().astype("datetime64[M]")
            for month, block in split(rows, months.view(np.int64)):
                blocks[str(np.datetime64(month, "M"))].append(
                    self._scratch(without_empty_columns(self._table, block))
                )
        memo = _ReadPiece(
            origin=piece.origin,
            read=tally.read,
            filtered=tally.filtered,
            rejected=self._scratch(tally.rejected()),
            warnings=tally.warnings,
            sightings=tally.sightings,
            asset_ids=self._scratch(ids.to_frame("asset_id")),
            blocks=blocks,
        )
        digests = [memo.rejected, memo.asset_ids, *(block for month in blocks.values() for block in month)]
        self._shelf.remember(self._table, piece.key, memo.model_dump_json(), digests)
        return memo

    def _batches(self, piece: Piece, tally: Tally) -> Iterator[pd.DataFrame]:
        held: list[pd.DataFrame] = []
        for typed in piece.rows:
            if len(rows := admit(typed, tally)):
                held.append(rows)
            if sum(map(len, held)) >= _ROWS_HELD:
                yield pd.concat(held, ignore_index=True)
                held = []
                self._progress(f"Read {tally.read:,} rows of {piece.origin}")
        if held:
            yield pd.concat(held, ignore_index=True)

    def _assets_digest(self, read: Sequence[_ReadPiece], register: Register) -> str:
        """Of the measured assets alone: a change to any other leaves every month as it was checked."""
        if not read:
            return ""
        ids = self._shelf.get({piece.asset_ids for piece in read})["asset_id"]
        measured = positions(register.assets["asset_id"], ids) >= 0
        return frame_digest("measured", register.assets.loc[measured, _MATTERS_TO_A_CHECK])

    def _check(
        self, month: str, read: Sequence[_ReadPiece], register: Register, assets_digest: str
    ) -> _CheckedMonth:
        blocks = [(piece.origin, piece.blocks[month]) for piece in read if month in piece.blocks]
        # A cut-off counts only where it falls within the month.
        before, after = np.datetime64(month, "D") - 1, (np.datetime64(month) + 1).astype("datetime64[D]")
        cut_offs = [min(max(np.datetime64(day), before), after) for day in (self._as_of, self._today)]
        key = digest_of(VERSION, blocks, assets_digest, cut_offs)
        self._used.append(key)
        if key in self._memos:
            return _CheckedMonth.model_validate_json(self._memos[key])
        memo = self._check_anew(month, blocks, register)
        digests = [memo.rejected, *(digest for *_, digest in memo.snapshots)]
        self._shelf.remember(self._table, key, memo.model_dump_json(), digests)
        return memo

    def _check_anew(
        self, month: str, blocks: Sequence[tuple[str, list[str]]], register: Register
    ) -> _CheckedMonth:
        frames = [self._shelf.get(digests).assign(**{ORIGIN: at}) for at, (_, digests) in enumerate(blocks)]
        sieve = Sieve(self._table, frames, [origin for origin, _ in blocks], Tally())
        source = getattr(self._config.sources, self._table)
        check_measurements(sieve, register.assets, self._as_of, self._today, bool(source and source.file))
        rows = sieve.load()
        return _CheckedMonth(
            loaded=len(rows),
            filtered=sieve.tally.filtered,
            rejected=self._scratch(sieve.tally.rejected()),
            last_day=rows["measured_at"].max().date() if len(rows) else None,
            snapshots=[
                (*group, digest) for group, digest in register.shelve(self._shelf, self._table, rows, month)
            ],
        )

    def _scratch(self, frame: pd.DataFrame) -> str:
        return self._shelf.put(scratch_kind(self._table), frame)
