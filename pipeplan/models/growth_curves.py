"""Fit growth curves to many short series at once by least squares, and find when they reach a level.

Series are the columns of (k, n) arrays, so that a time for each (n,) broadcasts against a curve.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.models.minimum_search import golden_section

FORMS = ("linear", "quadratic", "cubic", "exponential", "power")
PARAMETER_COUNTS = (2, 3, 4, 3, 3)
_EXPONENTIAL, _POWER = 3, 4
# Steady growth from a late onset, a·max(u − b, 0). Confidence limits try it; no date is fitted with it.
LATE_ONSET = len(FORMS)
# From the simplest. A later form must predict this much better to displace an earlier one.
_PREFERENCE = (0, 1, _POWER, _EXPONENTIAL, 2)
_MARGIN = 0.6
_TRAINING_SHARE = 0.7
# No form predicts growth that sets in among the later readings. One that fits this much better then wins.
_PLAIN_MISFIT = 3.0


@dataclass(frozen=True)
class GrowthCurves:
    """Fitted curves for n series, each in one of the FORMS.

    Each is a cubic in u = (t − start)/span, plus a·e^(b(u − 1)) or a·(t/end)^b where the form has that
    term.
    """

    form: Ints  # positions in FORMS, or LATE_ONSET
    start: Floats
    span: Floats
    terms: Floats  # (6, n): the cubic's coefficients, then a and b

    def take(self, index: Ints | Bools) -> GrowthCurves:
        return GrowthCurves(self.form[index], self.start[index], self.span[index], self.terms[:, index])

    def lowered(self, amount: Floats) -> GrowthCurves:
        return GrowthCurves(
            self.form, self.start, self.span, np.vstack([self.terms[0] - amount, self.terms[1:]])
        )

    def where(self, chosen: Bools, other: GrowthCurves) -> GrowthCurves:
        form, terms = np.where(chosen, self.form, other.form), np.where(chosen, self.terms, other.terms)
        return GrowthCurves(form, self.start, self.span, terms)

    def value(self, time: Floats) -> Floats:
        u, (c0, c1, c2, c3, _, _) = (time - self.start) / self.span, self.terms
        return c0 + u * (c1 + u * (c2 + u * c3)) + self._nonpolynomial_term(time)

    def integral(self, since: Floats, until: Floats) -> Floats:
        return self._antiderivative(until) - self._antiderivative(since)

    def _antiderivative(self, time: Floats) -> Floats:
        u, (c0, c1, c2, c3, _, b) = (time - self.start) / self.span, self.terms
        stretch = np.where(self.form == _POWER, time / (b + 1), self.span / np.where(b == 0, 1.0, b))
        stretch = np.where(self.form == LATE_ONSET, self.span * (u - b) / 2, stretch)
        return self.span * u * (
            c0 + u * (c1 / 2 + u * (c2 / 3 + u * c3 / 4))
        ) + stretch * self._nonpolynomial_term(time)

    def _nonpolynomial_term(self, time: Floats) -> Floats | float:
        if (self.form < _EXPONENTIAL).all():
            return 0.0
        argument = _argument(self.form == _POWER, time, self.start, self.span)
        shape = np.exp(np.minimum(self.terms[5] * argument, 200))
        if (late := self.form == LATE_ONSET).any():
            shape = np.where(late, np.maximum((time - self.start) / self.span - self.terms[5], 0.0), shape)
        return self.terms[4] * shape


def fit_curves(form: str, times: Floats, values: Floats, refinements: int = 50) -> GrowthCurves:
    """Fit one of the FORMS, or "auto", by least squares. An exponent is searched in `refinements` steps."""
    if form == "auto":
        return _best_predictor(times, values, refinements)
    code, start, span = FORMS.index(form), times[0], times[-1] - times[0]
    terms = np.zeros((6, times.shape[1]))
    if code < _EXPONENTIAL:
        terms[: code + 2] = fit_polynomial((times - start) / span, values, code + 1)
        # Extrapolated far enough, rounding error would pass for growth.
        terms[np.abs(terms) < 1e-10 * np.abs(values).max(axis=0)] = 0.0
    else:
        argument = _argument(np.bool_(code == _POWER), times, start, span)
        exponents = np.geomspace(0.1, 12, 7) if code == _POWER else np.array([-20, -6, -2, -0.3, 1, 3, 7, 20])
        terms[[0, 4, 5]] = _fit_exponent(argument, values, exponents, refinements)
    return GrowthCurves(np.full(len(start), code), start, span, terms)


def fit_polynomial(u: Floats, values: Floats, degree: int) -> Floats:
    """Fit least-squares coefficients (degree + 1, n), from the constant up, for u between 0 and 1."""
    power, moments, products = np.ones_like(u), [], []
    for order in range(2 * degree + 1):
        moments.append(power.sum(axis=0))
        if order <= degree:
            products.append(_dot(power, values))
        power = power * u
    orders = np.arange(degree + 1)
    normal = np.array(moments).T[:, orders[:, None] + orders] * (1 + 1e-15 * np.eye(degree + 1))
    return np.linalg.solve(normal, np.array(products).T[..., None])[..., 0].T


def first_crossing(excess: Callable[[Floats], Floats], grid: Floats, halvings: int = 50) -> Floats:
    """Find the first time (n,) at which `excess` reaches 0 along rising times (g, n); inf if it does not."""
    reached = excess(grid) >= 0
    at, columns = reached.argmax(axis=0), np.arange(grid.shape[1])
    found = bisect(excess, grid[np.maximum(at - 1, 0), columns], grid[at, columns], halvings)
    return np.where(reached.any(axis=0), found, np.inf)


def bisect(excess: Callable[[Floats], Floats], low: Floats, high: Floats, halvings: int) -> Floats:
    for _ in range(halvings):
        middle = (low + high) / 2
        above = excess(middle) >= 0
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return high


def _best_predictor(times: Floats, values: Floats, refinements: int) -> GrowthCurves:
    """Choose the form by holdout validation: it must best predict the later readings, and keep rising."""
    known = min(max(int(_TRAINING_SHARE * len(times)), 2), len(times) - 1)
    best = fit_curves("linear", times, values)
    least, least_misfit = np.full((2, times.shape[1]), np.inf)
    exact = 1e-16 * _dot(values, values)
    ahead = times[-1] + np.array([[0], [0.1], [1], [3]]) * (times[-1] - times[0])
    for code in (code for code in _PREFERENCE if PARAMETER_COUNTS[code] < known):
        earlier = fit_curves(FORMS[code], times[:known], values[:known], refinements)
        residuals = earlier.value(times[known:]) - values[known:]
        error = np.maximum(_dot(residuals, residuals), exact)
        curves = fit_curves(FORMS[code], times, values, refinements)
        rises = (np.diff(curves.value(ahead), axis=0) > 0).all(axis=0) | (code == 0)
        residuals = curves.value(times) - values
        misfit = np.maximum(_dot(residuals, residuals), exact)
        predicts = (error < _MARGIN * least) & (misfit < _PLAIN_MISFIT * least_misfit)
        better = rises & (predicts | (_PLAIN_MISFIT * misfit < least_misfit))
        best = curves.where(better, best)
        least, least_misfit = np.where(better, error, least), np.where(better, misfit, least_misfit)
    return best


def _argument(is_power: Bools | np.bool_, time: Floats, start: Floats, span: Floats) -> Floats:
    """Compute what b multiplies in the exponent of the power or exponential form."""
    end = start + span
    if not is_power.any():
        return (time - end) / span
    return np.where(is_power, np.log(np.maximum(time / end, 1e-300)), (time - end) / span)


def _fit_exponent(argument: Floats, values: Floats, exponents: Floats, refinements: int) -> Floats:
    """Fit c, a and b (3, n) of c + a·e^(b·argument) by variable projection: given b, c and a are linear."""
    centred = values - values.mean(axis=0)

    def regress(b: Floats | float) -> tuple[Floats, Floats, Floats]:
        basis = np.exp(np.maximum(b * argument, -200))
        mean = basis.mean(axis=0)
        basis -= mean
        a = _dot(basis, centred) / np.maximum(_dot(basis, basis), 1e-300)
        residual = centred - a * basis
        return _dot(residual, residual), a, mean

    at = np.argmin([regress(b)[0] for b in exponents], axis=0)
    low, high = exponents[np.maximum(at - 1, 0)], exponents[np.minimum(at + 1, len(exponents) - 1)]
    b, _ = golden_section(lambda b: regress(b)[0], low, high, refinements)
    _, a, mean = regress(b)
    return np.stack([values.mean(axis=0) - a * mean, a, b])


def _dot(left: Floats, right: Floats) -> Floats:
    return np.einsum("kn,kn->n", left, right)
