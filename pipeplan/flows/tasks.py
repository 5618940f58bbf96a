"""A run's steps as Prefect tasks: one for each stage and group."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.states import Failed, State
from prefect.task_runners import TaskRunner

from pipeplan.errors import PipeplanError
from pipeplan.nightly.runner import Result
from pipeplan.nightly.workers import begin_steps
from pipeplan.redaction import describe_error, printable


class Opaque:
    """A wrapper that stops Prefect from traversing and copying a task's arguments and result."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _execute(call: Opaque) -> Opaque | State:
    function, arguments = call.content
    try:
        return Opaque(function(*arguments))
    except Exception as error:
        # Raised, it would reach Prefect's log with its traceback and any password in its text.
        return Failed(message=describe_error(error), data=Opaque(error))


def _task(name: str, label: str) -> Task:
    # Steps retry transient errors themselves, and bad data is never retried whatever Prefect's defaults.
    # Prefect takes a run's name for a template, in which a group's name must stay text.
    return Task(
        _execute,
        name=name,
        task_run_name=lambda: label,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=0,
    )


def _unwrap(state: State) -> Any:
    outcome = state.result(raise_on_failure=False)
    if not isinstance(outcome, Opaque):
        raise PipeplanError(f"A step of the run ended as {state.name}: {state.message}")
    content, outcome.content = outcome.content, None  # Prefect keeps every state until the flow ends
    if state.is_failed():
        raise content
    return content


class PrefectRunner:
    """A `Runner` that makes each step a Prefect task.

    Mapped steps go to `cluster`. Without one, each task waits for this machine's workers or does its step.
    """

    def __init__(self, cluster: TaskRunner | None = None) -> None:
        self._cluster = cluster
        self.tasks_ended = 0

    def call(self, name: str, function: Callable[..., Result], *args: Any) -> Result:
        return self._result(_task(name, name)(Opaque((function, args)), return_state=True))

    def map(
        self, name: str, function: Callable[..., Result], labelled: Mapping[str, tuple[Any, ...]]
    ) -> Iterator[Result]:
        tasks = [_task(name, f"{name}: {printable(label)}") for label in labelled]
        states: Iterator[State]
        if self._cluster is None:
            # Taken off one by one, since a finished step holds its result.
            begun = deque(begin_steps(function, labelled.values()))
            states = (task(Opaque((begun.popleft(), ())), return_state=True) for task in tasks)
        else:
            from pipeplan.flows.runtime.dask_cluster import run_on_cluster
            from pipeplan.flows.runtime.dask_worker import run_on_worker, source_digest

            checked = partial(run_on_worker, source_digest(), function)
            calls = [Opaque((checked, arguments)) for arguments in labelled.values()]
            states = run_on_cluster(self._cluster, list(zip(tasks, calls, strict=True)))
        return (self._result(state) for state in states)

    def _result(self, state: State) -> Any:
        self.tasks_ended += 1
        return _unwrap(state)
