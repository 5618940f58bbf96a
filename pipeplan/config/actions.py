"""The names of actions: the four standard ones, and those that a config adds."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

from pipeplan.tables import ACTIONS

_LONGEST_NAME = 60
# `NAME_cost` is the recorded cost of an action, and these name the costs of failures.
_RESERVED = ("failure", "minor", "major", "planned")


def action_key(name: str) -> str:
    """Fold a name as the maintenance log is read: case, spaces and underscores do not count."""
    return re.sub(r"[ _]", "", name.casefold())


def _check_name(name: str) -> None:
    if len(name) > _LONGEST_NAME or not re.fullmatch(r"[^\W_]\w*([ -]\w+)*", name):
        raise ValueError(
            f"{name[:_LONGEST_NAME]!r} cannot name an action; use a short name such as leak_survey"
        )
    if name in _RESERVED:
        raise ValueError(f"{name} cannot be the name of an action")


def all_actions(named: Iterable[str]) -> tuple[str, ...]:
    """List the standard actions and then the `named` ones, refusing two that a log would confuse."""
    actions: dict[str, str] = {}
    for name in (*ACTIONS, *named):
        _check_name(name)
        if (first := actions.setdefault(action_key(name), name)) != name:
            raise ValueError(f"the actions {name} and {first} differ only in case, spaces or underscores")
    return tuple(actions.values())


def require_actions(key: str, names: Iterable[str], known: tuple[str, ...]) -> None:
    """Refuse an action that nothing defines, as a misspelling would silently lift a rule."""
    for name in names:
        if name not in known:
            close = get_close_matches(name, known, n=1)
            hint = f"did you mean {close[0]}?" if close else f"the actions are {', '.join(map(repr, known))}"
            raise ValueError(f"{key}: there is no action {name}; {hint}")
