"""Test whether the failure log covers the time that it is taken to. Silence is not an absence of failures."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from pipeplan.arrays import Floats
from pipeplan.days import DAYS_PER_YEAR, day_number, to_dates, to_days

_FEWEST_GAPS = 4
_RECENT_GAPS, _RECENT_DAYS = 30, 3 * DAYS_PER_YEAR
# At a steady rate, a silence of seven usual gaps comes by chance once in a thousand.
_USUAL_GAPS_OF_SILENCE = 7
_AGE_STEP_DAYS = 30
# A complete log is silent for this many expected failures once in 20,000.
_MISSED_FAILURES = 10
_LONGEST_SEASON_DAYS, _DAYS_BESIDE_GAP = 400, 20
_STRAY_SHARE, _THIN_FACTOR = 0.05, 5


def stale_log_warning(failed_on: pd.Series, observed_until: date) -> str | None:
    """Warn if the log has been silent for many of its usual gaps.

    The silence must also outlast the longest recent one, which allows for a quiet season.
    """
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


def gap_warning(failed_on: pd.Series) -> str | None:
    """Warn of a silence of over a year, where as long a time on each side has many days with failures."""
    days = np.unique(to_days(failed_on))
    gaps = np.diff(days)
    before = np.arange(1, len(days)) - np.searchsorted(days, days[:-1] - gaps)
    after = np.searchsorted(days, days[1:] + gaps, side="right") - np.arange(1, len(days))
    suspect = np.flatnonzero((gaps > _LONGEST_SEASON_DAYS) & (np.minimum(before, after) >= _DAYS_BESIDE_GAP))
    if not suspect.size:
        return None
    longest = suspect[gaps[suspect].argmax()]
    last, resumed = to_dates(days[longest : longest + 2]).astype("datetime64[D]")
    return (
        f"The failure log has nothing between {last} and {resumed}, unlike the years on both sides. The fits "
        f"take that for a time without failures. If records are missing, set observed_from = {resumed}."
    )


def early_start_warning(
    assets: pd.DataFrame, failures: pd.DataFrame, start: date, observed_until: date
) -> str | None:
    """Warn if the config's observed_from claims years that the log does not hold."""
    spans = _ServiceSpans.of(assets, failures, observed_until)
    if spans is None or spans.days.min() - day_number(start) <= _LONGEST_SEASON_DAYS:
        return None
    if spans.expected_before(spans.days.min(), day_number(start)) <= _MISSED_FAILURES:
        return None
    first = to_dates(spans.days).min().astype("datetime64[D]")
    return (
        f"observed_from is {start}, but the failure log begins on {first}. The fits take the time between "
        f"for one without failures. If records are missing, set observed_from = {first}."
    )


def late_start(
    assets: pd.DataFrame, failures: pd.DataFrame, observed_until: date
) -> tuple[date | None, str | None]:
    """Infer observed_from for the assets that have none: the day to take, if any, and a warning.

    Taking a late log for a complete one understates every risk, which is the unsafe way to be wrong.
    """
    first = failures["failed_on"][assets["observed_from"].isna().to_numpy()[failures["asset"]]].min()
    if (spans := _ServiceSpans.of(assets, failures, observed_until)) is None:
        return None, None
    days, expected_before = spans.days, spans.expected_before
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


@dataclass(frozen=True)
class _ServiceSpans:
    """The dated assets that have no observed_from of their own, and their failures."""

    installed: Floats
    ends: Floats
    days: Floats
    ages: Floats

    @classmethod
    def of(cls, assets: pd.DataFrame, failures: pd.DataFrame, observed_until: date) -> _ServiceSpans | None:
        chosen = (assets["observed_from"].isna() & assets["installed_on"].notna()).to_numpy()
        failures = failures[chosen[failures["asset"].to_numpy()]]
        if failures.empty:
            return None
        installed, days = to_days(assets["installed_on"]), to_days(failures["failed_on"])
        ends = np.fmin(to_days(assets["retired_on"]), day_number(observed_until))
        return cls(installed[chosen], ends[chosen], days, days - installed[failures["asset"].to_numpy()])

    def expected_before(self, day: float, since: float = -np.inf) -> float:
        """Estimate the failures between `since` and `day`, from the rates seen after `day` at the same ages.

        Comparing like ages tells a log that began late from a fleet that had not yet begun to wear out.
        """
        spans = np.maximum(self.ends - self.installed, 0)
        edges = np.arange(0, spans.max() + 2 * _AGE_STEP_DAYS, _AGE_STEP_DAYS)

        def lived_by(end: float) -> Floats:
            return _exposure(np.clip(end - self.installed, 0, spans), edges)

        after = lived_by(np.inf) - lived_by(day)
        # Stopping a step short keeps assets of one age from being compared with their own first failures.
        before = np.maximum(lived_by(day - _AGE_STEP_DAYS) - lived_by(since), 0)
        # The added step keeps one failure in a sliver of exposure from passing for a huge rate.
        rates = np.histogram(self.ages[self.days > day], edges)[0] / (after + _AGE_STEP_DAYS)
        return float(rates @ before)


def _exposure(spans: Floats, edges: Floats) -> Floats:
    """Return the asset-days lived between each pair of ages."""
    spans = np.sort(spans)
    shorter = np.searchsorted(spans, edges)
    return np.diff(np.append(0, spans.cumsum())[shorter] + edges * (len(spans) - shorter))
