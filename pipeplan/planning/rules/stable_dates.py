"""Keep dates stable: compare drafts with the published plan, to decide which stay, which move, and why."""

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats
from pipeplan.days import to_dates
from pipeplan.planning.core.digests import were_corrected, wording_digest
from pipeplan.planning.core.published_rows import PublishedRows
from pipeplan.planning.core.sentences import Text, choose, day, join, sentence, to_series
from pipeplan.planning.rules.summary import summaries, with_remark
from pipeplan.records import LATE_ENTRY_DAYS
from pipeplan.results import DUTY_COLUMNS, PLAN

# A repair older than this when the asset was first planned is over, and nothing can be done with it.
OPEN_REPAIR_DAYS = 30
# The flag of a date that a policy took over from another action, and proposes for as long as it stands.
INHERITED_DATE = "inherited_date"
# A trend's date further off than this stands while the readings allow it, as long as the time left until it
# is between these multiples of the time left by tonight's estimate. It may be early by more than late.
_FAR_OFF_DAYS = 60
_FAR_OFF_SHARES = (0.5, 1.25)
_UNCONFIRMED = (
    "Earlier readings showed a trend that set this date. The latest ones still point that way, but no longer "
    "beyond doubt; the date stands until they refute it or the work is recorded."
)
_UNCONFIRMED_CAUSE = "earlier readings showed a trend, which the latest neither confirm nor refute"
_DATES = [name for name, kind in PLAN.items() if kind == "date"]
_NOT_PUBLISHED = ("summary", "reason", "change", "change_reason", "previous_due_on")


def stabilise_dates(drafts: pd.DataFrame, published: pd.DataFrame, today: float) -> pd.DataFrame:
    """Turn drafts into the plan's rows, with all the columns of `results.PLAN` and the drafts' own."""
    before = PublishedRows(published, drafts["asset_id"], drafts["action"])
    rows, with_repair = _choose_dates(_with_suspected_dates(drafts, before), before, today)
    rows["wording_digest"] = wording_digest(rows["summary"], rows["reason"], rows["due_on"].isna().to_numpy())
    rows = _name_changes(rows, before, with_repair, today)
    unchanged = (rows["change"] == "unchanged").to_numpy(dtype=bool)
    for name in _DATES:
        rows[name] = to_dates(rows[name].to_numpy())
    for name in PLAN if unchanged.any() else ():
        if name not in _NOT_PUBLISHED:
            rows[name] = rows[name].mask(unchanged, before.column(name).astype(rows[name].dtype))
    return rows


def has_flag(rows: PublishedRows, name: str) -> Bools:
    """Mark the assets whose published row has this flag."""
    if not rows.exists.any():
        return rows.exists
    return rows.exists & rows.column("flags").str.contains(name, regex=False, na=False).to_numpy(dtype=bool)


def _with_suspected_dates(rows: pd.DataFrame, before: PublishedRows) -> pd.DataFrame:
    """Propose a trend's published date again where the readings neither confirm nor refute the trend."""
    unconfirmed = (rows["suspected"] & rows["optimal_on"].isna()).to_numpy() & np.isfinite(
        before.numbers("optimal_on")
    )
    if not unconfirmed.any():
        return rows
    unconfirmed &= before.equals(rows, "policy", "anchored_on", "config_digest")
    found = (
        "optimal_on",
        "interval_days",
        "tolerance_days",
        "cost_per_year",
        "early_cost",
        "late_cost",
        "far_late_cost",
    )
    rows = rows.assign(**{name: rows[name].mask(unconfirmed, before.numbers(name)) for name in found})
    # What a row says of its limit still holds.
    limited = rows["deadline_on"].notna().to_numpy()
    flagged = limited & (rows["flags"] != "").to_numpy(dtype=bool)
    reason = join(_UNCONFIRMED, choose(rows["duty_from"].notna().to_numpy(), join(" ", rows["reason"])))
    flags = join("unconfirmed", choose(flagged, join(", ", rows["flags"])))
    due = rows["due_on"].mask(unconfirmed, np.fmin(rows["optimal_on"], rows["due_on"]))
    return rows.assign(
        due_on=due,
        summary=rows["summary"].mask(unconfirmed & (due != rows["due_on"]), _UNCONFIRMED_CAUSE),
        reason=rows["reason"].mask(unconfirmed, to_series(reason, len(rows))),
        flags=rows["flags"].mask(unconfirmed, to_series(flags, len(rows)).str.replace(", capped", "")),
        **{name: rows[name].mask(rows[name] > due) for name in ("opens_on", "useful_from")},
    )


