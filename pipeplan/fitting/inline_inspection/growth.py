"""Estimate the growth of a line's defects, or assume it where the runs cannot show it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammaincinv, ndtri

from pipeplan.arrays import Ints
from pipeplan.config.policies.corrosion import CorrosionConfig
from pipeplan.days import DAYS_PER_YEAR
from pipeplan.fitting.inline_inspection.history import DefectHistory
from pipeplan.models.corrosion.depth_forecast import DepthForecast
from pipeplan.models.corrosion.growth_model import (
    UNKNOWN,
    UNREPORTED,
    GrowthModel,
    fit_growth,
    reporting_threshold,
)
from pipeplan.models.corrosion.growth_pooling import pool_growth

# With nothing to go on, one defect in ten is taken to grow faster than this, in mm a year.
_CAUTIOUS_RATE = 0.4
_YOUNGEST_YEARS = 5  # the defects of a newer line may be the mill's, and its age says nothing of them
_THINNEST_USUAL_WALL_MM = 6.35
# Where fewer of a run's defects than this are found again, the matches are likely to be chance.
_LEAST_MATCHED_SHARE = 0.2


@dataclass(frozen=True)
class LineGrowth:
    """The forecast of each of a history's defects, and what it rests on."""

    forecast: DepthForecast
    is_measured: bool
    basis: str  # a sentence


def estimate_growth(history: DefectHistory, config: CorrosionConfig, installed_day: float) -> LineGrowth:
    """Forecast the history's defects, whose `wall_mm` is filled in as far as it is known."""
    runs, defects = history.runs, history.defects
    thresholds = np.array([reporting_threshold(run.losses["depth_pct"].to_numpy()) for run in runs])
    readings = _readings(history, thresholds)
    walls = defects["wall_mm"].fillna(_THINNEST_USUAL_WALL_MM).to_numpy()
    wall = float(np.median(walls)) if len(walls) else _THINNEST_USUAL_WALL_MM
    start = GrowthModel(
        years=np.array([run.day for run in runs]) / DAYS_PER_YEAR,
        thresholds=thresholds,
        biases=np.zeros(len(runs)),
        gains=np.zeros(len(runs)),
        error_factors=np.ones(len(runs)),
        error_sd=config.tool_error_pct / ndtri(0.9),
        mean_rate=1.0,
        rate_shape=1.0,
        missed_share=_missed_share(history, thresholds),
    )
    assumed, words = _assumed(start, config, (runs[-1].day - installed_day) / DAYS_PER_YEAR, wall)
    telling = ~(defects["sleeved"] | defects["mended_before"]).to_numpy()
    model = fit_growth(assumed, readings[telling])
    forecast = pool_growth(model, readings, defects["distance_m"].to_numpy(), telling)
    if model.pairs:
        basis = (
            f"Growth is measured from {model.pairs:,} defects matched across {len(runs)} runs, and pooled "
            f"along the line: {np.mean(forecast.mean_rate * walls) / 100:.2g} mm a year on average."
        )
        return LineGrowth(forecast, True, basis)
    why = (
        "One run cannot show growth"
        if len(runs) == 1
        else "Too few defects match across the years to show growth"
    )
    in_mm = not model.rate_power
    return LineGrowth(forecast.faster(wall / walls) if in_mm else forecast, False, f"{why}, so {words}.")


def _readings(history: DefectHistory, thresholds: Ints) -> Ints:
    """Code each defect's readings for the model. One without a depth is taken to be at the threshold."""
    depths = history.depths.copy()
    rows, own = np.arange(len(depths)), history.defects["run"].to_numpy()
    depths[rows, own] = np.nan_to_num(depths[rows, own])
    readings = np.where(history.passed, UNREPORTED, UNKNOWN)
    readings = np.where(np.isnan(depths), readings, np.maximum(np.rint(depths), thresholds)).astype(np.int64)
    for comparison in history.comparisons:
        if comparison.matched < _LEAST_MATCHED_SHARE * min(comparison.lost, comparison.new):
            index = next(n for n, run in enumerate(history.runs) if run is comparison.run)
            readings[own != index, index] = UNKNOWN
    return readings


def _missed_share(history: DefectHistory, thresholds: Ints) -> float:
    """Estimate how often a defect that is plain to see goes unmatched, from those that were lost."""
    plain = thresholds.max() + 15
    matched = (history.defects["previous_depth_pct"] >= plain).sum()
    lost = sum((each.unexplained["depth_pct"] >= plain).sum() for each in history.comparisons[:1])
    return float(np.clip((lost + 1) / (matched + lost + 10), 0.05, 0.5))


def _assumed(model: GrowthModel, config: CorrosionConfig, age: float, wall: float) -> tuple[GrowthModel, str]:
    """Give a model the config's rate, or that which the line's age implies, or else a cautious one."""

    def with_upper_limit(rate: float, shape: float, power: float = 0.0) -> GrowthModel:
        mean = rate * shape / float(gammaincinv(shape, 0.9))
        return replace(model, mean_rate=mean, rate_shape=shape, rate_power=power)

    if rate := config.growth_mm_per_year:
        words = f"the config's rate of {rate:g} mm a year is assumed"
        return replace(model, mean_rate=100 * rate / wall, rate_shape=200.0), words
    if age >= _YOUNGEST_YEARS:
        words = (
            f"each defect is assumed to have grown in as little as half of the line's age of {age:.0f} years"
        )
        return with_upper_limit(30 / (age / 2), 4.0, power=1.0), words
    words = (
        f"a rate of up to {_CAUTIOUS_RATE} mm a year is assumed; set growth_mm_per_year, or give the line's "
        "installed_on"
    )
    return with_upper_limit(100 * _CAUTIOUS_RATE / wall, 1.0), words
