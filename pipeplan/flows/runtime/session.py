"""Set Prefect up for a run: quiet, without telemetry, and with a server to talk to.

Prefect reads its settings, and may report home, as it is imported. So no module that imports it at its top
is itself imported outside `prefect_session`, or a process that was started inside one.
"""

import logging
import os
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeplan.flows.runtime.environment import is_loopback, temporary_environment, without_proxy
from pipeplan.flows.runtime.interrupts import import_whole
from pipeplan.flows.runtime.prefect_internals import flush_to_server, load_root_settings
from pipeplan.flows.runtime.project import PrefectError, Project, make_home
from pipeplan.flows.runtime.server import PrefectServer, own_server
from pipeplan.progress import Progress
from pipeplan.redaction import describe_error, redact

if TYPE_CHECKING:
    from prefect.settings import Settings

_DEFAULTS = {
    "server.analytics_enabled": False,
    "cloud.enable_orchestration_telemetry": False,
    "telemetry.enable_resource_metrics": False,
    "client.server_version_check_enabled": False,
    "silence_api_url_misconfiguration": True,
}
_ATTEMPTS = 4
_ANSWER_SECONDS = 20


@contextmanager
def prefect_session(
    project: Project, progress: Progress, *, persistent: bool = False
) -> Iterator[PrefectServer | None]:
    """Configure Prefect and yield pipeplan's own server, or None if the user has named one.

    The user's settings win over our defaults.
    """
    with ExitStack() as stack:
        stack.enter_context(temporary_environment({"DO_NOT_TRACK": os.environ.get("DO_NOT_TRACK") or "1"}))
        settings = stack.enter_context(_project_settings(project.home))
        server = None
        if not settings.api.url:
            server = stack.enter_context(own_server(settings, progress, persistent=persistent))
            settings = stack.enter_context(_client_settings(server, settings))
        if is_loopback(str(settings.api.url)):
            stack.enter_context(temporary_environment(without_proxy()))
        # Seconds of imports, done while the server starts. The first also sets up Prefect's logging.
        from prefect import flow  # noqa: F401

        import_whole("pipeplan.nightly.run")
        stack.enter_context(quiet_console())
        if server and server.process and not persistent:
            import_module("lifelines")
        if server:
            server.wait_until_ready()
        if not (server and server.process):
            _require_answer(settings, is_ours=server is not None)
        stack.callback(flush_to_server)
        yield server


def child_environment() -> dict[str, str]:
    """Return the environment variables that pass this session's settings to another process."""
    from prefect.settings import get_current_settings

    settings = get_current_settings()
    quiet = {} if _wants_logs(settings) else {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL"}
    return quiet | settings.to_environment_variables(exclude_unset=True)


@contextmanager
def quiet_console() -> Iterator[None]:
    """Keep Prefect's log off the terminal, unless the user has set a level. The server still gets it."""
    from prefect.settings import get_current_settings

    logger, sink = logging.getLogger("prefect"), logging.NullHandler()
    before, logger.propagate = logger.propagate, _wants_logs(get_current_settings())
    logger.addHandler(sink)
    try:
        yield
    finally:
        logger.propagate = before
        logger.removeHandler(sink)


def _wants_logs(settings: Settings) -> bool:
    return settings.debug_mode or "level" in settings.logging.model_fields_set


def _project_settings(home: Path) -> AbstractContextManager[Settings]:
    """Load the user's settings, and return a context that adds our defaults and the project's home."""
    has_home = "PREFECT_HOME" in os.environ or os.path.exists(os.path.expanduser("~/.prefect"))
    try:
        with temporary_environment({} if has_home else {"PREFECT_HOME": str(home)}):
            load_root_settings()
        from prefect.settings import Settings, temporary_settings

        chosen = Settings()
    except ValueError as error:
        raise PrefectError(f"Prefect refuses its settings. {describe_error(error)}") from None
    home = chosen.home.absolute() if "home" in chosen.model_fields_set else home
    make_home(home)
    updates: dict[Any, Any] = {"home": home, "server.ephemeral.enabled": False}
    defaults: dict[Any, Any] = _DEFAULTS
    return temporary_settings(updates, set_defaults=defaults)


def _client_settings(server: PrefectServer, settings: Settings) -> AbstractContextManager[Settings]:
    """Return a context in which Prefect's clients talk to this server."""
    from prefect.settings import temporary_settings

    updates: dict[Any, Any] = {"api.url": server.api_url}
    if settings.server.api.auth_string:
        updates["api.auth_string"] = settings.server.api.auth_string
    return temporary_settings(updates)


def _require_answer(settings: Settings, is_ours: bool) -> None:
    import httpx
    from prefect import get_client
    from prefect.settings import temporary_settings

    # The server of a `pipeplan serve` that has only just started is listening, and answers when it is ready.
    timeout: dict[Any, Any] = {"timeout": None if is_ours else _ANSWER_SECONDS}
    once: dict[Any, Any] = {"client.max_retries": 0}
    for attempt in range(_ATTEMPTS):
        time.sleep(attempt)
        try:
            with temporary_settings(once), get_client(timeout, sync_client=True) as client:
                client.read_flows(limit=1)  # unlike the health check, this needs the right credentials
            return
        except httpx.HTTPStatusError as error:
            cause = f"it answered {error.response.status_code} {error.response.reason_phrase}"
            if error.response.status_code < 500:
                break
        except (httpx.HTTPError, httpx.InvalidURL, ValueError, ImportError) as error:
            cause = describe_error(error)
    origin = (
        "that of a running `pipeplan serve`" if is_ours else "from PREFECT_API_URL or your Prefect profile"
    )
    raise PrefectError(
        f"Cannot use the Prefect server at {redact(str(settings.api.url))} ({cause}). "
        f"The address is {origin}; with none set, pipeplan starts a server of its own. "
        "`pipeplan run --direct` needs no server."
    )
