"""Estimate each defect's depth and growth rate from its own readings and those of its neighbours.

The mean rate is constant over a stretch of line and then jumps to a new level: a hidden Markov chain along
the distance. The length of a stretch, and how far stretches differ, are those that fit the line best. So a
fast stretch shows, while one odd pair of readings is mostly put down to the tools.
"""

from itertools import product

import numpy as np

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.models.corrosion.depth_forecast import DepthForecast
from pipeplan.models.corrosion.growth_model import (
    DEPTHS,
    RATE_RATIOS,
    REPORTED,
    UNKNOWN,
    GrowthModel,
    gamma_weights,
)

_LEVELS = 1.45 ** np.arange(-7, 9)  # of a stretch's mean rate, to the line's
_STRETCHES_M, _LEVEL_VARIANCES = (10.0, 50.0, 250.0, 1000.0, 5000.0), (0.03, 0.15, 0.4, 1.0, 2.5)
_CELL_M, _CELLS_TO_CHOOSE_BY = 3.0, 3000
_SHORTER_PREFERRED = 0.5  # the prior chance of a length falls as this power of it
_SHARED_ERROR = 0.05  # the correlation of the readings' errors in one cell
# Coatings fail and protection is mended, so a defect may go on at a new rate, between its own and its line's.
_CHANGED_SHARE = 0.2
_ANY_RATE = 1e-3  # the prior weight that lets readings overrule the model's distribution of rates
_CHUNK, _RATES_MERGED = 4_000, 3


def pool_growth(model: GrowthModel, readings: Ints, distance_m: Floats, telling: Bools) -> DepthForecast:
    """Forecast defects from their readings (defects, runs). Only the `telling` inform their neighbours."""
    kinds, kind = _distinct_rows(readings)
    moments = _moments(model, kinds)
    likelihood, whole = moments[0], gamma_weights(RATE_RATIOS, 1.0, model.rate_shape)
    if model.pairs:
        patterns, pattern = _distinct_rows(np.where(kinds <= 100, REPORTED, kinds))
        selection = _moments(model, patterns)[0][pattern]
        within, levels = _stretch_levels(model, likelihood, selection, kind, distance_m, telling)
    else:
        within, levels = whole[None] + _ANY_RATE / len(whole), np.ones((len(readings), 1))
    evidence = likelihood @ within.T
    fresh = _merged(whole * np.array([model.ratios() ** power for power in (0, 1, 2)]))
    pieces = []
    for start in range(0, len(readings), 10 * _CHUNK):
        own = kind[start : start + 10 * _CHUNK]
        prior = (levels[start : start + 10 * _CHUNK] / evidence[own]) @ within
        past = _merged(moments[:, own] * prior)
        depth, square, rate = past[1:4].sum(axis=2, keepdims=True)
        usual = (rate + model.mean_rate * ((depth + 10) / 30) ** model.rate_power) / 2
        changed = [1, depth, square, usual, usual**2, depth * usual]
        changed = [factor * fresh[power] for factor, power in zip(changed, (0, 0, 0, 1, 2, 1), strict=True)]
        mixed = (1 - _CHANGED_SHARE) * past + _CHANGED_SHARE * np.array(np.broadcast_arrays(*changed))
        pieces.append(mixed)
    return DepthForecast.of(model, np.concatenate(pieces, axis=1) if pieces else np.ones((6, 0, 1)))


def _distinct_rows(readings: Ints) -> tuple[Ints, Ints]:
    key = np.zeros(len(readings), np.int64)
    first = key[:1]
    for column in readings.T:
        _, first, key = np.unique(key * (REPORTED + 1) + column, return_index=True, return_inverse=True)
    return readings[first], key


def _merged(values: Floats) -> Floats:
    """Add up neighbouring rates, along the last axis."""
    return np.add.reduceat(values, np.arange(0, len(RATE_RATIOS), _RATES_MERGED), axis=-1)


