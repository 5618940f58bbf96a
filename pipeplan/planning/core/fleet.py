"""The Fleet: a policy's view of the records, fits, costs and published rows of the assets that it plans."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pipeplan.arrays import Bools, Floats
from pipeplan.config import ClassConfig
from pipeplan.config.policies.base import PolicyConfig
from pipeplan.days import DAYS_PER_YEAR, day_number, to_days
from pipeplan.fitting.consequence import pools_costs
from pipeplan.fitting.core.causes import summed_outlook
from pipeplan.fitting.core.renewals import ESTIMATED_AGE, recorded_renewal_day, renewing_kinds
from pipeplan.fitting.core.results import Fit, Flag, Outlook
from pipeplan.fitting.registry import fitter
from pipeplan.models.life_sum import AnyLife, concatenate_lives
from pipeplan.models.seasonal_hazard import concatenate_hazards
from pipeplan.planning.core import sentences
from pipeplan.planning.core.failure_costs import removable_failure_cost
from pipeplan.planning.core.present_interval import present_interval
from pipeplan.planning.core.published_rows import PublishedRows
from pipeplan.planning.core.running_hours import RunningClock
from pipeplan.planning.core.sentences import Text
from pipeplan.records import Records

# No date is given beyond this. One that was published may recede further, or it would come and go.
HORIZON_YEARS, _PUBLISHED_HORIZON_YEARS = 150, 190
_LAST_DAY = 100_000.0  # pandas holds dates until 2262
_FAR_FROM_CONFIG = 3
# Exports write 0 for "unknown", and work that was really free would be due every day.
_NEVER_FREE = ("planned_cost", "replacement_cost", "overhaul_cost", "inspection_cost", "service_cost")


@dataclass(frozen=True)
class FittedGroup:
    """One group's records and its fits, by kind."""

    name: str
    records: Records
    fits: Mapping[str, Fit]
    fit_ids: Mapping[str, str] = field(default_factory=dict)
    stale: Collection[str] = ()  # kinds whose refit failed, so that an earlier fit stands in


@dataclass(frozen=True)
class SourcedValues:
    """A cost or duration for each asset (NaN where there is none), and where it came from."""

    values: Floats
    source: Text  # "its own record", "the history" or "the config"


