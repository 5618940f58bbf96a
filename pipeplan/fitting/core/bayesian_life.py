"""Bayesian lives: one Weibull hazard from few failures, a stated life updated by records, or two hazards.

Each is a prior, written as a map from standard normal points to lives, whose posterior `smc` samples. The
prior on the number of failures is nearly flat, so that marginal likelihoods compare shapes alone.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from pipeplan.arrays import Floats
from pipeplan.fitting.core.bounds import SHAPE_BOUNDS, scale_from_log
from pipeplan.fitting.core.draws import draw_counts
from pipeplan.fitting.core.results import Parameter, StoredModel
from pipeplan.fitting.core.smc import sample_posterior
from pipeplan.models.life import Life
from pipeplan.models.life_sum import AnyLife, add_lives

# Log-normal priors of Weibull shapes, as (median, sd of the logarithm).
_ANY_SHAPE, _EARLY_SHAPE, _WEAR_SHAPE = (1.6, 0.65), (0.9, 0.45), (4.0, 0.4)
# The normal prior of the log-odds that a recorded failure was one of wear, where there are two hazards.
_WEAR_LOG_ODDS = (-1.0, 3.0)
# How far a stated life is usually out, in ln(shape) and ln(scale). The tails are heavy: it may be plainly
# wrong.
_STATED_SHAPE_SD, _STATED_SCALE_SD = 0.2, 0.35
# The odds that a stated life left a second hazard out, and the normal prior of ln(its failures in one life).
_EXTRA_ODDS, _EXTRA_COUNT = 0.25, (-1.0, 1.5)
_STORED_DRAWS = 79
_NODES = 64


@dataclass(frozen=True)
class TimeAtRisk:
    """Spans of age at risk, in days, and the ages at failure. A span has `weight` times the life's hazard."""

    entry: Floats
    exit: Floats
    weight: Floats
    failure_age: Floats

    def expected(self, lives: AnyLife) -> Floats:
        """The failures that each of k lives expects in this time at risk."""
        ages, at_risk, _ = self._nodes
        return at_risk @ lives.cumulative_hazard(ages[:, None])

    def log_likelihood(self, lives: AnyLife) -> Floats:
        """The log-likelihood of each of k lives, up to a constant."""
        ages, _, failures = self._nodes
        failed = failures > 0
        return failures[failed] @ np.log(lives.hazard(ages[failed, None])) - self.expected(lives)

    @cached_property
    def _nodes(self) -> tuple[Floats, Floats, Floats]:
        """A few ages that stand for all, with each one's weight in the cumulative hazard and its failures."""
        late = self.entry > 0
        ends = np.concatenate([self.exit, self.entry[late]])
        weights = np.concatenate([self.weight, -self.weight[late]])
        ages = np.unique(np.append(ends[ends > 0], self.failure_age))
        if len(ages) > _NODES:
            even = np.linspace(ages[0], ages[-1], _NODES * 2 // 3)
            ages = np.union1d(even, np.geomspace(ages[0], even[3], _NODES // 3, endpoint=False))
        at_risk = _shared(ages, ends[ends > 0], weights[ends > 0])
        return ages, at_risk, _shared(np.log(ages), np.log(self.failure_age), np.ones(len(self.failure_age)))


def _shared(nodes: Floats, values: Floats, weights: Floats) -> Floats:
    """Share each value's weight between the two nodes around it, as linear interpolation would."""
    below, past = np.divmod(np.interp(values, nodes, np.arange(len(nodes))), 1.0)
    index, size = below.astype(int), len(nodes) + 1
    total = np.bincount(index, weights * (1 - past), size) + np.bincount(index + 1, weights * past, size)
    return total[:-1].astype(float)


@dataclass(frozen=True)
class SampledLife(StoredModel):
    """The most probable life and equally likely draws. Each lists [shape, scale] for each hazard."""

    mode: Sequence[Sequence[float]]
    draws: Sequence[Sequence[Sequence[float]]]
    is_lognormal: Sequence[bool]  # of each hazard; a draw may lack the last

    def life(self, multiplier: Floats) -> AnyLife:
        """The most probable lives of assets whose hazards are `multiplier` (n,) times this one."""
        return self._lives(self.mode, multiplier)

    def lives(self, multiplier: Floats, count: int) -> Iterator[AnyLife]:
        """Yield `count` equally likely posterior draws of `life(multiplier)`."""
        return (one.life(multiplier) for one in self.drawn(count))

    def drawn(self, count: int) -> Iterator[SampledLife]:
        """Yield `count` copies of this life, each with a posterior draw in place of its mode."""
        chosen = ((np.arange(count) + 0.5) * len(self.draws) / max(count, 1)).astype(int)
        shuffled = np.random.default_rng(0).permutation(chosen)  # they are stored in order of length
        return (replace(self, mode=self.draws[index]) for index in shuffled)

    def parameters(self, multiplier: float = 1.0, unit: str = "days") -> Iterator[Parameter]:
        """Each hazard's figures with 95% credible limits. Several are numbered: `shape_1`, `scale_1`."""
        lives = [self._lives(one, np.array([multiplier])) for one in (self.mode, *self.draws)]
        for index, is_lognormal in enumerate(self.is_lognormal[: len(self.mode)]):
            part, suffix = (
                Life.concatenate([life.parts[index] for life in lives if life.parts[index:]]),
                f"_{index + 1}",
            )
            figures = [("shape", part.shape, ""), ("scale", part.scale, unit)]
            if is_lognormal:
                figures = [("mu", np.log(part.scale), "ln(days)"), ("sigma", 1 / part.shape, "")]
            for name, values, its_unit in figures:
                mode, (lower, upper) = values[0], np.quantile(values[1:], [0.025, 0.975], method="weibull")
                low, high = (
                    (float(min(lower, mode)), float(max(upper, mode))) if lower < upper else (None, None)
                )
                yield Parameter(name + suffix * (len(self.mode) > 1), float(mode), low, high, its_unit)

    def _lives(self, parts: Sequence[Sequence[float]], multiplier: Floats) -> AnyLife:
        return add_lives(
            [
                Life.of(shape, scale_from_log(np.log(scale) - np.log(multiplier) / shape), is_lognormal)
                for (shape, scale), is_lognormal in zip(parts, self.is_lognormal, strict=False)
            ]
        )


@dataclass(frozen=True)
class LifePosterior:
    """A sampled life, and the logarithm of the records' probability under its prior."""

    sampled: SampledLife
    log_evidence: float


# The log-likelihood of each of k lives. Given one, a `TimeAtRisk` need only be roughly right.
LifeLikelihood = Callable[[AnyLife], Floats]


def one_weibull(at_risk: TimeAtRisk, log_likelihood: LifeLikelihood | None = None) -> LifePosterior:
    """The posterior of one Weibull hazard, under a weak prior on its shape. It takes one failure or more."""

    def lives(points: Floats) -> AnyLife:
        return _expecting(at_risk, _shapes(_ANY_SHAPE, points[:, 1]), _log_failures(at_risk, points[:, 0]))

    return _posterior(lives, 2, log_likelihood or at_risk.log_likelihood)


def two_weibulls(at_risk: TimeAtRisk, log_likelihood: LifeLikelihood | None = None) -> LifePosterior:
    """The posterior of two Weibull hazards: early or random failures, and wear that may have hardly begun."""

    def lives(points: Floats) -> AnyLife:
        total, odds = (
            _log_failures(at_risk, points[:, 0]),
            _WEAR_LOG_ODDS[0] + _WEAR_LOG_ODDS[1] * points[:, 1],
        )
        early = _expecting(at_risk, _shapes(_EARLY_SHAPE, points[:, 2]), total + special.log_expit(-odds))
        wear = _expecting(at_risk, _shapes(_WEAR_SHAPE, points[:, 3]), total + special.log_expit(odds))
        return add_lives([early, wear])

    return _posterior(lives, 4, log_likelihood or at_risk.log_likelihood)


def updated_life(stated: AnyLife, log_likelihood: LifeLikelihood, fixed_shape: bool = False) -> LifePosterior:
    """The posterior of a stated life, whose shape and scale may each be out by an unknown factor."""
    return _posterior(lambda points: _adjusted(stated, points, fixed_shape), 2, log_likelihood)


def updated_wear(stated: AnyLife, log_likelihood: LifeLikelihood) -> SampledLife:
    """Update a stated life that wears out, allowing that it left out early or random failures.

    Without that, a few early failures would refute the wear that the records are too young to have seen.
    """

    def with_early_failures(points: Floats) -> AnyLife:
        shape, log_count = (
            _shapes(_EARLY_SHAPE, points[:, 2]),
            _EXTRA_COUNT[0] + _EXTRA_COUNT[1] * points[:, 3],
        )
        early = Life.of(shape, scale_from_log(np.log(stated.scale) - log_count / shape))
        return add_lives([_adjusted(stated, points, False), early])

    alone, added = updated_life(stated, log_likelihood), _posterior(with_early_failures, 4, log_likelihood)
    share = float(special.expit(np.log(_EXTRA_ODDS) + added.log_evidence - alone.log_evidence))
    counts = draw_counts([1 - share, share], _STORED_DRAWS)
    draws = [
        one.mode
        for each, count in zip((alone, added), counts, strict=True)
        for one in each.sampled.drawn(count)
    ]
    return replace(added.sampled, mode=(added if share > 0.5 else alone).sampled.mode, draws=draws)


def _adjusted(stated: AnyLife, points: Floats, fixed_shape: bool) -> AnyLife:
    """A stated life made longer and steeper by the first two coordinates of each point."""
    longer = _STATED_SCALE_SD * np.sinh(points[:, 0])
    steeper = np.exp(_STATED_SHAPE_SD * np.sinh(points[:, 1]) * (not fixed_shape))
    parts = []
    for part in stated.parts:
        bounds = min(SHAPE_BOUNDS[0], *part.shape), max(SHAPE_BOUNDS[1], *part.shape)
        scale = scale_from_log(np.log(part.scale) + longer)
        parts.append(Life.of(np.clip(part.shape * steeper, *bounds), scale, part.is_lognormal))
    return add_lives(parts)


def _shapes(prior: tuple[float, float], normal: Floats) -> Floats:
    return np.clip(prior[0] * np.exp(prior[1] * normal), *SHAPE_BOUNDS)


def _log_failures(at_risk: TimeAtRisk, normal: Floats) -> Floats:
    """The logarithm of the failures expected in all, under a prior much wider than the count's own error."""
    count = len(at_risk.failure_age)
    return np.log(count) + max(3 / np.sqrt(count), 0.4) * normal


def _expecting(at_risk: TimeAtRisk, shape: Floats, log_failures: Floats) -> Life:
    """The Weibull lives of these shapes that expect so many failures in the time at risk."""
    oldest = float(at_risk.exit.max())
    expected = np.maximum(at_risk.expected(Life.of(shape, oldest)), 1e-300)
    return Life.of(shape, scale_from_log(np.log(oldest) + (np.log(expected) - log_failures) / shape))


def _posterior(
    lives: Callable[[Floats], AnyLife], dimensions: int, likelihood: LifeLikelihood
) -> LifePosterior:
    found = sample_posterior(lambda points: likelihood(lives(points)), dimensions)
    # Draws are taken evenly along the age by which a third fail, so that few of them stand well for all.
    order = np.argsort(lives(found.points).age_at(0.4), kind="stable")
    chosen = order[((np.arange(_STORED_DRAWS) + 0.5) * len(order) / _STORED_DRAWS).astype(int)]
    kept = lives(np.vstack([found.mode, found.points[chosen]]))
    mode, *draws = np.array([[part.shape, part.scale] for part in kept.parts]).transpose(2, 0, 1).tolist()
    sampled = SampledLife(mode, draws, [bool(part.is_lognormal[0]) for part in kept.parts])
    return LifePosterior(sampled, found.log_evidence)
