"""A setting that the draft cannot guess safely, and so leaves for the operator to answer."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(eq=False)
class Question:
    """An open question. It stands in a draft's settings where its answer belongs, in one place or more."""

    text: str
    choices: Sequence[Any] = ()  # the likeliest first; none for a free answer
    guess: Any = None  # what the trial of the draft assumes; None leaves the setting out
    several: bool = False  # the answer is a list of the choices
    optional: bool = False  # leaving the setting out is an answer too
    removal: str = "the line"  # what to delete from the config to leave it out
    parse: Callable[[str], Any] = str  # reads a free answer that was typed
    is_answered: bool = False

    def answer(self, given: Any) -> None:
        """Settle the question. None leaves the setting out."""
        self.guess, self.is_answered = given, True

    def understand(self, typed: str) -> Any:
        """Turn what was typed in a terminal into an answer, or raise ValueError to say what is wanted."""
        if self.optional and typed.casefold() == "none":
            return None
        if not self.choices:
            try:
                return self.parse(typed)
            except ValueError:
                raise ValueError(f"{typed!r} is not in the form that the question asks for.") from None
        by_number = {str(n): choice for n, choice in enumerate(self.choices, start=1)}
        known = {str(choice).casefold(): choice for choice in self.choices} | by_number
        words = [word.strip().casefold() for word in (typed.split(",") if self.several else [typed])]
        if not all(word in known for word in words):
            raise ValueError(f"Type {'numbers' if self.several else 'a number'} from 1 to {len(by_number)}.")
        return [known[word] for word in dict.fromkeys(words)] if self.several else known[words[0]]


Asker = Callable[[Question], None]  # puts a question to the operator, and may answer it


def questions_in(settings: Any) -> list[Question]:
    """List the open questions among nested settings, each once."""
    if isinstance(settings, Question):
        return [] if settings.is_answered else [settings]
    if not isinstance(settings, Mapping | list):
        return []
    parts = settings.values() if isinstance(settings, Mapping) else settings
    return list(dict.fromkeys(question for part in parts for question in questions_in(part)))


def resolved(settings: Any, guessing: bool) -> Any:
    """Put each answer in its question's place. If `guessing`, an open question gives way to its guess."""
    if isinstance(settings, Question):
        return settings.guess if guessing or settings.is_answered else settings
    if isinstance(settings, list):
        return [resolved(part, guessing) for part in settings]
    if isinstance(settings, Mapping):
        values = {name: resolved(part, guessing) for name, part in settings.items()}
        return {name: part for name, part in values.items() if part is not None and part != {}}
    return settings
