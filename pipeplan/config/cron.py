"""Check a cron line, and spell it out so that Prefect reads it as cron does."""

from collections.abc import Collection
from datetime import datetime

from cronsim import CronSim, CronSimError

_LONGEST_MONTHS = (31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)


def spell_out(cron: str) -> tuple[str, bool]:
    """Return the line as plain lists, and whether a day need match only one of its day and its weekday.

    Prefect has another parser, which differs on `5L`, `5-5` and steps. Raises ValueError for a line that is
    malformed, never comes round, or cannot be put to Prefect.
    """
    line = _parse(cron)
    if CronSim.LAST_WEEKDAY in line.days:
        raise ValueError(f"{cron!r}: Prefect cannot schedule LW; L is a month's last day, 5L its last Friday")
    weekdays = {day % 7 for day in line.weekdays if isinstance(day, int)}
    counted = {(day[0] % 7, day[1]) for day in line.weekdays if isinstance(day, tuple)}
    days = {day for day in line.days if day <= max(_LONGEST_MONTHS[month - 1] for month in line.months)}
    is_any_day, is_any_weekday = line.days >= set(range(1, 32)), len(weekdays) == 7
    if counted and (weekdays or not (is_any_day and line.day_and)):
        raise ValueError(
            f"{cron!r}: a weekday with L or # cannot be mixed with plain weekdays, and needs * as the day"
        )
    if not line.day_and and (is_any_day or is_any_weekday):
        is_any_day = is_any_weekday = True
    is_any_day = is_any_day or not days  # as on 30 February, which leaves the weekday alone to match
    nth = ",".join(f"L{day}" if n == CronSim.LAST else f"{day}#{n}" for day, n in sorted(counted))
    fields = (
        _listed(line.minutes, len(line.minutes) == 60),
        _listed(line.hours, len(line.hours) == 24),
        _listed(days, is_any_day),
        _listed(line.months, len(line.months) == 12),
        nth or _listed(weekdays, is_any_weekday),
    )
    return " ".join(fields), not line.day_and


def _parse(cron: str) -> CronSim:
    try:
        if len(cron.split()) == 5 and next(CronSim(cron, datetime.now()), None):
            return CronSim(cron, datetime.now())
    except CronSimError, AssertionError:  # it asserts on some steps
        pass
    raise ValueError(f'{cron!r} is not a minute, hour, day, month and weekday, such as "0 2 * * *"')


def _listed(values: Collection[int], is_all: bool) -> str:
    return "*" if is_all else ",".join("L" if n == CronSim.LAST else str(n) for n in sorted(values))
