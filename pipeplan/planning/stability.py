"""Draft rows against the published plan: which dates stay, which move, and why."""

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats
from pipeplan.days import to_dates, to_days
from pipeplan.planning.digests import were_corrected
from pipeplan.planning.sentences import choose, day, join, sentence, to_series
from pipeplan.results import PLAN

# A row whose date stays is stored again only if a figure of it moved by more than this.
REFRESH_SHARE = 0.05
# A repair older than this when the asset was first planned is over, and nothing can be done with it.
OPEN_REPAIR_DAYS = 30
_UNCONFIRMED = (
    "Earlier readings showed a trend that set this date. The latest ones still point that way, but no longer "
    "beyond doubt; the date stands until they refute it or the work is recorded."
)
_DATES = [name for name, kind in PLAN.items() if kind == "date"]
_NOT_PUBLISHED = ("reason", "change", "change_reason", "previous_due_on")


class _Published:
    """The published row of each draft row, where there is one."""

    def __init__(self, published: pd.DataFrame, drafts: pd.DataFrame) -> None:
        self._rows = published.reset_index(drop=True)
        self._position = np.full(len(drafts), -1)
        for action in drafts["action"].unique() if len(published) else ():
            theirs = np.flatnonzero(published["action"].isin([action]))
            ours = drafts["action"].isin([action]).to_numpy()
            found = pd.Index(published["asset_id"].iloc[theirs]).get_indexer(drafts["asset_id"][ours])
            self._position[ours] = np.append(theirs, -1)[found]
        self.exists: Bools = self._position >= 0

    def column(self, name: str) -> pd.Series:
        """Meaningful only where `exists`."""
        return self._rows[name].take(np.maximum(self._position, 0)).reset_index(drop=True)

    def numbers(self, name: str) -> Floats:
        if not self.exists.any():
            return np.full(len(self.exists), np.nan)
        column = self.column(name)
        values = to_days(column) if name in _DATES else column.to_numpy(dtype=float, na_value=np.nan)
        return np.where(self.exists, values, np.nan)

    def equals(self, rows: pd.DataFrame, *names: str) -> Bools:
        same = self.exists.copy()
        for name in names if same.any() else ():
            if PLAN[name] == "text":
                theirs = self.column(name).astype(rows[name].dtype).fillna("")
                same &= (theirs == rows[name].fillna("")).to_numpy(dtype=bool)
            elif PLAN[name] == "integer":
                same &= self.column(name).to_numpy(dtype=np.int64) == rows[name].to_numpy()
            else:
                share = REFRESH_SHARE if PLAN[name] == "number" else 0
                same &= np.isclose(rows[name], self.numbers(name), rtol=share, atol=0, equal_nan=True)
        return same


def settle(drafts: pd.DataFrame, published: pd.DataFrame, today: float) -> pd.DataFrame:
    """The plan's rows, with all the columns of `results.PLAN` and the drafts' own."""
    before = _Published(published, drafts)
    rows = _choose_dates(_with_suspected_dates(drafts, before), before, today)
    rows = _name_changes(rows, before)
    unchanged = (rows["change"] == "unchanged").to_numpy(dtype=bool)
    for name in _DATES:
        rows[name] = to_dates(rows[name].to_numpy())
    for name in PLAN if unchanged.any() else ():
        if name not in _NOT_PUBLISHED:
            rows[name] = rows[name].mask(unchanged, before.column(name).astype(rows[name].dtype))
    return rows


def _with_suspected_dates(rows: pd.DataFrame, before: _Published) -> pd.DataFrame:
    """Where readings neither confirm nor refute a trend, its last finding is proposed again."""
    lingers = (rows["suspected"] & rows["optimal_on"].isna()).to_numpy() & np.isfinite(
        before.numbers("optimal_on")
    )
    if not lingers.any():
        return rows
    lingers &= before.equals(rows, "policy", "anchored_on", "config_digest")
    found = (
        "optimal_on",
        "interval_days",
        "tolerance_days",
        "cost_per_year",
        "early_cost",
        "late_cost",
        "far_late_cost",
    )
    rows = rows.assign(**{name: rows[name].mask(lingers, before.numbers(name)) for name in found})
    return rows.assign(
        due_on=rows["due_on"].mask(lingers, np.fmin(rows["optimal_on"], rows["deadline_on"])),
        reason=rows["reason"].mask(lingers, _UNCONFIRMED),
        flags=rows["flags"].mask(lingers, "unconfirmed"),
    )


