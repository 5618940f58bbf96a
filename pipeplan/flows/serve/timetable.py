"""Work out when the nightly run is due, and whether one was missed."""

from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from cronsim import CronSim
from tzlocal import get_localzone_name

from pipeplan.config import Config
from pipeplan.db.connection import open_database
from pipeplan.db.errors import DatabaseError
from pipeplan.db.runs import last_run


@dataclass(frozen=True)
class Timetable:
    """A cron expression in a time zone."""

    cron: str
    timezone: str

    @classmethod
    def of(cls, config: Config) -> Timetable:
        zone = config.schedule.timezone or config.timezone or _machine_zone()
        return cls(config.schedule.cron, _iana_name(zone))

    def after(self, moment: datetime) -> datetime:
        return next(CronSim(self.cron, moment.astimezone(ZoneInfo(self.timezone))))

    def before(self, moment: datetime) -> datetime:
        return next(CronSim(self.cron, moment.astimezone(ZoneInfo(self.timezone)), reverse=True))


def is_behind(config: Config, now: datetime) -> bool:
    """Return whether no plan has been published since a run was last due.

    A plan as of an earlier day does not count.
    """
    try:
        with open_database(config, create=False) as database, database.connect() as connection:
            published = last_run(connection, "succeeded")
    except DatabaseError:
        return True
    due = Timetable.of(config).before(now)
    return (
        published is None
        or published.started_at < due.astimezone(UTC)
        or published.as_of < config.day_of(due)
    )


@cache
def _iana_name(zone: str) -> str:
    """Name a zone as Prefect requires. A machine also knows `posix/Europe/Kyiv` and `localtime`."""
    spellings = {name.lower(): name for name in available_timezones() - {"localtime"}}
    plain = zone.lower().removeprefix("posix/").removeprefix("right/")
    return spellings.get(plain) or spellings.get(_machine_zone().lower(), "UTC")


def _machine_zone() -> str:
    try:
        return ZoneInfo(get_localzone_name() or "UTC").key
    except LookupError, ValueError:
        return "UTC"
