"""Write the text of a first config."""

import os
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

import pandas as pd

from pipeplan.drafting import toml
from pipeplan.drafting.questions import questions_in
from pipeplan.drafting.samples import take_samples
from pipeplan.drafting.source_draft import SourceDraft
from pipeplan.drafting.sources import draft_sources
from pipeplan.drafting.units import flow_per
from pipeplan.errors import ConfigError, DataError
from pipeplan.reading.formats.files import FORMATS

_MOST_GROUPS = 30
_OPENING = """\
# pipeplan's config. Paths are relative to this file. `pipeplan check` tests it without changing anything.
database = "sqlite:///pipeplan.db"  # or "postgresql://user:${PASSWORD}@host/database"
# timezone = "Europe/Kyiv"  # says which day an instant belongs to
# report = "report.html"  # each run writes this page"""
_OBSERVED_FROM = "  # the failure log is complete from this day on"
_FORMAT_NAMES = ", ".join(name for one in FORMATS for name in one.names)
_ABOUT_SOURCES = f"""\
# A source is a file ({_FORMAT_NAMES}, or a pattern such as "breaks_*.csv"), or a url with a table or
# a query. A table without a source is read from our own database, where your programs may fill it.
# Assets and failures are needed; the others are maintenance, weather, flows, readings, holds and pins."""
_EXAMPLES = {
    "assets": """\
# [sources.assets]
# file = "pipes.csv"
# columns = { asset_id = "Pipe ID", installed_on = "Laid", length_m = "Length", material = "Material" }
# constants = { asset_class = "pipe" }
# units = { length_m = "km" }""",
    "failures": """\
# [sources.failures]
# url = "postgresql://reader:${PASSWORD}@host/operations"
# table = "breaks"
# columns = { asset_id = "pipe_id", failed_on = "reported_at" }
# drop = { status = ["cancelled"] }""",
}


def write_config(path: Path, places: Sequence[str]) -> list[str]:
    """Write a new config, drafted from the files and databases in `places`, and return what was found."""
    if os.path.lexists(path):
        raise ConfigError(f"{path} exists already and was left as it is. Choose another name with --config.")
    samples, notes = take_samples(places, Path(os.path.abspath(path)).parent)
    if places and not samples:
        raise DataError(" ".join(["No table could be read, so no config was written.", *notes]))
    drafts = draft_sources(samples, notes)
    if places:
        notes += [
            f"Found no {table}: fill in [sources.{table}]." for table in _EXAMPLES if table not in drafts
        ]
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8", errors="replace") as file:
            file.write(_text(drafts, notes))
    except OSError as error:
        raise ConfigError(f"Cannot write {path}: {error.strerror}.") from None
    return [*(line for draft in drafts.values() for line in _findings(draft)), *notes]


def _findings(draft: SourceDraft) -> list[str]:
    return [
        f"{draft.guess.table}: {draft.guess.sample.rows.origin}",
        *(f"  {toml.assignment(name, header)}" for name, header in draft.headers.items()),
        *(f"  Confirm: {doubt}" for doubt in draft.doubts),
        *(f"  Question: {toml.prompt(question)}" for question in questions_in(draft.source())),
    ]


def _text(drafts: Mapping[str, SourceDraft], notes: Sequence[str]) -> str:
    start = _start_of_log(drafts.get("failures"))
    observed = f"observed_from = {start}" if start else "# observed_from = 2005-01-01"
    blocks = [
        f"{_OPENING}\n{observed}{_OBSERVED_FROM}" + (" (CONFIRM: guessed from its dates)" if start else ""),
        "\n".join([_ABOUT_SOURCES, *(line for note in notes for line in toml.comment(note))]),
        *(example for table, example in _EXAMPLES.items() if table not in drafts),
        *("\n".join(draft.lines()) for draft in drafts.values()),
    ]
    assets, weather = (
        drafts[table].frame if table in drafts else pd.DataFrame() for table in ("assets", "weather")
    )
    flows = drafts.get("flows")
    metered = _metered_classes(assets, flows.frame) if flows else set()
    for name in _class_names(drafts.get("assets")):
        blocks.append(
            _class_block(name, assets[assets["asset_class"] == name] if len(assets) else assets, weather)
        )
        if flows and (name in metered or not metered):
            blocks.append(_leak_loss_block(name, flow_per(flows)))
    return "\n\n".join(blocks) + "\n"


def _start_of_log(failures: SourceDraft | None) -> date | None:
    """Guess observed_from, passing over the few records from before a log was kept in earnest."""
    if failures is None or failures.frame.empty or not failures.guess.sample.is_whole:
        return None
    days = failures.frame["failed_on"]
    by_year = days.dt.year.value_counts().sort_index()
    first_year = by_year.index[by_year >= by_year.median() / 4][0]
    return days[days.dt.year == first_year].min().date().replace(day=1)


def _class_names(assets: SourceDraft | None) -> list[str]:
    if assets is None:
        return ["pipe"]
    if "asset_class" in assets.constants:
        return [assets.constants["asset_class"]]
    names = assets.frame["asset_class"] if len(assets.frame) else assets.columns["asset_class"].names
    return list(names.unique())


def _metered_classes(assets: pd.DataFrame, flows: pd.DataFrame) -> set[str]:
    if assets.empty or flows.empty:
        return set()
    return set(assets.loc[assets["asset_id"].isin(flows["asset_id"].unique()), "asset_class"])


def _leak_loss_block(name: str, per: str) -> str:
    """Draft a leak_loss policy, commented out since no table tells the prices."""
    return "\n".join(
        [
            f"# [classes.{toml.key(name)}.policies.leak_loss]  # plans repairs from inlet minus outlet",
            "# price = 0.35  # of a unit of the metered volume",
            "# repair_cost = 14000",
            f'# flow_per = "{per}"  # CONFIRM: the flows\' unit of time, "hour" or "day"',
        ]
    )


def _class_block(name: str, assets: pd.DataFrame, weather: pd.DataFrame) -> str:
    def varies(column: str) -> bool:
        return column in assets and assets[column].nunique() > 1

    grouped = varies("material") and assets["material"].nunique() <= _MOST_GROUPS
    has_weather = len(weather) > 0 and len(assets) > 0 and assets["zone"].isin(weather["zone"]).any()
    optional = {
        'group_by = ["material"]  # a model for each value': grouped,
        'covariates = ["diameter_mm"]  # attributes that scale the failure rate': varies("diameter_mm"),
        'climate = ["temperature_c"]  # weather that does': has_weather
        and weather["temperature_c"].notna().any(),
    }
    section = f"classes.{toml.key(name)}"
    return "\n".join(
        [
            f"[{section}]",
            'repair = "minimal"  # a repair leaves the asset as old as it was; "renewal" makes it new',
            *(line if applies else f"# {line}" for line, applies in optional.items()),
            "",
            f"[{section}.policies.reliability_target]  # a start; put in your own figures",
            "target = 0.9  # the chance of no failure between two inspections",
            "max_interval_days = 3650",
        ]
    )
