"""From guessed columns to a source's settings, tried on the sample."""

from collections.abc import Mapping
from datetime import date

from pipeplan.config.reading import ReadOptions
from pipeplan.drafting.codes import settle_actions, settle_kinds
from pipeplan.drafting.guesses import Guess
from pipeplan.drafting.source_draft import MOST_CODES, SourceDraft
from pipeplan.drafting.statuses import mention_statuses
from pipeplan.drafting.units import mention_flow_time, settle_units
from pipeplan.drafting.work_orders import split_work_orders
from pipeplan.errors import PipeplanError
from pipeplan.reading.spelling import fold, header_key, quoted
from pipeplan.reading.table import read_table

_MOST_CLASSES = 20


def draft_sources(guesses: Mapping[str, Guess]) -> dict[str, SourceDraft]:
    drafts = {table: SourceDraft(guess, dict(guess.columns)) for table, guess in guesses.items()}
    drafts = split_work_orders(drafts)
    if "flows" in drafts:
        mention_flow_time(drafts["flows"])
    if "assets" in drafts:
        _settle_class(drafts["assets"])
    _settle_zones(drafts.get("assets"), drafts.get("weather"))
    for draft in drafts.values():
        settle_units(draft)
        settle_actions(draft)
        settle_kinds(draft)
        _mention_plain_id(draft)
        mention_statuses(draft)
        _try(draft)
    return drafts


def _settle_class(assets: SourceDraft) -> None:
    found = assets.columns.get("asset_class")
    if found is None or not 0 < found.names.nunique() <= _MOST_CLASSES:
        assets.columns.pop("asset_class", None)
        assets.constants["asset_class"] = "pipe" if "length_m" in assets.columns else "equipment"


def _settle_zones(assets: SourceDraft | None, weather: SourceDraft | None) -> None:
    """A zone only serves to find an asset's weather."""
    theirs = weather.columns.get("zone") if weather else None
    zones = set(map(fold, theirs.names.unique())) if theirs else set()
    if assets:
        given = assets.columns.pop("zone", None)
        free = [p for p in assets.guess.profiles if all(p is not used for used in assets.columns.values())]
        sharing = [p for p in free if zones and zones & set(map(fold, p.names.unique()[:MOST_CODES]))]
        if sharing or (given and not weather and header_key(given.header) == "zone"):
            assets.columns["zone"] = (
                given if given and (not sharing or any(given is p for p in sharing)) else sharing[0]
            )
            return
    if weather and len(zones) > 1:
        weather.doubts.append(
            "The weather has several zones; map or set zone in [sources.assets] to match them."
        )
    elif weather:
        weather.columns.pop("zone", None)
        for draft in filter(None, (assets, weather)):
            draft.constants["zone"] = "network"


def _mention_plain_id(draft: SourceDraft) -> None:
    if (profile := draft.columns.get("failure_id")) and profile.names_its_row:
        draft.doubts.append(
            f"{quoted(profile.header)} was taken for the failure's own id. "
            "Remove failure_id if the numbering starts again in each file or year."
        )


def _try(draft: SourceDraft) -> None:
    """What the reader would ask at the first run is asked in the draft."""
    options = ReadOptions.model_validate(
        {"columns": draft.headers, "constants": draft.constants, "units": draft.units}
        | {"keep": draft.keep, "drop": draft.drop, "codes": draft.codes}
    )
    sample = [draft.guess.sample.rows]
    try:
        [rows] = read_table(sample.__iter__, draft.guess.table, options, timezone=None, today=date.today())
    except PipeplanError as error:
        draft.doubts.append(str(error))
        return
    draft.frame = rows.frame
    draft.doubts += rows.warnings
    if len(rows.rejected):
        first = rows.rejected.iloc[0]
        draft.doubts.append(
            f"{len(rows.rejected):,} of {rows.read:,} rows would be rejected; "
            f"in row {first['row']}, {first['reason']}."
        )