@dataclass(frozen=True)
class Fleet:
    """The n assets in service of one or more groups of a class, group after group.

    Where the class's clock is running hours, a day here is 24 running hours.
    """

    groups: Sequence[FittedGroup]
    asset_class: ClassConfig
    first_planned_day: Floats
    clock: RunningClock | None = None
    published_plan: pd.DataFrame = field(default_factory=pd.DataFrame)
    _outlooks: dict[str, Outlook] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.first_planned_day)

    @cached_property
    def records(self) -> Records:
        return Records.concatenate([group.records for group in self.groups])

    @property
    def in_running_hours(self) -> bool:
        return self.clock is not None

    @property
    def utilisation(self) -> Floats | float:
        """The days on this fleet's clock for each calendar day: 1, or the recent share of time running."""
        return 1.0 if self.clock is None else self.clock.recent_utilisation

    def calendar_day(self, clock_day: Floats) -> Floats:
        """Convert each asset's day on this fleet's clock to a calendar day."""
        return clock_day if self.clock is None else self.clock.calendar_day(clock_day)

    def clock_day(self, calendar_day: Floats) -> Floats:
        """Convert each asset's calendar day to a day on this fleet's clock."""
        return calendar_day if self.clock is None else self.clock.running_day(calendar_day)

    def published(self, action: str) -> PublishedRows:
        """Line up the published rows for an action with this fleet's assets."""
        return PublishedRows(self.published_plan, self.records.assets["asset_id"], action)

    def horizon_day(self, action: str) -> Floats:
        """Find the last calendar day on which this action can fall due, for each asset."""
        has_date = np.isfinite(self.published(action).numbers("optimal_on"))
        years = np.where(has_date, _PUBLISHED_HORIZON_YEARS, HORIZON_YEARS)
        return np.minimum(day_number(self.records.as_of) + years * DAYS_PER_YEAR, _LAST_DAY)

    def per_group(self, values: Sequence[object]) -> np.ndarray:
        """Repeat one value for each group over that group's assets."""
        return np.repeat(np.array(values), [len(group.records) for group in self.groups])

    def outlook(self, kind: str = "failures") -> Outlook:
        """Predict each asset's hazard from its group's fit of this kind."""
        if kind not in self._outlooks:
            predict = fitter(kind).outlook
            assert predict is not None, f"a {kind} fit predicts nothing"
            outlooks = [predict(group.fits[kind], group.records, self.asset_class) for group in self.groups]
            self._outlooks[kind] = outlooks[0] if len(outlooks) == 1 else _concatenate_outlooks(outlooks)
        return self._outlooks[kind]

    def removable(self, config: PolicyConfig, kind: str = "failures") -> Outlook | None:
        """One group's outlook for the causes that a policy's work removes; None if none has a model."""
        outlook = self.outlook(kind)
        removed = [cause for cause in outlook.causes if config.removes_cause(cause.labels[0])]
        if len(removed) == len(outlook.causes):
            return outlook
        return summed_outlook(removed, self.asset_class) if removed else None

    def cautious_from(self, config: PolicyConfig, kind: str = "failures") -> Floats | None:
        """The present interval on this fleet's clock, for the assets whose fit rests on few failures."""
        thin = self.outlook(kind).wear_unknown
        return np.where(thin, self.present_days(config)[0], np.nan) if thin.any() else None

    def present_days(self, config: PolicyConfig) -> tuple[Floats, str]:
        """The present interval on this fleet's clock (NaN if there is none), and where it came from."""
        present = present_interval(self.records, config)
        if present is None:
            return np.full(len(self), np.nan), ""
        # The log of a fleet in running hours is already on that clock.
        pace = self.utilisation if config.current_interval_days else 1.0
        return np.full(len(self), present.days) * pace, present.source

    def estimate(self, kind: str, name: str) -> Floats:
        """Look up a fitted parameter for each asset; NaN where its group's fit has none of that name."""
        fits = [group.fits.get(kind) for group in self.groups]
        found = [{row.name: row.estimate for row in fit.parameters} if fit else {} for fit in fits]
        return self.per_group([parameters.get(name, np.nan) for parameters in found])

    def resolve(self, own_column: str | None, history: str | None, configured: float | None) -> SourcedValues:
        """Find a cost or duration: the asset's own, else the history's, else the config's.

        `own_column` is a column of the assets, and `history` a parameter in `fitting.costs`. Where the class
        pools its costs, a failure's is `fitting.consequence`'s.
        """
        if own_column == "failure_cost" and pools_costs(self.asset_class):
            (group,) = self.groups
            outlook = None if group.fits["failures"].basis == "none" else self.outlook()
            fit = group.fits.get("costs")
            return SourcedValues(
                *removable_failure_cost(fit, self.records, self.asset_class, outlook, self.utilisation)
            )
        values = np.full(len(self), np.nan if configured is None else float(configured))
        source: Text = "the config"
        if history and self.asset_class.costs_from_history:
            recorded = self.estimate("costs", history)
            values = np.where(np.isnan(recorded), values, recorded)
            source = sentences.choose(~np.isnan(recorded), "the history", source)
            if configured:  # a log may hold only the repair bill, and the config the whole loss
                far = np.abs(np.log(np.fmax(values, 1e-9) / configured)) > np.log(_FAR_FROM_CONFIG)
                words = f"the history; costs_from_history = false would take {sentences.number(configured)}"
                source = sentences.choose(far, words, source)
        # An action of the config's own naming has a column only if the operator adds that attribute.
        if own_column in self.records.assets and self.records.assets[own_column].dtype.kind == "f":
            own = self.records.assets[own_column].to_numpy(dtype=float)
            if own_column in _NEVER_FREE:
                own = np.where(own > 0, own, np.nan)
            values = np.where(np.isnan(own), values, own)
            source = sentences.choose(~np.isnan(own), "its own record", source)
        return SourcedValues(values, source)

    def anchor_day(self, actions: Collection[str]) -> Floats:
        """Find the day of the last such work, or else that of the run which first planned the asset."""
        worked = self.records.last_work_day(actions)
        return np.where(np.isnan(worked), self.first_planned_day, worked)

    def renewal_day(self) -> Floats:
        """Find when each asset was last as new; where that is unknown, the day it was first planned."""
        day = recorded_renewal_day(self.records, self.asset_class, renewing_kinds(self.asset_class))
        if (estimated := self.estimated_ages()).any():
            published = self._published_renewal_day()
            # Corrected records may rule the published day out.
            stands = (np.floor(self.calendar_day(day)) <= published) & (
                published <= self.calendar_day(to_days(self.records.assets["observed_from"]))
            )
            held = self.clock_day(np.where(stands, published, 0.0))
            day = np.where(estimated, np.where(stands, held, self.outlook().hazard.origin_day), day)
        return np.where(np.isnan(day), self.first_planned_day, day)

    def estimated_ages(self) -> Bools:
        """Mark the assets whose last renewal is the fit's estimate, and not a record."""
        fits = [group.fits.get("failures") for group in self.groups]
        on_its_clock = self.in_running_hours or self.asset_class.clock == "calendar"
        estimated = np.zeros(len(self), dtype=bool)
        if (
            self.asset_class.repair == "renewal"
            and on_its_clock
            and all(fit and fit.basis != "none" for fit in fits)
        ):
            for flag in self.outlook().flags:
                if flag.name == ESTIMATED_AGE:
                    estimated |= flag.assets
        return estimated

    def _published_renewal_day(self) -> Floats:
        """Read estimated renewal days back from the published plan; NaN where there is none.

        An estimate moves with every refit and every day survived, so the first one published stands.
        """
        day = np.full(len(self), np.nan)
        for name, config in self.asset_class.policies.chosen.items():
            rows = self.published(config.action)
            if config.counts_from_renewal and rows.exists.any():
                flagged = rows.column("flags").str.contains(ESTIMATED_AGE, regex=False, na=False)
                estimated = rows.has("policy", name) & flagged.to_numpy(dtype=bool)
                day = np.where(estimated, rows.numbers("anchored_on"), day)
        return day

    def span(self, days: ArrayLike) -> Text:
        """Put a length of time on this fleet's clock into words."""
        if self.in_running_hours:
            return sentences.join(sentences.number(24 * np.asarray(days)), " running hours")
        return sentences.span(days)

    def date(self, days: Floats) -> Text:
        """Write a day on this fleet's clock as a calendar date."""
        return sentences.day(self.calendar_day(days))

    def basis(self, kind: str = "failures") -> Text:
        """Write a sentence on what each asset's fit rests on."""
        fits = [group.fits[kind] for group in self.groups]
        counts = [f"{fit.failures:,} recorded failure{'s' * (fit.failures != 1)}" for fit in fits]
        texts = [
            fit.basis_sentence or _BASIS_SENTENCES[fit.basis].format(failures=count)
            for fit, count in zip(fits, counts, strict=True)
        ]
        return texts[0] if len(texts) == 1 else self.per_group(texts)


