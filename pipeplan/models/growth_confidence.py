"""Confidence limits (95%) of a trend's date, by profile likelihood over the shapes that wear can take.

Far ahead, a date's error comes less from the slope than from a bend that the readings are too short to
show, and the choice of a form follows the noise as readily as the bend. So the limits ignore the chosen
form. They are the earliest and latest dates of all the curves that the readings do not reject, among
c + a·t^b, c + a·e^(bt), and steady growth from a late onset. Mild bends either way, from a square root to a
square, are always tried; sharper ones only where the readings bend that way, as otherwise few dates would
have limits of any use.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pipeplan.arrays import Floats
from pipeplan.models.growth_curves import FORMS, LATE_ONSET, GrowthCurves, fit_polynomial
from pipeplan.models.trend_detection import FittedGrowth

# What sets each kind of date: the weights of the curve's level then, and of its mean until then.
BY_LEVEL = np.array([[1.0], [0.0]])
BY_TOTAL = np.array([[0.0], [1.0]])
BY_CHEAPEST = BY_LEVEL - BY_TOTAL
# The least and greatest b: for a sharp bend down, mild bends, and a sharp bend up. An exponential's b is
# its rate over the readings' span, an onset is a share of that span, and a power's b is searched by its
# logarithm.
_POWER, _EXPONENTIAL = FORMS.index("power"), FORMS.index("exponential")
_RANGES = {
    _POWER: np.log([0.2, 0.5, 2.0, 12.0]),
    _EXPONENTIAL: np.array([-8.0, -0.4, 1.5, 12.0]),
    LATE_ONSET: np.array([0.0, 0.0, 0.2, 0.9]),
}
# In standard errors: a bend is believed from here on.
_BENDING = 1.1
_GRID = np.linspace(0, 1, 7)[:, None]
_ZOOMS = 3
# No work is planned by the later limit, so it is sought this many times as far ahead as a date.
_LATER_REACH = 4.0


def confidence_limits(
    rise: FittedGrowth,
    due: Floats,
    date_of: Callable[[FittedGrowth], Floats],
    weights: Floats = BY_LEVEL,
    extra_covariance: Floats | None = None,
    absolute: bool = False,
) -> Floats:
    """Find the earliest and the latest date (2, n) that the readings allow, where `date_of(rise)` is `due`.

    `weights` is the BY constant for the kind of date. `extra_covariance` (2, 2, n) is a covariance of the
    span's slope and bend that the scatter does not show. If `absolute`, the date is that of a fixed level,
    and not of a rise from the first reading.
    """
    shapes = _AllowedShapes.of(rise, extra_covariance)
    limits = []
    for sign, further, reach in ((1.0, np.minimum, 1.0), (-1.0, np.maximum, _LATER_REACH)):
        limit, ahead = due, rise.times[-1] + reach * (rise.ahead - rise.times[-1])
        for _ in range(2):  # the curve that is most extreme at `due` need not be so at the limit
            at = np.clip(limit, rise.times[2], ahead[-1])
            curves = shapes.most_extreme(sign, rise.times[0], at, weights, absolute)
            if not absolute:
                curves = curves.lowered(curves.value(rise.times[0]))
            # The readings move onto the curve, and keep their residuals.
            values = rise.values + curves.value(rise.times) - rise.curves.value(rise.times)
            limit = further(limit, date_of(replace(rise, values=values, curves=curves, ahead=ahead)))
        limits.append(limit)
    return np.stack(limits)


@dataclass(frozen=True)
class _AllowedShapes:
    """s shapes g(t) for each of n series, each fitted as mean + scale × (g(t) − centre)."""

    unit: GrowthCurves  # the shapes themselves, with forms (s, n) and terms (6, s, n)
    centre: Floats
    scale: Floats
    scale_variance: Floats
    room: Floats  # standard errors by which the fit may move; NaN for a shape that is rejected
    mean: Floats
    mean_variance: Floats

    @classmethod
    def of(cls, rise: FittedGrowth, extra_covariance: Floats | None) -> _AllowedShapes:
        times, values, fitted = rise.times[1:-1], rise.values[1:-1], rise.curves
        variance, quantile = rise.noise.variance, rise.noise.quantile
        u = (times - fitted.start) / fitted.span
        whiten, bend_score = _whitening(u, variance, extra_covariance)
        target, bend = whiten(values), bend_score(values)
        log_time = np.log(np.maximum(times / times[-1], 1e-300))

        def fit(form: int, place: Floats) -> Floats:
            b = np.exp(place) if form == _POWER else np.where(np.abs(place) < 1e-3, 1e-3, place)
            if form == LATE_ONSET:
                shape = np.maximum(u - b, 0.0)
            else:
                shape = np.exp(np.maximum(b * (log_time if form == _POWER else u - 1), -200))
            basis = whiten(shape)
            size = np.maximum((basis**2).sum(axis=0), 1e-300)
            scale = (basis * target).sum(axis=0) / size
            misfit = ((target - scale * basis) ** 2).sum(axis=0)
            return np.stack([misfit, np.full(len(b), form), b, shape.mean(axis=0), scale, size])

        fits: list[Floats] = []
        for form, (least, mild_low, mild_high, greatest) in _RANGES.items():
            low: Floats = np.where(bend < -_BENDING, float(least), float(mild_low))
            high: Floats = np.where(bend > _BENDING, float(greatest), float(mild_high))
            for _ in range(_ZOOMS):  # precise readings allow only a narrow range of b
                places, step = low + (high - low) * _GRID, (high - low) * _GRID[1]
                fits.append(np.stack([fit(form, place) for place in places], axis=1))
                allowed = fits[-1][0] <= fits[-1][0].min(axis=0) + quantile**2
                low = np.maximum(np.where(allowed, places, np.inf).min(axis=0) - 0.7 * step, low)
                high = np.minimum(np.where(allowed, places, -np.inf).max(axis=0) + 0.7 * step, high)
        misfit, forms, b, centre, scale, size = np.concatenate(fits, axis=1)
        room = quantile**2 - (misfit - misfit.min(axis=0))
        terms = np.zeros((6, *b.shape))
        terms[4], terms[5] = 1.0, b
        return cls(
            GrowthCurves(forms.astype(int), fitted.start, fitted.span, terms),
            centre,
            scale,
            1 / size,
            np.sqrt(np.where(room >= 0, room, np.nan)),
            values.mean(axis=0),
            variance / len(values),
        )

    def most_extreme(
        self, sign: float, first: Floats, at: Floats, weights: Floats, absolute: bool
    ) -> GrowthCurves:
        """Pick the allowed curve that has come furthest by `at`, or with a `sign` of −1, least far."""
        base = self.centre if absolute else self.unit.value(first)
        gain = weights[0] * (self.unit.value(at) - base)
        if weights[1].any():
            gain += weights[1] * (self.unit.integral(first, at) / (at - first) - base)
        mean_variance = self.mean_variance if absolute else 0.0
        step = sign * self.room / np.sqrt(gain**2 * self.scale_variance + mean_variance + 1e-300)
        scale, shift = self.scale + step * gain * self.scale_variance, step * mean_variance
        chosen = np.nanargmax(sign * (scale * gain + shift), axis=0), np.arange(len(at))
        terms = np.zeros((6, len(at)))
        terms[0] = self.mean + (shift - scale * self.centre)[chosen]
        terms[4], terms[5] = scale[chosen], self.unit.terms[5][chosen]
        return replace(self.unit, form=self.unit.form[chosen], terms=terms)


def _whitening(
    u: Floats, variance: Floats, extra_covariance: Floats | None
) -> tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]:
    """Build two functions of series (k, n): their whitened deviations, and their bend in standard errors.

    A series is split into its slope, its bend and the rest, as only the first two have extra covariance.
    """
    level, tilt = fit_polynomial(u, u**2, 1)
    bases = np.stack([u - u.mean(axis=0), u**2 - level - tilt * u])
    sizes = np.maximum((bases**2).sum(axis=1), 1e-20)  # two readings show no bend
    (slope_variance, covariance), (_, bend_variance) = (
        np.zeros((2, 2, 1)) if extra_covariance is None else extra_covariance
    )
    slope_variance, bend_variance = slope_variance + variance / sizes[0], bend_variance + variance / sizes[1]
    shared = covariance / slope_variance
    bend_alone = np.maximum(bend_variance - shared * covariance, variance / sizes[1])
    deviations = np.sqrt([variance, slope_variance, bend_alone])

    def split(series: Floats) -> tuple[Floats, Floats, Floats]:
        centred = series - series.mean(axis=0)
        slope, bend = np.einsum("bkn,kn->bn", bases, centred) / sizes
        return centred - slope * bases[0] - bend * bases[1], slope, bend

    def whiten(series: Floats) -> Floats:
        rest, slope, bend = split(series)
        return np.vstack(
            [rest / deviations[0], slope / deviations[1], (bend - shared * slope) / deviations[2]]
        )

    return whiten, lambda series: split(series)[2] / np.sqrt(bend_variance)
