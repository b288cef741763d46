"""Voxel spacing, as the weights of a squared distance: whole numbers wherever that is possible."""

import functools
import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from morphology3d._engine.base import checks, layout
from morphology3d._engine.base.types import Shape

# A radius reaches this much further, so that three steps of 0.1 lie within 0.3.
RADIUS_TOLERANCE = 1e-9
# And this much if the voxel sizes went through float32, as those in a NIfTI header did.
FLOAT32_TOLERANCE = 2.0**-22
# Squared distances that differ by less than this fraction differ only by rounding.
TIE_TOLERANCE = 1e-13
# Beyond this ratio of voxel sizes, products of three lengths could underflow.
MAX_ANISOTROPY = 1e50

_LARGEST_WHOLE_STEP = 4096
_FLOAT32_WHOLE = 2**24


class Metric(NamedTuple):
    """The length of an offset k is ``scale * sqrt(sum(weights * k**2))``.

    The sum is called its square. With `whole` weights all squares are integers, and are computed
    without any rounding. `error` is the fraction by which lengths may differ from those meant.
    """

    weights: tuple[float, ...]
    scale: float
    whole: bool
    error: float = 0.0

    def transposed(self, axes: Shape) -> "Metric":
        """Return the metric of ``image.transpose(axes)``, or of a choice of its axes."""
        return self._replace(weights=layout.permuted(self.weights, axes))

    def diagonal(self, shape: Shape) -> float:
        """Return the largest square within an image."""
        return sum(w * (size - 1) ** 2 for w, size in zip(self.weights, shape, strict=True))

    def in_units(self, radius: float) -> float:
        """Return ``radius / scale``; a whole number if only float32 keeps it from being one."""
        units = radius / self.scale
        if self.whole and units < 2**52 and abs(round(units) - units) <= self.error * units:
            return float(round(units))
        return units

    def limit(self, radius: float) -> float:
        """Return the number below which lie the squares of the offsets within `radius`."""
        units = self.in_units(radius)
        square = units * units
        slack = 2 * (RADIUS_TOLERANCE + self.error + _float32_error(radius)) * square
        if self.whole and square < 2**52:  # the tolerance must not pass the nearest whole square
            return math.floor(square + min(slack, 0.5)) + 0.5
        return max(square + slack, min(self.weights) / 2)

    def dtype(self, shape: Shape, limit: float = math.inf) -> np.dtype[Any]:
        """Return float32 if it holds an image's squares below `limit` exactly, else float64."""
        largest = max(min(limit, self.diagonal(shape)), *shape)
        return np.dtype(np.float32 if self.whole and largest < _FLOAT32_WHOLE else np.float64)


def checked_spacing(spacing: Any, ndim: int, name: str = "spacing") -> tuple[float, ...]:
    """Return one voxel size per axis of an image that distances can be measured in."""
    sizes = checks.as_spacing(spacing, ndim, name)
    if max(sizes) / min(sizes) > MAX_ANISOTROPY:
        raise checks.InputValueError(
            f"{name} must have values within a factor of 1e50, not {spacing!r}"
        )
    return sizes


def _float32_error(value: float) -> float:
    """Return the fraction by which rounding to float32 may have moved a number.

    That shows even after widening: 24 bits hold the number, yet nine decimal digits do not.
    """
    fraction = math.frexp(value)[0]
    if not (fraction * 2**24).is_integer() or value % 1 == 0 or float(f"{value:.9g}") == value:
        return 0.0
    return 2.0**-25 / fraction


@functools.lru_cache(maxsize=64)
def of(spacing: tuple[float, ...], *, nominal: bool = False) -> Metric:
    """Return the metric of a checked spacing. Sizes such as (0.3, 0.1) give whole weights.

    If `nominal`, they do so after a passage through float32 as well. That suits balls, whose ties
    should be those of the sizes meant; a distance map measures with the sizes given.
    """
    error = FLOAT32_TOLERANCE if any(map(_float32_error, spacing)) else 0.0
    finest = min(spacing)
    ratios = [size / finest for size in spacing]
    simple = [Fraction(ratio).limit_denominator(_LARGEST_WHOLE_STEP) for ratio in ratios]
    parts = math.lcm(*[fraction.denominator for fraction in simple])
    if max(ratios) * parts <= _LARGEST_WHOLE_STEP and all(
        math.isclose(fraction, ratio, rel_tol=max(1e-15, nominal * error / 2))
        for fraction, ratio in zip(simple, ratios, strict=True)
    ):
        return Metric(tuple([float(f * parts) ** 2 for f in simple]), finest / parts, True, error)
    return Metric(tuple([ratio * ratio for ratio in ratios]), finest, False, error)


@functools.lru_cache(maxsize=64)
def dyadic(spacing: tuple[float, ...]) -> Metric | None:
    """Return a whole metric whose scale is a power of two, and so never rounds, if there is one."""
    parts = max(size.as_integer_ratio()[1] for size in spacing)
    if parts > 2**64 or max(spacing) * parts > _LARGEST_WHOLE_STEP:
        return None
    return Metric(tuple([(size * parts) ** 2 for size in spacing]), 1 / parts, True)


@functools.lru_cache(maxsize=64)
def in_steps(spacing: tuple[float, ...]) -> tuple[tuple[float, ...], float]:
    """Return the spacing over a power of two, and that power: the same digits, safe to square.

    The steps are whole numbers if small ones will do.
    """
    exact = dyadic(spacing)
    scale = exact.scale if exact else math.ldexp(1, math.frexp(min(spacing))[1] - 1)
    return tuple([size / scale for size in spacing]), scale
