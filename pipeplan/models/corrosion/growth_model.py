"""The model of a line's depths, their growth and the tools that read them, and its fit to matched defects.

A defect of true depth d grows at a steady rate, a floor plus a gamma variable, whose mean rises with d.
Without the floor, growth that all defects share would be put down to the tools.
A tool reads d plus its own bias, which may change with d, plus an error of its own size that also rises with
d. It reports only what reaches its threshold. The fit maximises the likelihood of pairs of readings, given
that both were reported, times weak priors. Depths are in % of the wall, and times in years.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, gammainc, logit, ndtr

from pipeplan.arrays import Floats, Ints

# Beside the readings 0 to 100: the run passed the place and reported nothing; it says nothing of the place;
# and, for conditioning, it reported some depth.
UNREPORTED, UNKNOWN, REPORTED = 101, 102, 103
DEPTHS = np.arange(0.0, 101.0, 2.0)
RATE_RATIOS = np.append(0.0, 1.3 ** np.arange(-10, 16))  # the values of the gamma variable, whose mean is 1
# How tools differ, before their readings are seen: in bias, in how that rises with depth, and in log error.
BIAS_SD, _GAIN_SD, _ERROR_FACTOR_SD = 2.0, 0.05, 0.4
_USUAL_DEPTH = 15.0  # at which a bias is stated
FEWEST_PAIRS, SHORTEST_YEARS = 10, 1.5
_KNOTS = np.array([0.0, 10, 20, 35, 60, 100])
_SLOPES = (-0.03, -0.06, -0.06, -0.05, -0.04)
# Defects share a joint, a coating and a tool's speed, so more pairs than this add little certainty.
_MOST_PAIRS = 400
_FORM_ERROR = 0.15  # of the mean rate, which the assumed form of the distributions may add


@dataclass(frozen=True)
class GrowthModel:
    """The parameters of one line, and of the tools of its k runs, oldest first."""

    years: Floats  # (k,) when each run was made
    thresholds: Ints  # (k,)
    biases: Floats  # (k,)
    gains: Floats  # (k,) the rise in the bias for each 1% of depth
    error_factors: Floats  # (k,) each tool's error, over the line's `error_sd`
    error_sd: float  # at a depth of 30%
    mean_rate: float  # at a depth of 20%
    rate_shape: float
    rate_power: float = 0.0  # how the rate rises with depth
    least_share: float = 0.0  # of the mean rate, at which every defect grows
    error_power: float = 0.3
    wild_share: float = 0.05  # of the readings, whose error is `wild_factor` times as large
    wild_factor: float = 2.5
    rate_sd: float = 0.0  # of the estimate of `mean_rate`
    # Of the log density of true depths, between _KNOTS, at each run; the last serves the runs after it.
    slopes: tuple[tuple[float, ...], ...] = (_SLOPES,)
    missed_share: float = 0.1  # of defects above the threshold, that a run does not report or that we miss
    pairs: int = 0  # that it was fitted to; none for an assumed rate

    def depth_density(self, run: int) -> Floats:
        slopes = self.slopes[min(run, len(self.slopes) - 1)]
        density = np.exp(np.interp(DEPTHS, _KNOTS, np.append(0, np.cumsum(slopes * np.diff(_KNOTS)))))
        return density / density.sum()

    def ratios(self) -> Floats:
        """Return the rate at each of RATE_RATIOS, over the mean rate."""
        return self.least_share + (1 - self.least_share) * RATE_RATIOS

    def rates(self) -> Floats:
        """Return the growth rate at each of DEPTHS and RATE_RATIOS."""
        return self.mean_rate * ((DEPTHS[:, None] + 10) / 30) ** self.rate_power * self.ratios()

    def error_at(self, depth: Floats, run: int | None = None) -> Floats:
        """Return the standard deviation of most readings of these true depths, in one run or in any."""
        error = self.error_sd * (1.0 if run is None else float(self.error_factors[run]))
        return np.hypot(error * ((np.clip(depth, 0, 100) + 5) / 35) ** self.error_power, 1.0)

    def reading_chances(self, run: int) -> Floats:
        """Return the chance of each reading and code (104) at each whole true depth (101)."""
        depth = np.arange(101.0)
        usual = depth + self.biases[run] + self.gains[run] * (depth - _USUAL_DEPTH)
        z = (np.arange(-0.5, 100)[:, None] - usual) / self.error_at(depth, run)
        below = (1 - self.wild_share) * ndtr(z) + self.wild_share * ndtr(z / self.wild_factor)
        hidden = below[self.thresholds[run]]
        codes = [self.missed_share + (1 - self.missed_share) * hidden, np.ones(101), 1 - hidden]
        return np.vstack([np.diff(below, axis=0, append=1.0), *codes]) + 1e-9


def bias_variance(depth: Floats) -> Floats:
    """Return the variance of an unknown tool's bias at these depths."""
    return BIAS_SD**2 + (_GAIN_SD * (np.clip(depth, 0, 100) - _USUAL_DEPTH)) ** 2


def gamma_weights(ratios: Floats, mean: float, shape: float) -> Floats:
    """Spread a gamma distribution over rising `ratios`, so that its mean is kept."""
    scaled = shape * ratios / mean
    chance, moment = np.diff(gammainc(shape, scaled)), mean * np.diff(gammainc(shape + 1, scaled))
    upper = np.clip((moment - ratios[:-1] * chance) / np.diff(ratios), 0, chance)
    weights = np.append(chance - upper, 0) + np.append(0, upper)
    weights[0] += gammainc(shape, scaled[0])
    weights[-1] += max(1 - weights.sum(), 0)
    return weights