def _choose_dates(rows: pd.DataFrame, before: _Published, today: float) -> pd.DataFrame:
    proposed, anchor, deadline, held_until, failed = (
        rows[name].to_numpy() for name in ("due_on", "anchored_on", "deadline_on", "held_until", "failed_on")
    )
    tolerance = np.floor(rows["tolerance_days"].to_numpy())
    earliest, latest = proposed - tolerance, proposed + tolerance
    free_from = np.where(held_until > deadline, deadline, held_until)

    hold_ended = (before.numbers("due_on") == before.numbers("held_until")) & ~before.equals(
        rows, "held_until"
    )
    stands = before.equals(rows, "anchored_on") & ~hold_ended & np.isfinite(proposed)
    published = np.where(stands, before.numbers("due_on"), np.nan)
    published[(published > deadline) | (published < free_from)] = np.nan
    in_window = (earliest <= published) & (published <= latest)
    # A date that has arrived waits for the work, unless it now proves to have been plainly wrong.
    undisputed = before.equals(rows, "config_digest") & (proposed - anchor <= 2 * (published - anchor))
    if undisputed.any():
        earlier = before.column("records_digest").to_numpy(dtype=np.int64)
        undisputed &= ~were_corrected(rows["records_digest"].to_numpy(), earlier)
    arrived = (published <= today) & (undisputed | (proposed <= published)) & ~in_window
    due = np.where(in_window | arrived, published, proposed)

    repair_is_open = (failed > anchor) & (failed >= rows["first_planned_on"].to_numpy() - OPEN_REPAIR_DAYS)
    in_old_window = (before.numbers("earliest_on") <= failed) & (failed <= published)
    early = repair_is_open & (in_old_window | ((earliest <= failed) & (failed < due)))
    due = np.where(early, failed, due)

    earliest, latest = (
        np.where(arrived, due - tolerance, earliest),
        np.where(arrived, due + tolerance, latest),
    )
    due = np.where(free_from > due, free_from, due)
    kept = (due == published) & (due != proposed) & ~early & (due != free_from)
    notes = (
        choose(
            early,
            sentence(" It failed on {on}, inside its window: do this work with the repair.", on=day(failed)),
        ),
        choose(kept & in_window, " The date published earlier is kept, as it lies in the window."),
        choose(
            kept & arrived, " The date published earlier has arrived, and stays until the work is recorded."
        ),
    )
    separator = choose(early & (rows["flags"] != "").to_numpy(dtype=bool), ", ")
    return rows.assign(
        due_on=due,
        earliest_on=np.minimum(np.fmax(earliest, free_from), due),
        latest_on=np.maximum(np.fmin(latest, deadline), due),
        reason=to_series(join(rows["reason"], *notes), len(rows)),
        flags=to_series(join(rows["flags"], separator, choose(early, "with_repair")), len(rows)),
        with_repair=early,
    )


def _name_changes(rows: pd.DataFrame, before: _Published) -> pd.DataFrame:
    same_date = before.equals(rows, "due_on")
    same_row = same_date & before.equals(
        rows,
        *("asset_class", "group_name", "base", "route", "policy", "flags"),
        *("anchored_on", "deadline_on", "held_until", "records_digest", "config_digest", "wording_digest"),
        *("interval_days", "cost_per_year", "job_cost", "job_hours"),
    )
    restarted = before.equals(rows, "policy") & (
        rows["anchored_on"].to_numpy() > before.numbers("anchored_on")
    )
    causes = [
        (same_row, "unchanged", ""),
        (same_date, "refreshed", "Its figures changed, but not its date."),
        (~before.exists, "new", "It is new in the plan."),
        (restarted, "work", "Recorded work, or a failure that renewed it, restarted its clock."),
        (~before.equals(rows, "held_until"), "hold", "A hold was set, moved or lifted."),
        (~before.equals(rows, "config_digest"), "config", "Its class's config changed."),
        (rows["with_repair"].to_numpy(), "records", "It failed inside its window."),
        (
            ~before.equals(rows, "records_digest"),
            "records",
            "Its own failures, work or register entry changed.",
        ),
        (rows["by_readings"].to_numpy(), "records", "New readings moved its date out of its window."),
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
