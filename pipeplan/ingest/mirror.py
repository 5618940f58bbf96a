"""Keep the plain input tables a copy of what a run loaded from its sources, by writing the differences."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pipeplan.config import Config
from pipeplan.db import input_tables, snapshots
from pipeplan.db.input_schema import MIRROR_KEY
from pipeplan.db.snapshots import SnapshotLabel
from pipeplan.ingest.ingestion import IngestResult
from pipeplan.ingest.store.partitions import snapshots_of, with_all_columns, without_empty_columns
from pipeplan.ingest.store.snapshots import decode
from pipeplan.tables import INPUT_TABLES


def mirror_inputs(connection: Connection, config: Config, ingested: IngestResult) -> None:
    """Update the input tables to match what this run loaded, in the caller's transaction.

    The operator's own rows stay.
    """
    sourced = [
        table for table in INPUT_TABLES if getattr(config.sources, table) and table not in config.not_copied
    ]
    wanted = {digest for digests in snapshots_of(ingested.partitions, sourced).values() for digest in digests}
    wanted.update(ingested.place_snapshots)
    old = snapshots.read_labels(connection, snapshots.mirrored_digests(connection))
    new = snapshots.read_labels(connection, wanted)
    for table in {*sourced, *(label.kind for label in (*old, *new))}:
        before, after = ({label for label in labels if label.kind == table} for labels in (old, new))
        _mirror_table(connection, table, before, after)
    snapshots.record_mirrored(connection, wanted)


def _mirror_table(
    connection: Connection, table: str, before: set[SnapshotLabel], after: set[SnapshotLabel]
) -> None:
    _apply(connection, table, before - after, after - before)
    if input_tables.count_mirrored_rows(connection, table) != sum(label.row_count for label in after):
        # Someone has removed rows of the copy, or added some under our keys.
        input_tables.delete_mirrored(connection, table)
        _apply(connection, table, (), after)


def _apply(
    connection: Connection, table: str, gone: Collection[SnapshotLabel], come: Collection[SnapshotLabel]
) -> None:
    ended = []
    for period in sorted({label.period for label in (*gone, *come)}):
        old, new = (
            _rows(connection, table, sorted(label.digest for label in labels if label.period == period))
            for labels in (gone, come)
        )
        ended += old[MIRROR_KEY][~old[MIRROR_KEY].isin(new[MIRROR_KEY])].tolist()
        added = new[~new[MIRROR_KEY].isin(old[MIRROR_KEY])] if len(old) else new
        if len(added):
            input_tables.insert_mirrored(connection, table, without_empty_columns(table, added))
    if ended:
        input_tables.delete_mirrored(connection, table, ended)


def _rows(connection: Connection, table: str, digests: Sequence[str]) -> pd.DataFrame:
    """Load the rows of these snapshots, each with a hash of its values as its mirror key."""
    rows = decode(snapshots.read_snapshots(connection, digests), digests)
    if table in INPUT_TABLES:
        rows = with_all_columns(table, rows.drop(columns="group", errors="ignore"))
    if table == "failures":
        rows = rows.drop(columns="asset_class", errors="ignore")  # of the failures that name only a group
    values = pd.util.hash_pandas_object(rows, index=False).to_numpy() if len(rows) else np.empty(0, np.uint64)
    if table == "failures":
        # Two of one day may differ only in their time, which is not stored.
        values = values + pd.Series(values).groupby(values).cumcount().to_numpy(np.uint64)
    # The names count too, so that a renamed attribute moves to its new column.
    names = pd.util.hash_array(np.array([" ".join(rows.columns)], dtype=object))
    rows[MIRROR_KEY] = (values ^ names).view(np.int64)
    return rows