def _choose_dates(rows: pd.DataFrame, before: PublishedRows, today: float) -> tuple[pd.DataFrame, Bools]:
    """Set each row's date and window, and mark those brought forward to be done with a repair."""
    proposed, anchor, deadline, held_until, failed = (
        rows[name].to_numpy() for name in ("due_on", "anchored_on", "deadline_on", "held_until", "failed_on")
    )
    tolerance = np.floor(rows["tolerance_days"].to_numpy())
    earliest, latest = np.fmax(proposed - tolerance, rows["opens_on"].to_numpy()), proposed + tolerance
    free_from = np.where(held_until > deadline, deadline, held_until)

    hold_ended = (before.numbers("due_on") == before.numbers("held_until")) & ~before.equals(
        rows, "held_until"
    )
    stands = before.equals(rows, "anchored_on") & ~hold_ended & np.isfinite(proposed)
    stands &= ~has_flag(before, INHERITED_DATE) & ~_demand_was_met(rows, before)
    published = np.where(stands, before.numbers("due_on"), np.nan)
    published[(published > deadline) | (published < free_from)] = np.nan
    # A date of patrols that have been given up would be a trip of its own.
    off_patrol = (published - rows["patrols_from"].to_numpy()) % rows["patrol_days"].to_numpy() > 0
    in_window = (earliest <= published) & (published <= latest) & ~(off_patrol & (published > today))
    # A date that has arrived waits for the work, unless it now proves to have been plainly wrong.
    is_near = proposed - anchor <= 2 * (published - anchor)
    is_near |= rows["patrol_days"].notna().to_numpy() & (
        rows["interval_days"].to_numpy() <= 2 * before.numbers("interval_days")
    )
    undisputed = before.equals(rows, "config_digest") & is_near
    undisputed &= ~_corrected(rows, before)
    arrived = (published <= today) & (undisputed | (proposed <= published)) & ~in_window
    far_off = _far_off_date_stands(rows, before, published, today) & ~in_window
    due = np.where(in_window | arrived | far_off, published, proposed)

    repair_is_open = (failed > anchor) & (failed >= rows["first_planned_on"].to_numpy() - OPEN_REPAIR_DAYS)
    in_old_window = (before.numbers("earliest_on") <= failed) & (failed <= published)
    early = repair_is_open & (in_old_window | ((earliest <= failed) & (failed < due)))
    early &= ~(np.fmax(free_from, rows["useful_from"].to_numpy()) > failed)
    due = np.where(early, failed, due)

    earliest, latest = (
        np.where(arrived | far_off, np.fmax(due - tolerance, rows["opens_on"].to_numpy()), earliest),
        np.where(arrived | far_off, due + tolerance, latest),
    )
    due = np.where(free_from > due, free_from, due)
    kept = (due == published) & (due != proposed) & ~early & (due != free_from)
    repair = sentence("It failed on {on}, inside its window: do this work with the repair. ", on=day(failed))
    notes = (
        choose(kept & in_window, " The date published earlier is kept, as it lies in the window."),
        choose(
            kept & far_off, " The date published earlier is kept, as it is far off and within the 95% limits."
        ),
        choose(
            kept & arrived, " The date published earlier has arrived, and stays until the work is recorded."
        ),
    )
    cause = _final_cause(rows, due, early, kept & (far_off | (arrived & (published < proposed))))
    separator = choose(early & (rows["flags"] != "").to_numpy(dtype=bool), ", ")
    dated = rows.assign(
        due_on=due,
        earliest_on=np.minimum(np.fmax(earliest, free_from), due),
        latest_on=np.maximum(np.fmin(latest, deadline), due),
        summary=summaries(rows["action"], np.isfinite(due), cause),
        reason=to_series(join(choose(early, repair), rows["reason"], *notes), len(rows)),
        flags=to_series(join(rows["flags"], separator, choose(early, "with_repair")), len(rows)),
    )
    return dated, early


def _final_cause(rows: pd.DataFrame, due: Floats, with_repair: Bools, outside_window: Bools) -> Text:
    """Lead each draft's cause with the repair, hold or published date that has moved it, if one has."""
    held_until, deadline = rows["held_until"].to_numpy(), rows["deadline_on"].to_numpy()
    levelled = rows["flags"].str.contains("levelled", regex=False).to_numpy(dtype=bool)
    cause = with_remark(rows["summary"], levelled, "first visits are spread out")
    cause = choose(outside_window, join("due as published; ", cause), cause)
    if (held := (held_until > rows["due_on"].to_numpy()) & np.isfinite(due)).any():
        hold = choose(
            held_until > deadline,
            sentence("its deadline of {on} stands, although it is on hold", on=day(deadline)),
            sentence("a hold postponed it to {on}", on=day(held_until)),
        )
        cause = choose(held, join(hold, "; ", cause), cause)
    if with_repair.any():
        repair = sentence("it failed on {on}, so do this work with the repair", on=day(due))
        cause = choose(with_repair, repair, cause)
    return cause


