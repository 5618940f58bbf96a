"""Level first visits: spread the jobs that one cap or grace period would put on a single day."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats
from pipeplan.days import to_dates, to_days
from pipeplan.ingest.store.partitions import positions
from pipeplan.planning.core.published_rows import PublishedRows
from pipeplan.planning.core.sentences import choose, join, to_series
from pipeplan.planning.rules.stable_dates import has_flag

LEVELLED = "levelled"
# So many first visits of one class and action may share a day.
MOST_ON_ONE_DAY = 20
_SENTENCE = (
    "First visits are spread over the time before their limit, the riskiest first, and this is its turn. "
)
_PILE = ["action", "limit_day"]


def level_first_visits(
    drafts: pd.DataFrame,
    published: pd.DataFrame,
    risks: Sequence[pd.DataFrame],
    today: float,
    class_share: float = 1.0,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give the drafts their levelled dates, and list those that got one tonight, for `spread`.

    `risks` are the assets' rows of `results.RISK`, and `class_share` their share of the class's assets.
    """
    before = PublishedRows(published, drafts["asset_id"], drafts["action"])
    due, was_due, is_first = drafts["due_on"].to_numpy(), before.numbers("due_on"), drafts["first_visit"]
    kept = has_flag(before, LEVELLED) & (was_due <= due)
    if kept.any():
        kept &= before.equals(drafts, "anchored_on", "last_visit_on")
        kept &= is_first.to_numpy() | before.equals(drafts, "deadline_on")
    # A date that was published is levelled only if a new limit takes it away.
    free = is_first.to_numpy() & (due > today + 1) & ~(was_due <= drafts["deadline_on"].to_numpy())
    visits = drafts.loc[free, ["asset_id", "action", "route"]].assign(limit_day=due[free])
    most = MOST_ON_ONE_DAY * (1 if len(published) else class_share)
    visits = visits[visits.groupby(_PILE)["asset_id"].transform("size") > most]
    if visits.empty and not kept.any():
        return drafts, visits
    risk = pd.concat(risks, ignore_index=True)
    risk = risk.take(positions(visits["asset_id"], risk["asset_id"]))
    visits = visits.assign(
        money=risk["expected_cost_12m"].to_numpy(), failures=risk["expected_failures_12m"].to_numpy()
    )
    due, levelled = np.where(kept, was_due, due), kept.copy()
    due[visits.index], levelled[visits.index] = spread(visits, today), True
    return _with_dates(drafts, due, levelled), visits


def spread(visits: pd.DataFrame, today: float) -> Floats:
    """Space the visits of each limit evenly from tomorrow to that limit, and return their days in order.

    They are ranked by money at risk where that is known for all, and else by expected failures. Equal risks
    go by route and id, which keeps neighbours together.
    """
    rows = visits.reset_index(drop=True)
    priced = rows["money"].notna().groupby([rows[name] for name in _PILE]).transform("all")
    rows = rows.assign(money=rows["money"].where(priced)).sort_values(
        ["money", "failures", "route", "asset_id"], ascending=[False, False, True, True]
    )
    piles = rows.groupby(_PILE)["limit_day"]
    days = today + np.ceil((piles.cumcount() + 1) * (rows["limit_day"] - today) / piles.transform("size"))
    return np.asarray(days.sort_index())


def with_levelled_days(plan: pd.DataFrame, days: Floats) -> pd.DataFrame:
    """Move rows of `results.PLAN` and their windows to these levelled days. NaN leaves a row as it is."""
    moved, tolerance = np.isfinite(days), np.floor(plan["tolerance_days"].to_numpy())
    anchor, deadline, held = (to_days(plan[name]) for name in ("anchored_on", "deadline_on", "held_until"))
    free_from = np.fmax(anchor, np.where(held > deadline, deadline, held))
    due = np.maximum(days, free_from)
    dates = {
        "due_on": due,
        "earliest_on": np.maximum(days - tolerance, free_from),
        "latest_on": np.maximum(np.minimum(days + tolerance, deadline), due),
    }
    return plan.assign(**{name: plan[name].mask(moved, to_dates(day)) for name, day in dates.items()})


def _with_dates(drafts: pd.DataFrame, due: Floats, levelled: Bools) -> pd.DataFrame:
    count, flags = len(drafts), drafts["flags"]
    separator = choose(levelled & (flags != "").to_numpy(dtype=bool), ", ")
    return drafts.assign(
        due_on=due,
        # A long interval has a wide window, which must not open before the asset was planned.
        opens_on=drafts["opens_on"].mask(levelled, drafts["anchored_on"]),
        flags=to_series(join(flags, separator, choose(levelled, LEVELLED)), count),
        reason=to_series(join(choose(levelled, _SENTENCE), drafts["reason"]), count),
    )
