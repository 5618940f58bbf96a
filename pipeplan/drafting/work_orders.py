"""Split a table of work orders that holds both failures and maintenance into two sources."""

from pipeplan.drafting import vocabulary
from pipeplan.drafting.codes import action_of, kind_of
from pipeplan.drafting.column_scores import DATED_BY, is_named
from pipeplan.drafting.guesses import as_table
from pipeplan.drafting.profiles import ColumnProfile
from pipeplan.drafting.questions import Question
from pipeplan.drafting.source_draft import SourceDraft
from pipeplan.drafting.vocabulary import mentions
from pipeplan.reading.spelling import quoted


def split_work_orders(drafts: dict[str, SourceDraft]) -> None:
    """Look for the other log among the rows of the failures or maintenance, if only one was found."""
    logs = [drafts[table] for table in ("failures", "maintenance") if table in drafts]
    if len(logs) != 1 or logs[0].is_recognised:
        return
    found = logs[0].guess
    failures, work = _seen_as("failures", logs[0]), _seen_as("maintenance", logs[0])
    types = work.columns.get("action")
    if types is None or types.cells.empty:
        return
    codes = list(types.names.unique())
    failing = [code for code in codes if _is_failure(code)]
    # A code such as PM02 means what each operator has made it mean, and not every repair follows a failure.
    unclear = [code for code in codes if code not in failing and (_is_repair(code) or not action_of(code))]
    if found.table == "failures":
        # In a true failure log, the type of work says how each failure was mended.
        is_named = mentions(found.sample.name, vocabulary.FAILURE_WORD)
        is_planned = "inspection" in map(action_of, codes) or (not is_named and failing != codes)
        if not (types.says(vocabulary.WORK_ORDER) and is_planned) or (is_named and not failing):
            return
    if "failure_counts" in drafts or not (failing or unclear):
        return
    work.drop[types.header] = failing
    if unclear:
        likely = [code for code in codes if code in failing or _is_repair(code)]
        question = _which_types(types, likely or unclear[-1:])
        question.text += " The same list goes in keep of the failures and in drop of the maintenance."
        failures.keep[types.header] = failing + unclear
        failures.ask(("keep", types.header), question)
        work.ask(("drop", types.header), question)
    else:
        failures.keep[types.header] = failing
        rows = f"Rows whose {quoted(types.header)} is {' or '.join(map(quoted, failing))}"
        failures.doubts.append(f"{rows} were taken for failures. Add any other type of failure to keep.")
        work.doubts.append(
            f"{rows} are read as failures instead. List the same types in drop here as in keep there."
        )
    drafts["failures"], drafts["maintenance"] = failures, work
    if failing == codes:
        del drafts["maintenance"]


def ask_of_notifications(failures: SourceDraft) -> None:
    """Ask which rows are failures, in a list of notifications that holds requests and reports too."""
    if "keep" in failures.source():
        return
    for profile in failures.unused():
        if profile.says(vocabulary.BREAKDOWN_FLAG) and len(profile.distinct_names) == 1 and profile.fill < 1:
            [mark] = profile.distinct_names
            text = (
                f"{len(profile.names):,} of {len(profile.cells):,} rows have {quoted(profile.header)} marked."
            )
            question = Question(f"{text} Are only those failures?", [mark], mark, optional=True)
            return failures.ask(("keep", profile.header), question)
    for profile in failures.unused():
        codes = list(profile.names.unique())
        is_type = (
            profile.says(vocabulary.NOTIFICATION) and is_named(profile, "action") and profile.holds_codes
        )
        if is_type and len(codes) > 1:
            guess = [code for code in codes if _is_failure(code)] or codes
            return failures.ask(("keep", profile.header), _which_types(profile, guess))
    return None


def ask_of_planned_stops(failures: SourceDraft) -> None:
    """Ask which rows are failures, in a log of outages that has the planned ones too."""
    if "keep" in failures.source():
        return None
    for profile in failures.unused():
        is_type = is_named(profile, "action") or profile.says("categor|class|reason")
        if is_type and profile.holds_codes and not profile.says(f"repair|{vocabulary.STATUS}"):
            codes = list(profile.names.unique())
            unplanned = [code for code in codes if not mentions(code, vocabulary.FORESEEN)]
            if 0 < len(unplanned) < len(codes):
                return failures.ask(("keep", profile.header), _which_types(profile, unplanned))
    return None


def _which_types(types: ColumnProfile, guess: list[str]) -> Question:
    counts = types.names.value_counts()
    rows = ", ".join(f"{count:,} {quoted(code)}" for code, count in counts.items())
    text = f"Which values of {quoted(types.header)} mean a failure? Its rows are {rows}."
    return Question(text, list(counts.index), guess, several=True)


def _is_failure(code: str) -> bool:
    """Return whether a type of work order is a failure. A leak survey is not, though it speaks of leaks."""
    if kind_of(code) in ("false_alarm", "prevented"):
        return True
    planned = action_of(code) == "inspection" or mentions(code, vocabulary.PRECAUTION)
    return mentions(code, f"{vocabulary.FAILURE_WORD}|{vocabulary.URGENT}") and not planned


def _is_repair(code: str) -> bool:
    return mentions(code, vocabulary.CORRECTIVE)


def _seen_as(table: str, log: SourceDraft) -> SourceDraft:
    found = log.guess
    if table == found.table:
        return log
    guess = as_table(table, found.sample, found.profiles)
    draft = SourceDraft(guess, dict(guess.columns))
    draft.columns.setdefault(DATED_BY[table], log.columns[DATED_BY[found.table]])
    draft.columns.pop("asset_id", None)
    if asset_id := log.columns.get("asset_id"):  # already matched with the register
        draft.assign("asset_id", asset_id)
    if question := log.settings.get("columns", {}).get("asset_id"):
        draft.ask(("columns", "asset_id"), question)
    return draft
