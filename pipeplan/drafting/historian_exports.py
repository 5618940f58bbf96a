"""Draft flows or readings from a historian's export: a column for each tag, or a row for each value."""

import re
from collections.abc import Collection, Sequence

from pipeplan.drafting import vocabulary
from pipeplan.drafting.profiles import ColumnProfile, profiles_of
from pipeplan.drafting.questions import Question
from pipeplan.drafting.samples import TableSample
from pipeplan.drafting.series_names import date_columns, shared_pattern, splits, with_time
from pipeplan.drafting.source_draft import SourceDraft
from pipeplan.drafting.vocabulary import mentions
from pipeplan.reading.series import GOOD_QUALITY, NO_MEASUREMENT, QUALITY_ENDINGS
from pipeplan.reading.spelling import quoted

_ASSET = "{asset_id}"
_MEASURES = {
    "flows": {
        "inlet": rf"{vocabulary.COLUMNS['inlet']}|\b(in|f?[fq]in|upstream)\b",
        "outlet": rf"{vocabulary.COLUMNS['outlet']}|\b(out|f?[fq]out|downstream)\b",
    },
    "readings": {
        "running_hours": rf"{vocabulary.COLUMNS['running_hours']}|\brun ?(time|hrs|hours)\b",
        "power": rf"{vocabulary.COLUMNS['power']}|\b[km]w\b",
        "fuel": vocabulary.COLUMNS["fuel"],
        "load": r"\bload\b",
    },
}
_OTHER_QUANTITY = rf"{vocabulary.NOT_A_FLOW}|\b({'|'.join(QUALITY_ENDINGS)})$"
_TAG = r"tag|point|signal|\b(name|item|parameter|variable|metric|measurement|sensor|channel)\b|тег|параметр"
_VALUE = r"^(\w+ |float|int)?(value|val|reading|wert|значення|значение|wartość|valeur|valor)$"
_MOST_TAGS, _MOST_NAMED = 2_000, 6


def draft_historian_export(sample: TableSample) -> SourceDraft | None:
    """Recognise a table in which several series of one measure stand side by side, or one below another."""
    profiles = profiles_of(sample)
    value = max((p for p in profiles if p.says(_VALUE)), key=lambda p: len(p.numbers), default=None)
    tags = _headed(profiles, _TAG) if value else None
    asset = _headed([p for p in profiles if p is not tags], rf"^({vocabulary.ASSET_WORD}|pump)\w*( id| no)?$")
    if asset and not tags:
        return None
    names = _names(tags, profiles)
    for table, measures in _MEASURES.items():
        by_measure = {column: _mentioning(names, measure) for column, measure in measures.items()}
        series = {
            column: its_names[0] if asset else shared_pattern(its_names, measures[column], _ASSET)[0]
            for column, its_names in by_measure.items()
            if len(its_names) >= (1 if tags else 2)
        }
        series = {column: pattern for column, pattern in series.items() if pattern}
        if len(series) >= (2 if table == "flows" else 1) and (dates := date_columns(profiles)):
            draft = SourceDraft.of_layout(table, sample, {"asset_id": asset.header} if asset else {})
            draft.settings = {"series": series, "columns": {"measured_at": dates if dates[1:] else dates[0]}}
            if tags and value:
                draft.settings |= {"series_column": tags.header, "value_column": value.header}
                _draft_quality(draft, profiles)
            return draft
    return None


def _draft_quality(draft: SourceDraft, profiles: Sequence[ColumnProfile]) -> None:
    """Name the column of qualities. Where 0 or 1 is good, as some historians have it, list that code."""
    qualities = [profile for profile in profiles if profile.says(vocabulary.QUALITY) and profile.fill > 0]
    known = [profile for profile in qualities if profile.names.str.fullmatch(GOOD_QUALITY).any()]
    quality = min(known or qualities, key=lambda profile: not profile.says("opc"), default=None)
    if quality is None:
        return
    draft.settings["quality_column"] = quality.header
    commonest = quality.names.mode().iloc[0]
    if not known and not re.fullmatch(NO_MEASUREMENT, commonest):
        draft.settings["good_quality"] = [commonest]
        draft.doubts.append(
            f"In {quoted(quality.header)}, only {quoted(commonest)} was taken to mean a good value, as it is "
            "the commonest; see good_quality."
        )


