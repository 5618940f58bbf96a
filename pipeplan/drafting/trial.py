"""Try a draft as `pipeplan check` would, and say what it would load."""

import tomllib
from collections.abc import Sequence
from pathlib import Path

from pipeplan.config.loader import checked_config
from pipeplan.drafting.source_draft import SourceDraft
from pipeplan.errors import PipeplanError
from pipeplan.ingest.check_summary import count_lines, nothing_loads
from pipeplan.ingest.extract.sources import TIME_SERIES
from pipeplan.ingest.ingestion import inspect_sources
from pipeplan.redaction import redact

_REASONS_SHOWN = 3


def try_draft(text: str, path: Path, sources: Sequence[SourceDraft], is_guessing: bool) -> list[str]:
    """Report what the config `text` would load from `path`. If `is_guessing`, it holds stand-ins."""
    settings, notes = tomllib.loads(text), []
    for draft in sources:
        table, sample = draft.guess.table, draft.guess.sample
        if table in TIME_SERIES and not sample.is_whole:
            del settings["sources"][table]
            notes.append(f"  The {table} are long, and were left for `pipeplan check`.")
        elif sample.address and "url" in settings["sources"][table]:
            settings["sources"][table]["url"] = sample.address
    opening = "With stand-ins for the open answers, the draft" if is_guessing else "The draft"
    try:
        config = checked_config(settings, path)
        ingested = inspect_sources(config, config.today(), live=True)
    except PipeplanError as error:
        return [f"{opening} cannot be read yet: {redact(str(error))}"]
    lines = [f"{opening} would load:", *count_lines(config, ingested), *notes]
    for table, rows in ingested.rejected.groupby("source", sort=False):
        for reason, count in rows["reason"].value_counts().head(_REASONS_SHOWN).items():
            lines.append(f"  Rejected from {table}, {count:,}: {reason}")
    lines += [f"  Warning: {warning}" for warning in ingested.warnings]
    if fault := nothing_loads(ingested):
        lines.append(f"  It would give no plan: {fault}")
    return list(map(redact, lines))
