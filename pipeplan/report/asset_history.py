"""Word the chosen assets' register entries and histories, for their details in the report."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from pipeplan.records import Records
from pipeplan.report.formatting import show_all
from pipeplan.tables import INPUT_TABLES

HISTORY_TABLES = ("failures", "maintenance", "findings")
_MOST_EVENTS, _MOST_ATTRIBUTES, _CAUSES_NAMED = 25, 8, 3
_REGISTER = {"installed_on": "Installed", "length_m": "Length", "base": "Base", "route": "Route"}
_FAILURES = {
    "occurred": "Failure",
    "found": "Failure found at a check",
    "prevented": "Failure prevented",
    "false_alarm": "False alarm",
}


def register_entries(records: Records) -> dict[str, dict[str, str]]:
    """Give each asset's dates, length, base and attributes, by heading."""
    metres = records.assets["length_m"]
    in_km = metres >= 10_000
    lengths = zip(show_all(metres.mask(in_km, metres / 1000)), in_km, strict=True)
    assets = records.assets.assign(length_m=[n and f"{n} {'km' if km else 'm'}" for n, km in lengths])
    declared = {"group", *(column.name for column in INPUT_TABLES["assets"])}
    attributes = [name for name in assets if name not in declared][:_MOST_ATTRIBUTES]
    # An attribute may be a year or a code, which rounding or a thousands separator would spoil.
    for name in assets[attributes].select_dtypes("number"):
        assets[name] = assets[name].map("{:.12g}".format, na_action="ignore")
    headings = _REGISTER | {name: name for name in attributes}
    cells = zip(*(show_all(assets[name]) for name in headings), strict=True)
    return {
        asset_id: {heading: cell for heading, cell in zip(headings.values(), own, strict=True) if cell}
        for asset_id, own in zip(assets["asset_id"], cells, strict=True)
    }


def histories(records: Records, currency: str) -> dict[str, list[list[str]]]:
    """List each asset's latest events as a day, a kind (failure, work or finding) and words."""
    events = [each for each in _events(records, currency) if len(each)]
    if not events:
        return {}
    rows = pd.concat(events).sort_values(["asset", "day"], ascending=[True, False], kind="stable")
    totals = rows["asset"].value_counts()
    rows = rows.groupby("asset").head(_MOST_EVENTS)
    ids = records.assets["asset_id"].tolist()
    found: dict[str, list[list[str]]] = {}
    for asset, *event in zip(
        rows["asset"], *(show_all(rows[name]) for name in ("day", "kind", "words")), strict=True
    ):
        found.setdefault(ids[asset], []).append(event)
    for asset, total in totals[totals > _MOST_EVENTS].items():
        found[ids[asset]].append(["", "", f"And {total - _MOST_EVENTS:,} earlier."])
    return found


def _events(records: Records, currency: str) -> Iterator[pd.DataFrame]:
    def dated(rows: pd.DataFrame, day: str, kind: str, *parts: Any) -> pd.DataFrame:
        words = [", ".join(filter(None, own)) for own in zip(*parts, strict=True)]
        return pd.DataFrame({"asset": rows["asset"], "day": rows[day], "kind": kind, "words": words})

    def worded(cells: pd.Series, before: str, after: str = "") -> list[str]:
        return [cell and f"{before} {cell} {after}".strip() for cell in show_all(cells)]

    log, work, findings = records.failures, records.maintenance, records.findings
    details = show_all(log["cause"]), show_all(log["severity"]), worded(log["cost"], "cost", currency)
    yield dated(log, "failed_on", "failure", log["kind"].map(_FAILURES), *details)
    actions = work["action"].str.replace("_", " ").str.capitalize()
    yield dated(work, "done_on", "work", actions, worded(work["cost"], "cost", currency))
    state = [words or "open" for words in worded(findings["repaired_on"], "repaired on")]
    grades = worded(findings["grade"], "grade")
    yield dated(findings, "found_on", "finding", ["Finding"] * len(findings), grades, state)

    counts, period = records.failure_counts.dropna(subset="count"), ["asset", "period_start", "period_end"]
    totals = counts.groupby(period)["count"].sum()
    named = counts[counts["cause"].notna() & (counts["count"] > 0)].sort_values("count", ascending=False)
    named = named.groupby(period).head(_CAUSES_NAMED)
    causes: dict[tuple[Any, ...], list[str]] = {}
    for *key, cause, count in named[[*period, "cause", "count"]].itertuples(index=False):
        causes.setdefault(tuple(key), []).append(f"{cause} {count:,.0f}")
    words = [
        f"{count:,.0f} failure{'s' * (count != 1)} since {key[1].date()}"
        + (f" ({', '.join(causes[key])})" if key in causes else "")
        for key, count in totals.items()
    ]
    yield dated(totals.reset_index(), "period_end", "failure", words)
