"""Parse columns of dates and instants. The day, the time and the zone of a cell are each parsed apart."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeplan.arrays import Floats
from pipeplan.config.reading import Value
from pipeplan.errors import DataError
from pipeplan.reading.parsing.ambiguity import Ambiguity, AmbiguityResolver, Votes
from pipeplan.reading.parsing.cells import (
    DistinctValues,
    Mask,
    ParsedColumn,
    as_arrow,
    distinct,
    is_text,
    matches,
)
from pipeplan.reading.parsing.date_forms import (
    END_OF_TIME,
    YEARS,
    DayCandidates,
    in_century,
    offset_minutes,
    read_day,
    read_years,
)
from pipeplan.reading.parsing.numbers import is_missing
from pipeplan.reading.spelling import quoted

type Stamps = NDArray[np.datetime64]

_AMBIGUITY = Ambiguity(
    "may have the day or the month first", "Set day_first = true or day_first = false in its source."
)
_NAT = np.datetime64("NaT", "us")
_FIRST, _END = np.datetime64(f"{YEARS.start}-01-01", "us"), np.datetime64(f"{YEARS.stop}-01-01", "us")
_QUARTER_HOUR_MS = 900_000
_EXCEL_EPOCH = np.datetime64("1899-12-30", "us")
_DAY_ZERO = "00:00:00"  # as a workbook gives it
_SPACE = r"[ \x{a0}\x{202f}]"
_ENDS_IN_TIME = (
    rf"(?i)^(?P<day>.+?)(?:T|[,:_]|,?{_SPACE}+)(?P<clock>\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?:{_SPACE}*[ap]\.?m\.?)?)"
    rf"{_SPACE}*(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?|)$"
)
# Other ways to write a time, each with how to rewrite it: 3 PM, 15h30, a bare hour, and a time before its
# day.
_OTHER_TIMES = (
    (r"(?i) at (\d)", r" \1"),
    (rf"(?i)(^|{_SPACE})(\d\d?){_SPACE}*([ap]\.?m\b)", r"\1\2:00 \3"),
    (r"(?i)( \d\d?)h(\d\d)$", r"\1:\2"),
    (r"(?i)^(\d+[-./]\w+[-./]\d+|\d{8})(?:T| +)(\d\d?)h?(Z?)$", r"\1 \2:00\3"),
    (
        rf"(?i)^(\d\d?:\d\d(?::\d\d)?(?:{_SPACE}*[ap]\.?m\.?)?),? +(\d+[-./ ].+|[a-z]{{3,}}\.? \d.+)$",
        r"\2 \1",
    ),
)
_CLOCK = r"(?i)^(?P<hour>\d+):(?P<minute>\d+):?(?P<second>[\d.,]*)[^ap]*(?P<half>[ap]?)"


@dataclass(frozen=True)
class DateRules:
    """The settings by which one column's dates are parsed."""

    latest: date  # for two-digit years
    whole_days: bool = True
    timezone: str | None = None
    day_first: bool | None = None
    date_format: str | None = None
    midnight_utc: str | None = None
    sentinels: Sequence[Value] = ()
    expects_coarse: bool = False  # a bare year or month deserves no warning
    endless: bool = False  # the year 9999 means "until further notice", not "no date"
    ends_period: bool = False  # a bare year or month means its last day
    takes_decades: bool = False  # a cell may give a decade, or another span of years
    may_be_hourly: bool = False  # among other times of day, midnight UTC is an instant too


@dataclass(frozen=True)
class DateCandidates:
    """Each distinct value with the day first and with the month first; the same unless it is ambiguous."""

    day_first: Stamps
    month_first: Stamps
    offset_minutes: Floats
    missing: Mask
    coarse: Mask
    whole_year: Mask
    year_may_lead: Mask

    def votes(self, found: DistinctValues, rows: NDArray[np.int64]) -> Votes:
        """Return for each order of day and month the first cell that allows no other."""
        day, month = ~np.isnat(self.day_first), ~np.isnat(self.month_first)
        only = {"day": day & ~month, "month": month & ~day}
        return {order: found.first(chosen, rows) for order, chosen in only.items() if chosen.any()}


