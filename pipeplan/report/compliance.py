"""Word an asset's compliance for `pipeplan explain`, and gather the fleet's for the report."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import pandas as pd
from sqlalchemy import Connection

from pipeplan.db.compliance import TROUBLES, compliance_by_duty, troubled_deadlines, year_by_duty
from pipeplan.db.queries import read_view
from pipeplan.report.formatting import show

_LISTED = 10
_MOST_DUTIES = 40


@dataclass(frozen=True)
class ComplianceSection:
    duties: pd.DataFrame  # counts by duty; `last_year` is in words
    troubled: pd.DataFrame  # the first rows in trouble; `why` is in words


def compliance_section(connection: Connection, as_of: date) -> ComplianceSection | None:
    """Gather the report's section; None if there is no duty or open finding."""
    duties = compliance_by_duty(connection).head(_MOST_DUTIES)
    if duties.empty:
        return None
    years = year_by_duty(connection, as_of.year - 1).itertuples()
    met = {row.duty: f"{row.met:,} of {row.assets:,}" for row in years}
    troubled = troubled_deadlines(connection, _LISTED)
    return ComplianceSection(
        duties.assign(last_year=duties["duty"].map(met)),
        troubled.assign(why=troubled["trouble"].map(TROUBLES)),
    )


def compliance_facts(connection: Connection, asset_id: str) -> Iterator[tuple[str, str, str]]:
    """Yield an action, a heading and a sentence for each deadline of an asset, and for its past years."""
    current = read_view(connection, "current_compliance", asset_id=asset_id)
    for row in current.sort_values("deadline_on").itertuples():
        words = f"{row.status.replace('_', ' ').capitalize()}, with a deadline of {show(row.deadline_on)}"
        if pd.notna(row.trouble):
            words += ", which has passed" if row.trouble == "missed" else f", but {TROUBLES[row.trouble]}"
        words += "."
        if pd.isna(row.found_on):
            yield row.duty, "Compliance", words
        else:
            yield (
                row.duty,
                "Finding",
                f"{show(row.found_on)}, grade {show(row.finding_grade) or 'none'}. {words}",
            )
    history = read_view(connection, "compliance_history", asset_id=asset_id).sort_values("year")
    for duty, years in history[history["status"] != "open"].groupby("duty"):
        by_status = years.groupby("status", sort=False)["year"]
        spans = (f"{status.replace('_', ' ')} in {_spans(own.tolist())}" for status, own in by_status)
        yield duty, "By year", "; ".join(spans).capitalize() + "."


def _spans(years: list[int]) -> str:
    """Write sorted years with their runs shortened: "2019 to 2022, 2024"."""
    starts = [year for year in years if year - 1 not in years]
    ends = [year for year in years if year + 1 not in years]
    return ", ".join(f"{a}" if a == b else f"{a} to {b}" for a, b in zip(starts, ends, strict=True))
