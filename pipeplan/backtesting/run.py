"""Run a backtest, from a config to its scores."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd

from pipeplan.backtesting.cells import cells_of
from pipeplan.backtesting.last_inspection import LineScores, score_last_run
from pipeplan.backtesting.outcomes import Outcome, outcome_of
from pipeplan.backtesting.results import Backtest, Scores
from pipeplan.backtesting.rolling import RollingScores
from pipeplan.backtesting.scores import Ranking, poisson_deviance, rank
from pipeplan.config import Config
from pipeplan.days import day_number
from pipeplan.errors import DataError, ParameterError
from pipeplan.fitting.inline_inspection.line import lines_of
from pipeplan.ingest.ingestion import read_records
from pipeplan.nightly.retraining import Fits, fit_in_memory, fit_warnings
from pipeplan.planning.partition import risk_kind
from pipeplan.progress import Progress, silent
from pipeplan.records import Records

# A log with nothing in this last share of the period has probably ended.
_SILENT_SHARE, _SILENT_FAILURES = 0.1, 10


def backtest(
    config: Config,
    cut: date | None = None,
    until: date | None = None,
    progress: Progress = silent,
    rolling: bool = False,
) -> Backtest:
    """Fit on the records before `cut`, and score on the failures from then to the day before `until`.

    A class with failure counts is fitted afresh each year and scored by cause; with `rolling`, every class
    is. A line under `corrosion` is scored on its last in-line inspection, and needs no cut. Without such
    lines, the default cut leaves about a third of the failures to score. `until` is today by default.
    """
    until = until or config.today()
    if cut and until <= cut:
        raise ParameterError(f"until ({until}) must be later than the cut ({cut}).")
    later = read_records(config, max(min(until, config.today()), cut or date.min), progress)
    lines, notes = _line_scores(config, later, cut, progress)
    if not cut and not any(each.policies.corrosion for each in config.classes.values()):
        cut = _default_cut(later)
        notes.append(f"The cut is {cut}, before about the last third of the failures. Set it with --cut.")
    has_failures = bool(len(later.failures) or len(later.failure_counts))
    if cut and (has_failures or not (lines or notes)):
        try:
            scored = _score_failures(config, read_records(config, cut, progress), later, progress, rolling)
            return replace(scored, notes=(*scored.notes, *notes), lines=lines)
        except _NothingToScoreError as error:
            if not lines:
                raise DataError(" ".join([str(error), *notes])) from None
            notes.append(f"Failures: {error}")
    elif not lines:
        raise DataError(" ".join(["Nothing can be scored.", *notes]))
    elif has_failures:
        notes.append("Give --cut to score the failures too.")
    first = min(date.fromisoformat(scores.inspected_on) for scores in lines.values())
    return Backtest(cut or first, later.as_of, None, {}, tuple(notes), lines=lines)


def _default_cut(records: Records) -> date:
    """Find the New Year's Day before the last third of the log, or that very day if the log is short."""
    logs = (records.failures["failed_on"], records.failure_counts["period_start"])
    days = np.sort(np.concatenate([log.to_numpy("datetime64[D]") for log in logs]))
    if not len(days):
        raise DataError("Nothing can be scored: no asset has a failure on record.")
    day: date = days[2 * len(days) // 3].item()
    new_year = day.replace(month=1, day=1)
    return new_year if new_year > days[len(days) // 2].item() else day


class _NothingToScoreError(DataError):
    """The failures cannot be scored at this cut."""


def _line_scores(
    config: Config, later: Records, cut: date | None, progress: Progress
) -> tuple[dict[str, LineScores], list[str]]:
    """Score the last in-line inspection of each line, and name those that have none to score."""
    scores, notes = {}, []
    for name, asset_class in config.classes.items():
        if policy := asset_class.policies.corrosion:
            progress(f"Scoring the last inspections of {name}")
            records = _of_class(later, name)
            for asset_id, line in zip(records.assets["asset_id"], lines_of(records), strict=True):
                if found := score_last_run(line, policy, cut):
                    scores[asset_id] = found
                else:
                    when = "on each side of the cut" if cut else "and a later one"
                    notes.append(
                        f"{asset_id} is not scored: that needs an inspection {when}, with defects in common."
                    )
    return scores, notes


def _score_failures(
    config: Config, past: Records, later: Records, progress: Progress, rolling: bool
) -> Backtest:
    cut = past.as_of
    counted = set(later.assets["asset_class"].iloc[later.failure_counts["asset"].unique()])
    if later.observed_until <= cut and not counted:
        raise _NothingToScoreError(
            f"The failure log ends before the cut ({cut}), so there is nothing to score."
        )
    outcomes, notes, first_fits = {}, [], {}
    for name, asset_class in config.classes.items():
        records = _of_class(past, name)
        if risk_kind(asset_class) == "hidden":
            notes.append(f"{name} is not scored: its failures are hidden, so their dates are not known.")
            continue
        progress(f"Fitting and scoring {name}")
        fits = fit_in_memory(config, name, records) if len(records) else {}
        notes += fit_warnings(fits)
        by_counts = name in counted and risk_kind(asset_class) == "failures"
        if by_counts or rolling:
            first_fits[name] = fits
        if by_counts:
            continue
        if later.observed_until <= cut:
            notes.append(f"{name} is not scored: the failure log ends before the cut.")
        elif (outcome := outcome_of(records, later, asset_class, fits) if fits else None) is None:
            notes.append(
                f"{name} is not scored: it has too few failures before the cut to fit, or its fit failed."
            )
        elif not outcome.assets["failures"].any():
            notes.append(f"{name} is not scored: none of its assets failed after the cut.")
        else:
            outcomes[name] = outcome
        if len(records.group_failures):
            notes.append(
                f"{name}: failures that name no asset are not scored, nor is their share of the forecast."
            )
    by_year, more = _rolling_scores(config, past, later, first_fits, counted, progress)
    if not outcomes and not by_year:
        raise _NothingToScoreError(" ".join(["Nothing can be scored; try another cut.", *notes, *more]))
    if not (everything := list(outcomes.values())):
        return Backtest(cut, later.as_of, None, {}, (*notes, *more), by_year)
    classes = {name: _scores([outcome]) for name, outcome in outcomes.items()}
    notes += [*more, *_silence(everything)]
    return Backtest(cut, later.observed_until, _scores(everything), classes, tuple(notes), by_year)


def _of_class(records: Records, name: str) -> Records:
    return records.select((records.assets["asset_class"] == name).to_numpy(dtype=bool))


def _rolling_scores(
    config: Config,
    first: Records,
    later: Records,
    first_fits: Mapping[str, Fits],
    counted: Collection[str],
    progress: Progress,
) -> tuple[dict[str, RollingScores], list[str]]:
    """Score these classes on the year after each cut. The sources are read anew as of each one."""
    if not first_fits:
        return {}, []
    cells: dict[str, list[pd.DataFrame]] = {name: [] for name in first_fits}
    skipped: dict[str, list[str]] = {name: [] for name in first_fits}
    years = range(later.as_of.year - first.as_of.year + 2)
    days, notes = [(pd.Timestamp(first.as_of) + pd.DateOffset(years=year)).date() for year in years], []
    for cut, end in pairwise(days):
        last = {
            name: min(end, later.as_of if name in counted else later.observed_until) for name in first_fits
        }
        if not (names := [name for name in first_fits if cut < last[name]]):
            break
        progress(f"Scoring the year from {cut}")
        past = first if cut == first.as_of else read_records(config, cut, silent)
        for name in names:
            records, fits = _of_class(past, name), first_fits[name]
            if past is not first and len(records):
                fits = fit_in_memory(config, name, records)
                notes += [f"As of {cut}, {line}" for line in fit_warnings(fits)]
            # A log that has given way to counts would be scored on its silence.
            comparable = name not in counted or len(records.failure_counts)
            found = (
                cells_of(records, later, config.classes[name], fits, day_number(last[name]))
                if comparable
                else pd.DataFrame()
            )
            if len(found):
                cells[name].append(found.assign(cut=cut.isoformat()))
            else:
                skipped[name].append(cut.isoformat())
    for name, cuts in skipped.items():
        if cuts:
            when = cuts[0] if len(cuts) == 1 else f"{len(cuts)} cuts, from {cuts[0]} to {cuts[-1]}"
            notes.append(
                f"{name} is not scored at {when}: it has no fit then, or no records on both sides of the cut."
            )
    return {name: RollingScores.of(pd.concat(found)) for name, found in cells.items() if found}, notes


def _monthly(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    return pd.concat([outcome.months for outcome in outcomes]).groupby(level=0).sum()


def _scores(outcomes: Sequence[Outcome]) -> Scores:
    """Score some classes together. Each is ranked on its own, and counts by its failures."""
    months = _monthly(outcomes)
    actual = months["actual"].to_numpy(dtype=float)
    weights = [outcome.assets["failures"].sum() for outcome in outcomes]
    rankings = np.average([_rankings(outcome.assets) for outcome in outcomes], axis=0, weights=weights)
    model, oldest_first, past_failures_first = (Ranking(*row) for row in rankings.tolist())
    return Scores(
        assets=sum(len(outcome.assets) for outcome in outcomes),
        caught=model.caught,
        area=model.area,
        predicted=float(months["predicted"].sum()),
        predicted_given_weather=float(months["given_weather"].sum()),
        actual=int(actual.sum()),
        monthly_deviance=poisson_deviance(actual, months["given_weather"].to_numpy()),
        months=len(months),
        oldest_first=oldest_first,
        past_failures_first=past_failures_first,
        constant_rate_predicted=float(months["constant_rate"].sum()),
        constant_rate_deviance=poisson_deviance(actual, months["constant_rate"].to_numpy()),
    )


def _rankings(assets: pd.DataFrame) -> list[tuple[float, float]]:
    columns = assets[["size", "risk", "age_days", "past_failures", "failures"]].to_numpy(dtype=float)
    size, risk, age, past, failures = columns.T
    # Rounded, so that assets with one rate per km tie, whatever their lengths.
    rate = (risk / size).astype(np.float32)
    scores = (rank(keys, size, failures) for keys in ([rate], [age], [past / size, age]))
    return [(score.caught, score.area) for score in scores]


def _silence(outcomes: Sequence[Outcome]) -> list[str]:
    months = _monthly(outcomes)
    silent_months = months.iloc[np.flatnonzero(months["actual"])[-1] + 1 :]
    if (
        len(silent_months) < _SILENT_SHARE * len(months)
        or silent_months["predicted"].sum() < _SILENT_FAILURES
    ):
        return []
    return [f"No failure is recorded in the last {len(silent_months)} months. Has the log ended?"]
