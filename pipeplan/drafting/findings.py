"""Ask for the time that each grade of finding is allowed, which no export tells."""

from collections.abc import Sequence

from pipeplan.drafting.questions import Question
from pipeplan.drafting.section_draft import SectionDraft
from pipeplan.drafting.source_draft import SourceDraft
from pipeplan.reading.spelling import fold, quoted

_STAND_IN_DAYS = 30


def draft_deadlines(sources: Sequence[SourceDraft]) -> list[SectionDraft]:
    """Draft `[findings]`, if there is a source of findings."""
    findings = next((draft for draft in sources if draft.guess.table == "findings"), None)
    if findings is None:
        return []
    grades = {fold(grade): grade for grade in findings.columns["grade"].names.unique()}
    days = {
        grade: Question(
            f"Within how many days must a finding of grade {quoted(grade)} be repaired? 0 is at once.",
            guess=_STAND_IN_DAYS,
            parse=int,
        )
        for grade in sorted(grades.values()) or ["any"]
    }
    watched = "# no_deadline = []  # grades that are only watched; take them out of within_days"
    return [SectionDraft("findings", [watched], {"within_days": days})]
