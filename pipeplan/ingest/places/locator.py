"""Run the steps of ingestion that concern places. The gis extra is imported only where a step needs it."""

from collections.abc import Callable
from datetime import date

import numpy as np
import pandas as pd

from pipeplan.config import Config
from pipeplan.config.place import ATTACH_WITHIN_M, Place
from pipeplan.db.place_tables import ASSET_SHAPES, FAILURE_PLACES
from pipeplan.errors import DataError
from pipeplan.ingest.attributes import group_columns
from pipeplan.ingest.places.asset_places import assign_stations, measure_assets
from pipeplan.ingest.places.cache import PlaceCache
from pipeplan.ingest.store.snapshot_store import SnapshotStore
from pipeplan.ingest.validation.row_validator import ORIGIN, RowValidator
from pipeplan.reading.extras import require_gis
from pipeplan.reading.parsing.places import PLACE_COLUMNS, PLACE_CRS
from pipeplan.tables import DTYPES


class Locator:
    """Takes the places out of the assets, failures and weather, and puts in what follows from them."""

    def __init__(self, config: Config, store: SnapshotStore) -> None:
        self._config, self._store, self._cache = config, store, PlaceCache(store)
        self._shapes: pd.DataFrame | None = None  # by `_row_keys`; after `keep_loaded`, by asset
        self._report: pd.DataFrame | None = None
        self._within_m = self._place("failures").within_m or ATTACH_WITHIN_M
        self.snapshots: list[str] = []  # the rows of the tables behind the views of places
        self.failure_statuses: dict[str, int] = {}

    def measure(self, assets: RowValidator, weather: Callable[[], RowValidator], as_of: date) -> None:
        """Before the assets' checks: fill in the lengths and zones that their shapes give."""
        places = take_places(assets)
        if PLACE_CRS not in places or places.empty:
            return
        shapes = measure_assets(assets, places, self._cache)
        if self._config.sources.weather:
            assign_stations(assets, shapes, weather().rows, self._place("weather"), as_of)
        self._shapes = shapes.set_axis(_row_keys(assets.rows))

    def keep_loaded(self, assets: RowValidator) -> None:
        """After the assets' checks: keep the shapes of those that were loaded."""
        if self._shapes is not None:
            self._shapes = self._shapes.loc[_row_keys(assets.rows)].reset_index(drop=True)
            rows = self._shapes.assign(asset_id=assets.rows["asset_id"]).dropna(subset="shape_wkt")
            self.snapshots.append(self._store.put(ASSET_SHAPES, rows))

    def attach(self, failures: RowValidator, assets: pd.DataFrame, as_of: date) -> None:
        """Before the failures' checks: give an asset to each that has only a place."""
        if PLACE_CRS not in failures.rows or self._shapes is None or assets.empty:
            self._refuse_places_alone(failures, assets)
            return
        require_gis("sources.failures has places, and using them")
        from pipeplan.ingest.places.failure_places import attach_failures

        failures.cut_off_at("failed_on", as_of, self._config.today())
        report = attach_failures(failures, assets, self._shapes, self._config, self._within_m, self._cache)
        self._report = report

    def finish(self, failures: RowValidator) -> list[str]:
        """After the failures' checks: store where they lie, and return the warnings."""
        take_places(failures)
        self._cache.finish()
        if self._report is None:
            return []
        from pipeplan.ingest.places.failure_places import attachment_warnings

        is_loaded = np.isin(_row_keys(self._report), _row_keys(failures.rows))
        report = self._report[is_loaded | self._report["asset_id"].isna()]
        origins = pd.array(list(failures.origins), dtype=DTYPES["text"]).take(report[ORIGIN].to_numpy())
        rows = report.drop(columns=ORIGIN).rename(columns={"row": "row_number"}).assign(origin=origins)
        self.snapshots.append(self._store.put(FAILURE_PLACES, rows))
        self.failure_statuses = {status: int(n) for status, n in rows["status"].value_counts().items()}
        return list(attachment_warnings(report, self._shapes, self._within_m))

    def _place(self, table: str) -> Place:
        source = getattr(self._config.sources, table)
        return source.place if source else Place()

    def _refuse_places_alone(self, failures: RowValidator, assets: pd.DataFrame) -> None:
        """Reject the failures that have only a place, while the assets have none to match it with."""
        if PLACE_CRS not in take_places(failures):
            return
        ownerless = failures.rows.filter(["asset_id", *group_columns(self._config)]).isna().all(axis=1)
        if len(assets) and len(ownerless) and ownerless.all():
            raise DataError(
                "The failures have places but no asset_id, and the assets have no shapes to attach them to. "
                "Read the assets from a GIS file or set place in sources.assets, or map asset_id."
            )
        failures.reject(ownerless, "asset_id is empty, and the assets have no shapes to attach it to")


def take_places(validator: RowValidator) -> pd.DataFrame:
    """Remove the PLACE_COLUMNS from a table's rows, and return them."""
    places = validator.rows.filter(PLACE_COLUMNS)
    if len(places.columns):
        validator.rows = validator.rows.drop(columns=places.columns)
    if names := [name for name in PLACE_COLUMNS if name in validator.withdrawn]:
        validator.withdrawn = validator.withdrawn.drop(columns=names)
    return places


def _row_keys(rows: pd.DataFrame) -> np.ndarray:
    """Identify each row by its file and its number there."""
    return (rows[ORIGIN].to_numpy(np.int64) << 40) + rows["row"].to_numpy(np.int64)
