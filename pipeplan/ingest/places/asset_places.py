"""Give the assets what their shapes tell: lengths, and the nearest weather station."""

from datetime import date

import numpy as np
import pandas as pd

from pipeplan.config.place import Place
from pipeplan.ingest.places.cache import Computed, PlaceCache
from pipeplan.ingest.places.plain_shapes import measured_plain_shapes
from pipeplan.ingest.validation.row_validator import RowValidator
from pipeplan.reading.extras import has_gis, require_gis
from pipeplan.reading.parsing.places import PLACE_CRS
from pipeplan.tables import DTYPES

# A length that was surveyed or rounded differs from the drawing's by less than this factor.
_LIKE_LENGTH = 1.1
_FAR_STATION_M = 100_000


def measure_assets(validator: RowValidator, places: pd.DataFrame, cache: PlaceCache) -> pd.DataFrame:
    """Return the rows' `measured_shapes`, and fill in each length that the source leaves empty."""
    shapes, warnings = _measured(places, cache)
    rows = validator.rows
    ratios = (rows["length_m"] / shapes["shape_length_m"]).dropna()
    if len(ratios) and not 1 / _LIKE_LENGTH < ratios.median() < _LIKE_LENGTH:
        warnings = [
            *warnings,
            f"assets: length_m is typically {ratios.median():.3g} times the length of the shape on the "
            "ground, and is what the plan uses. If it is in feet or from a Web Mercator map, set its units, "
            "or take it out of columns so that the shapes give the lengths.",
        ]
    rows["length_m"] = rows["length_m"].fillna(shapes["shape_length_m"])
    if shapeless := int(shapes["shape_wkt"].isna().sum()):
        warnings = [
            *warnings,
            f"assets: {shapeless:,} of {len(rows):,} rows have no shape, such as "
            f"{rows['asset_id'][shapes['shape_wkt'].isna()].iloc[0]!r}, so no failure is attached to them "
            "by its place.",
        ]
    validator.counts.warnings += warnings
    no_station = pd.Series(index=shapes.index, dtype=DTYPES["category"])
    return shapes.assign(station=no_station, station_distance_m=np.nan)


def _measured(places: pd.DataFrame, cache: PlaceCache) -> Computed:
    if not has_gis() and (shapes := measured_plain_shapes(places)) is not None:
        return shapes, []
    require_gis("sources.assets has places other than plain points and lines in degrees, and using them")
    from pipeplan.ingest.places.geometry import measured_shapes

    return cache.get(lambda: measured_shapes(places, "assets"), "assets", places)


def assign_stations(
    validator: RowValidator, shapes: pd.DataFrame, weather: pd.DataFrame, place: Place, as_of: date
) -> None:
    """Give each row with a shape and no zone its nearest station, as `zone` and in `shapes`."""
    zoneless = validator.rows["zone"].isna() & shapes["longitude"].notna()
    if not zoneless.any() or not (place.stations or PLACE_CRS in weather):
        return
    require_gis("Finding each asset's nearest weather station")
    from pipeplan.ingest.places.stations import nearest_stations, usable_stations

    stations, warnings = usable_stations(weather[weather["date"] < pd.Timestamp(as_of)], place.stations)
    validator.counts.warnings += warnings
    if stations.empty:
        return
    nearest = nearest_stations(shapes[zoneless], stations)
    far = nearest["station_distance_m"] > (place.within_m or _FAR_STATION_M)
    if far.any():
        validator.counts.warnings.append(
            f"assets: {far.sum():,} lie more than {(place.within_m or _FAR_STATION_M) / 1000:,g} km from any "
            f"weather station, and up to {nearest['station_distance_m'].max() / 1000:,.0f} km. "
            + ("They get no weather." if place.within_m else "They get the nearest one's weather.")
        )
    nearest = nearest[~far] if place.within_m else nearest
    for name in nearest:
        shapes[name] = nearest[name]
    validator.rows["zone"] = validator.rows["zone"].fillna(shapes["station"])
