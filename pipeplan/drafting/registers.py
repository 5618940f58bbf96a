"""Draft the register's form: its class, ages in place of install dates, or one made from other records."""

from collections.abc import Mapping, Sequence
from datetime import date

import pandas as pd

from pipeplan.drafting import keys, vocabulary
from pipeplan.drafting.column_scores import DATED_BY, key_name_score
from pipeplan.drafting.count_columns import period_column
from pipeplan.drafting.guesses import TableGuess, as_table
from pipeplan.drafting.profiles import ColumnProfile
from pipeplan.drafting.questions import Question
from pipeplan.drafting.source_draft import SourceDraft
from pipeplan.drafting.vocabulary import mentions
from pipeplan.reading.ages import DAYS_PER_UNIT
from pipeplan.reading.spelling import quoted

_MOST_CLASSES = 20
_OF_THE_ASSET = ("installed_on", "length_m", "material", "diameter_mm", "asset_class")
_OLDEST_YEARS = 150


def report_year(register: TableGuess) -> ColumnProfile | None:
    """Return the column of years, if the register has a row for each asset and year."""
    year = period_column(register.profiles)
    key = max(register.profiles, key=key_name_score)
    if year is None or year.date_form != "year" or register.named("installed_on") or key.uniqueness > 0.7:
        return None
    pairs = ColumnProfile.joined([key, year])
    is_yearly = key_name_score(key) >= 2 and pairs.uniqueness > max(0.7, key.uniqueness)
    return year if is_yearly and not year.says(vocabulary.CLERICAL) else None


def register_from_records(guesses: Sequence[TableGuess], logs: Sequence[TableGuess]) -> SourceDraft | None:
    """Draft a register where none was given: from yearly reports, a log's ids, or a yearly length."""
    for table in ("failure_counts", "maintenance", "failures", "readings", "flows"):
        for log in (log for log in logs if log.table == table):
            if draft := _from_log(log):
                return draft
    for guess in guesses:
        year, seen = period_column(guess.profiles), as_table("assets", guess.sample, guess.profiles)
        if year and year.date_form == "year" and year.uniqueness == 1 and "length_m" in seen.columns:
            draft = SourceDraft(seen, {"length_m": seen.columns["length_m"]}, {"asset_id": "network"})
            draft.settings["report_year"] = year.header
            draft.doubts.append(
                "There is no register, so the whole network is one asset, of each year's length."
            )
            return draft
    return None


def _from_log(log: TableGuess) -> SourceDraft | None:
    key = log.columns.get("asset_id")
    if key is None or key_name_score(key) < 2 or key.is_row_id or key.is_free_text:
        return None
    guess = as_table("assets", log.sample, log.profiles)
    period = period_column(log.profiles) if log.table == "failure_counts" else None
    if period:
        key = next(iter(keys.register_keys(log, period)), key)
    # A length in a log of events is more often that of the repair.
    described = [n for n in _OF_THE_ASSET if guess.named(n) and (period or _is_fixed(guess.columns[n], key))]
    draft = SourceDraft(guess, {"asset_id": key, **{name: guess.columns[name] for name in described}})
    if not (key.parts or key.says(vocabulary.ASSET_WORD)):
        draft.confirm(
            f"There is no register. Is {quoted(key.header)} in {log.sample.rows.origin} the asset's id?"
        )
    if period and period.date_form == "year":
        draft.settings["report_year"] = period.header
        draft.doubts.append(
            "Each row was taken for a yearly report. An asset that stops reporting leaves service."
        )
    else:
        draft.settings["from_log"] = True
        draft.doubts.append(
            "There is no register, so the assets are those that the logs name"
            f"{'' if 'installed_on' in described else ', with no install dates'}. Those that never needed "
            "work are missing, which overstates the failure rate."
        )
    return draft


def _is_fixed(profile: ColumnProfile, key: ColumnProfile) -> bool:
    """Return whether a column has one value for each asset, as a detail of the asset would."""
    return profile.fill > 0.5 and bool((profile.names.groupby(key.names).nunique() == 1).mean() > 0.9)


