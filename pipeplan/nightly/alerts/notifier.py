"""Decide which alerts a run calls for, and send each receiver those that it has not had."""

import os
import re
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

from pipeplan.config import Config
from pipeplan.config.alerts import AlertsConfig
from pipeplan.config.loader import salvage_alerts
from pipeplan.db.alerts import latest_day_run
from pipeplan.db.connection import Database
from pipeplan.errors import PipeplanError
from pipeplan.nightly.alerts import messages
from pipeplan.nightly.alerts.delivery import (
    Receiver,
    failures_of,
    fetch_heartbeat,
    heartbeat_address,
    receivers_of,
)
from pipeplan.nightly.alerts.ledger import Ledger, Outage, Told, ledger_file, read_ledger, write_ledger
from pipeplan.nightly.alerts.messages import Message
from pipeplan.nightly.alerts.urgent_work import UrgentItem, urgent_items
from pipeplan.nightly.run_time_limit import TimeLimitInterrupt
from pipeplan.nightly.summary import RunSummary
from pipeplan.redaction import describe_error

HEARTBEAT = "alerts.heartbeat_url"
# An item that is urgent on and off, as when the calendar changes, is not news each time.
_REMEMBERED = timedelta(days=90)


class Notifier:
    """The alerts of one project. What goes wrong in sending them is passed to `warn`, and never raised."""

    def __init__(
        self, alerts: AlertsConfig, config_file: Path, title: str | None, warn: Callable[[str], None]
    ) -> None:
        self._alerts, self._warn = alerts, warn
        self._project = title or config_file.parent.name
        self.receivers = receivers_of(alerts)
        self.ledger_file = ledger_file(config_file, alerts.ledger)
        self.is_off = os.environ.get("PIPEPLAN_ALERTS", "").lower() == "off"

    @classmethod
    def of(cls, config: Config, warn: Callable[[str], None]) -> Notifier:
        return cls(config.alerts, config.path, config.title, warn)

    @classmethod
    def of_broken_config(cls, path: str | Path, warn: Callable[[str], None]) -> Notifier:
        """Use as much of a config's `[alerts]` as can still be read."""
        file = Path(path).absolute()
        return cls(salvage_alerts(file), file, None, warn)

    def failed(self, what: str, cause: str, run_id: int | None = None) -> None:
        """Tell of a failure, unless its cause has been told since the last night that published."""
        if self.is_off or not self.receivers:
            return
        kind = _kind_of(cause)
        with self._never_raising(), self._ledger() as ledger:
            outages = {}
            for receiver, told in ledger.items():
                outage = told.outage = told.outage or Outage(since=datetime.now(UTC))
                if run_id and outage.run_id == run_id and outage.causes_sent:
                    continue  # it lost the database, said so, and has now been found unfinished
                outage.cause, outage.run_id = cause.encode(errors="replace").decode(), run_id or outage.run_id
                if kind not in outage.causes_sent:
                    outages[receiver] = outage
            for receiver in self._send(dict.fromkeys(outages, messages.failure(what, cause))):
                outages[receiver].causes_sent.append(kind)

    def published(self, config: Config, database: Database, summary: RunSummary) -> None:
        """Tell of a recovery, new urgent work and the day's digest, and fetch the heartbeat URL."""
        if self.is_off or not (self.receivers or self._alerts.heartbeat_url):
            return
        with self._never_raising():
            with database.connect() as connection:
                if summary.as_of != latest_day_run(connection, config.today()):
                    self._warn(f"A plan as of {summary.as_of} is not the present one, so it sends no alerts.")
                    return
                items = urgent_items(connection) if self.receivers else []
            if self.receivers:
                self._tell_of_plan(summary, items)
            for name, why in self._failures(self._heartbeat()).items():
                self._warn(f"{name} was not fetched. {why}")

    def check(self) -> dict[str, str]:
        """Say what is wrong with each URL and with the ledger, without sending or writing anything."""
        calls: dict[str, Callable[[], object]] = {each.name: each.service for each in self.receivers}
        if url := self._alerts.heartbeat_url:
            calls[HEARTBEAT] = partial(heartbeat_address, url.get_secret_value())
        problems = self._failures(calls)
        folder = next(parent for parent in self.ledger_file.parents if parent.exists())
        if self.receivers and not (folder.is_dir() and os.access(folder, os.W_OK)):
            problems["alerts.ledger"] = f"Cannot write {self.ledger_file}, so alerts would be repeated."
        return problems

    def send_test(self) -> dict[str, str]:
        """Send every receiver a test and fetch the heartbeat URL. Say why for each that failed."""
        test = Message("info", "a test", ["Alerts of failed nights and urgent work will arrive here."])
        return self._failures(self._deliveries(dict.fromkeys(self.receivers, test)) | self._heartbeat())

    def _tell_of_plan(self, summary: RunSummary, items: list[UrgentItem]) -> None:
        totals, day = Counter(item.kind for item in items), summary.as_of
        # Also on a quiet night: a URL that cannot work should be found before it is needed.
        unusable = self._failures({receiver.name: receiver.service for receiver in self.receivers})
        for name, why in unusable.items():
            self._warn(f"No alert can be sent to {name}. {why}")
        with self._ledger() as ledger:
            recoveries, news, digests = {}, {}, {}
            for receiver, told in ledger.items():
                if told.outage:
                    told.outage.causes_sent, told.outage.run_id = [], None
                told.urgent |= {item.key: day for item in items if item.key in told.urgent}
                told.urgent = {key: seen for key, seen in told.urgent.items() if day - seen <= _REMEMBERED}
                if receiver.name in unusable:
                    continue
                if told.outage:
                    recoveries[receiver] = messages.recovery(summary, told.outage.since, told.outage.cause)
                if new := [item for item in items if item.key not in told.urgent]:
                    news[receiver] = messages.urgent_work(summary, new, totals)
                if self._alerts.digest and told.digest_on != day:
                    digests[receiver] = messages.digest(summary, totals)
            for receiver in self._send(recoveries):
                ledger[receiver].outage = None
            for receiver in self._send(news):
                ledger[receiver].urgent |= {item.key: day for item in items}
            for receiver in self._send(digests):
                ledger[receiver].digest_on = day

    def _send(self, due: Mapping[Receiver, Message]) -> list[Receiver]:
        """Send each receiver its message, and return those that took it."""
        failures = self._failures(self._deliveries(due))
        for receiver, message in due.items():
            if why := failures.get(receiver.name):
                self._warn(
                    f'The alert "{message.subject}" did not reach {receiver.name}; '
                    f"the next run tries again. {why}"
                )
        return [receiver for receiver in due if receiver.name not in failures]

    def _deliveries(self, due: Mapping[Receiver, Message]) -> dict[str, Callable[[], object]]:
        return {
            receiver.name: partial(receiver.send, message.level, message.title(self._project), message.body())
            for receiver, message in due.items()
        }

    def _heartbeat(self) -> dict[str, Callable[[], object]]:
        url, seconds = self._alerts.heartbeat_url, self._alerts.timeout_seconds
        return {HEARTBEAT: partial(fetch_heartbeat, url.get_secret_value(), seconds)} if url else {}

    def _failures(self, calls: Mapping[str, Callable[[], object]]) -> dict[str, str]:
        return failures_of(calls, self._alerts.timeout_seconds)

    @contextmanager
    def _ledger(self) -> Iterator[dict[Receiver, Told]]:
        """Yield what each receiver knows, and store it afterwards. Without a ledger, alerts are repeated."""
        try:
            stored = read_ledger(self.ledger_file).receivers
        except PipeplanError as error:
            stored = {}
            self._warn(f"Alerts may be repeated. {error}")
        known = {receiver: stored.get(receiver.key, Told()) for receiver in self.receivers}
        try:
            yield known
        finally:
            try:
                write_ledger(self.ledger_file, Ledger(receivers={each.key: known[each] for each in known}))
            except PipeplanError as error:
                self._warn(f"Alerts will be repeated. {error} Name another file in alerts.ledger.")

    @contextmanager
    def _never_raising(self) -> Iterator[None]:
        try:
            yield
        except (Exception, TimeLimitInterrupt) as error:
            self._warn(f"Alerts were not sent; the next run tries again. {describe_error(error)}")


def _kind_of(cause: str) -> str:
    """Identify a cause by its words alone: its counts, times and run numbers change with each try."""
    words = " ".join(re.findall(r"[^\W\d]+", cause))
    return f"{zlib.crc32(words.encode()):08x}"
