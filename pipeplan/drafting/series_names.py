"""Find the pattern that the names of several series share, and the columns that date their rows."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations

from pipeplan.drafting import vocabulary
from pipeplan.drafting.profiles import ColumnProfile
from pipeplan.drafting.vocabulary import mentions

_WORD = re.compile(r"[^\W_]+?(?:(?<=[a-z\d])(?=[A-Z][a-z])|(?![^\W_]))")
_MOST_WORDS = 12
_DATE_PARTS = (
    ("year|yr|yyyy|jahr|рік|год|rok|année|año", 1700, 2200),
    ("month|mon?|mm|monat|місяць|месяц|miesiąc|mois|mes", 1, 12),
    ("day|dy|dd?|tag|день|dzień|jour|día", 1, 31),
)
_HOUR = r"^(hour|hr|hh|stunde|година|час|godzina|heure|hora|uur)$"
_CLOCK = r"(?i)\d\d?(?::\d\d(?::\d\d)?(?: ?[ap]m)?| ?[ap]m)"


def splits(name: str) -> Iterator[tuple[str, str, str]]:
    """Yield each way to cut a run of whole words out of a name: what is before it, the run, and the rest."""
    words = list(_WORD.finditer(name))[:_MOST_WORDS]
    for first, last in (*zip(words, words, strict=True), *combinations(words, 2)):
        yield name[: first.start()], name[first.start() : last.end()], name[last.end() :]


def shared_pattern(
    names: Collection[str], measure: str, placeholder: str, ids: Collection[str] | None = None
) -> tuple[str, dict[str, str]]:
    """Return the pattern that fits most names, and those names by what stands for its placeholder.

    The pattern mentions the `measure`. If `ids` are given, one of them must stand for the placeholder.
    """
    fitting: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for name in names:
        for before, owner, after in splits(name):
            if (ids is None or owner in ids) and mentions(f"{before} {after}", measure):
                fitting[before, after][owner] = name
    if not fitting:
        return "", {}

    def merit(ends: tuple[str, str]) -> tuple[int, bool, int]:
        return (
            len(fitting[ends]),
            mentions(" ".join(ends), vocabulary.TYPICAL),
            len("".join(ends)) * (-1 if ids else 1),
        )

    best = max(fitting, key=merit)
    return placeholder.join(best), fitting[best]


def date_columns(profiles: Sequence[ColumnProfile]) -> list[str]:
    """List the headers that date a row: a date, or its year, month and day; and then any time."""
    whole = [
        profile
        for profile in profiles
        if len(profile.names) and profile.names.str.len().median() >= 5 and profile.date_form
        if mentions(profile.header, vocabulary.ANY_DATE)
        or profile.names.head(20).str.contains(r"\d[-./]\w+[-./]\d").all()
    ]
    if whole:
        return with_time(max(whole, key=lambda profile: len(profile.distinct_names)), profiles)
    parts = []
    for pattern, lowest, highest in _DATE_PARTS:
        part = next(
            (p for p in profiles if mentions(p.header, f"^({pattern})$") and _is_within(p, lowest, highest)),
            None,
        )
        if part is None:
            break
        parts.append(part)
    if len(parts) == 3:
        return [parts[0].header, parts[1].header, *with_time(parts[2], profiles)]
    return [part.header for part in parts] if len(parts) == 2 else []


def is_in_parts(dates: Sequence[str]) -> bool:
    """Return whether the headers that date a row are those of a year, a month and so on."""
    return len(dates) > 1 and mentions(dates[0], f"^({_DATE_PARTS[0][0]})$")


def with_time(day: ColumnProfile, profiles: Sequence[ColumnProfile]) -> list[str]:
    """List a date's header, and that of its time of day if another column has that."""
    if day.names.head(300).str.contains(r"[1-9]0?:|:0?[1-9]|\d{10}").any() or day.names.is_unique:
        return [day.header]
    for profile in profiles:
        is_clock = mentions(profile.header, f"{vocabulary.ANY_DATE}|{_HOUR}") and len(profile.names)
        if (is_clock and profile.names.head(300).str.fullmatch(_CLOCK).all()) or (
            mentions(profile.header, _HOUR) and _is_within(profile, 0, 24)
        ):
            return [day.header, profile.header]
    return [day.header]


def _is_within(profile: ColumnProfile, lowest: int, highest: int) -> bool:
    return len(profile.numbers) > 0 and lowest <= profile.numbers.min() and profile.numbers.max() <= highest
