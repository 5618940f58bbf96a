"""Count and list the deadlines of `current_compliance`, for summaries and alerts."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd
from sqlalchemy import Connection, case, func, select

from pipeplan.db.bulk import read_frame
from pipeplan.db.views import compliance_history, current_compliance

# The values of `current_compliance.trouble`, the gravest first.
TROUBLES = {
    "missed": "the deadline has passed",
    "held": "a hold runs past the deadline",
    "deferred": "the calendar has no day for it",
    "booked_late": "it is booked after the deadline",
    "due_now": "it is due now, and no work is recorded",
}
_NAMED = 3


@dataclass(frozen=True)
class ComplianceTotals:
    """The deadlines of duties and open findings by status, and the first few in trouble."""

    on_time: int = 0
    overdue: int = 0
    no_record: int = 0
    missed: int = 0  # the overdue, and those with no record whose grace period is over
    at_risk: int = 0  # in any other trouble
    first_missed: tuple[str, ...] = ()
    first_at_risk: tuple[str, ...] = ()

    def words(self) -> str:
        """Word the counts for a run's summary; "" where there is no deadline."""
        counts = f"{self.on_time:,} on time, {self.overdue:,} overdue, {self.no_record:,} with no record"
        return counts if self.on_time + self.overdue + self.no_record else ""

    def warnings(self) -> Iterator[str]:
        for words, count, first in (
            ("have passed", self.missed, self.first_missed),
            ("are at risk", self.at_risk, self.first_at_risk),
        ):
            if count:
                more = f" and {count - len(first):,} more in current_compliance" if count > len(first) else ""
                yield f"Legal deadlines that {words}: {', '.join(first)}{more}."


def compliance_totals(connection: Connection) -> ComplianceTotals:
    duties = compliance_by_duty(connection)
    counts = {name: int(duties[name].sum()) for name in duties.columns.drop("duty")}

    def first(missed: bool) -> tuple[str, ...]:
        rows = troubled_deadlines(connection, _NAMED, missed).itertuples()
        return tuple(
            f"{row.asset_id} {row.duty} ({row.deadline_on.date()}"
            + (")" if missed else f": {TROUBLES[row.trouble]})")
            for row in rows
        )

    return ComplianceTotals(
        **counts,
        first_missed=first(True) if counts["missed"] else (),
        first_at_risk=first(False) if counts["at_risk"] else (),
    )


def compliance_by_duty(connection: Connection) -> pd.DataFrame:
    """Count each duty's deadlines, under the names of the counts in `ComplianceTotals`."""
    view = current_compliance.c
    conditions = {status: view.status == status for status in ("on_time", "overdue", "no_record")}
    conditions |= {"missed": view.trouble == "missed", "at_risk": view.trouble != "missed"}
    counts = (func.count(case((condition, 1))).label(name) for name, condition in conditions.items())
    return read_frame(connection, select(view.duty, *counts).group_by(view.duty)).sort_values("duty")


def troubled_deadlines(connection: Connection, limit: int | None, missed: bool | None = None) -> pd.DataFrame:
    """Read the rows in trouble, the earliest deadline first. `missed` chooses those, or the rest."""
    view = current_compliance.c
    chosen = view.trouble.is_not(None) if missed is None else (view.trouble == "missed") == missed
    query = select(current_compliance).where(chosen).order_by(view.deadline_on, view.asset_id, view.duty)
    return read_frame(connection, query.limit(limit))


def year_by_duty(connection: Connection, year: int) -> pd.DataFrame:
    """Count for each duty the assets that were under it in a year (`assets`), and those that `met` it."""
    view = compliance_history.c
    counts = func.count().label("assets"), func.count(case((view.status == "met", 1))).label("met")
    return read_frame(connection, select(view.duty, *counts).where(view.year == year).group_by(view.duty))