def _moments(model: GrowthModel, readings: Ints) -> Floats:
    """Integrate 1, d, d², r, r² and d r times the readings' likelihood, to shape (6, rows, rate ratios).

    d is the true depth at the row's last reading, and r its rate.
    """
    runs = readings.shape[1]
    chances, rate = [model.reading_chances(run) for run in range(runs)], model.rates()
    first = (readings != UNKNOWN).argmax(axis=1)
    last = runs - 1 - ((readings <= 100) | (readings == REPORTED))[:, ::-1].argmax(axis=1)
    moments = np.zeros((6, len(readings), len(RATE_RATIOS)))
    for start, end in set(zip(first.tolist(), last.tolist(), strict=True)):
        tables = {}
        for run in range(start, end + 1):
            depth = np.minimum(DEPTHS[:, None] + rate * (model.years[run] - model.years[start]), 99.999)
            low, share = depth.astype(int), depth % 1
            tables[run] = chances[run][:, low] * (1 - share) + chances[run][:, low + 1] * share
        powers = np.array([np.ones_like(rate), depth, depth**2, rate, rate**2, depth * rate])
        powers = (powers * model.depth_density(start)[:, None]).transpose(2, 1, 0)
        rows = np.flatnonzero((first == start) & (last == end))
        for chunk in np.split(rows, range(_CHUNK, len(rows), _CHUNK)):
            joint = tables[start][readings[chunk, start]]
            for run in range(start + 1, end + 1):
                joint *= tables[run][readings[chunk, run]]
            moments[:, chunk] = (np.ascontiguousarray(joint.transpose(2, 0, 1)) @ powers).transpose(2, 1, 0)
    return moments


def _stretch_levels(
    model: GrowthModel, likelihood: Floats, selection: Floats, kind: Ints, distance_m: Floats, telling: Bools
) -> tuple[Floats, Floats]:
    """Return each level's distribution of rates (levels, ratios), and each defect's chances of the levels."""
    cells, cell = np.unique(np.floor(distance_m / _CELL_M), return_inverse=True)
    gaps = _CELL_M * np.diff(cells, prepend=-np.inf)
    worth = 1 / (1 + _SHARED_ERROR * np.maximum(np.bincount(cell, telling) - 1, 0))
    options = {}
    for variance in _LEVEL_VARIANCES:
        shape = 1 / max((1 + 1 / model.rate_shape) / (1 + variance) - 1, 0.15)
        within = np.array([gamma_weights(RATE_RATIOS, level, shape) for level in _LEVELS])
        within += _ANY_RATE / len(RATE_RATIOS)
        # Which runs reported a defect is taken as given: a better tool finds more without any growth.
        logs = np.log((likelihood @ within.T) / (selection @ within.T))
        sums = np.array([np.bincount(cell, column[kind] * telling) for column in logs.T]).T * worth[:, None]
        prior = 0.99 * gamma_weights(_LEVELS, 1.0, 1 / variance) + 0.01 / len(_LEVELS)
        options[variance] = within, prior, sums
    choices = list(product(_STRETCHES_M, _LEVEL_VARIANCES))
    sample = slice(_CELLS_TO_CHOOSE_BY)
    _, fits = _forward(
        np.stack([options[variance][2][sample] for _, variance in choices], axis=1),
        np.exp(-gaps[sample, None, None] / np.array([[length] for length, _ in choices])),
        np.array([options[variance][1] for _, variance in choices]),
    )
    # In a near tie the shorter stretch wins, as the longer would spread a fast one thin.
    fits -= _SHORTER_PREFERRED * np.log([length for length, _ in choices])
    length, variance = choices[int(fits.argmax())]
    within, prior, sums = options[variance]
    # The chain is reversible, so one pass each way gives what a cell's two sides say of it.
    stay = np.exp(-np.stack([gaps, np.roll(gaps, -1)[::-1]], axis=1)[..., None] / length)
    sides, _ = _forward(np.stack([sums, sums[::-1]], axis=1), stay, np.array([prior, prior]))
    chances = sides[:, 0] * sides[::-1, 1] / prior * np.exp(sums - sums.max(axis=1, keepdims=True))
    return within, (chances / chances.sum(axis=1, keepdims=True))[cell]


def _forward(logs: Floats, stay: Floats, prior: Floats) -> tuple[Floats, Floats]:
    """Filter several chains (cells, chains, levels). Return each cell's levels before its own evidence."""
    peaks = logs.max(axis=2, keepdims=True)
    chances, before, totals = np.exp(logs - peaks), (1 - stay) * prior, np.empty_like(peaks)
    state = prior
    for cell in range(len(logs)):
        before[cell] += stay[cell] * state
        state = before[cell] * chances[cell]
        totals[cell] = state.sum(axis=1, keepdims=True)
        state /= totals[cell]
    return before, (np.log(totals) + peaks).sum(axis=(0, 2))
