"""Draft each source's settings from the samples, step by step, and read each sample with them."""

import re
from collections.abc import Sequence
from datetime import date

from pydantic import ValidationError

from pipeplan.config.sources import Source
from pipeplan.drafting import vocabulary
from pipeplan.drafting.choice import choose_sources
from pipeplan.drafting.codes import draft_actions, draft_kinds
from pipeplan.drafting.costs import draft_costs
from pipeplan.drafting.counts import draft_counts
from pipeplan.drafting.layouts import RECOGNISERS, REFINERS
from pipeplan.drafting.placeholders import draft_placeholders
from pipeplan.drafting.places import with_lengths
from pipeplan.drafting.profiles import ColumnProfile
from pipeplan.drafting.questions import Question
from pipeplan.drafting.registers import draft_ages, draft_class
from pipeplan.drafting.rivals import name_rivals, name_unused
from pipeplan.drafting.row_filters import ask_what_failed, draft_statuses
from pipeplan.drafting.samples import TableSample
from pipeplan.drafting.source_draft import SourceDraft
from pipeplan.drafting.tallies import link_tallies, recognise_tally
from pipeplan.drafting.units import advise_on_flows, draft_units
from pipeplan.drafting.work_orders import ask_of_notifications, ask_of_planned_stops, split_work_orders
from pipeplan.drafting.zones import draft_zones
from pipeplan.errors import PipeplanError
from pipeplan.reading.ages import with_install_dates
from pipeplan.reading.spelling import quoted
from pipeplan.reading.table import read_table
from pipeplan.tables import ASSET_HISTORY, INPUT_TABLES

# The reader's errors that a setting resolves, with the choices for it.
_READER_QUESTIONS: dict[str, list[object]] = {"day_first": [True, False], "decimal": [".", ","]}
_MOST_UNATTACHED = 0.05  # of the failures may lack an id, before they are counted toward the class


def draft_sources(samples: Sequence[TableSample], notes: list[str]) -> list[SourceDraft]:
    """Draft the sources in the order of the input tables, and add notes on the samples left over."""
    known: dict[str, SourceDraft] = {}
    tallies, others = [], []
    for sample in samples:
        draft = next(filter(None, (recognise(sample) for recognise in (recognise_tally, *RECOGNISERS))), None)
        if draft is None:
            others.append(sample)
        elif draft.guess.table == "features":
            tallies.append(draft)
        elif known.setdefault(draft.guess.table, draft) is not draft:
            notes.append(f"Not used: {sample.rows.origin} looks like {draft.guess.table} too.")
    drafts = choose_sources(others, known, notes)
    tallies = link_tallies(tallies, drafts, notes)
    split_work_orders(drafts)
    for refine in REFINERS:
        refine(drafts)
    if "assets" in drafts:
        draft_class(drafts["assets"])
        draft_ages(drafts)
    _settle_logs_without_ids(drafts, notes)
    draft_zones(drafts.get("assets"), drafts.get("weather"))
    ordered = sorted(
        [*drafts.values(), *tallies], key=lambda draft: list(INPUT_TABLES).index(draft.guess.table)
    )
    for position, draft in enumerate(ordered):
        if not draft.is_recognised:
            _draft_details(draft, drafts, ordered[:position])
        read_sample(draft, asking=True)
        if draft.guess.table == "flows":
            advise_on_flows(draft)
    return ordered


def _draft_details(draft: SourceDraft, drafts: dict[str, SourceDraft], earlier: list[SourceDraft]) -> None:
    table, assets = draft.guess.table, drafts.get("assets")
    if table == "assets":
        draft_placeholders(draft)
    if table == "failure_counts":
        draft_counts(draft)
    draft_statuses(draft)
    if table == "failures":
        _offer_failure_id(draft)
        ask_of_notifications(draft)
        ask_of_planned_stops(draft)
        if assets and assets.constants.get("asset_class") == "pipe":
            ask_what_failed(draft)
        if "failure_counts" in drafts:
            draft.doubts.append(
                "Where there are failure counts, they alone give the rates. To fit these dated failures "
                "instead, against age and weather, delete the sections [sources.failure_counts...]."
            )
    draft_costs(draft)
    draft_units(draft, earlier)
    draft_actions(draft)
    draft_kinds(draft)
    if not any(
        other.guess.sample is draft.guess.sample and "report_year" in other.settings for other in earlier
    ):
        name_rivals(draft)
    name_unused(draft)


