"""Parse the ways of writing a single day, and an offset from UTC."""

import re
from dataclasses import dataclass, replace
from datetime import date

YEARS = range(1700, 2201)
_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio januari styczeń stycznia січень січня январь января",
    "february februar février febrero febbraio februari luty lutego лютий лютого февраль февраля",
    "march märz mrz mars marzo maart mrt marzec marca березень березня март марта",
    "april avril abril aprile kwiecień kwietnia квітень квітня апрель апреля",
    "may mai mayo maggio mei maj maja травень травня май мая",
    "june juni juin junio giugno czerwiec czerwca червень червня июнь июня",
    "july juli juillet julio luglio lipiec lipca липень липня июль июля",
    "august août agosto augustus sierpień sierpnia серпень серпня август августа",
    "september septembre septiembre settembre wrzesień września вересень вересня сентябрь сентября",
    "october oktober octobre octubre ottobre październik października жовтень жовтня октябрь октября",
    "november novembre noviembre listopad listopada листопад листопада ноябрь ноября",
    "december dezember décembre diciembre dicembre grudzień grudnia грудень грудня декабрь декабря",
)
_ORNAMENT = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |(?<=\d)(?:st|nd|rd|th)\b|"
    r"(?<=\d) ?(?:р|г|r|року|рік|года)\.?$"
)
_FIELDS = re.compile(r"([0-9]+|[^\W\d_]+)")
_SEPARATOR = re.compile(r"[-./, ]{0,3}")
END_OF_TIME = r"[29]999.12.31|(31.12|12.31).[29]999"
_PLACEHOLDER = re.compile(
    r"0+([-./]0+){2}|0001-01-01|1899-12-3[01]|3[01]\.12\.1899|12/3[01]/1899|" + END_OF_TIME
)
_DECADE = re.compile(r"(\d{3})(?:0 ?(?:['’]?s|er(?: jahre)?|-?(?:ті|і|е|х)(?: \w+\.?)?)|[xх?*_])")
_YEAR_SPAN = re.compile(r"(\d{4}) ?(?:[-–—/]|to|\.\.) ?(\d{4}|\d\d)")


@dataclass(frozen=True)
class DayCandidates:
    """What a cell means if its column has the day first, and if it has the month first."""

    day_first: date | None = None
    month_first: date | None = None
    coarse: bool = False  # only a year or a month was given
    whole_year: bool = False  # only a year
    placeholder: bool = False  # a program's way to say "no date"
    year_may_lead: bool = False  # 20-01-15


def read_day(text: str, latest: date) -> DayCandidates:
    """Parse a day, both with the day first and with the month first.

    A two-digit year is given the last century that keeps the day at or before `latest`.
    """
    if _PLACEHOLDER.fullmatch(text):
        return DayCandidates(placeholder=True)
    text = re.sub(r"^(\d{4}|\d{8})[.,]0+$", r"\1", text)  # a whole number from a spreadsheet
    if re.fullmatch(r"\d{4}[.,]\d", text):  # 2020.1 may be January, October or a decimal year
        return DayCandidates()
    pieces = _FIELDS.split(_ORNAMENT.sub("", " ".join(text.lower().split())))
    fields, separators = pieces[1::2], pieces[::2]
    if len(text) > 40 or separators[0] or not all(map(_SEPARATOR.fullmatch, separators)):
        return DayCandidates()
    if len(fields) == 1 and fields[0].isdecimal() and len(fields[0]) in (6, 8):
        fields = [part for part in (fields[0][:4], fields[0][4:6], fields[0][6:]) if part]
        # Six digits could also be ddmmyy or yymmdd.
        return _same(_date(*fields, latest=latest)) if len(fields) == 3 else DayCandidates()
    shape = "".join("w" if not part.isdecimal() else "Y" if len(part) == 4 else "n" for part in fields)
    match shape, fields:
        case "Y", [year]:
            return replace(_same(_date(year, "1", "1", latest=latest), coarse=True), whole_year=True)
        case ("Yn" | "Yw", [year, month]) | ("nY" | "wY", [month, year]):
            return _same(_date(year, month, "1", latest=latest), coarse=True)
        case (
            ("Ynn" | "Ywn", [year, month, day])
            | ("nwY" | "nwn", [day, month, year])
            | ("wnY" | "wnn", [month, day, year])
        ):
            return _same(_date(year, month, day, latest=latest))
        case "nnY" | "nnn", [first, second, year]:
            return DayCandidates(
                _date(year, second, first, latest=latest),
                _date(year, first, second, latest=latest),
                year_may_lead=shape == "nnn" and separators[1] == "-",
            )
    return DayCandidates()


def read_years(text: str) -> tuple[date, date] | None:
    """Parse a decade or a span of years, as 1960s, 196X or 1960-1969, into its first and last day."""
    if decade := _DECADE.fullmatch(text.lower()):
        first, last = int(f"{decade[1]}0"), int(f"{decade[1]}9")
    elif span := _YEAR_SPAN.fullmatch(text.lower()):
        first, last = int(span[1]), int(span[1][: 4 - len(span[2])] + span[2])
    else:
        return None
    return (date(first, 1, 1), date(last, 12, 31)) if YEARS.start <= first <= last < YEARS.stop else None


def in_century(day: date, latest: date) -> date:
    """Move a day to the last century that keeps it at or before `latest`."""
    year = latest.year - (latest.year - day.year) % 100
    return day.replace(year=year - 100 if (year, day.month, day.day) > latest.timetuple()[:3] else year)


def offset_minutes(zone: str) -> float:
    """Parse Z, UTC, +02, +0200, -05:00 or GMT+2. NaN if no zone is given, infinity if it is impossible."""
    if not zone:
        return float("nan")
    found = re.search(r"([-+])(\d\d?):?(\d\d)?$", zone)
    if found is None:
        return 0.0
    hours, minutes = int(found[2]), int(found[3] or 0)
    return float(f"{found[1]}{60 * hours + minutes}") if hours <= 15 and minutes < 60 else float("inf")


def _same(day: date | None, coarse: bool = False) -> DayCandidates:
    return DayCandidates(day, day, coarse)


def _date(year: str, month: str, day: str, *, latest: date) -> date | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        found = date(int(year) + (2000 if len(year) == 2 else 0), _month(month), int(day))
        found = in_century(found, latest) if len(year) == 2 else found
    except ValueError, OverflowError:
        return None
    return found if found.year in YEARS else None


def _month(word: str) -> int:
    if word.isdecimal():
        return int(word)
    fitting = [n for n, names in enumerate(_MONTH_NAMES, 1) if f" {word}" in f" {names}"]
    return fitting[0] if len(word) >= 3 and len(fitting) == 1 else 0
