"""Format dates, numbers and ranges for people to read."""

import textwrap
from collections.abc import Mapping
from typing import Any

import pandas as pd

from pipeplan.redaction import printable

_LONGEST_SUMMARY = 120


def show(value: Any) -> str:
    """Format a value: dates in ISO form, numbers whole or to three significant digits, missing ones as ""."""
    if isinstance(value, str):
        return printable(value)
    if pd.isna(value):
        return ""
    if isinstance(value, pd.Timestamp):
        return value.date().isoformat()
    if abs(value - 1) < 0.1:  # a ratio's meaning lies in how far it is from 1
        return f"{value:.5g}" if abs(value - 1) < 0.005 else f"{round(value, 3):g}"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def show_all(values: pd.Series) -> list[str]:
    """Format a column as `show` does. Each distinct value is formatted once."""
    codes, distinct = pd.factorize(values)
    is_dates = isinstance(distinct, pd.DatetimeIndex)
    words = distinct.strftime("%Y-%m-%d").tolist() if is_dates else map(show, distinct.tolist())
    shown = [*words, ""]  # a missing value has the code -1
    return [shown[code] for code in codes.tolist()]


def brief(amount: float) -> str:
    """Format an amount to three significant digits, in millions (m) or billions (bn) where it has them."""
    if pd.isna(amount):
        return ""
    rounded = float(f"{amount:.3g}")
    for size, unit in ((1e9, "bn"), (1e6, "m")):
        if abs(rounded) >= size:
            return f"{rounded / size:,g}{unit}"
    return show(rounded)


def between(low: Any, high: Any) -> str:
    """Format a range as "low to high", where a missing upper end is "never"."""
    return "" if pd.isna(low) else f"{show(low)} to {show(high) or 'never'}"


def percent(share: float) -> str:
    return "" if pd.isna(share) else f"{show(100 * share)}%"


def with_summaries(jobs: pd.DataFrame) -> pd.DataFrame:
    """Make a summary from the start of the reason, where an earlier release stored a row with none."""
    lacking = jobs[jobs["summary"].isna()]
    if lacking.empty:
        return jobs
    words = lacking["action"].str.replace("_", " ").str.capitalize() + ": " + lacking["reason"].fillna("")
    starts = words.map(lambda text: textwrap.shorten(text, _LONGEST_SUMMARY, placeholder="…"))
    return jobs.assign(summary=jobs["summary"].fillna(starts))


def text_table(rows: pd.DataFrame, headings: Mapping[str, str]) -> str:
    """Lay out some columns under these headings for a terminal, leaving out those that are empty."""
    columns = [[heading, *map(show, rows[name])] for name, heading in headings.items()]
    padded = [[cell.ljust(max(map(len, cells))) for cell in cells] for cells in columns if any(cells[1:])]
    return "\n".join("  ".join(line).rstrip() for line in zip(*padded, strict=True))


def job_list(jobs: pd.DataFrame, headings: Mapping[str, str], width: int | None, with_reasons: bool) -> str:
    """Lay out jobs with their summaries: as a last column, or under each row if that exceeds `width`."""
    heading, *rows = text_table(jobs, {**headings, "summary": "Advice"}).split("\n")
    below = ["reason"] if with_reasons else []
    if width and max(map(len, rows)) > width:
        heading, *rows = text_table(jobs, headings).split("\n")
        below.insert(0, "summary")
    lines = [heading]
    for row, job in zip(rows, jobs.to_dict("records"), strict=True):
        lines.append(row)
        for name in below:
            lines += [f"    {line}" for line in textwrap.wrap(show(job[name]), max((width or 100) - 4, 20))]
    return "\n".join(lines)
