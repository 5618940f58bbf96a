"""Draws from the normal approximation to a fit's posterior, which carry its uncertainty into a plan."""

from collections.abc import Sequence

import numpy as np
import scipy  # its parts load on first use, and `pipeplan fit` needs none

from pipeplan.arrays import Floats

Z_95 = 1.959963984540054
_LEAST_FACTOR = 1e-12  # as good as no failures at all, and it keeps a life finite


def standard_draws(dimensions: int, count: int) -> Floats:
    """Standard normal values (count, dimensions) in a Latin hypercube, the same on every call.

    Of 79 values in a column, the second and the last but one are the 2.5% and 97.5% points.
    """
    quantiles = scipy.special.ndtri(np.arange(1, count + 1) / (count + 1))
    return np.random.default_rng(0).permuted(np.tile(quantiles, (dimensions, 1)), axis=1).T


def gamma_draws(shape: float, count: int) -> Floats:
    """Equally likely values of a gamma factor of mean 1, in the order of the first standard draws."""
    factors = scipy.special.gammaincinv(shape, scipy.special.ndtr(standard_draws(1, count)[:, 0])) / shape
    return np.maximum(factors, _LEAST_FACTOR)


def covariance_root(covariance: Floats) -> Floats:
    """The matrix that turns standard draws into errors with this covariance."""
    values, vectors = np.linalg.eigh(covariance)
    # The symmetric root does not depend on the order or the signs of the eigenvectors.
    return (vectors * np.sqrt(np.maximum(values, 0.0))) @ vectors.T * (np.diag(covariance) > 0)


def draw_counts(shares: Sequence[float], count: int) -> list[int]:
    """Share `count` draws among rival models in proportion to their probabilities."""
    edges = np.rint(np.cumsum([0.0, *shares]) / np.sum(shares) * count).astype(int)
    return np.diff(edges).tolist()


def coefficient_errors(covariance: Floats, count: int) -> Floats:
    """Equally likely errors (count, coefficients) of an estimate with this covariance."""
    return standard_draws(len(covariance), count) @ covariance_root(covariance)
