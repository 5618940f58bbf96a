"""Tell the kind of a feature from the event that an inspection vendor's tally names."""

import re

from pipeplan.tables import FEATURE_KINDS

_REPAIR = r"(?:(?:repair|steel|composite) )*(?:sleeve|composite wrap|clock ?spring|repair)"
_PLACE = r"(?:(?:ext|int|external|internal) )?"
# Each pattern must match the whole event, so that `Girth Weld Anomaly` is no weld.
_EVENTS = {
    "weld": r"(?:girth|circumferential|circ) ?weld|weld|gwd?",
    "metal_loss": rf"{_PLACE}(?:metal ?loss|corrosion|pitting)(?: .*)?|{_PLACE}(?:cluster|ml|melo|corr|cocl)",
    "repair_start": rf"(?:area )?(?:start|begin)(?: of)? {_REPAIR}|{_REPAIR} (?:start|begin)",
    "repair_end": rf"(?:area )?end(?: of)? {_REPAIR}|{_REPAIR} end",
    "other": (
        r"other|(?:field )?bend|valve|tee|stopple tee|tap|flange|support|attachment|anode|magnet|marker|agm|"
        r"above ground marker|cathodic protection point|off ?take|"
        r"(?:area )?(?:start|end) (?:launcher|receiver|(?:launch|receive) trap|installation|casing|tee)"
    ),
}


def feature_kind(event: str) -> str | None:
    """Return one of FEATURE_KINDS, or None for an event that is not known."""
    if event in FEATURE_KINDS:
        return event
    words = " ".join(re.split(r"[\W_]+", event.casefold())).strip()
    return next((kind for kind, pattern in _EVENTS.items() if re.fullmatch(pattern, words)), None)
