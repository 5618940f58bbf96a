"""Check the rows that belong to an asset. Each check leaves its rows sorted by asset and date."""

from datetime import date

import numpy as np
import pandas as pd

from pipeplan.config import Config
from pipeplan.ingest.attributes import group_columns
from pipeplan.ingest.store.partitions import positions
from pipeplan.ingest.validation.group_failures import assign_to_groups
from pipeplan.ingest.validation.own_readings import reject_repeated_measurements, supersede_measurements
from pipeplan.ingest.validation.reused_ids import assign_to_predecessors
from pipeplan.ingest.validation.row_validator import RowValidator
from pipeplan.ingest.validation.visits import merge_visits
from pipeplan.reading.table import FAILED_AT

UNKNOWN_ASSET = "unknown asset: its asset_id is not among the loaded assets"


class AssetLookup:
    """Looks up each row's asset once, and follows it as rows are removed or change places."""

    def __init__(self, validator: RowValidator, assets: pd.DataFrame, dated_by: str | None = None) -> None:
        self._validator, self._assets = validator, assets
        validator.rows["asset"] = positions(validator.rows["asset_id"], assets["asset_id"])
        if dated_by:
            assign_to_predecessors(validator.rows, dated_by, assets)

    def dates(self, name: str) -> np.ndarray:
        """Return a date column of the register for each row; NaT for an unknown asset."""
        return np.append(self._assets[name].to_numpy(), np.datetime64("NaT", "ns"))[
            self._validator.rows["asset"]
        ]

    def reject_unknown(self) -> None:
        rows = self._validator.rows
        if (rows["asset"] < 0).any():
            self._validator.reject((rows["asset"] < 0) & rows["asset_id"].notna(), UNKNOWN_ASSET)

    def reject_outside_service(self, dated_by: str) -> None:
        validator = self._validator
        self.reject_unknown()
        validator.reject(
            validator.rows[dated_by] < self.dates("installed_on"),
            f"{dated_by} is before the asset's installed_on",
        )
        day_after = self.dates("retired_on") + np.timedelta64(1, "D")
        validator.reject(validator.rows[dated_by] >= day_after, f"{dated_by} is after the asset's retired_on")


def check_failures(validator: RowValidator, assets: pd.DataFrame, config: Config, as_of: date) -> None:
    """Check the failures. One that names only a group has no asset_id, and an `asset` of that group."""
    naming_groups = [name for name in group_columns(config) if name in validator.rows]
    for rows in (validator.rows, validator.withdrawn):
        for name in naming_groups:  # where there is an asset, the register says which group it is in
            rows[name] = rows[name].where(rows["asset_id"].isna()) if name in rows else None
    validator.cut_off_at("failed_on", as_of, config.today())
    validator.supersede(["failure_id"], among=validator.rows["failure_id"].notna())
    validator.supersede(["asset_id", "failed_on", *naming_groups], among=validator.rows["failure_id"].isna())
    lookup = AssetLookup(validator, assets, "failed_on")
    _filter_unobserved(validator, lookup, config)
    lookup.reject_outside_service("failed_on")
    assign_to_groups(validator, naming_groups, assets, config)
    validator.rows["kind"] = validator.rows["kind"].fillna("occurred")
    validator.reject_out_of_range()
    validator.sort(["asset", "failed_on"])
    ids = validator.rows["failure_id"]
    validator.reject(ids.notna() & ids.duplicated(), "duplicate failure_id; another row with it is used")
    validator.reject_repeats(
        validator.value_columns(),
        "duplicate: another row is the same in every mapped column; if both failures are real, "
        "give each a failure_id or a time of day",
    )
    validator.rows = validator.rows.drop(columns=FAILED_AT, errors="ignore")


def check_maintenance(validator: RowValidator, assets: pd.DataFrame, as_of: date, today: date) -> None:
    validator.cut_off_at("done_on", as_of, today)
    validator.supersede(["asset_id", "done_on", "action"])
    AssetLookup(validator, assets, "done_on").reject_outside_service("done_on")
    validator.reject_out_of_range()
    merge_visits(validator)


def check_holds(validator: RowValidator, assets: pd.DataFrame) -> None:
    validator.supersede(["asset_id"])
    AssetLookup(validator, assets).reject_unknown()
    validator.reject_out_of_range()
    _sort_and_reject_repeats(validator, "not_before", "reason")


def check_pins(validator: RowValidator, assets: pd.DataFrame) -> None:
    validator.supersede(["asset_id", "action"])
    AssetLookup(validator, assets).reject_unknown()
    validator.reject_out_of_range()
    _sort_and_reject_repeats(validator, "scheduled_on", "action")


def check_measurements(
    validator: RowValidator, assets: pd.DataFrame, as_of: date, today: date, overlapping: bool
) -> None:
    """Check flows or readings. If `overlapping`, a later file's row replaces an earlier one's."""
    validator.cut_off_at("measured_at", as_of, today)
    if overlapping:
        supersede_measurements(validator)
    AssetLookup(validator, assets, "measured_at").reject_outside_service("measured_at")
    validator.reject_out_of_range()
    reject_repeated_measurements(validator)


def _filter_unobserved(validator: RowValidator, lookup: AssetLookup, config: Config) -> None:
    if config.observed_until:
        validator.filter(validator.rows["failed_on"] > pd.Timestamp(config.observed_until))
    starts = pd.Series(lookup.dates("observed_from"))
    if config.observed_from:
        starts = starts.fillna(pd.Timestamp(config.observed_from))
    validator.filter(validator.rows["failed_on"] < starts)


def _sort_and_reject_repeats(validator: RowValidator, *names: str) -> None:
    validator.sort(["asset", *names])
    validator.reject_repeats(
        ["asset", *names], f"duplicate: another row has this asset_id and {' and '.join(names)}"
    )
