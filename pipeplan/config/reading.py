"""The keys of a source that say how its cells are to be understood."""

import re
from datetime import date, datetime
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator, model_validator

from pipeplan.config.place import Place
from pipeplan.config.section import Section
from pipeplan.config.units import unit_conversion

Value = str | int | float | bool | date
Values = Annotated[list[Value], BeforeValidator(lambda given: given if isinstance(given, list) else [given])]
DecimalMark = Literal[".", ","]
WeatherLayout = Literal[
    "ghcn_daily",
    "ghcn_daily_metric",
    "ghcn_daily_standard",
    "gsod",
    "environment_canada",
    "dwd",
    "knmi",
    "open_meteo",
    "meteostat",
    "nasa_power",
    "rp5",
]
OWNER_PLACEHOLDER = re.compile(r"\{(?:asset_id|zone)\}")


def _one_or_more_headers(given: Any) -> Any:
    headers = given if isinstance(given, list) else [given]
    if not headers or not all(isinstance(header, str) for header in headers):
        raise ValueError("should be a header in quotation marks, or a list of them")
    return headers[0] if len(headers) == 1 else given


Headers = Annotated[str | list[str], BeforeValidator(_one_or_more_headers)]


def listed(headers: str | list[str]) -> list[str]:
    return [headers] if isinstance(headers, str) else headers


class ReadOptions(Section):
    """How a source's columns, codes, units, numbers and dates map to an input table."""

    columns: dict[str, Headers] = {}  # ours = theirs; several of theirs are joined
    key_separator: Annotated[str, Field(min_length=1)] = "-"
    constants: dict[str, Value] = {}
    keep: dict[str, Values] = {}
    drop: dict[str, Values] = {}
    codes: dict[str, dict[str, str]] = {}  # our column = { their code = our value }
    units: dict[str, str] = {}
    types: dict[str, Literal["number", "category"]] = {}  # of attributes

    place: Place = Place()  # of assets, failures and weather
    report_year: str | None = None  # of assets: the header that makes each row a yearly report
    cause_columns: dict[str, Headers] = {}  # of failure_counts: cause = the headers that count it
    empty_count: Literal["unknown", "zero"] | None = None  # of failure_counts

    layout: WeatherLayout | None = None  # of weather: whose download it is

    # Ours = the name of its series, with {asset_id} or {zone} in it; or ours = { asset or zone = name }.
    series: dict[str, str | dict[str, str]] = {}
    series_column: str | None = None  # holds those names, if they are not headers
    value_column: str | None = None
    quality_column: str | None = None
    good_quality: Values = []

    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    header_row: Annotated[int, Field(ge=1, le=10_000, strict=True)] | None = None

    # Each of these four holds for the whole source, or is a table by our column names.
    missing: dict[str, Values] | list[Value] = []
    decimal: DecimalMark | dict[str, DecimalMark] | None = None
    day_first: bool | dict[str, bool] | None = None
    date_format: str | dict[str, str] | None = None
    midnight_utc: Literal["date", "instant"] | None = None

    def header(self, column: str) -> str:
        """Return the header that holds one of our columns. That of a joined key is joined too."""
        return self.key_separator.join(listed(self.columns.get(column, column)))

    def named_headers(self) -> list[str]:
        """List the source's own headers that these settings name."""
        mapped = [*self.columns.values(), *self.cause_columns.values(), self.report_year or []]
        mapped += filter(None, (self.series_column, self.value_column, self.quality_column))
        mapped.append(self.place.headers())
        return [*(header for headers in mapped for header in listed(headers)), *self.keep, *self.drop]

    def setting(self, key: str, column: str) -> Any:
        """Look up one column's value of a key that may be given by column or for the whole source."""
        value = getattr(self, key)
        return value.get(column) if isinstance(value, dict) else value

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except LookupError, ValueError:
            raise ValueError(f"{name!r} is not an encoding; try utf-8, utf-16 or windows-1251") from None
        return name

    @field_validator("delimiter")
    @classmethod
    def _is_one_character(cls, delimiter: str | None) -> str | None:
        if delimiter in ("tab", "\\t"):
            return "\t"
        if delimiter is not None and (
            len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0'
        ):
            raise ValueError('should be one character, such as ";", or "tab"')
        return delimiter

    @field_validator("date_format")
    @classmethod
    def _formats_can_be_read(cls, given: str | dict[str, str] | None) -> str | dict[str, str] | None:
        sample = datetime.fromisoformat("2001-02-03T04:05:06+00:00")
        for pattern in given.values() if isinstance(given, dict) else filter(None, [given]):
            try:
                usable = datetime.strptime(sample.strftime(pattern), pattern).year == sample.year
            except Exception:  # strptime lets errors of the re module through
                usable = False
            if not usable:
                raise ValueError(f'{pattern!r} is not a date format with a year, such as "%d.%m.%Y"')
        return given

    @model_validator(mode="after")
    def _columns_are_consistent(self) -> ReadOptions:
        if both := sorted(self.columns.keys() & self.constants.keys()):
            raise ValueError(f"{both[0]} is in both columns and constants")
        if self.cause_columns and (both := sorted({"count", "cause"} & {*self.columns, *self.constants})):
            raise ValueError(f"cause_columns gives {both[0]}, so leave it out of columns and constants")
        counted = [header for headers in self.cause_columns.values() for header in listed(headers)]
        if twice := [header for header in counted if counted.count(header) > 1]:
            raise ValueError(f"cause_columns names {twice[0]} twice, which would count its failures twice")
        for column, unit in self.units.items():
            unit_conversion(column, unit)
        return self

    @model_validator(mode="after")
    def _shape_is_consistent(self) -> ReadOptions:
        if self.layout and (self.units or self.series):
            raise ValueError("layout says what the columns and their units are; leave out units and series")
        if (self.series_column is None) != (self.value_column is None):
            raise ValueError("series_column and value_column go together")
        if not self.series and (self.series_column or self.quality_column or self.good_quality):
            raise ValueError('series is needed too, as in series = { inlet = "{asset_id}.FT_IN" }')
        if both := sorted(self.series.keys() & {*self.columns, *self.constants}):
            raise ValueError(f"series gives {both[0]}, so leave it out of columns and constants")
        if {self.series_column, self.value_column, self.quality_column} & {*self.keep, *self.drop}:
            raise ValueError(
                "keep and drop cannot name the columns of a series; see good_quality and missing"
            )
        naming = {
            1 if isinstance(given, dict) else len(OWNER_PLACEHOLDER.findall(given))
            for given in self.series.values()
        }
        if len(naming) > 1 or naming - {0, 1}:
            raise ValueError("each of series should have {asset_id} or {zone} once, or none should have it")
        if 1 in naming and (both := sorted({"asset_id", "zone"} & {*self.columns, *self.constants})):
            raise ValueError(f"series gives {both[0]}, so leave it out of columns and constants")
        return self
