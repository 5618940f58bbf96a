"""Set what a class's fits predicted on the day of the cut beside what then happened."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.backtesting.hazard_paths import hazard_paths
from pipeplan.config import ClassConfig
from pipeplan.days import DAYS_PER_YEAR, day_number, to_days
from pipeplan.fitting.core.renewals import FAILED_KINDS
from pipeplan.fitting.core.results import Fit
from pipeplan.fitting.failures.climate import first_day_of, month_of
from pipeplan.fitting.failures.fitter import occurred_kinds
from pipeplan.fitting.failures.model import Exposure
from pipeplan.fitting.failures.outlook import weather_ratios
from pipeplan.fitting.failures.sample import FailureSample, exposure_of
from pipeplan.nightly.retraining import Fits
from pipeplan.planning.core.fleet import FittedGroup
from pipeplan.planning.core.group_in_service import GroupInService
from pipeplan.planning.outputs.past_spells import share_on_assets
from pipeplan.planning.partition import risk_kind
from pipeplan.records import Records


@dataclass(frozen=True)
class Outcome:
    """What was predicted and what happened, by asset and by month."""

    assets: pd.DataFrame  # size, risk, age_days, past_failures and failures
    months: pd.DataFrame  # predicted, given_weather, constant_rate and actual


@dataclass(frozen=True)
class Watch:
    """The days on which each asset in service at the cut is watched, and its failures since the cut."""

    start: Floats
    stop: Floats
    failures: pd.DataFrame
    failed: Ints  # each failure's asset
    failed_on: Floats
    scored: Bools  # the failures that fall within a watch

    @classmethod
    def of(cls, in_service: GroupInService, later: Records, size: Floats, until: float) -> Watch:
        records = in_service.group.records
        cut, ids = day_number(records.as_of), records.assets["asset_id"]
        position = pd.Index(later.assets["asset_id"]).get_indexer(ids)
        start = np.fmax(cut, to_days(records.assets["observed_from"]))
        unchanged = np.minimum(_last_day_unchanged(later, cut, in_service)[position], until)
        stop = np.where((size > 0) & (position >= 0), unchanged, cut)
        failures = later.failures[later.failures["kind"].isin(occurred_kinds(in_service.asset_class))]
        asset = pd.Index(ids).get_indexer(later.assets["asset_id"])[failures["asset"].to_numpy(dtype=int)]
        day = to_days(failures["failed_on"])
        since = (asset >= 0) & (day >= cut)
        asset, day = asset[since], day[since]
        scored = (day >= start[asset]) & (day <= stop[asset]) & (day < until) & (size[asset] > 0)
        return cls(start, stop, failures[since], asset, day, scored)


def outcome_of(past: Records, later: Records, asset_class: ClassConfig, fits: Fits) -> Outcome | None:
    """Follow one class's `fits` of `past` into `later`; None if no asset in service has a model."""
    exposure, counted = exposure_of(past), occurred_kinds(asset_class)
    history = FailureSample.of(past, asset_class, counted, exposure)
    past_exposure = history.unit_exposure().sum()
    daily_rate = len(history.episodes.failure_day) / past_exposure / DAYS_PER_YEAR if past_exposure else 0.0
    parts = []
    for in_service in groups_in_service(past, asset_class, fits):
        parts.append(_follow(in_service, later, sizes(in_service.group.records, exposure), daily_rate))
    if not parts:
        return None
    assets = pd.concat([part.assets for part in parts], ignore_index=True)
    return Outcome(
        assets[assets["size"] > 0], pd.concat([part.months for part in parts]).groupby(level=0).sum()
    )


def sizes(records: Records, exposure: Exposure) -> Floats:
    """Each asset's km, or 1; and 0 for an undated one, if the log does not hold such assets' failures."""
    assets, size = records.assets, np.ones(len(records))
    if exposure.usual_length_km is not None:
        size = np.where(assets["length_m"] > 0, assets["length_m"] / 1000, exposure.usual_length_km)
    return np.where(assets["installed_on"].isna().to_numpy() & (not exposure.counts_undated), 0.0, size)