def parse_dates(
    cells: pd.Series, rows: NDArray[np.int64], resolver: AmbiguityResolver, rules: DateRules
) -> ParsedColumn:
    """Parse a column's cells into days or instants on the config's clock."""
    warnings: list[str] = []
    codes: NDArray[np.integer]
    last_days = None
    plain = _parse_plain(cells, rules)
    if plain is not None:
        stamps, offsets = plain
        codes, missing = np.arange(len(stamps)), np.isnat(stamps)
    else:
        found = distinct(cells)
        candidates = read_dates(found, rules)
        stamps = _in_order(found, candidates, rows, resolver, rules)
        codes, missing, offsets = found.codes, candidates.missing, candidates.offset_minutes
        if rules.ends_period:
            stamps = _period_ends(stamps, candidates, rules.date_format)
        if rules.takes_decades:
            stamps, last_days = _with_decades(found, stamps, missing)
        if rules.endless:
            endless = found.matches(rf"({END_OF_TIME}).*")
            stamps, missing = np.where(endless, _END - np.timedelta64(1, "D"), stamps), missing & ~endless
        if candidates.coarse.any() and not rules.expects_coarse:
            row, cell = found.first(candidates.coarse, rows)
            warnings.append(
                f"{resolver.place}: dates that give only a year or a month, "
                f"such as {quoted(cell)} in row {row}, "
                "were taken as its first day."
            )
    stamps = np.where(missing | np.isinf(offsets) | (stamps < _FIRST) | (stamps >= _END), _NAT, stamps)
    stamps, kept_days = _local(stamps, offsets, rules)
    if kept_days:
        warnings.append(
            f"{resolver.place}: times of exactly midnight UTC were taken as plain dates, "
            "as GIS exports write them, and not moved to the day before. "
            'Set midnight_utc = "date" to confirm this, or "instant".'
        )
    values = stamps.astype("datetime64[D]") if rules.whole_days else stamps
    complaint = f'is not a date like "{rules.date_format}"' if rules.date_format else "is not a date"
    if rules.day_first is not None and not rules.date_format:
        complaint += f" with day_first = {str(rules.day_first).lower()}"
    unreadable = np.isnat(stamps) & ~missing
    if unreadable.sum() > max(2, (~missing).sum() / 2) and not rules.date_format:
        warnings.append(
            f"{resolver.place}: most of its cells are in no form of date that is known. "
            'Set date_format in its source, as in date_format = "%d.%m.%Y %H.%M".'
        )
    timed = stamps > values
    moments = np.where(timed, stamps, _NAT).astype("datetime64[ns]")[codes] if timed.any() else None
    return ParsedColumn(
        values.astype("datetime64[ns]")[codes],
        unreadable[codes],
        complaint,
        tuple(warnings),
        moments,
        last_days,
    )


def read_dates(found: DistinctValues, rules: DateRules) -> DateCandidates:
    """Parse each distinct value in both orders of day and month."""
    parts = pc.extract_regex(found.text, _ENDS_IN_TIME)
    if parts.null_count:
        text = found.text
        for pattern, rewritten in _OTHER_TIMES:
            text = pc.replace_substring_regex(text, pattern, rewritten)
        parts = pc.if_else(parts.is_valid(), parts, pc.extract_regex(text, _ENDS_IN_TIME))
    day_text = pc.coalesce(pc.struct_field(parts, "day"), found.text)
    counted = _serial_dates(found.text)
    is_count = ~np.isnat(counted[0])
    days = pc.dictionary_encode(pc.if_else(is_count, "", day_text))
    known: list[DayCandidates] = [read_day(text, rules.latest) for text in days.dictionary.to_pylist()]
    zones = pc.dictionary_encode(pc.struct_field(parts, "zone").fill_null(""))
    offsets = np.array([offset_minutes(zone) for zone in zones.dictionary.to_pylist()])[
        zones.indices.to_numpy()
    ]
    clock = _clock(pc.struct_field(parts, "clock").fill_null("0:00"))

    def spread(name: str, dtype: str) -> np.ndarray:
        return np.array([getattr(day, name) for day in known], dtype=dtype)[days.indices.to_numpy()]

    day_first, month_first = (
        np.where(is_count, counted[0], spread(order, "datetime64[us]") + clock)
        for order in ("day_first", "month_first")
    )
    offsets = np.where(is_count, counted[1], offsets)
    missing = is_missing(found, [*rules.sentinels, _DAY_ZERO]) | spread("placeholder", "bool")
    coarse, year_may_lead = spread("coarse", "bool"), spread("year_may_lead", "bool")
    if rules.date_format:
        # What came typed as a date needs no format.
        written = ~(found.typed & found.matches(r"\d{4}-.*"))
        day_first[written], offsets[written] = _formatted(found.text.filter(written), rules)
        month_first, coarse, year_may_lead = day_first, coarse & ~written, year_may_lead & ~written
    day_first[missing] = month_first[missing] = _NAT
    dated = ~(np.isnat(day_first) & np.isnat(month_first))
    whole_year = spread("whole_year", "bool") & coarse
    return DateCandidates(
        day_first, month_first, offsets, missing, coarse & dated, whole_year, year_may_lead & ~missing
    )