_BASIS_SENTENCES = {
    "history": "The fit rests on {failures}.",
    "pooled": "The fit rests on its group's {failures}, pooled with its class.",
    "class": "Its group has too few failures to fit, so it takes its class's model.",
    "stated": "Too few failures are recorded to fit, so the life is the one stated in the config.",
    "blended": "The life is the one stated in the config, updated by the time in service and {failures}.",
    "none": "Too few failures are recorded to fit, and the config states no life.",
}


def _concatenate_outlooks(outlooks: Sequence[Outlook]) -> Outlook:
    def draws(count: int) -> Iterator[AnyLife]:
        streams = [outlook.draws(count) for outlook in outlooks]
        for _ in range(count):
            drawn = [next(stream, None) for stream in streams]
            if all(life is None for life in drawn):
                return
            pairs = zip(drawn, outlooks, strict=True)
            yield concatenate_lives(
                [outlook.hazard.life if life is None else life for life, outlook in pairs]
            )

    def widened(assets: Bools, owner: Outlook) -> Bools:
        return np.concatenate(
            [assets if outlook is owner else np.zeros(len(outlook.hazard), bool) for outlook in outlooks]
        )

    flags = [
        Flag(flag.name, flag.sentence, widened(flag.assets, outlook))
        for outlook in outlooks
        for flag in outlook.flags
    ]
    hazard = concatenate_hazards([outlook.hazard for outlook in outlooks])
    return Outlook(hazard, draws, max(outlook.oldest_age_days for outlook in outlooks), tuple(flags))
