"""Whether the failure log covers the time that it is taken to. Silence is not an absence of failures."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from pipeplan.arrays import Floats
from pipeplan.days import DAYS_PER_YEAR, day_number, to_days

_FEWEST_GAPS = 4
_RECENT_GAPS, _RECENT_DAYS = 30, 3 * DAYS_PER_YEAR
# At a steady rate, a silence of seven usual gaps comes by chance once in a thousand.
_USUAL_GAPS_OF_SILENCE = 7
_AGE_STEP_DAYS = 30
# A complete log is silent for this many expected failures once in 20,000.
_MISSED_FAILURES = 10
_STRAY_SHARE, _THIN_FACTOR = 0.05, 5


def stale_log_warning(failed_on: pd.Series, observed_until: date) -> str | None:
    """The silence must also outlast the longest recent one, which allows for a quiet season."""
    days = np.unique(to_days(failed_on))
    if len(days) <= _FEWEST_GAPS:
        return None
    gaps = np.diff(days[-max(_RECENT_GAPS + 1, (days >= days[-1] - _RECENT_DAYS).sum()) :])
    silence = day_number(observed_until) - days[-1]
    if silence <= max(gaps.max(), _USUAL_GAPS_OF_SILENCE * gaps.mean()):
        return None
    last = observed_until - timedelta(days=silence)
    return (
        f"The failure log looks stale: its last failure is dated {last}, and {silence:,.0f} days on "
        f"there is none, where they usually come {gaps.mean():,.1f} days apart. The fits take that for "
        f"a time without failures. If the log has stopped, set observed_until = {last}."
    )


def late_start(
    assets: pd.DataFrame, failures: pd.DataFrame, observed_until: date
) -> tuple[date | None, str | None]:
    """For the assets with no observed_from: the day to take for it, if any, and a warning.

    Taking a late log for a complete one understates every risk, which is the unsafe way to be wrong.
    """
    first = failures["failed_on"][assets["observed_from"].isna().to_numpy()[failures["asset"]]].min()
    unstated = (assets["observed_from"].isna() & assets["installed_on"].notna()).to_numpy()
    failures = failures[unstated[failures["asset"].to_numpy()]]
    if failures.empty:
        return None, None
    installed, days = to_days(assets["installed_on"]), to_days(failures["failed_on"])
    ends = np.fmin(to_days(assets["retired_on"]), day_number(observed_until))[unstated]
    ages = days - installed[failures["asset"].to_numpy()]

    def expected_before(day: float) -> float:
        return _expected_before(day, installed[unstated], ends, ages[days > day])

    early = float(np.quantile(days, _STRAY_SHARE, method="lower"))
    advice = "Set observed_from to the day from which the log is complete."
    is_late = expected_before(days.min()) > _MISSED_FAILURES
    missed_strays = expected_before(early) - (expected_before(days.min()) if is_late else 0)
    words = []
    if is_late:
        words.append(
            f"The failure log begins on {first.date()}, long after the first installations, so it is "
            "taken to cover only the time from then on."
        )
    if missed_strays > _THIN_FACTOR * ((days < early).sum() + _MISSED_FAILURES):
        year = (date(1970, 1, 1) + timedelta(days=early)).year
        words.append(
            f"Before {year} the failure log is far thinner than later, so the fits may understate risk."
        )
    return first.date() if is_late else None, " ".join([*words, advice]) if words else None


def _expected_before(day: float, installed: Floats, ends: Floats, later_ages: Floats) -> float:
    """The failures before `day`, had assets failed as they did from then on at the same age.

    Comparing like ages tells a log that began late from a fleet that had not yet begun to wear out.
    """
    lives = np.maximum(ends - installed, 0)
    edges = np.arange(0, lives.max() + 2 * _AGE_STEP_DAYS, _AGE_STEP_DAYS)
    after = _exposure(lives, edges) - _exposure(np.clip(day - installed, 0, lives), edges)
    # Stopping a step short keeps assets of one age from being compared with their own first failures.
    before = _exposure(np.clip(day - _AGE_STEP_DAYS - installed, 0, lives), edges)
    # The added step keeps one failure in a sliver of exposure from passing for a huge rate.
    return float((np.histogram(later_ages, edges)[0] / (after + _AGE_STEP_DAYS) * before).sum())


def _exposure(spans: Floats, edges: Floats) -> Floats:
    """The asset-days lived between each pair of ages."""
    spans = np.sort(spans)
    shorter = np.searchsorted(spans, edges)
    return np.diff(np.append(0, spans.cumsum())[shorter] + edges * (len(spans) - shorter))
