"""Word the alerts, as plain text that holds no password and that no chat program will act on."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from pipeplan.nightly.alerts.urgent_work import KINDS, UrgentItem
from pipeplan.nightly.summary import SOON_DAYS, RunSummary
from pipeplan.redaction import printable, redact

_ITEMS_NAMED = 10
_ITEM_CHARACTERS = 160
_CAUSE_CHARACTERS = 1200
_WARNINGS_NAMED = 3
_ZERO_WIDTH_SPACE = "\u200b"
# Apprise escapes markup only for a service that it knows to read it, and lets mentions through on purpose.
_INSIDE_MENTION_OR_LINK = re.compile(r"(?<=@)(?=\S)|(?<=<)(?=[!@#]|\w+:)|(?<=\])(?=[(\[:])")
_DIRECTION_OVERRIDES = re.compile("[\u202a-\u202e\u2066-\u2069\u2028\u2029]")


@dataclass(frozen=True)
class Message:
    """One alert. Its `level` is Apprise's type of notification."""

    level: Literal["info", "success", "warning", "failure"]
    subject: str
    lines: Sequence[str]

    def title(self, project: str) -> str:
        # Apprise passes most titles on unescaped.
        name = " ".join(re.sub(r"[^\w.,-]|_", " ", project).split())
        return f"pipeplan, {_shortened(name, 60)}: {self.subject}" if name else f"pipeplan: {self.subject}"

    def body(self) -> str:
        return "\n".join(map(_inert, self.lines))


def failure(what: str, cause: str) -> Message:
    lines = _shortened(cause, _CAUSE_CHARACTERS).splitlines()
    return Message("failure", what, [*lines, "No new plan was published. You will be told when one is."])


def recovery(summary: RunSummary, since: datetime, cause: str) -> Message:
    lines = [
        f"Run {summary.run_id} published the plan as of {summary.as_of}.",
        f"The trouble began at {since:%Y-%m-%d %H:%M} UTC. Its last cause:",
        *_shortened(cause, _CAUSE_CHARACTERS).splitlines(),
    ]
    return Message("success", "recovered", lines)


def urgent_work(summary: RunSummary, new: Iterable[UrgentItem], totals: Mapping[str, int]) -> Message:
    """Count the new items of each kind, and name the first few. `totals` counts those told before too."""
    by_kind: dict[str, list[UrgentItem]] = {kind: [] for kind in KINDS}
    for item in new:
        by_kind[item.kind].append(item)
    by_kind = {kind: items for kind, items in by_kind.items() if items}
    named = _ITEMS_NAMED // len(by_kind)
    counts, lines = [], []
    for kind, items in by_kind.items():
        noun, state, view = KINDS[kind]
        counts.append(f"{len(items):,} {noun}{'s' * (len(items) > 1)} {state}")
        earlier = totals[kind] - len(items)
        lines.append(f"{counts[-1]}{f', besides {earlier:,} reported before' * bool(earlier)}:")
        lines += [f"• {_shortened(item.words, _ITEM_CHARACTERS)}" for item in items[:named]]
        if len(items) > named:
            lines.append(f"• and {len(items) - named:,} more in {view}")
        lines.append("")
    return Message("warning", ", ".join(counts), [*lines, f"Run {summary.run_id}, as of {summary.as_of}."])


def digest(summary: RunSummary, totals: Mapping[str, int]) -> Message:
    lines = [
        f"Run {summary.run_id}: {summary.overdue:,} overdue, {summary.due_soon:,} due in the next "
        f"{SOON_DAYS} days, {summary.deferred:,} deferred. Dates moved: {summary.dates_moved:,}."
    ]
    lines += [
        f"{noun.capitalize()}s {state}: {totals[kind]:,}."
        for kind, (noun, state, _) in KINDS.items()
        if totals.get(kind)
    ]
    lines += [f"Warning: {_shortened(each, 300)}" for each in summary.warnings[:_WARNINGS_NAMED]]
    if (more := len(summary.warnings) - _WARNINGS_NAMED) > 0:
        lines.append(f"pipeplan status has {more:,} more.")
    return Message("info", f"the plan as of {summary.as_of}", lines)


def _shortened(text: str, characters: int) -> str:
    text = redact(text)  # first, as half a URL would no longer be recognised
    return text if len(text) <= characters else text[: characters - 1] + "…"


def _inert(line: str) -> str:
    """Keep a line from holding a mention, a disguised link, or a break of its own."""
    plain = _DIRECTION_OVERRIDES.sub(" ", printable(line)).encode(errors="replace").decode()
    return _INSIDE_MENTION_OR_LINK.sub(_ZERO_WIDTH_SPACE, plain)
