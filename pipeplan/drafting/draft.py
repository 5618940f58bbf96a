"""Write the text of a first config."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path

import pandas as pd

from pipeplan.config.root import PLAUSIBLE_YEARS
from pipeplan.drafting import toml
from pipeplan.drafting.classes import draft_classes
from pipeplan.drafting.findings import draft_deadlines
from pipeplan.drafting.questions import Asker, Question, questions_in
from pipeplan.drafting.samples import take_samples
from pipeplan.drafting.section_draft import SectionDraft
from pipeplan.drafting.source_draft import SourceDraft
from pipeplan.drafting.sources import draft_sources, read_sample
from pipeplan.drafting.trial import try_draft
from pipeplan.errors import ConfigError, DataError
from pipeplan.reading.formats.files import FORMATS
from pipeplan.tables import INPUT_TABLES

_OPENING = """\
# pipeplan's config. Paths are relative to this file. `pipeplan check` tests it without changing anything.
database = "sqlite:///pipeplan.db"  # or "postgresql://user:${PASSWORD}@host/database"
# timezone = "Europe/Kyiv"  # says which day an instant belongs to
# report = "report.html"  # each run writes this page"""
_OBSERVED_FROM = "  # the failure log is complete from this day on"
_FORMAT_NAMES = ", ".join(name for one in FORMATS for name in one.names)
_ABOUT_SOURCES = (
    f'A source is a file ({_FORMAT_NAMES}, or a pattern such as "breaks_*.csv"), or a url with a table or a '
    "query. A table without a source is read from our own database, where your programs may fill it. "
    f"The tables are {', '.join(INPUT_TABLES)}."
)
_EXAMPLES = {
    "assets": """\
# [sources.assets]
# file = "pipes.csv"
# columns = { asset_id = "Pipe ID", installed_on = "Laid", length_m = "Length", material = "Material" }
# constants = { asset_class = "pipe" }
# units = { length_m = "km" }""",
    "failures": """\
# [sources.failures]
# url = "postgresql://reader:${PASSWORD}@host/operations"
# table = "breaks"
# columns = { asset_id = "pipe_id", failed_on = "reported_at" }
# drop = { status = ["cancelled"] }""",
}


@dataclass(frozen=True)
class DraftReport:
    """What `write_config` found, the questions that the config leaves open, and a way to try it."""

    findings: list[str]
    questions: list[Question]
    trial: Callable[[], list[str]]  # reads all the sources, and says what would load


def write_config(path: Path, places: Sequence[str], ask: Asker | None = None) -> DraftReport:
    """Write a new config, drafted from the files and databases in `places`. `ask` is put its questions."""
    if os.path.lexists(path):
        raise ConfigError(f"{path} exists already and was left as it is. Choose another name with --config.")
    file = Path(os.path.abspath(path))
    samples, notes = take_samples(places, file.parent)
    if places and not samples:
        raise DataError(" ".join(["No table could be read, so no config was written.", *notes]))
    sources = draft_sources(samples, notes)
    if ask:
        sources = _answered(sources, ask)
    sections = [*draft_classes(sources, _start_of_log(sources)), *draft_deadlines(sources)]
    if ask:
        for question in questions_in([draft.settings for draft in sections]):
            ask(question)
    if places:
        notes += [f"Found no {table}: fill in [sources.{table}]." for table in _lacking(sources)]
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8", errors="replace") as stream:
            stream.write(_text(sources, sections, notes))
    except OSError as error:
        raise ConfigError(f"Cannot write {path}: {error.strerror}.") from None
    questions = questions_in(
        [*(draft.source() for draft in sources), *(draft.settings for draft in sections)]
    )
    findings = [line for draft in sources for line in _findings(draft)]
    if places:
        findings += [f"Confirm: {draft.heading}: {doubt}" for draft in sections for doubt in draft.doubts]
    findings += notes
    guessed = _text(sources, sections, notes, guessing=True)
    return DraftReport(findings, questions, partial(try_draft, guessed, file, sources, bool(questions)))


def _answered(sources: list[SourceDraft], ask: Asker) -> list[SourceDraft]:
    """Put the sources' questions, and read each sample again with the answers."""
    asked: set[Question] = set()
    for draft in sources:
        questions = questions_in(draft.source())
        for question in questions:
            if question not in asked and not draft.is_declined:
                asked.add(question)
                ask(question)
    sources = [draft for draft in sources if not draft.is_declined]
    for draft in sources if asked else ():
        read_sample(draft)
    return sources


def _lacking(sources: Sequence[SourceDraft]) -> list[str]:
    tables = {draft.guess.table for draft in sources}
    tables |= {"failures"} if tables & {"failure_counts", "features", "findings"} else set()
    return [table for table in _EXAMPLES if table not in tables]


def _findings(draft: SourceDraft) -> list[str]:
    source = draft.source()
    columns = {key: source[key] for key in ("layout", "series", "age") if key in source} | source.get(
        "columns", {}
    )
    return [
        f"{draft.guess.table}: {draft.guess.sample.rows.origin}",
        *(f"  {toml.assignment(name, header)}" for name, header in columns.items()),
        *(f"  Confirm: {doubt}" for doubt in draft.doubts),
    ]


def _text(
    sources: Sequence[SourceDraft],
    sections: Sequence[SectionDraft],
    notes: Sequence[str],
    guessing: bool = False,
) -> str:
    start = _start_of_log(sources)
    observed = f"observed_from = {start}" if start else "# observed_from = 2005-01-01"
    blocks = [
        f"{_OPENING}\n{observed}{_OBSERVED_FROM}" + (" (CONFIRM: guessed from its dates)" if start else ""),
        "\n".join(line for note in (_ABOUT_SOURCES, *notes) for line in toml.comment(note)),
        *(_EXAMPLES[table] for table in _lacking(sources)),
        *("\n".join(draft.lines(guessing)) for draft in sources),
        *("\n".join(draft.lines(guessing)) for draft in sections),
    ]
    return "\n\n".join(blocks) + "\n"


def _start_of_log(sources: Sequence[SourceDraft]) -> date | None:
    """Guess observed_from, passing over the few records from before a log was kept in earnest."""
    drafts = {draft.guess.table: draft for draft in sources if len(draft.frame)}
    failures, work = drafts.get("failures"), drafts.get("maintenance")
    if failures is None or not failures.guess.sample.is_whole:
        return None
    days = failures.frame["failed_on"]
    if work and work.guess.sample is failures.guess.sample:  # one log, kept since its first order of any type
        days = pd.concat([days, work.frame["done_on"]], ignore_index=True)
    by_year = days.dt.year.value_counts().sort_index()
    first_year = by_year.index[by_year >= by_year.median() / 4][0]
    start = days[days.dt.year == first_year].min().date().replace(day=1)
    return start if start.year in PLAUSIBLE_YEARS else None
