"""Parse each column of one file or table by its type and its settings."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import date, timedelta
from functools import partial

import numpy as np
import pandas as pd

from pipeplan.config.reading import ReadOptions, Value
from pipeplan.errors import ConfigError
from pipeplan.reading.formats.raw_table import RawTable
from pipeplan.reading.parsing.ambiguity import AmbiguityResolver, ColumnEvidence, Votes
from pipeplan.reading.parsing.cell_units import without_units
from pipeplan.reading.parsing.cells import ParsedColumn, distinct
from pipeplan.reading.parsing.clock_positions import parse_clock
from pipeplan.reading.parsing.column_mapping import REPORT_YEAR, SourceField
from pipeplan.reading.parsing.dates import DateRules, parse_dates, read_dates
from pipeplan.reading.parsing.numbers import parse_numbers, read_both_ways
from pipeplan.reading.parsing.strings import parse_categories, parse_ids, parse_text
from pipeplan.reading.spelling import quoted

# How far ahead a two-digit year may lie, in any column but the day of installation.
_AHEAD = timedelta(days=20 * 365)
_DATES = ("date", "instant")

Survey = dict[str, Votes]  # of a whole file, by column


@dataclass(frozen=True)
class ParserState:
    """What a parser has learnt of a file so far. Stored as JSON under these field names."""

    findings: dict[str, ColumnEvidence]  # by column
    surveys: dict[str, Survey]  # of "dates" and of "numbers", if they were needed


@dataclass
class ColumnParser:
    """Parses a source's columns chunk by chunk, and remembers what earlier chunks have shown."""

    chunks: Callable[[], Iterator[RawTable]]
    table: str
    options: ReadOptions
    timezone: str | None
    today: date
    _findings: dict[str, ColumnEvidence] = field(default_factory=dict)
    _surveys: dict[str, Survey] = field(default_factory=dict)

    def state(self) -> ParserState:
        return ParserState(dict(self._findings), dict(self._surveys))

    def restore(
        self,
        state: ParserState,
        row: int,
        rest: Callable[[], Iterator[RawTable]],
        fields_of: Callable[[RawTable], Sequence[SourceField]],
    ) -> bool:
        """Restore the state as of `row` and return True, unless the `rest` of the file changes a survey."""
        for survey in state.surveys.values():
            earlier = {
                name: {reading: example for reading, example in votes.items() if example[0] <= row}
                for name, votes in survey.items()
            }
            if self._collect_votes(earlier, rest(), fields_of) != survey:
                return False
        self._findings, self._surveys = dict(state.findings), dict(state.surveys)
        return True

    def parse(
        self, chunk: RawTable, source_field: SourceField, fields: Sequence[SourceField]
    ) -> ParsedColumn:
        resolver = AmbiguityResolver(
            **asdict(self._findings.get(source_field.column.name, ColumnEvidence())),
            place=f"{chunk.origin}, column {source_field.header}",
            survey=partial(self._survey, source_field, fields),
        )
        cells, parse = (
            source_field.cells(chunk, self.options),
            partial(self._parse, chunk, source_field, resolver),
        )
        is_clock = (self.table, source_field.column.name) == ("features", "clock")
        parsed = parse_clock(cells, parse) if is_clock else parse(cells)
        self._findings[source_field.column.name] = resolver.findings()
        if source_field.position is not None:
            return replace(parsed, warnings=(*parsed.warnings, *resolver.warnings))
        if parsed.unreadable[0]:
            name = source_field.column.name
            value = quoted(self.options.constants[name])
            raise ConfigError(f"sources.{self.table}.constants.{name}: {value} {parsed.complaint}")
        everywhere = np.zeros(len(chunk.cells), dtype=np.int64)
        return ParsedColumn(
            parsed.values.take(everywhere),
            parsed.unreadable[everywhere],
            last_days=None if parsed.last_days is None else parsed.last_days[everywhere],
        )

    def _parse(
        self, chunk: RawTable, source_field: SourceField, resolver: AmbiguityResolver, cells: pd.Series
    ) -> ParsedColumn:
        name, kind = source_field.column.name, source_field.column.type
        rows = chunk.row_numbers if source_field.position is not None else np.ones(1, dtype=np.int64)
        sentinels = self._sentinels(source_field)
        if kind == "id":
            return parse_ids(cells, sentinels)
        if kind == "text" and name not in self.options.codes:
            return parse_text(cells, sentinels)
        if kind in ("category", "text"):
            allowed = source_field.column.choices
            return parse_categories(cells, name, sentinels, self.options.codes.get(name, {}), allowed)
        if kind in _DATES:
            return parse_dates(cells, rows, resolver, self._date_rules(source_field))
        return parse_numbers(
            cells,
            rows,
            resolver,
            decimal=self.options.setting("decimal", name),
            usual="." if chunk.point_is_decimal else None,
            sentinels=sentinels,
            column=source_field.column,
            unit=self.options.units.get(name),
        )

    def _sentinels(self, source_field: SourceField) -> Sequence[Value]:
        # An asset may well be number 0 or 9999.
        if source_field.position is None or (
            source_field.column.name == "asset_id" and isinstance(self.options.missing, list)
        ):
            return ()
        return self.options.setting("missing", source_field.column.name) or ()

    def _date_rules(self, source_field: SourceField) -> DateRules:
        name = source_field.column.name
        return DateRules(
            whole_days=source_field.column.type == "date",
            latest=self.today if name == "installed_on" else self.today + _AHEAD,
            timezone=self.timezone,
            day_first=self.options.setting("day_first", name),
            date_format=self.options.setting("date_format", name),
            midnight_utc=self.options.midnight_utc,
            sentinels=self._sentinels(source_field),
            expects_coarse=name in ("installed_on", "date", "period_start", "period_end", REPORT_YEAR),
            ends_period=name == "period_end",
            takes_decades=name == "installed_on" and not source_field.is_attribute,
            endless=name == "not_before",
            may_be_hourly=self.table == "weather",
        )

    def _survey(self, source_field: SourceField, fields: Sequence[SourceField]) -> tuple[Votes, Votes]:
        """Collect from the whole file this column's votes, and those of the other columns of its type."""
        subject, kinds = ("dates", _DATES) if source_field.column.type in _DATES else ("numbers", ("number",))
        if subject not in self._surveys:
            alike = [other for other in fields if other.column.type in kinds and other.position is not None]
            none: Survey = {other.column.name: {} for other in alike}
            self._surveys[subject] = self._collect_votes(none, self.chunks(), lambda _: alike)
        votes = dict(self._surveys[subject])
        own = votes.pop(source_field.column.name, {})
        return own, {reading: example for other in votes.values() for reading, example in other.items()}

    def _collect_votes(
        self,
        earlier: Survey,
        chunks: Iterator[RawTable],
        fields_of: Callable[[RawTable], Sequence[SourceField]],
    ) -> Survey:
        votes = dict(earlier)
        for chunk in chunks:
            for source_field in (f for f in fields_of(chunk) if f.column.name in votes):
                found = distinct(source_field.cells(chunk, self.options))
                if source_field.column.type in _DATES:
                    fresh = read_dates(found, self._date_rules(source_field)).votes(found, chunk.row_numbers)
                else:
                    found = without_units(found, source_field.column.name, source_field.column.unit).found
                    fresh = read_both_ways(found).votes(found, chunk.row_numbers)
                votes[source_field.column.name] = fresh | votes[source_field.column.name]
        return votes
