"""The interface through which a run executes its steps, with or without Prefect."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, Protocol, TypeVar

from pipeplan.nightly.workers import begin_steps

Result = TypeVar("Result")


class Runner(Protocol):
    """An executor of a run's steps.

    Steps retry their own transient errors, and it does no harm to execute a mapped step twice.
    """

    def call(self, name: str, function: Callable[..., Result], *args: Any) -> Result:
        """Run one step in this process. Its arguments may be open connections or large frames."""

    def map(
        self, name: str, function: Callable[..., Result], labelled: Mapping[str, tuple[Any, ...]]
    ) -> Iterator[Result]:
        """Run `function(*arguments)` for each label, perhaps in other processes; yield results in order.

        The function is at module level and opens the database itself; arguments and results can be pickled.
        """


class DirectRunner:
    """A `Runner` that executes the steps without Prefect."""

    def call(self, name: str, function: Callable[..., Result], *args: Any) -> Result:
        return function(*args)

    def map(
        self, name: str, function: Callable[..., Result], labelled: Mapping[str, tuple[Any, ...]]
    ) -> Iterator[Result]:
        return (result() for result in begin_steps(function, labelled.values()))
