"""Draft `keep` and `drop` for the rows that do not belong in a table, and advise on retired assets."""

from pipeplan.drafting import vocabulary
from pipeplan.drafting.column_scores import is_named
from pipeplan.drafting.profiles import ColumnProfile
from pipeplan.drafting.questions import Question
from pipeplan.drafting.source_draft import SourceDraft
from pipeplan.drafting.vocabulary import mentions
from pipeplan.reading.spelling import quoted


def draft_statuses(draft: SourceDraft) -> None:
    """Drop the rows whose status says cancelled, or not yet done or built."""
    table = draft.guess.table
    if draft.settings.get("from_log"):
        return  # the statuses are the log's
    deleted = vocabulary.DELETED if table != "assets" else None
    pattern = "|".join(filter(None, (vocabulary.CANCELLED, deleted, vocabulary.NOT_YET.get(table))))
    for profile in draft.guess.profiles:
        if not profile.says(vocabulary.STATUS) or profile.is_numeric or profile.date_form:
            continue
        codes = list(draft.cells(profile).unique())
        void = [code for code in codes if mentions(code, pattern)]
        if void and (void != codes or any(mentions(code, vocabulary.CANCELLED) for code in void)):
            draft.doubts.append(
                f"{draft.cells(profile).isin(void).sum():,} rows are left out, as their "
                f"{quoted(profile.header)} is {' or '.join(map(quoted, void[:5]))}"
                f"{' or the like' * (len(void) > 5)}; see drop."
            )
            draft.drop[profile.header] = void
        if table == "assets":
            _advise_on_retired(draft, profile, [code for code in codes if mentions(code, vocabulary.RETIRED)])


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
