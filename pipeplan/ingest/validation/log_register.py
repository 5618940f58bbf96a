"""Make an asset register from the logs, for an operator who exports none."""

from collections.abc import Iterable

import pandas as pd

from pipeplan.config.sources import Source
from pipeplan.ingest.validation.row_validator import RowValidator

# Besides the register's own source, these name assets.
LOGS = ("failures", "maintenance")


def list_logged_assets(validator: RowValidator, source: Source, logs: Iterable[RowValidator]) -> None:
    """Leave one row for each asset that the source names, and add those that only the other logs name."""
    validator.sort(["asset_id"])  # the fullest row first
    validator.filter(validator.rows["asset_id"].duplicated())
    validator.withdrawn = validator.withdrawn.iloc[:0]
    rows = validator.rows
    if rows.empty or "asset_id" in source.constants:
        return
    named = pd.concat([log.rows["asset_id"] for log in logs]).dropna().drop_duplicates()
    others = named[~named.isin(rows["asset_id"])]
    # All that is known of them is what holds for every asset.
    added = rows.iloc[[0] * len(others)].assign(asset_id=others.array)
    for name in {*validator.value_columns()} - {"asset_id", "asset_class", *source.constants}:
        added[name] = added[name].mask(added["asset_id"].notna())
    if len(others) and "asset_class" not in source.constants:
        validator.counts.warnings.append(
            f"assets: {len(others):,} ids, such as {others.min()!r}, are only in another log, which gives "
            "no class, so their records are rejected."
        )
    elif len(others):
        validator.rows = pd.concat([rows, added], ignore_index=True)
        validator.counts.read += len(others)
