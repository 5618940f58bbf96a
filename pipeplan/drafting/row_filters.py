"""Draft `keep` and `drop` for the rows that do not belong in a table, and advise on retired assets."""

import re

from pipeplan.drafting import vocabulary
from pipeplan.drafting.column_scores import is_named
from pipeplan.drafting.profiles import MOST_CODES, ColumnProfile
from pipeplan.drafting.questions import Question
from pipeplan.drafting.source_draft import SourceDraft
from pipeplan.drafting.vocabulary import mentions
from pipeplan.reading.series import GOOD_QUALITY
from pipeplan.reading.spelling import quoted

# Headers of yes and no, under which no means that the asset is retired, or that the event did not happen.
_IN_USE = r"^(is )?(active|in service|in use)( flag)?$"
_REAL = {
    "failures": rf"^(is |({vocabulary.FAILURE_WORD})\w* )?confirmed$",
    "maintenance": r"^(is |work )?(completed?|done|performed)( flag)?$",
}


def draft_statuses(draft: SourceDraft) -> None:
    """Drop the rows whose status says cancelled, or not yet done or built."""
    table = draft.guess.table
    if draft.settings.get("from_log"):
        return  # the statuses are the log's
    deleted = vocabulary.DELETED if table != "assets" else None
    pattern = "|".join(filter(None, (vocabulary.CANCELLED, deleted, vocabulary.NOT_YET.get(table))))
    for profile in draft.guess.profiles:
        if void := _flagged(draft, profile, "|".join(filter(None, (vocabulary.CANCELLED, deleted)))):
            _drop(draft, profile, void)
            continue
        if table == "assets" and profile.says(_IN_USE):
            _advise_on_retired(draft, profile, _codes(draft, profile, vocabulary.NO))
        if not profile.says(vocabulary.STATUS) or profile.is_numeric or profile.date_form:
            continue
        codes = list(draft.cells(profile).unique())
        void = [code for code in codes if mentions(code, pattern)]
        if void and (void != codes or any(mentions(code, vocabulary.CANCELLED) for code in void)):
            _drop(draft, profile, void)
        if table == "maintenance" and profile.holds_codes:
            _ask_what_was_done(draft, profile)
        if table == "assets":
            _advise_on_retired(draft, profile, [code for code in codes if mentions(code, vocabulary.RETIRED)])


def _codes(draft: SourceDraft, profile: ColumnProfile, pattern: str) -> list[str]:
    return [code for code in draft.cells(profile).unique()[:MOST_CODES] if mentions(code, pattern)]


def _flagged(draft: SourceDraft, profile: ColumnProfile, void: str) -> list[str]:
    """List the cells that void a row: a yes under "Cancelled", a no under "Completed", or a bad quality."""
    table = draft.guess.table
    if table in ("flows", "readings") and profile.says(vocabulary.QUALITY) and profile.holds_codes:
        bad = [code for code in profile.names.unique() if not re.fullmatch(GOOD_QUALITY, code)]
        return bad if len(bad) < len(profile.distinct_names) else []
    if len(profile.distinct_names) > 2:
        return []
    if profile.says(rf"{void}|^(is )?deleted$"):
        return _codes(draft, profile, vocabulary.YES)
    is_flag = profile.says(_REAL.get(table, "$.")) and _codes(draft, profile, vocabulary.YES)
    return _codes(draft, profile, vocabulary.NO) if is_flag else []


def _drop(draft: SourceDraft, profile: ColumnProfile, void: list[str]) -> None:
    draft.doubts.append(
        f"{draft.cells(profile).isin(void).sum():,} rows are left out, as their "
        f"{quoted(profile.header)} is {' or '.join(map(quoted, void[:5]))}"
        f"{' or the like' * (len(void) > 5)}; see drop."
    )
    draft.drop[profile.header] = void


def _ask_what_was_done(work: SourceDraft, status: ColumnProfile) -> None:
    """Ask about statuses that are not known, beside one that says done. Undone work would put off a visit."""
    counts, done = work.cells(status).value_counts(), _codes(work, status, vocabulary.DONE)
    if done and len(done) < len(counts):
        rows = ", ".join(f"{count:,} {quoted(code)}" for code, count in counts.items())
        text = f"Which values of {quoted(status.header)} mean that the work was done? It has {rows}."
        work.ask(("keep", status.header), Question(text, list(counts.index), done, several=True))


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


def ask_what_failed(failures: SourceDraft) -> None:
    """Ask which rows are failures of the pipes, where the log has service lines or hydrants too."""
    for profile in failures.unused():
        is_about_work = profile.says(f"{vocabulary.WORK_ORDER}|repair") or is_named(profile, "cause")
        if not profile.holds_codes or profile.fill < 0.5 or is_about_work:
            continue
        counts = failures.cells(profile).value_counts()
        mains = [c for c in counts.index if mentions(c, vocabulary.PIPE_WORD) and not mentions(c, "servic")]
        others = [c for c in counts.index if c not in mains and mentions(c, vocabulary.NOT_A_MAIN)]
        if mains and others:
            rows = ", ".join(f"{count:,} {quoted(code)}" for code, count in counts.items())
            text = f"Which values of {quoted(profile.header)} are failures of your pipes? It has {rows}."
            failures.ask(("keep", profile.header), Question(text, list(counts.index), mains, several=True))
            return
