"""The weights of a Gaussian and of its derivatives."""

import functools
from typing import Any

import numpy as np

from morphology3d._engine.linear import correlate


@functools.lru_cache(maxsize=64, typed=True)
def terms(sigma: Any, order: int, radius: int) -> correlate.Terms:
    """Return the terms that convolve with a derivative of the Gaussian, sampled and normalised.

    A derivative is the Gaussian times a polynomial. The type of `sigma` decides how its square
    rounds, and the products of matrices are left to BLAS, so that the bits are SciPy's.
    """
    variance, x = sigma * sigma, np.arange(-radius, radius + 1)
    weights = np.exp(-0.5 / variance * x**2)
    weights /= weights.sum()
    if order:
        # Differentiating p(x) g(x) gives (p'(x) - x p(x) / variance) g(x).
        powers = np.arange(order + 1)
        step = np.zeros((order + 1, order + 1))
        step[powers[:-1], powers[1:]] = powers[1:]
        step[powers[1:], powers[:-1]] = np.float64(1) / -variance
        polynomial = (powers == 0).astype(float)
        for _ in range(order):
            polynomial = step.dot(polynomial)
        weights *= np.power.outer(x, powers).dot(polynomial)
    return correlate.line_terms(weights[::-1])
