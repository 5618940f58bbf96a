"""A source's `place`: which of its columns say where each row lies, and in what coordinate system."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from pipeplan.config.section import Positive, Section

# How far a failure may lie from the asset that it is attached to, unless `within_m` is set.
ATTACH_WITHIN_M = 30.0
PLACED_TABLES = ("assets", "failures", "weather")


def _as_crs(given: Any) -> Any:
    """Take a bare number for an EPSG code."""
    return f"EPSG:{given}" if isinstance(given, int | str) and str(given).isdecimal() else given


class Station(Section):
    """A weather station's position, in degrees on WGS 84."""

    longitude: Annotated[float, Field(ge=-180, le=180)]
    latitude: Annotated[float, Field(ge=-90, le=90)]


class Place(Section):
    """The headers that hold a row's shape or coordinates. A GIS file's own shapes need none."""

    geometry: str | None = None  # WKT, WKB or GeoJSON
    longitude: str | None = None
    latitude: str | None = None
    x: str | None = None  # the easting
    y: str | None = None
    crs: Annotated[str | None, BeforeValidator(_as_crs)] = None
    within_m: Positive | None = None  # of failures and weather: how far an asset may be
    stations: dict[str, Station] = {}  # of weather, by zone
    use: bool = True  # False leaves a GIS file's shapes unread

    def headers(self) -> list[str]:
        """List the header of the geometry, or those of the eastward and the northward coordinate."""
        return list(filter(None, (self.geometry, self.longitude, self.latitude, self.x, self.y)))

    def require_keys_of(self, table: str) -> None:
        """Refuse keys that would have no effect in this table's source."""
        if self != Place() and table not in PLACED_TABLES:
            raise ValueError(
                f"place is a key of sources.assets, failures and weather, not of sources.{table}"
            )
        if self.stations and table != "weather":
            raise ValueError(f"place.stations is a key of sources.weather, not of sources.{table}")
        if self.within_m and table == "assets":
            raise ValueError("place.within_m is a key of sources.failures and weather, not of sources.assets")

    @model_validator(mode="after")
    def _is_given_one_way(self) -> Place:
        given = {key for key in ("geometry", "longitude", "latitude", "x", "y") if getattr(self, key)}
        if given not in (set(), {"geometry"}, {"longitude", "latitude"}, {"x", "y"}):
            raise ValueError("give either geometry, or longitude and latitude, or x and y")
        return self