def _settle_logs_without_ids(drafts: dict[str, SourceDraft], notes: list[str]) -> None:
    """Count failures that name no asset toward their class, and ask whose any other such log is."""
    assets = drafts.get("assets")
    for table in [table for table in drafts if table in ASSET_HISTORY]:
        log = drafts[table]
        source, named = log.source(), log.columns.get("asset_id")
        if (
            assets is None
            or log.finds_assets
            or "series" in source
            or "asset_id" in source.get("constants", ())
        ):
            continue
        is_open = isinstance(source.get("columns", {}).get("asset_id"), Question)
        if "asset_id" in assets.constants and named is None:
            log.constants["asset_id"] = assets.constants["asset_id"]
        elif table == "failures" and (is_open or named is None or named.fill < 1 - _MOST_UNATTACHED):
            _count_toward_class(log, assets, is_open)
        elif named is None and table in ("flows", "readings", "failure_counts"):
            text = (
                f"{log.guess.sample.rows.origin} names no asset. Whose {table} are they? Answer with its id."
            )
            log.ask(("constants", "asset_id"), Question(text))
        elif named is None:
            notes.append(f"Not used: {log.guess.sample.rows.origin} looks like {table}, but names no asset.")
            del drafts[table]


def _count_toward_class(log: SourceDraft, assets: SourceDraft, is_open: bool) -> None:
    named = log.columns.get("asset_id")
    if "asset_class" in assets.constants:
        log.constants["asset_class"] = assets.constants["asset_class"]
    elif named and not is_open:
        log.doubts.append(
            f"{1 - named.fill:.0%} of the failures have no {quoted(named.header)}, and will be rejected, "
            "which understates the rates. If they are all of one class, set constants.asset_class."
        )
        return
    else:
        classes = list(assets.columns["asset_class"].names.value_counts().index)
        text = "Of which class are the failures that name no asset?"
        log.ask(
            ("constants", "asset_class"), Question(text, classes, classes[0], is_answered=len(classes) == 1)
        )
    if is_open:
        return
    if named:
        lack = f"{1 - named.fill:.0%} of the failures have no {quoted(named.header)}. They are"
    else:
        places = [quoted(p.header) for p in log.guess.profiles if p.says(vocabulary.PLACE)]
        has = f"a place ({', '.join(places[:4])}) but no" if places else "no"
        lack = f"The log has {has} id of the register's assets, so its failures are"
    log.doubts.append(
        f"{lack} attached to no asset, and count toward the rate of their whole class. No asset's own "
        "history is known from them."
    )


def _offer_failure_id(log: SourceDraft) -> None:
    """Take a spare bare "id" for the failure's. The asset's id must be settled first, as it may be that.

    Failures without an asset need some id, or all those of one day would pass for one.
    """
    if "failure_id" in log.columns:
        return
    spare = next((profile for profile in log.unused() if profile.is_row_id), None)
    day = log.columns.get("failed_on")
    if spare is None and day and "asset_class" in log.source().get("constants", ()):
        filled = [
            p for p in log.unused() if p.fill > 0.9 and not p.is_fractional and p not in log.columns.values()
        ]
        spare = max(filled, key=lambda profile: (profile.uniqueness, profile.is_counter), default=None)
        if spare and spare.uniqueness < 1:
            can_join = spare.uniqueness > 0.5 and not day.parts
            spare = ColumnProfile.joined([day, spare]) if can_join else None
    if spare:
        log.columns["failure_id"] = spare
        log.doubts.append(
            f"{quoted(spare.header)} was taken for the failure's own id. "
            "Remove failure_id if the numbering starts again in each file or year."
        )


def read_sample(draft: SourceDraft, asking: bool = False) -> None:
    """Read the sample with the drafted settings into `frame`. If `asking`, ask what the first run would."""
    table = draft.guess.table
    grouping = ("asset_class", "material") if table == "failures" else ()
    try:
        source = Source.model_validate(draft.source(guessing=True))
        chunks = with_install_dates([draft.guess.sample.rows].__iter__, source)
        [rows] = read_table(
            chunks, table, source, timezone=None, today=date.today(), attributes=grouping, undated=True
        )
    except (PipeplanError, ValidationError) as error:
        # Any other error is left for the trial of the whole draft to report.
        for key, choices in _READER_QUESTIONS.items():
            if (
                asking
                and key not in draft.settings
                and (found := re.match(rf"(.*?) Set {key} = ", str(error)))
            ):
                draft.ask((key,), Question(f"{found[1]} What is {key}?", choices, choices[0]))
                read_sample(draft, asking)
    else:
        draft.frame = with_lengths(rows.frame)