def match_tags_with_register(drafts: dict[str, SourceDraft]) -> None:
    """Find the register's ids in the names of the series, and join a date with a time that stands apart."""
    key = drafts["assets"].columns.get("asset_id") if "assets" in drafts else None
    for table, dated_by in {"flows": "measured_at", "readings": "measured_at", "weather": "date"}.items():
        if (draft := drafts.get(table)) is None:
            continue
        if (
            dated_by in draft.columns
            and (dates := with_time(draft.columns[dated_by], draft.guess.profiles))[1:]
        ):
            draft.settings.setdefault("columns", {}).setdefault(dated_by, dates)
        if table == "weather":
            continue
        if "series" in draft.settings:
            _settle_series(draft, key.distinct_names if key and "asset_id" not in draft.columns else None)
        elif key and "asset_id" not in draft.columns:
            named = {
                owner for header in draft.headers.values() for owner in _ids_in(header, key.distinct_names)
            }
            if len(named) == 1:
                draft.constants["asset_id"] = named.pop()
                draft.settings.get("columns", {}).pop("asset_id", None)


def _settle_series(draft: SourceDraft, ids: Collection[str] | None) -> None:
    table, series = draft.guess.table, draft.settings["series"]
    tags = next((p for p in draft.guess.profiles if p.header == draft.settings.get("series_column")), None)
    names, used = _names(tags, draft.guess.profiles), set()
    for column in series:
        its_names = _mentioning(names, _MEASURES[table][column])
        pattern, fitting = shared_pattern(its_names, _MEASURES[table][column], _ASSET, ids)
        used |= {series[column], *fitting.values()}
        if ids is None:
            continue
        by_asset = {owner: name for name in reversed(its_names) for owner in _ids_in(name, ids)} | fitting
        used |= {*by_asset.values()}
        series[column] = pattern if by_asset == fitting else dict(sorted(by_asset.items()))
        if not by_asset:
            series[column] = Question(
                f"Whose {column} is each of {_some(its_names)}? None holds an id of the register. Answer as "
                f'in {{ "{min(ids, default="P1")}" = "{its_names[0]}" }}.'
            )
    draft.guess.profiles = [profile for profile in draft.guess.profiles if profile.header not in used]
    if tags and (others := [name for name in names if name not in used]):
        draft.doubts.append(f"These tags are not used: {_some(others)}.")


def _ids_in(name: str, ids: Collection[str]) -> list[str]:
    """Return the longest of the ids that a name holds, if it holds any."""
    # A historian may write its tags in one case throughout.
    spellings = (
        form for _, run, _ in splits(name) for form in ([run] if run in ids else [run.upper(), run.lower()])
    )
    return sorted((owner for owner in spellings if owner in ids), key=len)[-1:]


def _names(tags: ColumnProfile | None, profiles: Sequence[ColumnProfile]) -> list[str]:
    return list(tags.names.unique()[:_MOST_TAGS]) if tags else [profile.header for profile in profiles]


def _mentioning(names: Sequence[str], measure: str) -> list[str]:
    return [name for name in names if mentions(name, measure) and not mentions(name, _OTHER_QUANTITY)]


def _headed(profiles: Sequence[ColumnProfile], pattern: str) -> ColumnProfile | None:
    return next((profile for profile in profiles if mentions(profile.header, pattern)), None)


def _some(names: Sequence[str]) -> str:
    return ", ".join(map(quoted, names[:_MOST_NAMED])) + (", …" if len(names) > _MOST_NAMED else "")
