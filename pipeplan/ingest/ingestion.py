"""Read every source, check its rows, and store each group's records as snapshots."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cache, partial

import numpy as np
import pandas as pd
from sqlalchemy import Double

from pipeplan.config import Config
from pipeplan.config.root import PLAUSIBLE_YEARS
from pipeplan.db import input_tables
from pipeplan.db.connection import Database
from pipeplan.errors import ParameterError
from pipeplan.ingest.attributes import (
    check_mapped_attributes,
    further_columns,
    further_readings,
    near_miss_warnings,
)
from pipeplan.ingest.extract.sources import TIME_SERIES
from pipeplan.ingest.extract.whole_table import read_whole_table
from pipeplan.ingest.places.locator import Locator, take_places
from pipeplan.ingest.store.partitions import Partition, assemble, snapshots_of, without_empty_columns
from pipeplan.ingest.store.snapshot_store import DatabaseSnapshotStore, SnapshotStore
from pipeplan.ingest.store.snapshots import digest_of
from pipeplan.ingest.timeseries.incremental import TimeSeriesIngester
from pipeplan.ingest.validation import asset_history, data_warnings, duty_checks, log_coverage
from pipeplan.ingest.validation.asset_register import AssetRegister, check_assets, split
from pipeplan.ingest.validation.failure_counts import load_failure_counts
from pipeplan.ingest.validation.features import load_features
from pipeplan.ingest.validation.install_decades import place_install_dates
from pipeplan.ingest.validation.log_register import LOGS, list_logged_assets
from pipeplan.ingest.validation.row_validator import RowCounts, RowValidator, SourceCount
from pipeplan.ingest.validation.weather import WeatherDigests, check_weather
from pipeplan.ingest.validation.yearly_reports import keep_latest_reports
from pipeplan.progress import Progress, silent
from pipeplan.reading.reshaping import JoinedKeys
from pipeplan.records import Records
from pipeplan.tables import ASSET_HISTORY, DTYPES, FAILURE_RECORDS, GROUP_FAILURES, INPUT_TABLES

__all__ = ["IngestResult", "SourceCount", "ingest", "inspect_sources", "read_records"]


@dataclass(frozen=True)
class IngestResult:
    """What one reading of the sources gave: the partitions, row counts, warnings and rejected rows."""

    as_of: date
    observed_until: date  # exclusive, as in Records
    partitions: tuple[Partition, ...]  # by class and group
    counts: tuple[SourceCount, ...]
    warnings: tuple[str, ...]
    rejected: pd.DataFrame  # source, origin, row, reason, values
    group_failures: int = 0  # of the loaded failures, those that name a group but no asset
    place_snapshots: tuple[str, ...] = ()  # of the assets' shapes and the failures' places
    failure_statuses: dict[str, int] = field(default_factory=dict)  # counts of current_failure_places.status


def ingest(
    config: Config, database: Database, as_of: date, progress: Progress = silent, live: bool = False
) -> IngestResult:
    """Read and check the sources, and store the records as snapshots in the database.

    No reader of the database sees snapshots: the plain input tables wait for `mirror.mirror_inputs`. A
    `live` run also takes the assets, failures and work that are dated `as_of`, which is then today.
    """
    _offer_attribute_columns(config, database)
    store = DatabaseSnapshotStore(database)
    ingested = _Ingester(config, as_of, store, progress, live).run()
    store.save()
    return replace(ingested, warnings=(*ingested.warnings, *_mixed_table_warnings(config, database)))


def inspect_sources(
    config: Config, as_of: date, progress: Progress = silent, live: bool = False
) -> IngestResult:
    """Read and check the sources as a run would, but write nothing."""
    return _Ingester(config, as_of, SnapshotStore(), progress, live).run()


def read_records(config: Config, as_of: date, progress: Progress = silent) -> Records:
    """Return the checked records of all classes, and write nothing."""
    store = SnapshotStore()
    ingested = _Ingester(config, as_of, store, progress).run()
    return assemble(
        store.contents, snapshots_of(ingested.partitions, INPUT_TABLES), as_of, ingested.observed_until
    )


class _Ingester:
    """One pass over all input tables; the assets come first, since the others are checked against them."""

    def __init__(
        self, config: Config, as_of: date, store: SnapshotStore, progress: Progress, live: bool = False
    ) -> None:
        if as_of.year not in PLAUSIBLE_YEARS:
            raise ParameterError(f"Records cannot be read as of {as_of}: the year is out of range.")
        self.config, self.as_of, self.store, self.progress = config, as_of, store, progress
        last_complete = min(config.observed_until or as_of, as_of - timedelta(days=1))
        self.observed_until = last_complete + timedelta(days=1)
        self.events_before = as_of + timedelta(days=live)
        self.row_counts: dict[str, RowCounts] = {}
        self.warnings: list[str] = []
        self.joined_keys, self.group_failures = JoinedKeys(), 0
        self.snapshots: dict[tuple[str, str], dict[str, tuple[str, ...]]] = defaultdict(dict)
        self.locator = Locator(config, store)
        self.read_weather = cache(partial(self._read, "weather"))  # the assets may need its stations first

    def run(self) -> IngestResult:
        check_mapped_attributes(self.config)
        register = self._read_register()
        counts = self._ingest_failure_counts(register)
        self._ingest_features(register)
        failures = self._ingest_failures(register)
        work = self._ingest_work(register)
        self._ingest_findings(register)
        histories = (counts, "period_start"), (failures, "failed_on"), (work, "done_on")
        self.warnings += place_install_dates(register, histories, self.as_of)
        self._store_by_group(
            register, "assets", register.assets.assign(asset=np.arange(len(register.assets)))
        )
        self._ingest_time_series(register)
        partitions = tuple(self._partitions(register, self._ingest_weather(register)))
        filled = {(partition.asset_class, table) for partition in partitions for table in partition.snapshots}
        warnings = (
            *near_miss_warnings(self.config),
            *data_warnings.class_warnings(self.config, register, filled),
            *duty_checks.duty_warnings(self.config, register.assets),
            *duty_checks.action_warnings(self.config, work, self.row_counts["maintenance"]),
            *self.warnings,
            *data_warnings.reading_warnings(self.row_counts),
            *data_warnings.hold_and_pin_warnings(self.row_counts),
        )
        rows = tuple(self.row_counts[table].count(table) for table in INPUT_TABLES)
        return IngestResult(
            self.as_of,
            self.observed_until,
            partitions,
            rows,
            warnings,
            self._rejected(),
            self.group_failures,
            tuple(self.locator.snapshots),
            self.locator.failure_statuses,
        )

    def _read(self, table: str) -> RowValidator:
        self._announce(table)
        validator = read_whole_table(self.config, table, self.joined_keys)
        self.row_counts[table] = validator.counts
        return validator

    def _announce(self, table: str) -> None:
        if getattr(self.config.sources, table) or table in ("assets", "failures"):
            self.progress(f"Reading {table}")

    def _store_by_group(self, register: AssetRegister, table: str, rows: pd.DataFrame) -> None:
        for group, digest in register.store_by_group(self.store, table, rows):
            self.snapshots[group][table] = (digest,)

    def _read_register(self) -> AssetRegister:
        validator, source = self._read("assets"), self.config.sources.assets
        if source and source.report_year:
            keep_latest_reports(validator, self.config, self.as_of)
        if source and source.from_log:
            logs = (read_whole_table(self.config, table, self.joined_keys) for table in LOGS)
            list_logged_assets(validator, source, logs)
        self.locator.measure(validator, self.read_weather, self.as_of)
        register = check_assets(validator, self.config, self.events_before)
        self.locator.keep_loaded(validator)
        return register

    def _ingest_failure_counts(self, register: AssetRegister) -> pd.DataFrame:
        counts = load_failure_counts(self._read("failure_counts"), register.assets, self.config, self.as_of)
        self._store_by_group(register, "failure_counts", counts)
        return counts

    def _ingest_features(self, register: AssetRegister) -> None:
        rows = load_features(self._read("features"), register.assets, self.events_before, self.config.today())
        self._store_by_group(register, "features", rows)

    def _ingest_failures(self, register: AssetRegister) -> pd.DataFrame:
        """Ingest the failures, settle each asset's observed_from by them, and return those of assets."""
        assets, validator = register.assets, self._read("failures")
        self.locator.attach(validator, assets, self.events_before)
        asset_history.check_failures(validator, assets, self.config, self.events_before)
        self.warnings += self.locator.finish(validator)
        failures = validator.load()
        if (failures["failed_on"] >= pd.Timestamp(self.observed_until)).any():
            self.observed_until = self.events_before
        start = self.config.observed_from
        if start is None:
            start, late = log_coverage.late_start(assets, failures, self.observed_until)
        else:
            late = log_coverage.early_start_warning(assets, failures, start, self.observed_until)
        if start is not None:
            assets["observed_from"] = assets["observed_from"].fillna(pd.Timestamp(start))
        stale = log_coverage.stale_log_warning(failures["failed_on"], self.observed_until)
        self.warnings += filter(None, (late, log_coverage.gap_warning(failures["failed_on"]), stale))
        has_others = any(self.row_counts[table].loaded for table in ("failure_counts", "features"))
        # Duties and limits on readings need no failures, so a project of those need have no log.
        has_others |= not self.config.sources.failures and bool(
            self.config.duties or further_readings(self.config)
        )
        if len(assets) and failures.empty and not has_others:
            with_prior = [bool(self.config.classes[name].prior) for name in assets["asset_class"].unique()]
            effect = "no failure rate can be fitted" + (" for a class without a prior" * any(with_prior))
            effect = "the rates rest on the priors" if all(with_prior) else effect
            self.warnings.append(f"The failure log has no usable rows, so {effect}.")
        of_groups = failures["asset_id"].isna()
        self._store_group_failures(register, failures[of_groups])
        self._store_by_group(register, "failures", failures[~of_groups])
        return failures[~of_groups]

    def _store_group_failures(self, register: AssetRegister, rows: pd.DataFrame) -> None:
        self.group_failures = len(rows)
        groups = {name: register.assets[name].array.take(rows["asset"]) for name in ("asset_class", "group")}
        for group, digest in register.store_by_group(self.store, "failures", rows.assign(**groups)):
            self.snapshots[group][GROUP_FAILURES] = (digest,)

    def _ingest_work(self, register: AssetRegister) -> pd.DataFrame:
        """Ingest the maintenance, holds and pins, and return the maintenance."""
        validators = {table: self._read(table) for table in ("maintenance", "holds", "pins")}
        asset_history.check_maintenance(
            validators["maintenance"], register.assets, self.events_before, self.config.today()
        )
        asset_history.check_holds(validators["holds"], register.assets)
        asset_history.check_pins(validators["pins"], register.assets)
        loaded = {table: validator.load() for table, validator in validators.items()}
        for table, rows in loaded.items():
            self._store_by_group(register, table, rows)
        return loaded["maintenance"]

    def _ingest_findings(self, register: AssetRegister) -> None:
        rows = duty_checks.load_findings(
            self._read("findings"), register.assets, self.config, self.events_before
        )
        self._store_by_group(register, "findings", rows)

    def _ingest_time_series(self, register: AssetRegister) -> None:
        last_days = {}
        for table in TIME_SERIES:
            self._announce(table)
            series = TimeSeriesIngester(self.config, table, self.as_of, self.store, self.progress).run(
                register, self.joined_keys
            )
            self.row_counts[table], last_days[table] = series.counts, series.last_day
            for group, digests in series.snapshots.items():
                self.snapshots[group][table] = tuple(digests)
        self.warnings += data_warnings.stale_series_warnings(last_days, self.as_of)

    def _ingest_weather(self, register: AssetRegister) -> pd.DataFrame:
        validator = self.read_weather()
        take_places(validator)
        check_weather(validator, register.assets["zone"].dropna().unique(), self.config, self.as_of)
        weather = validator.load()
        self.warnings += data_warnings.weather_warnings(self.config, register.assets, weather, self.as_of)
        return weather

    def _partitions(self, register: AssetRegister, weather: pd.DataFrame) -> Iterator[Partition]:
        """Yield the partitions. All share the weather's yearly snapshots, and read their own zones there."""
        years = tuple(
            self.store.put("weather", without_empty_columns("weather", rows), str(year))
            for year, rows in split(weather, weather["date"].dt.year.to_numpy())
        )
        weather_digests = WeatherDigests(weather, self.as_of)
        for key, members in split(register.assets[["zone"]], register.group_of):
            snapshots = self.snapshots[register.groups[key]]
            digests = {table: digest_of(snapshots.get(table, ())) for table in ("assets", *ASSET_HISTORY)}
            digests["failures"] = digest_of(
                [d for table in FAILURE_RECORDS for d in snapshots.get(table, ())]
            )
            yield Partition(
                *register.groups[key],
                assets=len(members),
                as_of=self.as_of,
                observed_until=self.observed_until,
                digests=digests | weather_digests.of(members["zone"].dropna().unique()),
                snapshots=snapshots | {"weather": years},
            )

    def _rejected(self) -> pd.DataFrame:
        rejected = {table: self.row_counts[table].rejected() for table in INPUT_TABLES}
        frames = [rows.sort_values(["origin", "row"]) if len(rows) else rows for rows in rejected.values()]
        sources = pd.array(list(rejected), dtype=DTYPES["text"]).repeat([len(rows) for rows in frames])
        rows = pd.concat(frames, ignore_index=True)
        rows.insert(0, "source", sources)
        return rows


def _offer_attribute_columns(config: Config, database: Database) -> None:
    """Add the attributes that the config names to our own `assets`, for the operator's programs to fill.

    Our own `readings` likewise gets a column for each reading with a limit.
    """
    if config.sources.readings is None and (readings := further_readings(config)):
        with database.transaction() as connection:
            for name in readings:
                input_tables.add_input_column(connection, "readings", name, Double())
    if config.sources.assets is None and (names := further_columns(config, "assets")):
        with database.transaction() as connection:
            if not input_tables.is_adopted(connection, "assets"):
                present = input_tables.asset_column_names(connection)
                input_tables.add_attributes(
                    connection, {name: False for name in names if name.lower() not in present}
                )


def _mixed_table_warnings(config: Config, database: Database) -> Iterator[str]:
    with database.connect() as connection:
        for table in INPUT_TABLES:
            if getattr(config.sources, table) and (count := input_tables.count_own_rows(connection, table)):
                yield (
                    f"{count:,} of the rows in the table {table} did not come from sources.{table}. "
                    "They stay, but are not used: add them to the source, or remove it from the config."
                )
