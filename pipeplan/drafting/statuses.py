"""Advice on rows whose status says cancelled or retired."""

from pipeplan.drafting import toml, vocabulary
from pipeplan.drafting.guesses import Profile
from pipeplan.drafting.source_draft import MOST_CODES, SourceDraft
from pipeplan.drafting.vocabulary import says
from pipeplan.reading.spelling import quoted


def mention_statuses(draft: SourceDraft) -> None:
    cancelled = {}
    for profile in draft.guess.profiles:
        if says(profile.header, vocabulary.STATUS):
            codes = draft.cells(profile).unique()[:MOST_CODES]
            if void := [code for code in codes if says(code, vocabulary.CANCELLED)]:
                cancelled[profile.header] = void
            if draft.guess.table == "assets":
                _mention_retired(draft, profile, [code for code in codes if says(code, vocabulary.RETIRED)])
    if cancelled:
        # A source has one drop, so the advice must hold what is drafted already.
        setting = toml.assignment("drop", draft.drop | cancelled)
        how = "change drop to" if draft.drop else "add"
        draft.doubts.append(f"To leave out cancelled rows, {how}: {setting}")


def _mention_retired(assets: SourceDraft, status: Profile, codes: list[str]) -> None:
    """With its date, a retired asset informs the fit and gets no work: there is nothing to advise."""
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
