"""Zonohedra that approximate a ball, after Jensen, Trinderup, Dahl and Dahl (2019)."""

import functools
import math
from typing import Any

import numpy as np

from morphology3d._engine.base import checks
from morphology3d._engine.base.types import Array
from morphology3d._engine.footprints.line_sums import Line, LineSum, directions

FITS = ("best", "inside", "outside")
MAX_RADIUS = 2000

# Each matrix takes the lengths (a1, a2, a3) to a point of the solid: its two kinds of vertex, one
# of which is farthest from the centre, and the middles of three kinds of face, one of them nearest.
_VERTICES = (
    ((0.5, 0, 1), (0.5, 1, 1), (0.5, 2, 1)),
    ((0.5, 0, 0), (0.5, 1, 0), (0.5, 2, 2)),
)
_FACES = (
    ((0.5, 2, 2),),
    ((0.5, 1.5, 1),) * 2,
    ((0.5, 1, 1),) * 3,
)
_ROUNDING = 1e-9


def _distances(points: tuple[Any, ...], a1: Any, a2: Any, a3: Any) -> list[Any]:
    return [np.sqrt(sum((p * a1 + q * a2 + r * a3) ** 2 for p, q, r in rows)) for rows in points]


def _excess(radius: float, a1: Any, a2: Any, a3: Any) -> tuple[Any, Any]:
    """Return how far the surface reaches beyond the sphere, and how far within it."""
    farthest = functools.reduce(np.maximum, _distances(_VERTICES, a1, a2, a3))
    return farthest - radius, radius - functools.reduce(np.minimum, _distances(_FACES, a1, a2, a3))


def _error(radius: float, fit: str, a1: Any, a2: Any, a3: Any) -> Any:
    """Return the Hausdorff distance to the sphere, or infinity for lengths that break `fit`."""
    beyond, within = _excess(radius, a1, a2, a3)
    broken = {"best": False, "inside": beyond > _ROUNDING, "outside": within > _ROUNDING}[fit]
    return np.where(broken, np.inf, np.maximum(beyond, within))


def fit_lengths(radius: Any, fit: str, *, centered: bool) -> tuple[tuple[int, int, int], float]:
    """Return the best lengths, and their error."""
    value = checks.as_radius(radius)
    checks.check_choice(fit, FITS, "fit")
    if value > MAX_RADIUS:
        raise checks.InputValueError(
            f"radius must be at most {MAX_RADIUS} for a zonohedron, not {radius}"
        )
    return _search(value, fit, bool(centered))


@functools.lru_cache(maxsize=256)
def _search(radius: float, fit: str, centered: bool) -> tuple[tuple[int, int, int], float]:
    """Try every (a2, a3) that could win, and find the best a1 for each by bisection.

    As a1 grows, every point moves outwards: the error falls while the faces decide it or lie
    inside against an "outside" fit, and rises from then on. Without a1 the solid would have holes.
    """
    stride = 2 if centered else 1
    a2, a3 = _promising_pairs(radius)
    low, high = np.ones_like(a2), np.full_like(a2, math.ceil((2 * radius + 2) / stride) + 1)
    while (low < high).any():
        middle = (low + high) // 2
        rising = _is_rising(radius, fit, stride * middle, a2, a3) | (low == high)
        low, high = np.where(rising, low, middle + 1), np.where(rising, middle, high)
    a1 = stride * np.stack([np.maximum(low - 1, 1), low])
    errors = _error(radius, fit, a1, a2, a3)
    side, pair = np.unravel_index(errors.argmin(), errors.shape)
    if _error(radius, fit, 0, 0, 0) < errors[side, pair]:  # a single voxel has no holes either
        return (0, 0, 0), radius
    return (int(a1[side, pair]), int(a2[pair]), int(a3[pair])), float(errors[side, pair])


def _promising_pairs(radius: float) -> tuple[Array, Array]:
    """Return the (a2, a3) for which some a1 brings all three kinds of face near the sphere."""
    slack = 0.11 * radius + 3  # above the error of every best fit: about 10%, plus rounding
    a2, a3 = np.indices((int((radius + slack) / 2) + 1,) * 2).reshape(2, -1)
    lowest, highest = np.zeros(a2.shape), np.full(a2.shape, np.inf)
    for face, without_a1 in zip(_FACES, _distances(_FACES, 0, a2, a3), strict=True):
        rate = math.sqrt(len(face)) / 2
        lowest = np.maximum(lowest, (radius - slack - without_a1) / rate)
        highest = np.minimum(highest, (radius + slack - without_a1) / rate)
    return a2[lowest <= highest], a3[lowest <= highest]


def _is_rising(radius: float, fit: str, a1: Any, a2: Any, a3: Any) -> Any:
    beyond, within = _excess(radius, a1, a2, a3)
    if fit == "best":
        return beyond >= within
    return beyond > _ROUNDING if fit == "inside" else within <= _ROUNDING


def solid(lengths: tuple[int, int, int]) -> LineSum:
    """Return the sum of the 3 axes, 6 face diagonals and 4 body diagonals at these lengths."""
    return LineSum(tuple(Line(d, lengths[sum(map(abs, d)) - 1]) for d in directions(3)), 3)


def sequence(lengths: tuple[int, int, int]) -> list[tuple[Array, int]]:
    """Return rounded footprints, with their repeats, whose sum is the solid.

    One step of two face diagonals is a flat cross, and one of the four body diagonals a rhombic
    dodecahedron; both with the holes filled that the axis lines would fill anyway.
    """
    a1, a2, a3 = lengths
    if a1 == 0:
        return [(np.ones((1, 1, 1), bool), 1)]
    line = np.ones((3, 1, 1), bool)
    cross = np.abs(np.mgrid[:1, -1:2, -1:2]).sum(axis=0) <= 1
    distances = np.abs(np.mgrid[-2:3, -2:3, -2:3])
    dodecahedron = distances.sum(axis=0) - distances.min(axis=0) <= 2
    parts = [(np.moveaxis(line, 0, axis), a1 // 2) for axis in range(3)]
    parts += [(np.moveaxis(cross, 0, axis), a2) for axis in range(3)]
    return [(part, repeats) for part, repeats in [*parts, (dodecahedron, a3)] if repeats]


def footprint(radius: Any, fit: str) -> LineSum:
    """Return the centred zonohedron for a ball."""
    return solid(fit_lengths(radius, fit, centered=True)[0])