def groups_in_service(past: Records, asset_class: ClassConfig, fits: Fits) -> Iterator[GroupInService]:
    """The groups that have assets in service, and a fit to predict them by."""
    kind = risk_kind(asset_class)
    for name in past.assets["group"].unique():
        records = past.select((past.assets["group"] == name).to_numpy(dtype=bool)).in_service()
        own = {
            key.kind: Fit.from_json(fit.document)
            for key, fit in fits.items()
            if (key.scope, key.group_name) == ("group", name)
        }
        first_planned = np.full(len(records), day_number(past.as_of))
        group = GroupInService(FittedGroup(name, records, own), asset_class, first_planned, kind)
        if len(group) and group.has_fit(kind):
            yield group


def _follow(in_service: GroupInService, later: Records, size: Floats, daily_rate: float) -> Outcome:
    records, asset_class, outlook = in_service.group.records, in_service.asset_class, in_service.risk_outlook
    assert outlook is not None
    cut, until, count = day_number(records.as_of), day_number(later.observed_until), len(in_service)
    months = np.arange(int(month_of(cut)), int(month_of(until - 1)) + 1)
    edges = np.concatenate([[cut], first_day_of(months[1:]), [until]])
    watch = Watch.of(in_service, later, size, until)
    start, stop, asset, day, scored = watch.start, watch.stop, watch.failed, watch.failed_on, watch.scored

    ratios: list[Floats] = [np.ones((len(part.seasons), len(months))) for part in outlook.hazard.parts]
    if in_service.risk_kind == "failures":
        ratios = weather_ratios(in_service.group.fits["failures"], records, asset_class, later, months)
    rows = np.zeros((len(months), 3))
    for path in hazard_paths(in_service, start, stop, asset, day):
        for index, span in enumerate(pairwise(edges)):
            for part, gained, ratio in zip(path.hazard.parts, path.between(*span), ratios, strict=True):
                rows[index, :2] += gained.sum(), gained @ ratio[part.season_row, index]
    rows *= share_on_assets(records)
    watched = [np.maximum(np.minimum(edge, stop) - start, 0.0) @ size for edge in edges]
    rows[:, 2] = daily_rate * np.diff(watched)
    by_month = pd.DataFrame(rows, columns=["predicted", "given_weather", "constant_rate"])
    earlier = records.failures[records.failures["kind"].isin(occurred_kinds(asset_class))]
    by_asset = {
        "size": size,
        # Over the whole period: a ranking must not know which assets were to fail or be retired.
        "risk": in_service.expected_failures(cut, until),
        "age_days": cut - in_service.on_calendar.renewal_day(),
        "past_failures": np.bincount(earlier["asset"], minlength=count),
        "failures": np.bincount(asset[scored], minlength=count),
    }
    return Outcome(pd.DataFrame(by_asset), by_month.assign(actual=np.histogram(day[scored], edges)[0]))


def _last_day_unchanged(later: Records, cut: float, in_service: GroupInService) -> Floats:
    """The day until which each prediction holds: the asset is then retired, renewed or overhauled."""
    stop = np.fmin(to_days(later.assets["retired_on"]), day_number(later.observed_until))
    actions, failures, ends = in_service.asset_class.renewing_actions, later.failures, []
    if in_service.risk_kind == "overhauls" and (config := in_service.asset_class.policies.overhaul_sequence):
        actions += config.restarting_actions
        major = failures["kind"].isin(FAILED_KINDS) & failures["severity"].isin(["major"])
        ends.append((failures[major], "failed_on"))
    ends.append((later.maintenance[later.maintenance["action"].isin(actions)], "done_on"))
    for events, column in ends:
        day = to_days(events[column])
        np.minimum.at(stop, events["asset"].to_numpy()[day >= cut], day[day >= cut])
    return stop
