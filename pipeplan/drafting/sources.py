"""Turn guessed columns into each source's settings, and try them on its sample."""

from collections.abc import Sequence
from datetime import date

from pipeplan.config.sources import Source
from pipeplan.drafting import toml, vocabulary
from pipeplan.drafting.codes import draft_actions, draft_kinds
from pipeplan.drafting.guesses import ColumnProfile, guess_tables
from pipeplan.drafting.layouts import RECOGNISERS, REFINERS
from pipeplan.drafting.samples import TableSample
from pipeplan.drafting.source_draft import MOST_CODES, SourceDraft
from pipeplan.drafting.units import advise_on_flow_time, draft_units
from pipeplan.drafting.vocabulary import mentions
from pipeplan.drafting.work_orders import split_work_orders
from pipeplan.errors import PipeplanError
from pipeplan.reading.spelling import fold, header_key, quoted
from pipeplan.reading.table import read_table

_MOST_CLASSES = 20


def draft_sources(samples: Sequence[TableSample], notes: list[str]) -> dict[str, SourceDraft]:
    known: dict[str, SourceDraft] = {}
    others = []
    for sample in samples:
        draft = next(filter(None, (recognise(sample) for recognise in RECOGNISERS)), None)
        if draft is None:
            others.append(sample)
        elif known.setdefault(draft.guess.table, draft) is not draft:
            notes.append(f"Not used: {sample.rows.origin} looks like {draft.guess.table} too.")
    guesses, unused = guess_tables(others)
    notes += unused
    drafts = {table: SourceDraft(guess, dict(guess.columns)) for table, guess in guesses.items()}
    drafts = split_work_orders(drafts | known)
    for refine in REFINERS:
        refine(drafts)
    if "flows" in drafts and {"inlet", "outlet"} <= drafts["flows"].columns.keys():
        advise_on_flow_time(drafts["flows"])
    if "assets" in drafts:
        _draft_class(drafts["assets"])
    _draft_zones(drafts.get("assets"), drafts.get("weather"))
    for draft in drafts.values():
        if not draft.is_recognised:
            draft_units(draft)
            draft_actions(draft)
            draft_kinds(draft)
        _advise_on_plain_id(draft)
        _advise_on_statuses(draft)
        _try_on_sample(draft)
    return drafts


def _draft_class(assets: SourceDraft) -> None:
    found = assets.columns.get("asset_class")
    if found is None or not 0 < found.names.nunique() <= _MOST_CLASSES:
        assets.columns.pop("asset_class", None)
        assets.constants["asset_class"] = "pipe" if "length_m" in assets.columns else "equipment"


def _draft_zones(assets: SourceDraft | None, weather: SourceDraft | None) -> None:
    """Draft the zones so that each asset finds its weather, which is all that a zone is for."""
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


def _advise_on_plain_id(draft: SourceDraft) -> None:
    if (profile := draft.columns.get("failure_id")) and profile.is_row_id:
        draft.doubts.append(
            f"{quoted(profile.header)} was taken for the failure's own id. "
            "Remove failure_id if the numbering starts again in each file or year."
        )


def _advise_on_statuses(draft: SourceDraft) -> None:
    """Advise on the rows whose status says cancelled or retired."""
    cancelled = {}
    for profile in draft.guess.profiles:
        if mentions(profile.header, vocabulary.STATUS):
            codes = draft.cells(profile).unique()[:MOST_CODES]
            if void := [code for code in codes if mentions(code, vocabulary.CANCELLED)]:
                cancelled[profile.header] = void
            if draft.guess.table == "assets":
                _advise_on_retired(
                    draft, profile, [code for code in codes if mentions(code, vocabulary.RETIRED)]
                )
    if cancelled:
        # A source has one drop, so the advice must hold what is drafted already.
        setting = toml.assignment("drop", draft.drop | cancelled)
        how = "change drop to" if draft.drop else "add"
        draft.doubts.append(f"To leave out cancelled rows, {how}: {setting}")


def _advise_on_retired(assets: SourceDraft, status: ColumnProfile, codes: list[str]) -> None:
    """Advise on retired assets without a date. With one, they inform the fit and get no work."""
    undated = status.names[status.names.isin(codes)]
    if dates := assets.columns.get("retired_on"):
        undated = undated[~undated.index.isin(dates.names.index)]
    if len(undated):
        assets.doubts.append(
            f"{quoted(status.header)} is {' or '.join(map(quoted, undated.unique()))} "
            f"with no retirement date in {len(undated):,} of {len(status.cells):,} rows. "
            "Kept, these assets get planned work and their years out of service count as free of failures. "
            "Left out, their failures are rejected and the fit sees only survivors. "
            "Both understate the failure rate: give them a retired_on, even a rough one."
        )


def _try_on_sample(draft: SourceDraft) -> None:
    """Read the sample with the drafted settings, so that the draft asks what the first run would."""
    options = Source.model_validate(draft.source(guessing=True))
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
