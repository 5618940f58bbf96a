"""Translate the operator's codes for work and for kinds of failure to ours."""

import re
from collections.abc import Mapping

from pipeplan.drafting import vocabulary
from pipeplan.drafting.profiles import MOST_CODES, ColumnProfile
from pipeplan.drafting.source_draft import SourceDraft
from pipeplan.drafting.vocabulary import mentions, words
from pipeplan.reading.spelling import fold, quoted
from pipeplan.tables import ACTIONS, FAILURE_KINDS

_RESETS = {
    "replacement": "resets the asset's age to zero",
    "overhaul": (
        "resets the asset's time since overhaul, its trends of leakage and performance, "
        "and its age if overhauls renew its class"
    ),
}


def action_of(code: str) -> str | None:
    """Return the maintenance action that a code seems to mean, if any."""
    if mentions(code, vocabulary.NOT_DONE):
        return None
    return "service" if _replaces_a_part(code) else _meaning(code, vocabulary.ACTIONS)


def kind_of(code: str) -> str | None:
    """Return the kind of failure that a code seems to mean, if any."""
    return _meaning(code, vocabulary.KINDS)


def _meaning(code: str, patterns: Mapping[str, str]) -> str | None:
    return next((ours for ours, pattern in patterns.items() if mentions(code, pattern)), None)


def _replaces_a_part(code: str) -> bool:
    """Return whether a code speaks of replacing less than the whole asset.

    Parts are too many to list, so any word that does not speak of the whole asset is taken for one.
    """
    return mentions(code, vocabulary.ACTIONS["replacement"]) and not all(
        re.match(vocabulary.WHOLE_REPLACEMENT, word) for word in words(code).split()
    )


def draft_actions(draft: SourceDraft) -> None:
    """Draft `codes.action`, and ask to confirm each guess that bears on an asset's age."""
    if draft.guess.table != "maintenance":
        return
    if "action" not in draft.columns:
        # Service is the safe guess: it neither puts off an inspection nor makes an asset new.
        dated = draft.headers.get("done_on", "")
        is_inspection = "inspection" in (action_of(draft.guess.sample.name), action_of(dated))
        draft.constants["action"] = assumed = "inspection" if is_inspection else "service"
        draft.doubts.append(f"No column says what work was done, so every row counts as {assumed}.")
        return
    codes = list(draft.cells(draft.columns["action"]).unique()[:MOST_CODES])
    unknown = [code for code in codes if action_of(code) is None]
    if unknown or draft.columns["action"].fill < 1:
        unknown += [""] * (draft.columns["action"].fill < 1)
        draft.codes["action"] = dict.fromkeys(unknown, "service")
        draft.doubts.append(
            f"Work of the type {' or '.join(map(quoted, unknown))} was taken for service, which neither puts "
            f"off an inspection nor resets an age. The actions are {', '.join(ACTIONS)}; see codes.action."
        )
    for code in codes:
        action = action_of(code)
        if action is None or fold(code) in ACTIONS:
            continue
        draft.codes.setdefault("action", {})[code] = action
        if action in _RESETS:
            draft.doubts.append(
                f"{quoted(code)} was taken for {action}, which {_RESETS[action]}. "
                'If it is work on a part only, make it "service" in codes.action.'
            )
        elif _replaces_a_part(code):
            draft.doubts.append(
                f"{quoted(code)} was taken for service on a part, which leaves the asset's age as it is. "
                'If the whole asset is new, make it "replacement" in codes.action.'
            )


def draft_kinds(draft: SourceDraft) -> None:
    """Draft the column and the codes for the kind of failure."""
    if draft.guess.table != "failures":
        return
    profile = draft.columns.get("kind") or _kind_column(draft)
    if profile is None or not profile.holds_codes:
        draft.columns.pop("kind", None)
        return
    draft.columns["kind"] = profile
    codes = [code for code in draft.cells(profile).unique()[:MOST_CODES] if fold(code) not in FAILURE_KINDS]
    # An untranslated code would have its rows rejected; without the column they would count as occurred.
    kinds = {code: kind_of(code) or "occurred" for code in codes}
    if not kinds:
        return
    draft.codes["kind"] = kinds
    meanings = [
        f"{', '.join(quoted(code) for code in kinds if kinds[code] == kind)} as {kind}"
        for kind in FAILURE_KINDS
        if kind in kinds.values()
    ]
    draft.doubts.append(
        f"{quoted(profile.header)} was taken for the kind of failure: {'; '.join(meanings)}. "
        f"The kinds are {', '.join(FAILURE_KINDS)}; a false alarm counts as no failure. See codes.kind."
    )


def _kind_column(draft: SourceDraft) -> ColumnProfile | None:
    """Find the column with the kind of failure. A mere "type" more often says what broke, or how."""

    def points(profile: ColumnProfile) -> int:
        codes = draft.cells(profile).unique()
        if not 0 < len(codes) <= MOST_CODES:
            return 0
        return 2 * len(set(map(kind_of, codes)) - {None}) + mentions(profile.header, vocabulary.KIND_HEADER)

    free = [
        profile
        for profile in draft.guess.profiles
        if profile.header not in draft.headers.values()
        and profile.holds_codes
        and not profile.says(vocabulary.FREE_TEXT)
    ]
    best = max(free, key=points, default=None)
    return best if best and points(best) else None
