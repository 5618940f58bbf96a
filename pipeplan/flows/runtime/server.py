"""Start pipeplan's own Prefect server on loopback, one at a time for each Prefect home."""

import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeplan.flows.runtime.child_process import child_process
from pipeplan.flows.runtime.prefect_internals import SERVER_DATABASE_FILE
from pipeplan.flows.runtime.project import PrefectError, try_lock
from pipeplan.progress import Progress
from pipeplan.redaction import redact

if TYPE_CHECKING:
    from prefect.settings import Settings

_DEFAULTS = {"server.register_blocks_on_start": False}
# A server that lives for one run has only to record it.
_TEMPORARY_DEFAULTS = {
    "server.ui.enabled": False,
    "server.services.triggers.enabled": False,
    "server.services.event_persister.enabled": False,
}


@dataclass(frozen=True)
class PrefectServer:
    """A local Prefect server, started by this process or borrowed from a running `pipeplan serve`."""

    api_url: str
    log: Path
    process: subprocess.Popen[bytes] | None = None  # None if it belongs to a running `pipeplan serve`

    def wait_until_ready(self) -> None:
        """Wait until the server is ready or has died. No time limit would suit a busy machine."""
        if self.process:
            _next_line(self.process, self.log)

    def require_alive(self) -> None:
        if self.process and self.process.poll() is not None:
            raise _stopped(self.log)


@contextmanager
def own_server(settings: Settings, progress: Progress, *, persistent: bool) -> Iterator[PrefectServer]:
    """Start a server, or borrow this home's persistent one, and yield it before it is ready.

    A `persistent` server is that of `pipeplan serve`: it has a web page, and other runs may borrow it.
    """
    log, url_file = settings.home / "server.log", settings.home / "server.url"
    with ExitStack() as stack:
        if api_url := _lock_or_borrow(stack, url_file, progress):
            yield PrefectServer(api_url, log)
            return
        url_file.unlink(missing_ok=True)
        is_first = not (settings.home / SERVER_DATABASE_FILE).exists()
        progress("Starting Prefect" + (", which takes longer the first time" if is_first else ""))
        port = (
            settings.server.api.port if persistent and "port" in settings.server.api.model_fields_set else 0
        )
        process = stack.enter_context(
            child_process(
                "pipeplan.flows.runtime.server_process",
                [str(port), "persistent" if persistent else "temporary"],
                _server_settings(settings, persistent).to_environment_variables(exclude_unset=True),
                stdout=subprocess.PIPE,
                stderr=stack.enter_context(log.open("wb")),
            )
        )
        api_url = f"http://127.0.0.1:{_next_line(process, log)}{settings.server.api.base_path or '/api'}"
        if persistent:
            stack.callback(url_file.unlink, missing_ok=True)
            url_file.write_text(api_url, "utf-8")
        yield PrefectServer(api_url, log, process)


def _lock_or_borrow(stack: ExitStack, url_file: Path, progress: Progress) -> str | None:
    """Lock the home until `stack` closes and return None, or return a persistent server's address."""
    has_waited = False
    while True:
        with ExitStack() as attempt:
            if attempt.enter_context(try_lock(url_file.with_suffix(".lock"))):
                stack.push(attempt.pop_all())
                return None
        with suppress(FileNotFoundError, PermissionError):  # the second on Windows, while it is deleted
            if api_url := url_file.read_text("utf-8"):
                return api_url
        if not has_waited:
            progress(f"Waiting for another run, which is using {url_file.parent}")
        has_waited = True
        time.sleep(0.5)


def _server_settings(settings: Settings, persistent: bool) -> Settings:
    defaults: dict[Any, Any] = dict(_DEFAULTS)
    if persistent:
        # Prefect would otherwise write the page's files among its installed code.
        defaults |= {"server.ui.static_directory": str(settings.home / "ui"), "server.ui.api_url": "/api"}
    else:
        defaults |= _TEMPORARY_DEFAULTS
    if not settings.server.database.model_fields_set & {"connection_url", "driver", "name"}:
        defaults["server.database.migrate_on_start"] = False  # the server's process sees to it
    return settings.copy_with_update(set_defaults=defaults)


def _next_line(process: subprocess.Popen[bytes], log: Path) -> str:
    assert process.stdout is not None
    if line := process.stdout.readline():
        return line.decode().strip()
    raise _stopped(log)


def _stopped(log: Path) -> PrefectError:
    last_lines = log.read_text("utf-8", errors="replace").strip().splitlines()
    cause = f" Its last words: {redact(last_lines[-1])[:300]}" if last_lines else ""
    return PrefectError(
        f"The Prefect server has stopped; its log is {log}.{cause}\n"
        "`pipeplan run --direct` does the same work without Prefect."
    )
