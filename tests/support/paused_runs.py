"""A real run in a process of its own, which stands still before its n-th statement or commit."""

import itertools
import multiprocessing
from contextlib import contextmanager

from sqlalchemy import Engine, event

from pipeplan.config import load_config
from pipeplan.db import connection
from pipeplan.errors import PipeplanError
from pipeplan.nightly.run import run_nightly

_PATIENCE_SECONDS = 600


@contextmanager
def paused_run(config_file, as_of, point):
    """Start a run that pauses at `point`, and yield a function that resumes it and returns its output.

    A run that is not resumed ends by SIGKILL.
    """
    # Forked from a process that has the imports behind it, which are most of a small run's time.
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload(
        ["pipeplan.nightly.run", "pipeplan.fitting.failures.fitter", "psycopg", "apprise"]
    )
    ours, theirs = processes.Pipe()
    process = processes.Process(target=_run, args=(config_file, as_of, point, theirs))
    process.start()
    theirs.close()

    def heard():
        assert ours.poll(_PATIENCE_SECONDS)
        return ours.recv()

    def resume():
        ours.send("go on")
        return heard()

    try:
        assert heard() == "paused"
        yield resume
    finally:
        process.kill()
        process.join()


def _run(config_file, as_of, point, pipe):
    # With next to no cache, SQLite's unfinished writes reach the disk as they do for a large fleet.
    connection._SQLITE_CACHE_KIB = 1
    counter, said = itertools.count(), []

    def pause(*_):
        if next(counter) == point:
            pipe.send("paused")
            pipe.recv()

    event.listen(Engine, "before_cursor_execute", pause)
    event.listen(Engine, "commit", pause)
    try:
        said.append(run_nightly(load_config(config_file), as_of, progress=said.append).text())
    except PipeplanError as error:
        said.append(f"Error: {error}")
    pipe.send("\n".join(said))
