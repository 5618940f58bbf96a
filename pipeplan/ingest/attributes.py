"""Check the assets' attributes: the further columns that the config names or the operator adds."""

from collections.abc import Collection, Iterable, Iterator
from difflib import get_close_matches

import pandas as pd

from pipeplan.config import Config
from pipeplan.config.policies.base import PolicyConfig
from pipeplan.db.input_schema import MIRROR_KEY
from pipeplan.errors import ConfigError
from pipeplan.reading.formats.raw_table import RawTable
from pipeplan.reading.spelling import fold
from pipeplan.tables import INPUT_TABLES

DECLARED = tuple(column.name for column in INPUT_TABLES["assets"])
_RESERVED = ("asset", "group", "row", MIRROR_KEY)


def named_attributes(config: Config) -> dict[str, str]:
    """Map each attribute that the config relies on to a config key that names it."""
    named = {
        rule.attribute: "calendar.never_together" for rule in config.calendar.never_together if rule.attribute
    }
    named |= {name: f"the duty {duty.name}, where" for duty in config.duties for name in duty.where}
    for name, asset_class in config.classes.items():
        named |= dict.fromkeys(asset_class.covariates, f"classes.{name}.covariates")
        named |= dict.fromkeys(asset_class.group_by, f"classes.{name}.group_by")
        if asset_class.consequence:
            named |= dict.fromkeys(asset_class.consequence.attributes, f"classes.{name}.consequence")
        for policy, section in asset_class.policies.chosen.items():
            named |= dict.fromkeys(section.attributes, f"classes.{name}.policies.{policy}")
    _refuse_reserved(named)
    return {name: key for name, key in named.items() if name not in DECLARED}


def group_columns(config: Config) -> list[str]:
    """List the columns by which a failure may name a group: the class, and every class's `group_by`."""
    names = [name for asset_class in config.classes.values() for name in asset_class.group_by]
    taken = {column.name for column in INPUT_TABLES["failures"]}
    return [name for name in dict.fromkeys(["asset_class", *names]) if name not in taken]


def further_readings(config: Config) -> list[str]:
    """List the operator's own columns of `readings`: those that some class gives a limit."""
    names = {name for section in _policy_sections(config) for name in section.limited_readings}
    return sorted(names - {column.name for column in INPUT_TABLES["readings"]})


def further_columns(config: Config, table: str) -> Collection[str]:
    """List the columns that are read from a table beside those that it declares."""
    if table == "assets":
        optional = [name for section in _policy_sections(config) for name in section.optional_attributes]
        return dict.fromkeys([*named_attributes(config), *optional])
    if table == "readings":
        return further_readings(config)
    return group_columns(config) if table == "failures" else ()


def require_attributes(config: Config, chunk: RawTable, assets: pd.DataFrame) -> None:
    """Refuse a register that lacks an attribute which the config names."""
    for name, key in named_attributes(config).items():
        if name not in assets:
            known = [*assets.columns.drop("row"), *map(str, chunk.all_headers or chunk.cells.columns)]
            raise ConfigError(
                f"{key}: the assets have no column {name}.{suggestion(name, known)} If {chunk.origin} calls "
                f'it otherwise, add {name} = "THEIR HEADER" to sources.assets.columns.'
            )


def without_reserved(assets: pd.DataFrame) -> pd.DataFrame:
    """Drop the columns that happen to have a reserved name, which nothing in the config can refer to."""
    found = [name for name in _RESERVED if name != "row" and name in assets]
    return assets.drop(columns=found) if found else assets


def check_mapped_attributes(config: Config) -> None:
    """Refuse a mapping that gives an attribute a reserved name."""
    if source := config.sources.assets:
        _refuse_reserved([*source.columns, *source.constants])


def near_miss_warnings(config: Config) -> Iterator[str]:
    """Warn of a mapped name that is close to one of ours, since a slip would pass for an attribute."""
    source = config.sources.assets
    mapped = [*source.columns, *source.constants] if source else []
    unmapped = [name for name in DECLARED if name not in mapped]
    for name in mapped:
        is_spare = name not in DECLARED and name not in further_columns(config, "assets")
        if is_spare and (close := get_close_matches(fold(name), unmapped, n=1, cutoff=0.75)):
            yield f"sources.assets: {name} is taken for an attribute of your own. Did you mean {close[0]}?"


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return " Did you mean ...?" with the nearest known name, or nothing if none is close."""
    by_fold = {fold(other): other for other in reversed(list(known))}
    close = get_close_matches(fold(name), by_fold, n=1)
    return f" Did you mean {by_fold[close[0]]}?" if close else ""


def _refuse_reserved(names: Iterable[str]) -> None:
    for name in names:
        if name.lower() in _RESERVED:
            raise ConfigError(
                f"An attribute of the assets cannot be called {name}, which pipeplan uses itself. "
                f'Map it under another name in sources.assets.columns, as in my_{name} = "{name}".'
            )


def _policy_sections(config: Config) -> list[PolicyConfig]:
    return [section for each in config.classes.values() for section in each.policies.chosen.values()]