def reporting_threshold(depths: Floats) -> int:
    """Estimate the least depth that a run reports. A short list says little, so it gets the usual 10%."""
    known = depths[depths > 0]
    if len(known) < 30:
        return int(known.min(initial=10))
    return int(min(np.rint(np.quantile(known, 0.02, method="lower")), 30))


def fit_growth(assumed: GrowthModel, readings: Ints) -> GrowthModel:
    """Fit the model to readings (defects, runs). Return `assumed` if they cannot show growth.

    The error of `assumed` is the centre of its prior.
    """
    runs = len(assumed.years)
    tables, telling = [], np.zeros(len(readings), dtype=bool)
    for later in range(runs):
        for earlier in range(max(later - 3, 0), later):
            both = (readings[:, [earlier, later]] <= 100).all(axis=1)
            cells, counts = np.unique(
                101 * readings[both, earlier] + readings[both, later], return_counts=True
            )
            if len(cells):
                # A run is in several pairs, and its readings must not count as often.
                weight = min(1, _MOST_PAIRS / both.sum()) / (later - earlier)
                tables.append((earlier, later, cells, weight * counts))
            telling |= both & (assumed.years[later] - assumed.years[earlier] >= SHORTEST_YEARS)
    if telling.sum() < FEWEST_PAIRS:
        return assumed

    def model_of(x: Floats) -> GrowthModel:
        rate, shape, error, wilder = np.exp(x[:4]).tolist()
        rate_power, error_power, wild, least = expit(x[4:8]).tolist()
        biases, gains, log_errors = x[-3 * runs :].reshape(3, runs)
        return replace(
            assumed,
            mean_rate=rate,
            rate_shape=shape,
            error_sd=error,
            rate_power=rate_power,
            error_power=error_power,
            least_share=least,
            wild_share=wild / 2,
            wild_factor=1 + wilder,
            slopes=tuple(map(tuple, x[8 : -3 * runs].reshape(runs - 1, -1).tolist())),
            biases=biases,
            gains=gains,
            error_factors=np.exp(log_errors - log_errors.mean()),
        )

    def log_chances(x: Floats) -> Floats:
        model = model_of(x)
        chances = [model.reading_chances(run) for run in range(runs)]
        return np.concatenate([_log_pair_chances(model, chances, *table[:3]) for table in tables])

    priors = [
        *zip(np.log([0.6, 1.0, assumed.error_sd, 2.0]), (1.0, 0.7, 0.6, 0.5), strict=True),
        *zip(logit([0.3, 0.3, 0.15, 0.25]), (1.2, 1.2, 1.2, 1.2), strict=True),
        *list(zip(_SLOPES, (0.08, 0.08, 0.06, 0.04, 0.02), strict=True)) * (runs - 1),
        *[(0.0, spread) for spread in (BIAS_SD, _GAIN_SD, _ERROR_FACTOR_SD) for _ in range(runs)],
    ]
    centre, spread = np.array(priors).T
    best, variance = _maximise(log_chances, np.concatenate([table[3] for table in tables]), centre, spread)
    model = model_of(best)
    return replace(
        model,
        rate_sd=model.mean_rate * float(np.sqrt(variance[0] + _FORM_ERROR**2)),
        pairs=int(telling.sum()),
    )


def _log_pair_chances(
    model: GrowthModel, chances: list[Floats], earlier: int, later: int, cells: Ints
) -> Floats:
    """Return the log chance of these pairs of readings, given that both were reported."""
    grown = np.minimum(DEPTHS[:, None] + model.rates() * (model.years[later] - model.years[earlier]), 99.999)
    weights = model.depth_density(earlier)[:, None] * gamma_weights(RATE_RATIOS, 1.0, model.rate_shape)
    place, share = (101 * np.arange(len(DEPTHS))[:, None] + grown.astype(int)).ravel(), grown % 1
    joint = np.bincount(place, (weights * (1 - share)).ravel(), 101 * len(DEPTHS))
    joint += np.bincount(place + 1, (weights * share).ravel(), 101 * len(DEPTHS))
    table = chances[earlier][:, ::2] @ joint.reshape(len(DEPTHS), 101) @ chances[later].T
    return np.log(table[np.divmod(cells, 101)] / table[REPORTED, REPORTED])


def _maximise(
    log_chances: Callable[[Floats], Floats], counts: Floats, centre: Floats, spread: Floats
) -> tuple[Floats, Floats]:
    """Find the posterior's mode and variances under normal priors, by scoring with damped steps."""
    z, logs = np.zeros(len(centre)), log_chances(centre)
    value, damping = counts @ logs, 10.0
    for _ in range(40):
        moved = [log_chances(centre + spread * (z + step)) for step in 1e-4 * np.eye(len(z))]
        scores = (np.array(moved) - logs) / 1e-4
        information = (scores * counts) @ scores.T + np.eye(len(z))
        gain = 0.0
        while gain <= 0 and damping < 1e6:
            step = np.linalg.solve(information + damping * np.eye(len(z)), scores @ counts - z)
            trial = np.clip(z + step, -4, 4)
            trial_logs = log_chances(centre + spread * trial)
            gain = counts @ trial_logs - trial @ trial / 2 - value
            damping = damping / 4 if gain > 0 else 4 * damping + 1
        if gain > 0:
            z, logs, value = trial, trial_logs, value + gain
        if gain < 0.005:
            break
    return centre + spread * z, np.diag(np.linalg.inv(information)) * spread**2
