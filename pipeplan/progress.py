"""The callback through which long work reports each step."""

from collections.abc import Callable

Progress = Callable[[str], None]


def silent(step: str) -> None:
    """Discard a progress message."""


class CountedStep(str):
    """The message for one of a known number of like steps, for which a terminal shows a bar instead."""

    done: int
    total: int

    @classmethod
    def of(cls, message: str, done: int, total: int) -> CountedStep:
        step = cls(message)
        step.done, step.total = done, total
        return step
