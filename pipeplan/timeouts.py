"""Put a time limit on a call that has none of its own."""

import threading
from collections.abc import Callable
from concurrent.futures import Future


def in_background[Result](function: Callable[[], Result]) -> Future[Result]:
    """Start a call in a daemon thread. Unlike an executor's, it cannot keep the process from ending."""
    future: Future[Result] = Future()

    def call() -> None:
        try:
            future.set_result(function())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=call, daemon=True).start()
    return future
