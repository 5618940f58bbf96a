"""Warn of records that can be planned from, but are unlikely to be what the operator meant."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date

import pandas as pd

from pipeplan.config import Config
from pipeplan.ingest.attributes import suggestion
from pipeplan.ingest.validation.asset_register import AssetRegister
from pipeplan.ingest.validation.row_validator import RowCounts
from pipeplan.reading.parsing.filters import filter_warnings

_NAMES_SHOWN = 5
# Monthly weather is dated on the 1st, and comes after its month has ended.
_STALE_WEATHER_DAYS, _STALE_SERIES_DAYS = 75, 45


def class_warnings(
    config: Config, register: AssetRegister, filled: Collection[tuple[str, str]]
) -> Iterator[str]:
    """Warn where the config's classes and the records do not match.

    `filled` has a class and a table wherever that class has rows in it.
    """
    assets = register.assets
    if assets.empty:
        where = "sources.assets has no usable rows" if config.sources.assets else "the table assets is empty"
        yield f"There are no assets to plan: {where}."
        return
    sizes = assets["asset_class"].value_counts()
    under_duty = {name for name in sizes.index if any(duty.classes for duty in config.duties_of(name).duties)}
    for name in sorted({*sizes.index} - {*config.classes} - under_duty):
        but = " but those of duties" if config.duties_of(name).duties else ""
        yield (
            f"Class {name} ({sizes[name]:,} of the assets) is not in the config, so it gets risks and "
            f"no dates{but}.{suggestion(name, config.classes)} Add [classes.{name}], "
            "or map it in sources.assets.codes.asset_class."
        )
    for name in config.classes:
        if name in sizes:
            yield from _configured_class(config, name, assets, filled)
        else:
            yield f"Class {name} is in the config, but no asset has it; the assets have {_some(sizes.index)}."


def weather_warnings(
    config: Config, assets: pd.DataFrame, weather: pd.DataFrame, as_of: date
) -> Iterator[str]:
    """Warn of missing or stale weather.

    A zone matters where a class asks for climate effects, or where other zones do have weather.
    """
    with_climate = [
        name for name, asset_class in config.classes.items() if {*asset_class.climate} - {"season"}
    ]
    needs_weather = assets["asset_class"].isin(with_climate)
    zones = assets["zone"] if len(weather) else assets["zone"][needs_weather]
    last_days = weather.groupby("zone")["date"].max()
    if missing := {*zones.dropna().unique()} - {*last_days.index}:
        yield f"These zones have no weather, so their assets get no climate effects: {_some(missing)}."
    if zoneless := int((needs_weather & assets["zone"].isna()).sum()):
        yield f"{zoneless:,} of the assets whose class asks for climate have no zone, and so no weather."
    used = last_days[last_days.index.isin(assets["zone"][needs_weather].dropna().unique())]
    stale = used[used < pd.Timestamp(as_of) - pd.Timedelta(days=_STALE_WEATHER_DAYS)]
    if len(stale):
        yield (
            f"The weather looks stale for {_some(stale.index)}: it ends by {stale.max().date()}. "
            "Later months use the climate normals."
        )


def stale_series_warnings(last_days: Mapping[str, date | None], as_of: date) -> Iterator[str]:
    for table, last in last_days.items():
        if last and (as_of - last).days > _STALE_SERIES_DAYS:
            yield f"The {table} look stale: the last is dated {last}, {(as_of - last).days:,} days earlier."


def reading_warnings(row_counts: Mapping[str, RowCounts]) -> Iterator[str]:
    """Pass on the first few of the reader's warnings for each table."""
    for table, counts in row_counts.items():
        yield from filter_warnings(table, counts.filter_matches)
        warnings = list(dict.fromkeys(counts.warnings))
        yield from warnings[:_NAMES_SHOWN]
        if len(warnings) > _NAMES_SHOWN:
            yield f"Reading {table} gave {len(warnings) - _NAMES_SHOWN:,} more warnings."


def hold_and_pin_warnings(row_counts: Mapping[str, RowCounts]) -> Iterator[str]:
    """Warn of rejected findings, holds and pins, since a lost hold may send a crew where it must not go."""
    for table in ("findings", "holds", "pins"):
        if not row_counts[table].rejections:
            continue
        rejected = row_counts[table].rejected()
        lost = rejected[~rejected["reason"].str.startswith("duplicate")]
        for reason, values in lost.groupby("reason")["values"]:
            yield f"{len(values):,} of the {table} will not be honoured ({reason}), such as {values.iloc[0]}."


def _configured_class(
    config: Config, name: str, assets: pd.DataFrame, filled: Collection[tuple[str, str]]
) -> Iterator[str]:
    asset_class, is_member = config.classes[name], assets["asset_class"] == name
    if not asset_class.policies.chosen and not config.duties_of(name).duties:
        yield f"Class {name} has no policy, so it gets risks and no dates. See classes.{name}.policies."
    for policy, section in asset_class.policies.chosen.items():
        table = section.needs_table
        if table and (name, table) not in filled:
            yield f"Class {name} follows {policy}, which reads {table}, but its assets have no rows there."
    if (name, "features") in filled and not asset_class.policies.corrosion:
        yield f"Class {name} has features, but does not follow corrosion, so its defects are NOT assessed."
    if asset_class.clock == "running_hours" and (name, "readings") not in filled:
        yield f"Class {name} ages by running hours, but none of its assets has a row in readings."
    priced_by = asset_class.consequence.attributes if asset_class.consequence else ()
    for column in (*asset_class.group_by, *asset_class.covariates, *priced_by):
        if not (assets[column].notna() & is_member).any():
            others = (other for other in assets if other != column and assets[other].notna().any())
            hint = suggestion(column, others)
            yield f"Class {name} uses {column}, which is empty for all of its assets.{hint}"


def _some(names: Iterable[str]) -> str:
    ordered = sorted(names)
    more = f" and {len(ordered) - _NAMES_SHOWN:,} more" if len(ordered) > _NAMES_SHOWN else ""
    return ", ".join(ordered[:_NAMES_SHOWN]) + more
