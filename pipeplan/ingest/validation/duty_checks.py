"""Check the findings, and warn where duties, grades or actions do not match the records."""

from collections.abc import Iterator
from datetime import date
from difflib import get_close_matches

import pandas as pd

from pipeplan.config import Config
from pipeplan.config.duties import DutyConfig
from pipeplan.ingest.attributes import suggestion
from pipeplan.ingest.duty_scope import applies_to, finding_deadlines, has_value, in_classes
from pipeplan.ingest.spelling import as_text
from pipeplan.ingest.validation.asset_history import AssetLookup
from pipeplan.ingest.validation.row_validator import RowCounts, RowValidator
from pipeplan.reading.spelling import quoted
from pipeplan.tables import ACTIONS

_SHOWN = 5
_MISSPELT = 0.85  # the likeness of two names above which one may be a slip for the other


def load_findings(validator: RowValidator, assets: pd.DataFrame, config: Config, as_of: date) -> pd.DataFrame:
    """Check and load the findings. Doubt leaves a finding open, and two rows that are alike are two."""
    validator.cut_off_at("found_on", as_of, config.today())
    validator.supersede(["asset_id", "found_on", "grade"])
    AssetLookup(validator, assets, "found_on").reject_outside_service("found_on")
    validator.reject_out_of_range()
    rows, warnings = validator.rows, validator.counts.warnings
    impossible = (rows["repaired_on"] < rows["found_on"]) | (
        rows["repaired_on"] > pd.Timestamp(config.today())
    )
    if impossible.any():
        warnings.append(
            f"{impossible.sum():,} of the findings stay open, as their repaired_on is before found_on or in "
            f"the future, such as one of {rows['asset_id'][impossible].min()}."
        )
    rows["repaired_on"] = rows["repaired_on"].mask(impossible | (rows["repaired_on"] >= pd.Timestamp(as_of)))
    unknown = finding_deadlines(rows, config.findings)[1] & rows["repaired_on"].isna().to_numpy()
    if unknown.any():
        grades = ", ".join(map(quoted, sorted(rows["grade"][unknown].fillna("").unique())[:_SHOWN]))
        warnings.append(
            f"{unknown.sum():,} of the open findings have a grade that the config lacks ({grades}), and get "
            "the least time. Give each grade in findings.within_days, within_months or no_deadline."
        )
    validator.sort(["asset", "found_on"])
    return validator.load()


def duty_warnings(config: Config, assets: pd.DataFrame) -> Iterator[str]:
    """Warn of duties that reach fewer assets than they may be meant to, since that passes for compliance."""
    in_service = assets[assets["retired_on"].isna()] if config.duties else assets[:0]
    if len(in_service):
        yield from dict.fromkeys(
            words for duty in config.duties for words in _reach(duty, in_service, config)
        )


def _reach(duty: DutyConfig, assets: pd.DataFrame, config: Config) -> Iterator[str]:
    classes = assets["asset_class"].unique()
    for name in duty.classes:
        if not has_value(assets, "asset_class", [name]).any():
            hint = suggestion(name, classes)
            yield f"The duty {duty.name} names the class {name}, which no asset has.{hint}"
    members = assets[in_classes(duty, assets)]
    for name, values in duty.where.items() if len(members) else ():
        found = as_text(members[name]).dropna().unique()
        for value in values:
            if value != "" and not has_value(members, name, [value]).any():
                hint = suggestion(value, found) if isinstance(value, str) else ""
                if hint or not has_value(members, name, values).any():
                    yield f"The duty {duty.name} asks for {name} = {value}, which no such asset has.{hint}"
        namesakes = (other for other in config.duties if other.name == duty.name)
        settled = (other for other in namesakes if "" in other.where.get(name, ()))
        blank = members[name].isna().to_numpy()
        for other in settled:
            blank = blank & ~in_classes(other, members)
        others = duty.model_copy(update={"where": {**duty.where, name: [""]}})
        if (doubtful := blank & applies_to(others, members)).any():
            yield (
                f"{doubtful.sum():,} of the assets have no {name}, so a rule of the duty {duty.name} is "
                f"not applied to them, such as to {members['asset_id'][doubtful].iloc[0]}. Fill it in, or "
                f'add "" to where.{name} of the rule that they follow.'
            )


def action_warnings(config: Config, work: pd.DataFrame, counts: RowCounts) -> Iterator[str]:
    """Warn of logged work that counts for nothing, and of actions in the config that look misspelt."""
    if counts.rejections:
        rejected = counts.rejected()
        lost = rejected[rejected["reason"].str.contains("codes.action", regex=False)]
        if len(lost):
            yield (
                f"{len(lost):,} of the maintenance rows are rejected and count as no visit, as the config "
                f"does not know their action, such as {lost['values'].iloc[0]}. Name it in a duty, a policy "
                "or satisfied_by; translate it in sources.maintenance.codes.action; or drop those rows."
            )
    logged = set(work["action"].unique())
    unlogged = [name for name in config.actions if name not in {*ACTIONS, *logged, config.findings.action}]
    for name in unlogged:
        if close := get_close_matches(name, sorted({*ACTIONS, *logged}), n=1, cutoff=_MISSPELT):
            yield f"No maintenance row has the config's action {name}. Did you mean {close[0]}?"
