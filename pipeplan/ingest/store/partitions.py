"""Describe a partition, which is one group of a class's assets, and load its records from snapshots."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache, lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeplan.db.connection import Database
from pipeplan.db.snapshots import read_snapshots
from pipeplan.ingest.store.snapshots import arrow_text, decode, decode_table, to_frame
from pipeplan.records import Records, complete_group_failures
from pipeplan.tables import ASSET_HISTORY, DTYPES, FAILURE_RECORDS, GROUP_FAILURES, INPUT_TABLES


@dataclass(frozen=True)
class Partition:
    """One group of a class's assets, with the snapshots of its records. Stored as JSON under these names."""

    asset_class: str
    group: str
    assets: int
    as_of: date
    observed_until: date  # exclusive, as in Records
    digests: dict[str, str]  # by table; "failures" covers FAILURE_RECORDS, "climate" complete months' weather
    snapshots: dict[str, tuple[str, ...]]  # by table, oldest period first


def load_records(
    database: Database,
    partitions: Sequence[Partition],
    tables: Collection[str] | None = None,
    share_weather: bool = False,
) -> Records:
    """Load the records of these partitions of one run.

    The assets always come; other tables that `tables` leaves out are empty. "failures" stands for all the
    FAILURE_RECORDS. With `share_weather`, groups get one and the same frame, which they must not change.
    """
    if tables is not None and "failures" in tables:
        tables = {*tables, *FAILURE_RECORDS}
    wanted = snapshots_of(partitions, INPUT_TABLES if tables is None else {"assets", *tables})
    with database.connect() as connection:
        contents = read_snapshots(connection, (digest for digests in wanted.values() for digest in digests))
    return assemble(contents, wanted, partitions[0].as_of, partitions[0].observed_until, share_weather)


def snapshots_of(partitions: Sequence[Partition], tables: Collection[str]) -> dict[str, list[str]]:
    """List by table the digests of these partitions' snapshots, each once. `failures` brings its groups'."""
    tables = [*tables, GROUP_FAILURES] if "failures" in tables else tables
    return {
        table: list(
            dict.fromkeys(digest for partition in partitions for digest in partition.snapshots.get(table, ()))
        )
        for table in tables
    }


def assemble(
    contents: Mapping[str, bytes],
    snapshots: Mapping[str, Sequence[str]],
    as_of: date,
    observed_until: date,
    share_weather: bool = False,
) -> Records:
    """Decode snapshots into Records."""
    assets = with_all_columns("assets", decode(contents, snapshots.get("assets", ())))
    if "group" not in assets:
        assets["group"] = pd.Series(dtype=DTYPES["category"])
    if len(snapshots["assets"]) > 1:
        assets = assets.sort_values("asset_id", ignore_index=True)
    history = {
        table: _history(table, decode_table(contents, snapshots[table]), assets["asset_id"])
        if snapshots.get(table)
        else _no_rows(table).copy()
        for table in ASSET_HISTORY
    }
    named = snapshots.get(GROUP_FAILURES)
    history[GROUP_FAILURES] = (
        complete_group_failures(decode(contents, named), assets) if named else _no_rows(GROUP_FAILURES).copy()
    )
    weather = _weather_of(assets["zone"], contents, tuple(snapshots.get("weather", ())), share_weather)
    return Records(as_of, observed_until, assets, weather=weather, **history)


def _weather_of(
    zones: pd.Series, contents: Mapping[str, bytes], digests: tuple[str, ...], shared: bool
) -> pd.DataFrame:
    """Return the weather of these zones, sorted by zone and date. A `shared` frame may hold other zones."""
    weather, recorded = _all_weather(tuple(contents.get(name) for name in digests))
    wanted = recorded[positions(recorded, zones.dropna().drop_duplicates()) >= 0]
    # Assets with no zone are given the only one there is, so a lone zone must come alone.
    if shared and (len(wanted) > 1 or len(wanted) == len(recorded)):
        return weather
    return weather[positions(weather["zone"], wanted) >= 0].reset_index(drop=True)


@lru_cache(maxsize=2)  # a run's weather, and none
def _all_weather(contents: tuple[bytes | None, ...]) -> tuple[pd.DataFrame, pd.Series]:
    """Decode the weather that every group of a run reads, and list its zones."""
    found = {str(place): content for place, content in enumerate(contents) if content}
    weather = with_all_columns("weather", decode(found, map(str, range(len(contents)))))
    weather = weather.sort_values(["zone", "date"], ignore_index=True)
    return weather, weather["zone"].drop_duplicates()


@cache
def _no_rows(table: str) -> pd.DataFrame:
    """A history table with no rows. Most groups have several, and a copy is much quicker than a new frame."""
    if table == GROUP_FAILURES:
        return complete_group_failures(None, pd.DataFrame())
    return _with_positions(table, pd.DataFrame(), np.empty(0))


def with_all_columns(table: str, frame: pd.DataFrame) -> pd.DataFrame:
    """Return a frame with all declared columns in their order, and then its others by name."""
    declared = {column.name: DTYPES[column.type] for column in INPUT_TABLES[table]}
    names = [*declared, *sorted(set(frame.columns) - declared.keys())]
    if names == frame.columns.tolist():
        return frame
    columns = {name: frame[name] if name in frame else _empty(declared[name], len(frame)) for name in names}
    return pd.DataFrame(columns, index=frame.index, copy=False)


def without_empty_columns(table: str, frame: pd.DataFrame) -> pd.DataFrame:
    """Drop the empty declared columns, which `with_all_columns` puts back and so need not be stored."""
    declared = {column.name for column in INPUT_TABLES.get(table, ())}
    empty = [name for name in frame if name in declared and frame[name].array.isna().all()]
    return frame.drop(columns=empty) if empty else frame


def positions(names: pd.Series, among: pd.Series) -> NDArray[np.int64]:
    """Return where each name is in `among`, or -1."""
    if names.empty:
        return np.empty(0, np.int64)
    found = pc.index_in(arrow_text(names), value_set=arrow_text(among), skip_nulls=True)
    return np.asarray(found.fill_null(-1), dtype=np.int64)


def _empty(dtype: str, length: int) -> pd.api.extensions.ExtensionArray | np.ndarray:
    if dtype == DTYPES["text"]:
        return pd.arrays.ArrowStringArray(pa.nulls(length, pa.large_string()))
    return np.full(length, None, dtype)


def _history(table: str, rows: pa.Table, asset_ids: pd.Series) -> pd.DataFrame:
    """Replace asset_id by the asset's position, and sort by it. A stable sort keeps the order of dates."""
    found = pc.index_in(
        rows["asset_id"].cast(pa.large_string()), value_set=arrow_text(asset_ids), skip_nulls=True
    )
    asset = np.asarray(found.fill_null(-1))
    # Ten million flows take gigabytes if their ids are copied, or all their columns at once.
    rows = rows.drop_columns("asset_id")
    if (np.diff(asset) < 0).any():
        order = np.argsort(asset, kind="stable")
        asset = asset[order]
        for place, name in enumerate(rows.column_names):
            rows = rows.set_column(place, name, rows[name].take(order))
    return _with_positions(table, to_frame(rows), asset)


def _with_positions(table: str, rows: pd.DataFrame, asset: np.ndarray) -> pd.DataFrame:
    rows = with_all_columns(table, rows)
    del rows["asset_id"]
    rows.insert(0, "asset", asset.astype(np.int64))
    return rows