def _period_ends(stamps: Stamps, candidates: DateCandidates, date_format: str | None) -> Stamps:
    """Move each bare year or month to its last day."""
    years, months = candidates.whole_year, candidates.coarse
    if date_format and not re.search("%[djxcuwaA]", date_format):
        months = np.ones(len(stamps), dtype=bool)
        years = months & (not re.search("%[mbB]", date_format))
    year_end, month_end = ((stamps.astype(unit) + 1).astype("M8[D]") - 1 for unit in ("M8[Y]", "M8[M]"))
    return np.select([years, months], [year_end, month_end], stamps)


def _with_decades(found: DistinctValues, stamps: Stamps, missing: Mask) -> tuple[Stamps, Stamps | None]:
    """Give each span of years its first day, and return too each row's last day if there is any span."""
    stamps, last_days = stamps.copy(), np.full(len(stamps), _NAT)
    for position in np.flatnonzero(np.isnat(stamps) & ~missing):
        if span := read_years(found.text[position].as_py()):
            stamps[position], last_days[position] = span
    return stamps, None if np.isnat(last_days).all() else last_days.astype("datetime64[ns]")[found.codes]


def _in_order(
    found: DistinctValues,
    candidates: DateCandidates,
    rows: NDArray[np.int64],
    resolver: AmbiguityResolver,
    rules: DateRules,
) -> Stamps:
    if rules.day_first is not None:
        return candidates.day_first if rules.day_first else candidates.month_first
    if candidates.year_may_lead.any():
        row, cell = found.first(candidates.year_may_lead, rows)
        raise DataError(
            f"{resolver.place}, row {row}: {quoted(cell)} may start with the day, the month or the year. "
            'Set day_first = true or false, or date_format = "%y-%m-%d", in its source.'
        )
    # Even a cell that can be read one way only is in doubt, until the column agrees with it.
    ordered = candidates.day_first.view(np.int64) != candidates.month_first.view(np.int64)
    two_ways = ordered & ~np.isnat(candidates.day_first) & ~np.isnat(candidates.month_first)
    doubtful = found.first(two_ways if two_ways.any() else ordered, rows) if ordered.any() else None
    order = resolver.decide(candidates.votes(found, rows), doubtful, _AMBIGUITY)
    return candidates.month_first if order == "month" else candidates.day_first


def _parse_plain(cells: pd.Series, rules: DateRules) -> tuple[Stamps, Floats] | None:
    """Parse a typed column or plain ISO text quickly, into times as written and their offsets; else None."""
    array = as_arrow(cells)
    if array is None or rules.sentinels or (is_text(array) and rules.date_format):
        return None
    if not (is_text(array) or pa.types.is_timestamp(array.type) or pa.types.is_date(array.type)):
        return None
    offsets = np.full(len(array), np.nan)
    try:
        if getattr(array.type, "tz", None):
            utc = array.cast(pa.timestamp("us", array.type.tz), safe=False)
            local = pd.DatetimeIndex(utc.to_pandas()).tz_localize(None).to_numpy()
            offsets = (local - utc.to_numpy(zero_copy_only=False)) / np.timedelta64(1, "m")
        else:
            local = array.cast(pa.timestamp("us"), safe=False).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid, pa.ArrowNotImplementedError:
        return None
    # Placeholders such as 1899-12-30 and 9999-12-31 are known to the slow way.
    return None if ((local < np.datetime64("1900-01-01")) | (local >= _END)).any() else (local, offsets)


