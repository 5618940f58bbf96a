"""Draft a cost that stands in several columns, and warn of one that is given in thousands."""

from pipeplan.drafting import vocabulary
from pipeplan.drafting.source_draft import SourceDraft
from pipeplan.reading.spelling import quoted

_PARTS = (
    r"lab(ou?r|cost|\b)|lohn|personal|main d|зарпл",
    r"mat(eri|cost|l?\b)|parts|spares|матер",
    r"tool|equipment|plant\b",
    r"serv(ice|cost|\b)|contract|extern|fremd",
)
_THOUSANDS = r"\b(000s?|thousands?|millions?|k ?(usd|eur|gbp)|t ?eur|тис|тыс|млн)\b"


def draft_costs(draft: SourceDraft) -> None:
    """Add up labour, materials and the like, where the log has no column for their total."""
    chosen = draft.columns.get("cost")
    if chosen is None:
        return
    if chosen.says(_THOUSANDS):
        draft.doubts.append(
            f"{quoted(chosen.header)} seems to be in thousands or millions, and is read as it stands. Give "
            "every other cost and price in that unit too."
        )
    actual = [p for p in draft.guess.scores.get("cost", ()) if not p.says(vocabulary.INTENDED)]
    parts = [[profile for profile in actual if profile.says(part)] for part in _PARTS]
    if chosen not in actual or chosen.says(vocabulary.TOTAL) or any(len(found) > 1 for found in parts):
        return
    headers = list(dict.fromkeys(found[0].header for found in parts if found))
    if len(headers) == len(actual) > 1:
        draft.settings.setdefault("columns", {})["cost"] = headers
        draft.doubts.append(f"The cost is the sum of {', '.join(map(quoted, headers))}.")
