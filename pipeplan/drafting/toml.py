"""Write TOML, escaping the operator's text so that it stays text."""

import re
from collections.abc import Mapping
from datetime import date
from textwrap import wrap
from typing import Any

from pipeplan.config.loader import UNANSWERED
from pipeplan.drafting.questions import Question, questions_in
from pipeplan.redaction import printable

_WIDEST_LINE = 110


def key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _string(name)


def assignment(name: str, setting: Any) -> str:
    return f"{key(name)} = {value(setting)}"


def assignments(settings: Mapping[str, Any], prefix: str = "") -> list[str]:
    """Write settings a line each. An open question gets a line of its own, with the question above it."""
    lines = []
    for name, setting in settings.items():
        line = prefix + assignment(name, setting)
        if isinstance(setting, Question):
            lines += [*comment(f"QUESTION: {prompt(setting)}"), line]
        elif isinstance(setting, Mapping) and (questions_in(setting) or len(line) > _WIDEST_LINE):
            lines += assignments(setting, f"{prefix}{key(name)}.")
        else:
            lines.append(line)
    return lines


def prompt(question: Question) -> str:
    """Word a question with how to answer it in the config."""
    listed = ", ".join(map(value, question.choices))
    if question.several:
        how = f"Answer with a list of any of [{listed}]"
    else:
        how = f"Answer with {'one of ' * (len(question.choices) > 1)}{listed}" if listed else ""
    if question.optional:
        how = f"{how}, or delete" if how else "If there is no answer, delete"
        how += f" {question.removal}"
    return f"{question.text} {how}." if how else question.text


def comment(text: str) -> list[str]:
    return [
        f"# {line}" for line in wrap(printable(text), 105, break_long_words=False, break_on_hyphens=False)
    ]


def value(setting: Any) -> str:
    if isinstance(setting, Question):
        return value([UNANSWERED] if setting.several else UNANSWERED)
    if isinstance(setting, str):
        return _string(setting)
    if isinstance(setting, bool | int | float):
        return str(setting).lower()
    if isinstance(setting, date):
        return setting.isoformat()
    if isinstance(setting, Mapping):
        return "{ " + ", ".join(assignment(name, part) for name, part in setting.items()) + " }"
    return "[" + ", ".join(map(value, setting)) + "]"


def _string(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return '"' + re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: f"\\u{ord(found[0]):04x}", escaped) + '"'
