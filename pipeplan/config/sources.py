"""`[sources.*]`: where each input table comes from."""

from typing import Annotated

from pydantic import BeforeValidator, SecretStr, model_validator

from pipeplan.config.ages import AgeColumn
from pipeplan.config.reading import ReadOptions
from pipeplan.config.section import ConfigPath, Section
from pipeplan.tables import FEATURE_KINDS

_KEYS_OF_ONE_TABLE = {
    "report_year": "assets",
    "age": "assets",
    "from_log": "assets",
    "cause_columns": "failure_counts",
    "empty_count": "failure_counts",
    "layout": "weather",
}


class Source(ReadOptions):
    """One input table's file or database query, and how to read it."""

    file: ConfigPath | None = None
    url: SecretStr | None = None
    table: str | None = None
    query: str | None = None

    age: AgeColumn | None = None  # of assets: in place of installed_on
    from_log: bool = False  # of assets: the rows are a log's, so ids repeat

    def named_headers(self) -> list[str]:
        return [*super().named_headers(), *([self.age.column] if self.age else [])]

    @model_validator(mode="after")
    def _register_has_one_form(self) -> Source:
        if self.age and "installed_on" in {*self.columns, *self.constants}:
            raise ValueError("age gives installed_on, so leave it out of columns and constants")
        if self.report_year and (self.age or self.from_log):
            raise ValueError("report_year cannot be used with age or from_log")
        return self

    @model_validator(mode="after")
    def _is_one_place(self) -> Source:
        if (self.file is None) == (self.url is None):
            raise ValueError("give either file, or url with table or query")
        if self.file is not None and (self.table or self.query):
            raise ValueError("table and query go with url, not with file")
        if self.url is not None and bool(self.table) == bool(self.query):
            raise ValueError("url needs either table or query")
        if self.url is not None and self.layout:
            raise ValueError("layout goes with file, not with url")
        return self


# `[sources.NAME]` once, or `[[sources.NAME]]` for each of several layouts.
_Several = Annotated[
    list[Source], BeforeValidator(lambda given: given if isinstance(given, list) else [given])
]


class Sources(Section):
    """The source of each input table.

    A table without a source is read from our own database, where the operator's programs fill it.
    """

    assets: Source | None = None
    failures: Source | None = None
    failure_counts: Source | None = None
    maintenance: Source | None = None
    weather: Source | None = None
    flows: Source | None = None
    readings: Source | None = None
    features: _Several | None = None
    findings: Source | None = None
    holds: Source | None = None
    pins: Source | None = None

    def of(self, table: str) -> list[Source]:
        """List a table's sources, in the config's order."""
        given = getattr(self, table)
        return given if isinstance(given, list) else [given] if given else []

    @model_validator(mode="after")
    def _feature_codes_are_kinds(self) -> Sources:
        for source in self.of("features"):
            if wrong := sorted({*source.codes.get("kind", {}).values()} - {*FEATURE_KINDS}):
                raise ValueError(
                    f"features.codes.kind: {wrong[0]!r} is not one of {', '.join(FEATURE_KINDS)}"
                )
        return self

    @model_validator(mode="after")
    def _keys_suit_their_table(self) -> Sources:
        for table, _ in self:
            for source in self.of(table):
                source.place.require_keys_of(table)
            for key, own_table in _KEYS_OF_ONE_TABLE.items():
                if table != own_table and any(getattr(source, key) for source in self.of(table)):
                    raise ValueError(f"{key} is a key of sources.{own_table}, not of sources.{table}")
        return self
