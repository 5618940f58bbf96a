"""Write each plan row's summary: the advice, a colon, and the main cause of its date.

A policy, duty or finding gives the cause as a clause. A rule that sets the date instead gives its own.
A row stands for as long as its date does, so nothing here counts from today: the views add "now".
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeplan.arrays import Bools
from pipeplan.config.policies.base import PolicyConfig
from pipeplan.planning.core.fleet import HORIZON_YEARS, Fleet
from pipeplan.planning.core.proposal import Proposal
from pipeplan.planning.core.sentences import Text, choose, day, join, span, to_series
from pipeplan.planning.rules.caps import CappedDates
from pipeplan.planning.rules.demands import FINDING, Demands
from pipeplan.results import SUMMARY_LENGTH

_LONGEST = SUMMARY_LENGTH - len(" now")
_LONGEST_ACTION = 40
_VERBS = {"inspection": "Inspect", "replacement": "Replace"}


def main_cause(
    proposal: Proposal, dates: CappedDates, fleet: Fleet, config: PolicyConfig, demands: Demands
) -> Text:
    """Name what sets each draft's date: a duty or finding, a cap, the horizon, or else the policy."""
    cause = _cause_from_interval(proposal, dates) if proposal.summary is None else proposal.summary
    far = np.isfinite(proposal.interval_days) & np.isinf(dates.due)
    if far.any():
        own = "" if proposal.summary is None else join(cause, "; ")
        cause = choose(far, join(own, f"it is not due within {HORIZON_YEARS} years"), cause)
    if fleet.clock:
        cause = choose(far & fleet.clock.idle, "it is not running, so it gathers no hours", cause)
    if config.max_interval_days:
        limit = f"the limit is {config.max_interval_days:,.0f} days between jobs"
        cause = choose(dates.capped, join(limit, choose(dates.unrecorded, ", and none is on record")), cause)
    return choose(dates.demanded, _cause_from_demand(demands), cause) if dates.demanded.any() else cause


def with_remark(cause: Text, chosen: Bools, remark: Text) -> Text:
    """Add a second clause to the chosen assets' causes."""
    return join(cause, choose(chosen, join("; ", remark))) if chosen.any() else cause


def summaries(actions: pd.Series, dated: Bools, cause: Text) -> pd.Series:
    """Put the advice before each cause. Where that is too long, drop the last clauses, or else words."""
    advice = choose(
        dated,
        _each_action(actions, lambda words: _VERBS.get(words, words[:1].upper() + words[1:])),
        _each_action(actions, lambda words: f"No {words} planned"),
    )
    lines = to_series(join(advice, ": ", cause), len(actions))
    too_long = (lines.str.len() > _LONGEST).to_numpy(dtype=bool)
    if too_long.any():
        codes, distinct = pd.factorize(lines[too_long])
        lines[too_long] = pd.array([*map(_shortened, distinct)], dtype=lines.dtype).take(codes)
    return lines


def _cause_from_interval(proposal: Proposal, dates: CappedDates) -> Text:
    """Give a cause for a policy that names none."""
    undated = choose(
        np.isnan(proposal.interval_days), "no date can be worked out", "its policy does not call for it"
    )
    dated = join("its policy calls for it after ", span(dates.optimal - dates.anchor))
    return choose(np.isfinite(dates.optimal), dated, undated)


def _cause_from_demand(demands: Demands) -> Text:
    """Take each demand's own `summary`, or else name its deadline."""
    rows = demands.rows
    deadline = day(rows["deadline_on"])
    cause = choose(
        rows["policy"].isin([FINDING]).to_numpy(),
        join("an open finding must be repaired by ", deadline),
        join("a duty requires it by ", deadline),
    )
    if "summary" in rows and rows["summary"].notna().any():
        cause = choose(rows["summary"].notna().to_numpy(), rows["summary"], cause)
    return to_series(cause, len(rows)).take(np.maximum(demands.position, 0))


def _each_action(actions: pd.Series, advice: Callable[[str], str]) -> Text:
    codes, distinct = pd.factorize(actions)
    # The views put "now" before the first colon.
    names = (" ".join(name.replace("_", " ").replace(":", " ").split()) for name in distinct)
    texts = [advice(name[:_LONGEST_ACTION]) for name in names]
    return texts[0] if len(texts) == 1 else pc.take(pa.array(texts, pa.large_string()), codes)


def _shortened(line: str) -> str:
    clauses, separator, _ = line[: _LONGEST + 2].rpartition("; ")
    if separator:
        return clauses
    words, _, _ = line[:_LONGEST].rpartition(" ")
    return (words if len(words) > _LONGEST // 2 else line[: _LONGEST - 1]).rstrip(",") + "…"