def draft_class(assets: SourceDraft) -> None:
    """Map the column of classes, or else give all assets one class."""
    if "asset_class" in assets.constants:
        return
    found = assets.columns.get("asset_class")
    if found is not None and 0 < found.names.nunique() <= _MOST_CLASSES:
        if found.fill < 1:
            assets.codes["asset_class"] = {"": "unclassified"}
        return
    assets.columns.pop("asset_class", None)
    key = assets.columns.get("asset_id")
    is_pipe = (
        "length_m" in assets.columns
        or mentions(assets.guess.sample.name, f"{vocabulary.PIPE_WORD}|segment")
        or (key is not None and key.says(vocabulary.PIPE_WORD))
    )
    assets.constants["asset_class"] = "pipe" if is_pipe else "equipment"


def draft_ages(drafts: Mapping[str, SourceDraft]) -> None:
    """Date the assets by their ages if the register has no install dates, or say that they are undated."""
    assets = drafts["assets"]
    age = assets.columns.pop("age", None)
    if "report_year" in assets.settings:
        if not assets.guess.named("installed_on"):
            assets.columns.pop("installed_on", None)
        return
    dated = assets.columns.get("installed_on")
    if dated and assets.guess.named("installed_on") and (age is None or dated.fill >= age.fill / 2):
        return
    if age and len(age.numbers):
        assets.columns.pop("installed_on", None)
        _draft_age(assets, age, drafts)
    elif dated:
        assets.doubts.append(f"{quoted(dated.header)} was taken for when each asset was installed.")
    elif not assets.settings.get("from_log"):
        assets.constants["installed_on"] = ""
        assets.doubts.append(
            "No column gives an install date or an age, so no rate can rise with age. If one does, map it to "
            "installed_on and take that out of constants."
        )


def _draft_age(assets: SourceDraft, age: ColumnProfile, drafts: Mapping[str, SourceDraft]) -> None:
    unit = next((unit for unit, pattern in vocabulary.AGE_UNITS.items() if age.says(pattern)), "years")
    setting = assets.settings["age"] = {"column": age.header, "on": date.today(), "unit": unit}
    if unit == "years" and age.row_numbers.quantile(0.9) > _OLDEST_YEARS:
        text = f"{quoted(age.header)} reaches {age.numbers.max():,.0f}, too much for years. What is its unit?"
        unit = "days"
        assets.ask(("age", "unit"), Question(text, ["days", "months"], unit))
    events = _events(drafts)
    if events.empty:
        assets.doubts.append(f"{quoted(age.header)} was taken for each asset's age today; see age.on.")
        return
    setting["on"] = last = min(events.max().date(), date.today())
    key = assets.columns.get("asset_id")
    days = (age.row_numbers * DAYS_PER_UNIT[unit]).groupby(key.names).max() if key else pd.Series()
    lived = (pd.Timestamp(last) - events.groupby(level=0).min()).dt.days
    if too_young := int((lived > days.reindex(lived.index)).sum()):
        text = (
            f"{quoted(age.header)} gives ages and no dates. If they held on {last}, when the logs end, "
            f"{too_young:,} assets would have records from before they were installed. On which day did they "
            f"hold? Answer with a date, such as {events.min().date()}, when the logs begin."
        )
        assets.ask(("age", "on"), Question(text, guess=events.min().date(), parse=date.fromisoformat))
    else:
        assets.doubts.append(
            f"{quoted(age.header)} was taken for each asset's age in {unit} on {last}, "
            "when the logs end; see age."
        )


def _events(drafts: Mapping[str, SourceDraft]) -> pd.Series:
    """Return the days of the failures and the work, indexed by asset."""
    days = [
        log.columns[DATED_BY[table]].days.set_axis(
            log.columns["asset_id"].names.reindex(log.columns["asset_id"].cells.index)
        )
        for table in ("failures", "maintenance")
        if (log := drafts.get(table)) and {"asset_id", DATED_BY[table]} <= log.columns.keys()
    ]
    return pd.concat(days).dropna().dt.normalize() if days else pd.Series()
