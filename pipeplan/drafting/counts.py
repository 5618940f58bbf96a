"""Draft a source of failure counts: its periods, its column for each cause, and what an empty cell means."""

from pipeplan.drafting.count_columns import count_columns, period_column
from pipeplan.drafting.questions import Question
from pipeplan.drafting.source_draft import SourceDraft
from pipeplan.reading.spelling import quoted


def draft_counts(draft: SourceDraft) -> None:
    guess = draft.guess
    if not {"period_start", "period_end"} <= draft.columns.keys() and (
        period := period_column(guess.profiles)
    ):
        draft.columns["period_start"] = draft.columns["period_end"] = period
    by_cause = count_columns(guess.sample.name, guess.profiles)
    counted = [profile for profiles in by_cause.values() for profile in profiles]
    if len(counted) > 1:
        for name in ("count", "cause"):
            draft.columns.pop(name, None)
        draft.settings["cause_columns"] = {
            cause: [p.header for p in profiles] if len(profiles) > 1 else profiles[0].header
            for cause, profiles in by_cause.items()
        }
        draft.doubts.append("The columns in cause_columns are added up, so none may be part of another.")
    else:
        counted = [draft.columns.setdefault("count", *counted[:1])]
    if empty := sum(int(profile.row_numbers.isna().sum()) for profile in counted):
        example = min(counted, key=lambda profile: profile.fill)
        text = (
            f"{empty:,} of {len(counted) * len(example.cells):,} counts are empty, as in "
            f"{quoted(example.header)}. Does that mean no failure, or that the count is not known?"
        )
        draft.ask(("empty_count",), Question(text, ["zero", "unknown"], "zero"))
