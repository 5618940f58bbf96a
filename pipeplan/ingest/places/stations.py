"""Find the weather station that is nearest to each asset. Needs the gis extra."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pipeplan.arrays import Floats
from pipeplan.config.place import Station
from pipeplan.ingest.places.geometry import measured_shapes
from pipeplan.ingest.spelling import unified
from pipeplan.reading.parsing.places import PLACE_COLUMNS, PLACE_CRS
from pipeplan.tables import DTYPES

_EARTH_RADIUS_M = 6_371_008.8
# A station with less than this share of the best one's months would leave its assets without a climate.
_LEAST_COVERAGE = 0.5
_NAMES_SHOWN = 5


def usable_stations(weather: pd.DataFrame, stated: Mapping[str, Station]) -> tuple[pd.DataFrame, list[str]]:
    """Return the stations' longitude and latitude by zone, and warnings of those that are passed over.

    A station is where the config states, or else where its latest row says.
    """
    weather = weather.assign(zone=unified(weather["zone"], stated))
    stations = pd.DataFrame(
        [(station.longitude, station.latitude) for station in stated.values()],
        index=list(stated),
        columns=["longitude", "latitude"],
        dtype=float,
    )
    warnings: list[str] = []
    if PLACE_CRS in weather:
        given = weather.filter(PLACE_COLUMNS).drop(columns=PLACE_CRS).notna().any(axis=1)
        latest = weather[given].sort_values("date", kind="stable").drop_duplicates("zone", keep="last")
        found, warnings = measured_shapes(latest.filter(PLACE_COLUMNS), "weather")
        stations = stations.combine_first(found[stations.columns].set_axis(latest["zone"].tolist()).dropna())
    measured = weather[weather["temperature_c"].notna()] if weather["temperature_c"].count() else weather
    months = pd.Series(measured["date"].to_numpy().astype("datetime64[M]"), measured.index)
    covered = months.groupby(measured["zone"]).nunique().reindex(stations.index).fillna(0)
    is_usable = (covered > 0) & (covered >= _LEAST_COVERAGE * covered.max())
    for names, lack in (
        ({*weather["zone"].dropna().unique()} - {*stations.index}, "no place"),
        ({*stations.index[~is_usable]}, "under half as many months of records as the best one"),
    ):
        if names:
            warnings.append(
                f"weather: {len(names):,} of the stations have {lack}, and are no asset's nearest: "
                f"{', '.join(sorted(names)[:_NAMES_SHOWN])}{', …' * (len(names) > _NAMES_SHOWN)}."
            )
    return stations[is_usable].sort_index(), warnings


def nearest_stations(assets: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    """Return each asset's `station` and `station_distance_m`. Both frames have longitude and latitude."""
    from scipy.spatial import KDTree  # slow to import, and needed only with stations

    chord, nearest = KDTree(_on_sphere(stations)).query(_on_sphere(assets))
    return pd.DataFrame(
        {
            "station": pd.array(stations.index, dtype=DTYPES["category"]).take(nearest),
            "station_distance_m": np.round(2 * _EARTH_RADIUS_M * np.arcsin(np.minimum(chord / 2, 1))),
        },
        index=assets.index,
    )


def _on_sphere(places: pd.DataFrame) -> Floats:
    east, north = np.radians(places[["longitude", "latitude"]].to_numpy()).T
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
