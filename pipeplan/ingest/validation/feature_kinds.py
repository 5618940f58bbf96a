"""Tell the kind of a feature from the event that an inspection vendor's tally names."""

import re

from pipeplan.tables import FEATURE_KINDS

# Only what restores the pipe's strength is a repair: a recoat, a tape wrap or a casing is none.
_REPAIR = (
    r"(?:(?:repair|steel|composite|welded|epoxy|full encirclement|type [ab]) )*"
    r"(?:sleeve|composite wrap|clock ?spring|repair)(?: (?:repair|area|type [ab]))?"
)
_START, _END = "(?:start|begin|beginning)", "end"
_PLACE = r"(?:(?:ext|int|external|internal) )?"
_LOSS = r"(?:(?:metal|wall) ?loss|corrosion|pitting)"
_NOT_A_LOSS = rf"(?:(?:no|without|stress) {_LOSS}|corrosion (?:coupon|probe|inhibitor|protection))"
_FITTING = (
    r"(?:launcher|receiver|(?:launch|receive) trap|installation|casing|tee|bend|valve|re ?coat(?:ing)?)"
)
# Each pattern must match the whole event, so that `Girth Weld Anomaly` is no weld.
_EVENTS = {
    "weld": r"(?:(?:girth|circumferential|circ|field|butt) ?)?weld(?: gwd?)?|gwd?(?: girth ?weld)?",
    "metal_loss": (
        rf"(?!.*\b{_NOT_A_LOSS}\b)(?:.* )?{_LOSS}(?: .*)?|"
        rf"(?:anomaly )?{_PLACE}(?:cluster|ml|melo|corr|cocl)(?: (?:ext|int|external|internal|anomaly))?"
    ),
    "repair_start": rf"(?:area )?{_START}(?: of)? {_REPAIR}|{_REPAIR} {_START}",
    "repair_end": rf"(?:area )?{_END}(?: of)? {_REPAIR}|{_REPAIR} {_END}",
    "other": (
        r"other|(?:field )?bend|valve|tee|stopple tee|tap|flange|support|attachment|anode|magnet|marker|agm|"
        r"above ground marker|cathodic protection point|off ?take|"
        rf"(?:area )?(?:{_START}|{_END}) {_FITTING}|{_FITTING} (?:{_START}|{_END})"
    ),
}


def feature_kind(event: str) -> str | None:
    """Return one of FEATURE_KINDS, or None for an event that is not known."""
    if event in FEATURE_KINDS:
        return event
    words = " ".join(re.split(r"[\W_]+", event.casefold())).strip()
    return next((kind for kind, pattern in _EVENTS.items() if re.fullmatch(pattern, words)), None)
