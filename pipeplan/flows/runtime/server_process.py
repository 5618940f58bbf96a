"""The child process that runs pipeplan's Prefect server. It prints its port, and later a line when ready."""

import asyncio
import gc
import os
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from pipeplan.flows.runtime.child_process import follow_parent
from pipeplan.flows.runtime.prefect_internals import (
    SERVER_DATABASE_FILE,
    create_server_app,
    migrate_server_database,
)

if TYPE_CHECKING:
    import uvicorn


def main(port: int, temporary: bool) -> None:
    ready: list[uvicorn.Server] = []

    def stop() -> None:
        if not ready:
            os._exit(0)
        ready[0].should_exit = True

    follow_parent(stop)
    listener = socket.create_server(("127.0.0.1", port))
    port = listener.getsockname()[1]
    print(port, flush=True)
    # Prefect's default lets any page open in a browser on this machine call the API.
    os.environ.setdefault("PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS", f"http://127.0.0.1:{port}")
    asyncio.run(_serve(listener, temporary, ready))
    os._exit(0)  # all is stored, and taking the interpreter apart would take another second


async def _serve(listener: socket.socket, temporary: bool, ready: list[uvicorn.Server]) -> None:
    gc.disable()  # starting makes millions of objects that all stay
    import uvicorn

    await _migrate()
    app = create_server_app(temporary)
    server = uvicorn.Server(
        uvicorn.Config(app, log_level="warning", lifespan="on", timeout_graceful_shutdown=5)
    )
    serving = asyncio.create_task(server.serve([listener]))
    while not (server.started or serving.done()):
        await asyncio.sleep(0.02)
    gc.freeze()
    gc.enable()
    if server.started:
        ready.append(server)
        print("ready", flush=True)
        os.dup2(2, 1)  # nobody reads the pipe from here on
    await serving


async def _migrate() -> None:
    """Migrate Prefect's database, once for each release of Prefect.

    A database of the user's choosing is left to Prefect's own setting.
    """
    import prefect
    from prefect.settings import get_current_settings

    settings = get_current_settings()
    if settings.server.database.migrate_on_start:
        return
    file, stamp = settings.home / SERVER_DATABASE_FILE, settings.home / "migrated"
    if not (file.exists() and stamp.exists() and stamp.read_text("utf-8") == prefect.__version__):
        with _discarding_partial_schema(file):
            await migrate_server_database()
        stamp.write_text(prefect.__version__, "utf-8")


@contextmanager
def _discarding_partial_schema(file: Path) -> Iterator[None]:
    """Delete a database whose creation was killed, since no migration can mend half a schema."""
    unfinished = file.with_name("creating")
    if unfinished.exists() or not file.exists():
        unfinished.touch()
        for suffix in ("", "-wal", "-shm"):
            Path(f"{file}{suffix}").unlink(missing_ok=True)
    yield
    unfinished.unlink(missing_ok=True)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2] == "temporary")
