"""Deliver a message through Apprise, or fetch the heartbeat URL, in limited time and showing no URL."""

import logging
import re
import threading
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import wait
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import unquote

from pipeplan.config.alerts import AlertsConfig
from pipeplan.db.urls import with_environment
from pipeplan.errors import PipeplanError
from pipeplan.redaction import printable, redact
from pipeplan.timeouts import in_background

# They write URLs, or parts of them, to the log.
_LOGGERS = ("apprise", "urllib3.connectionpool", "urllib3.connection", "urllib3.poolmanager")
_COMPLAINTS: ContextVar[list[str]] = ContextVar("complaints")
_LOADING_PLUGINS = threading.Lock()


@dataclass(frozen=True)
class Receiver:
    """One of `alerts.urls`."""

    name: str  # for messages: its place in the config
    key: str  # for the ledger: the same wherever it stands in the list
    url: str = field(repr=False)  # as written, with any ${NAME}

    def service(self) -> Any:
        """Build Apprise's plugin for the URL, or raise PipeplanError. Nothing is sent."""
        import apprise

        # Apprise's own time limit uses threads that would keep the process from ending.
        asset = apprise.AppriseAsset(async_mode=False, service_timeout=0, app_id="pipeplan")
        with _LOADING_PLUGINS, _captured_log():
            service = apprise.Apprise.instantiate(with_environment(self.url, "It"), asset=asset)
        if service is None:
            raise PipeplanError(
                "Apprise cannot use this URL. It should look like mailtos://user:password@host or "
                "jsons://host/path, and a few services need a package of their own."
            )
        # Sent whole, a message that is too long would be refused every night.
        if service.overflow_mode == apprise.OverflowMode.UPSTREAM:
            service.overflow_mode = apprise.OverflowMode.TRUNCATE
        return service

    def send(self, level: str, title: str, body: str) -> None:
        import apprise

        service = self.service()
        with _captured_log() as complaints:
            sender = apprise.Apprise(service, asset=service.asset)
            if sender.notify(body, title, level, body_format=apprise.NotifyFormat.TEXT):
                return
        words = complaints[0] if complaints else "The service did not accept it."
        raise PipeplanError(_without_parts_of(with_environment(self.url, "It"), words))


def receivers_of(alerts: AlertsConfig) -> list[Receiver]:
    receivers, seen = [], Counter[int]()
    urls = [url.get_secret_value().strip() for url in alerts.urls]
    for url in dict.fromkeys(urls):
        checksum = zlib.crc32(redact(url).encode())
        seen[checksum] += 1
        name = f"URL {urls.index(url) + 1} of alerts.urls"
        receivers.append(Receiver(name, f"{checksum:08x}-{seen[checksum]}", url))
    return receivers


def heartbeat_address(url: str) -> str:
    address = with_environment(url.strip(), "It")
    if not address.lower().startswith(("http://", "https://")):
        raise PipeplanError("It should start with https:// or http://.")
    return address


def fetch_heartbeat(url: str, seconds: float) -> None:
    import requests

    try:
        with _captured_log(), requests.get(heartbeat_address(url), timeout=seconds, stream=True) as answer:
            if not answer.ok:
                raise PipeplanError(f"It answered with status {answer.status_code}.")
    except requests.RequestException as error:
        raise PipeplanError(f"It cannot be reached ({type(error).__name__}).") from None


def failures_of(calls: Mapping[str, Callable[[], object]], seconds: float) -> dict[str, str]:
    """Make these calls side by side, and say for each that failed or ran out of time why it did."""
    futures = {name: in_background(call) for name, call in calls.items()}
    wait(futures.values(), seconds)
    failures = {}
    for name, future in futures.items():
        if not future.done():
            failures[name] = f"It did not answer within alerts.timeout_seconds ({seconds:g} s)."
        elif error := future.exception():
            # A library's own words may quote the URL.
            failures[name] = str(error) if isinstance(error, PipeplanError) else f"{type(error).__name__}."
    return failures


@contextmanager
def _captured_log() -> Iterator[list[str]]:
    """Keep what the libraries log in this thread out of every log, and collect their warnings."""
    for name in _LOGGERS:
        logging.getLogger(name).addFilter(_capture)
    token = _COMPLAINTS.set([])
    try:
        yield _COMPLAINTS.get()
    finally:
        _COMPLAINTS.reset(token)


def _capture(record: logging.LogRecord) -> bool:
    complaints = _COMPLAINTS.get(None)
    if complaints is not None and record.levelno >= logging.WARNING:
        complaints.append(record.getMessage())
    return complaints is None


def _without_parts_of(url: str, words: str) -> str:
    """Hide each word of a URL but its scheme, since any of them may be the token."""
    address = url.partition("://")[2]
    parts = set(re.findall(r"[^\W_]+", f"{address} {unquote(address)}".lower()))
    words = re.sub(r"\w+://\S+", "***", printable(words))
    return re.sub(r"[^\W_]+", lambda word: "***" if word[0].lower() in parts else word[0], words)[:300]