def _far_off_date_stands(rows: pd.DataFrame, before: PublishedRows, published: Floats, today: float) -> Bools:
    """Mark the published dates of trends that are far off, and that tonight's readings still allow."""
    left, estimated = published - today, rows["due_on"].to_numpy() - today
    stands = rows["suspected"].to_numpy() & (np.minimum(left, estimated) > _FAR_OFF_DAYS)
    stands &= rows["duty_from"].isna().to_numpy()
    stands &= (_FAR_OFF_SHARES[0] * estimated <= left) & (left <= _FAR_OFF_SHARES[1] * estimated)
    stands &= (rows["optimal_low_on"].to_numpy() <= published) & ~(
        rows["optimal_high_on"].to_numpy() < published
    )
    return stands & before.equals(rows, "policy", "config_digest") if stands.any() else stands


def _demand_was_met(rows: pd.DataFrame, before: PublishedRows) -> Bools:
    """Mark the rows whose duty has had a visit, or whose deadline a repair or a late entry has put off."""
    was_demanded = np.isfinite(before.numbers("duty_from"))
    if not was_demanded.any():
        return was_demanded
    put_off = ~(rows["deadline_on"].to_numpy() <= before.numbers("deadline_on"))
    return was_demanded & (put_off | ~before.equals(rows, "last_visit_on"))


def _corrected(rows: pd.DataFrame, before: PublishedRows) -> Bools:
    if not before.exists.any():
        return before.exists
    earlier = before.column("records_digest").to_numpy(dtype=np.int64)
    return before.exists & were_corrected(rows["records_digest"].to_numpy(), earlier)


def _name_changes(
    rows: pd.DataFrame, before: PublishedRows, with_repair: Bools, today: float
) -> pd.DataFrame:
    """Add each row's change since the published plan, with the first cause that applies."""
    same_date = before.equals(rows, "due_on")
    same_patrols = np.isclose(rows["patrol_days"], before.numbers("patrol_days"), equal_nan=True)
    same_row = same_date & before.equals(
        rows,
        *("asset_class", "group_name", "base", "route", "policy", "flags"),
        *("anchored_on", "deadline_on", "held_until", "records_digest", "config_digest", "wording_digest"),
        *("interval_days", "cost_per_year", "job_cost", "job_hours", "mean_failure_cost", "patrols_from"),
        *("repeat_days", "repeat_cost", "one_off_jobs"),
        *(column.name for column in DUTY_COLUMNS),
    )
    # Overdue work is ranked by its risk, which goes on growing.
    same_row &= same_patrols & (
        before.equals(rows, "failures_per_year") | ~(rows["due_on"] < today).to_numpy()
    )
    anchor = rows["anchored_on"].to_numpy()
    restarted = before.equals(rows, "policy") & (anchor > before.numbers("anchored_on"))
    # An estimated age, a corrected date and work struck from the log move an anchor too.
    is_recent = (anchor >= today - LATE_ENTRY_DAYS) & (anchor != before.numbers("first_planned_on"))
    restarted &= ~before.equals(rows, "records_digest") & (is_recent | ~_corrected(rows, before))
    by_readings, in_turn = rows["by_readings"].to_numpy(), rows["in_turn"].to_numpy()
    gained, lost = np.isnan(before.numbers("due_on")), rows["due_on"].isna().to_numpy()
    demanded = rows["duty_from"].notna().to_numpy()
    new_demand = demanded & ~before.equals(rows, "duty_from")
    was_met = demanded & _demand_was_met(rows, before)
    causes = [
        (same_row, "unchanged", ""),
        (same_date, "refreshed", "Its figures changed, but not its date."),
        (~before.exists, "new", "It is new in the plan."),
        (restarted, "work", "Recorded work, or a failure that renewed it, restarted its clock."),
        (~before.equals(rows, "held_until"), "hold", "A hold was set, moved or lifted."),
        (~before.equals(rows, "config_digest"), "config", "Its class's config changed."),
        (
            was_met,
            "work",
            "A visit or repair that its deadline called for was recorded.",
        ),
        (new_demand, "records", "A duty or finding set a new deadline."),
        (with_repair, "records", "It failed inside its window."),
        (
            ~before.equals(rows, "records_digest"),
            "records",
            "Its own failures, work or register entry changed.",
        ),
        (by_readings & gained, "records", "New readings call for this work."),
        (by_readings & lost, "records", "New readings no longer call for this work."),
        (by_readings, "records", "New readings moved its date out of its window."),
        (gained, "refit", "A refit gave it a date."),
        (lost, "refit", "After a refit it has no date."),
        (~same_patrols, "refit", "Its route's patrols have a new interval."),
        (in_turn & before.equals(rows, "interval_days"), "queue", "Its base's queue was formed again."),
        (~before.equals(rows, "fit_id"), "refit", "A refit moved its window past the published date."),
        (np.ones(len(rows), dtype=bool), "refit", "The records of the assets planned with it changed."),
    ]
    first = np.argmax([applies for applies, _, _ in causes], axis=0)
    _, changes, reasons = zip(*causes, strict=True)
    return rows.assign(
        change=pd.array(changes, dtype="string[pyarrow]").take(first),
        change_reason=pd.array(reasons, dtype="string[pyarrow]").take(first),
        previous_due_on=before.numbers("due_on"),
    )
