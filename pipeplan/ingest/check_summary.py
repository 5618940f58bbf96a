"""Write the summary of the sources that `pipeplan check` prints."""

from collections.abc import Iterator
from datetime import date

import pandas as pd

from pipeplan.config import Config
from pipeplan.ingest.ingestion import IngestResult, inspect_sources
from pipeplan.progress import Progress, silent
from pipeplan.redaction import printable, redact
from pipeplan.tables import ASSET_HISTORY

_ASIDE = ("holds", "pins")  # a run warns of each that it rejects, and needs none
_REASONS_SHOWN, _EXAMPLES_SHOWN, _EXAMPLE_CHARACTERS = 10, 2, 160


def check_sources(config: Config, as_of: date | None = None, progress: Progress = silent) -> str:
    """Describe what a run would load and reject, and change nothing."""
    return summarise_sources(config, as_of, progress)[0]


def summarise_sources(config: Config, as_of: date | None, progress: Progress) -> tuple[str, bool]:
    """Return the text of `check_sources`, and whether a run would have records to plan from."""
    ingested = inspect_sources(config, as_of or config.today(), progress, live=as_of is None)
    fault = nothing_loads(ingested)
    lines = [
        f"Records as of {ingested.as_of}:",
        "",
        *count_lines(config, ingested),
        *_classes(ingested),
        *_rejections(ingested.rejected),
        "",
        *(f"Warning: {warning}" for warning in ingested.warnings),
        f"The check failed: {fault}"
        if fault
        else "The config and the sources can be read. Nothing was changed.",
    ]
    return "\n".join(printable(redact(line)) for line in lines), not fault


def nothing_loads(ingested: IngestResult) -> str | None:
    """Say why a run would have nothing to plan from, or nothing from one of its sources."""
    counts = {count.source: count for count in ingested.counts}
    if not counts["assets"].loaded:
        return "no asset would load."
    if lost := [
        table
        for table, count in counts.items()
        if count.rejected and not count.loaded and table not in _ASIDE
    ]:
        return f"no row of {' or '.join(lost)} would load, and some are rejected."
    records = [counts[table] for table in ASSET_HISTORY if table not in _ASIDE]
    if any(count.read for count in records) and not any(count.loaded for count in records):
        return "every record of the assets is filtered. See keep, drop, observed_from and the day of the run."
    return None


def count_lines(config: Config, ingested: IngestResult) -> Iterator[str]:
    """Tabulate each source's rows: read, loaded, filtered and rejected."""
    yield f"  {'':<14}" + "".join(f"{title:>12}" for title in ("read", "loaded", "filtered", "rejected"))
    for count in ingested.counts:
        if count.read or getattr(config.sources, count.source):
            figures = (count.read, count.loaded, count.filtered, count.rejected)
            yield f"  {count.source:<14}" + "".join(f"{figure:>12,}" for figure in figures)
    if ingested.group_failures:
        yield ""
        yield f"  Of the failures loaded, {ingested.group_failures:,} name a group but no asset."
    if ingested.failure_statuses:
        yield ""
        yield (
            "  Failures by their places: "
            + ", ".join(f"{n:,} {status}" for status, n in ingested.failure_statuses.items())
            + "."
        )


def _classes(ingested: IngestResult) -> Iterator[str]:
    sizes: dict[str, list[int]] = {}
    for partition in ingested.partitions:
        sizes.setdefault(partition.asset_class, []).append(partition.assets)
    if sizes:
        yield ""
    for name, groups in sizes.items():
        grouping = f" in {len(groups):,} groups" if len(groups) > 1 else ""
        yield f"  Class {name}: {sum(groups):,} {'asset' if groups == [1] else 'assets'}{grouping}"


def _rejections(rejected: pd.DataFrame) -> Iterator[str]:
    for source, rows in rejected.groupby("source", sort=False):
        yield from ("", f"Rejected from {source}:")
        reasons = rows["reason"].value_counts()
        for reason, count in reasons.iloc[:_REASONS_SHOWN].items():
            yield f"  {count:>7,}  {reason}"
            for origin, row, values in rows.loc[rows["reason"] == reason, ["origin", "row", "values"]][
                :_EXAMPLES_SHOWN
            ].to_numpy():
                shown = values if len(values) <= _EXAMPLE_CHARACTERS else values[:_EXAMPLE_CHARACTERS] + "..."
                yield f"           {origin}, row {row}: {shown}"
        if others := reasons.iloc[_REASONS_SHOWN:].sum():
            yield f"  {others:>7,}  for other reasons"