def _serial_dates(text: pa.Array) -> tuple[Stamps, Floats]:
    """Parse Excel's days since 1900, and the milliseconds since 1970 in UTC of GIS exports."""
    numeric = matches(text, r"-?[1-9]\d{2,12}(?:[.,]\d+)?") & ~matches(text, r"\d{4}[.,]\d\d?")
    numbers = np.full(len(text), np.nan)
    numbers[numeric] = pc.replace_substring(text.filter(numeric), ",", ".").cast(pa.float64()).to_numpy()
    years = (numbers >= YEARS.start) & (numbers < YEARS.stop)
    serial = (numbers >= 10_000) & (numbers < 80_000)
    if serial.sum() > years.sum():  # else a small number is more likely a mistyped year
        serial |= (numbers > 366) & (numbers < 9_999) & ~years
    epoch = np.abs(numbers) >= 1e10
    if epoch.any():  # the months around the start of 1970 have fewer digits, and are known by the others
        epoch |= (np.abs(numbers) >= 1e6) & (numbers % _QUARTER_HOUR_MS == 0)
    stamps = np.full(len(text), _NAT)
    stamps[serial] = _EXCEL_EPOCH + np.rint(numbers[serial] * 86_400).astype("timedelta64[s]")
    stamps[epoch] = numbers[epoch].astype("datetime64[ms]")
    return stamps, np.where(epoch, 0.0, np.nan)


def _clock(text: pa.Array) -> NDArray[np.timedelta64]:
    encoded = pc.dictionary_encode(text)
    parts = pc.extract_regex(pc.replace_substring(encoded.dictionary, ",", "."), _CLOCK)
    hour, minute, second = (
        pc.utf8_lpad(parts.field(name), 1, "0").cast(pa.float64()).to_numpy()
        for name in ("hour", "minute", "second")
    )
    half = pc.utf8_lower(parts.field("half")).to_numpy(zero_copy_only=False)
    possible = (minute < 60) & (second < 61) & ((half == "") | (hour <= 12))
    hour = np.where(half == "", hour, hour % 12 + 12 * (half == "p"))
    seconds = 3600 * hour + 60 * minute + second
    clock = np.rint(seconds * 1e6).astype("timedelta64[us]")
    return np.where(possible & (seconds <= 86_400), clock, np.timedelta64("NaT"))[encoded.indices.to_numpy()]


def _formatted(text: pa.Array, rules: DateRules) -> tuple[Stamps, Floats]:
    pattern = rules.date_format or ""
    stamps, offsets = np.full(len(text), _NAT), np.full(len(text), np.nan)
    for position, cell in enumerate(text.to_pylist()):
        try:
            moment = datetime.strptime(cell, pattern)
            day = in_century(moment.date(), rules.latest) if "%y" in pattern else moment.date()
        except ValueError:
            continue
        stamps[position] = datetime.combine(day, moment.time())
        if (offset := moment.utcoffset()) is not None:
            offsets[position] = offset.total_seconds() / 60
    return stamps, offsets


def _local(stamps: Stamps, offsets: Floats, rules: DateRules) -> tuple[Stamps, bool]:
    """Return the times on the config's clock, and whether a midnight UTC was kept on its day unasked."""
    zoned = np.isfinite(offsets) & ~np.isnat(stamps)
    if rules.timezone is None or not zoned.any():
        return stamps, False
    written = stamps[zoned]
    utc = pd.DatetimeIndex(written - offsets[zoned].astype("timedelta64[m]"), tz="UTC")
    local = utc.tz_convert(rules.timezone).tz_localize(None).to_numpy()
    if rules.may_be_hourly:
        # The hour that repeats when clocks go back is set a microsecond apart, so that it is no duplicate.
        hour_before = (utc - np.timedelta64(1, "h")).tz_convert(rules.timezone).tz_localize(None).to_numpy()
        local = local + (hour_before == local).astype("timedelta64[us]")
    kept = np.zeros(len(local), dtype=bool)
    at_midnight = written == written.astype("datetime64[D]")
    is_hourly = rules.may_be_hourly and at_midnight.mean() <= 0.5
    if rules.whole_days and rules.midnight_utc != "instant" and not is_hourly:
        kept = (offsets[zoned] == 0) & at_midnight & (local < written)
    stamps = stamps.copy()
    stamps[zoned] = np.where(kept, written, local)
    return stamps, bool(kept.any()) and rules.midnight_utc is None
