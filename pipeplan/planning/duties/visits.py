"""One duty's rule and recorded visits, for each asset that it applies to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.config.duties import DutyConfig
from pipeplan.days import ASSET_STRIDE, day_number, to_days
from pipeplan.ingest.duty_scope import applies_to
from pipeplan.models.duty_deadlines import DutyRule, LastVisit, year_end, year_of
from pipeplan.planning.core.sentences import Text
from pipeplan.records import Records

# By default the margin is a tenth of the time between visits, within these days. It is never over half.
_MARGIN_SHARE, _MARGIN_DAYS = 0.1, (4, 30)


@dataclass(frozen=True)
class DutyVisits:
    """The n assets under one duty, retired ones too. Arrays have shape (n,), except those of the visits."""

    entries: Sequence[DutyConfig]  # the config's duties of this name
    chosen: Bools  # these n, among all the assets of the records
    assets: pd.DataFrame
    applies: Sequence[Bools]  # for each entry
    visited: Ints  # each visit's asset, sorted
    visit_day: Floats  # in order, and no day twice for one asset

    @classmethod
    def of(cls, entries: Sequence[DutyConfig], records: Records) -> DutyVisits:
        applies = [applies_to(entry, records.assets) for entry in entries]
        chosen, work = np.logical_or.reduce(applies), records.maintenance
        counted = work["action"].isin([entries[0].name, *entries[0].satisfied_by]).to_numpy()
        work = work[counted & chosen[work["asset"].to_numpy()]]
        asset, day = (np.cumsum(chosen) - 1)[work["asset"].to_numpy()], to_days(work["done_on"])
        first = np.unique(asset * ASSET_STRIDE + day, return_index=True)[1]
        assets = records.assets[chosen].reset_index(drop=True)
        return cls(entries, chosen, assets, [each[chosen] for each in applies], asset[first], day[first])

    def __len__(self) -> int:
        return len(self.assets)

    @property
    def name(self) -> str:
        return self.entries[0].name

    def setting(self, key: str, strictest: np.ufunc) -> Floats:
        """Find each asset's strictest value of a key, over the entries that apply; NaN if none gives it."""
        values = np.array([getattr(entry, key) for entry in self.entries], dtype=float)
        found: Floats = strictest.reduce(np.where(self.applies, values[:, None], np.nan), axis=0)
        return found

    @cached_property
    def rule(self) -> DutyRule:
        times = self.setting("times_per_year", np.fmax)
        rule = DutyRule(
            times,
            np.where(np.isnan(times), self.setting("every_years", np.fmin), np.nan),
            self.setting("within_months", np.fmin),
            self.setting("limit_days", np.fmin),
            np.zeros(len(self)),
        )
        margin, usual = self.setting("margin_days", np.fmax), _MARGIN_SHARE * rule.period_days
        margin = np.where(np.isnan(margin), np.clip(usual, *_MARGIN_DAYS), margin)
        return replace(rule, margin_days=np.floor(np.minimum(margin, rule.period_days / 2)))

    @cached_property
    def last(self) -> LastVisit:
        day = np.full(len(self), np.nan)
        np.fmax.at(day, self.visited, self.visit_day)
        year = year_of(day)
        done = np.bincount(self.visited[year_of(self.visit_day) == year[self.visited]], minlength=len(self))
        return LastVisit(day, np.where(np.isnan(day), np.nan, np.fmax(self.required_in(year) - done, 0)))

    @cached_property
    def span(self) -> tuple[Floats, Floats]:
        """Each asset's first and last day under the duty, as far as the log can show; NaN for no limit."""
        recorded_from = self.entries[0].recorded_from
        first = np.fmax(
            to_days(self.assets["installed_on"]), day_number(recorded_from) if recorded_from else np.nan
        )
        return first, to_days(self.assets["retired_on"])

    def required_in(self, year: Floats) -> Floats:
        """Count the visits that a calendar year needs. Part of one needs its share, rounded down."""
        (first, last), before, end = self.span, year_end(year - 1), year_end(year)
        days = np.maximum(np.fmin(last, end) - np.fmax(first - 1, before), 0)
        return np.floor(self.rule.times_per_year * days / (end - before))

    def rule_words(self) -> Text:
        """Put each asset's rule into words, such as "twice each calendar year, within 7.5 months"."""
        rule = self.rule
        limits = np.column_stack(
            [rule.times_per_year, rule.every_years, rule.within_months, rule.within_days]
        )
        distinct, codes = np.unique(np.nan_to_num(limits), axis=0, return_inverse=True)
        return np.array([_words(*row) for row in distinct], dtype=object)[codes.ravel()]


def _words(times: float, years: float, months: float, days: float) -> str:
    def amount(count: float, unit: str) -> str:
        return f"{count:g} {unit}{'s' * int(count != 1)}" if count else ""

    often = {1: "once", 2: "twice"}.get(int(times or years == 1), f"{times:g} times")
    yearly = f"{often} each calendar year" if times or years == 1 else ""
    yearly = f"once every {years:g} calendar years" if years > 1 else yearly
    in_days = amount(days, "day") if days % 7 else amount(days / 7, "week")
    rolling = " and ".join(filter(None, [amount(months, "month"), in_days]))
    return ", ".join(filter(None, [yearly, rolling and f"at most {rolling} apart"]))
