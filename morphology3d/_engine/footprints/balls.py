"""Balls and ellipsoids: as footprints known by a formula, and recognised in drawn ones."""

import functools
import math

import numpy as np

from morphology3d._engine.base import layout
from morphology3d._engine.base.algebra import times
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.distance.metric import Metric
from morphology3d._engine.footprints.footprint import Footprint

# A fitted surface keeps this relative distance from every voxel, so rounding cannot cross one.
_CLEARANCE = 1e-12


class Ball(Footprint):
    """The offsets whose square in `metric` is below `limit`, up to `reach` along each axis."""

    def __init__(self, metric: Metric, limit: float, reach: Shape) -> None:
        super().__init__(tuple([2 * r + 1 for r in reach]), tuple([-r for r in reach]))
        self.metric = metric
        self.limit = limit

    def _half_widths(self) -> Array:
        """Return how far each row goes either way from its middle; -1 if it is empty."""
        rest = np.full(self.shape[:-1], self.limit, float)
        offsets = np.ix_(*[np.arange(-r, r + 1.0) for r in self.reach[:-1]])
        for weight, offset in zip(self.metric.weights, offsets, strict=False):
            rest -= weight * offset**2
        half = np.minimum(np.sqrt(np.abs(rest) / self.metric.weights[-1]), self.reach[-1])
        return np.where(rest > 0, half, -1).astype(np.intp)

    def margins(self, spacing: tuple[float, ...], shape: Shape) -> tuple[float, float]:
        """Return the length of the longest offset, and of the shortest other within an image.

        They are rounded as in SciPy's distance map.
        """
        half = self._half_widths()[tuple(slice(reach, None) for reach in self.reach[:-1])]
        steps = np.ix_(*[np.arange(n) * size for n, size in zip(half.shape, spacing, strict=False)])
        across = sum([step * step for step in steps], np.zeros(half.shape))
        inside, outside = (np.sqrt(across + (x * spacing[-1]) ** 2) for x in (half, half + 1))
        beyond = [
            (r + 1) * s for r, s, n in zip(self.reach, spacing, shape, strict=True) if r + 1 < n
        ]
        nearest = min([outside[half + 1 < shape[-1]].min(initial=math.inf), *beyond])
        return float(inside[half >= 0].max()), float(nearest)

    def _draw(self) -> Array:
        along = np.abs(np.arange(self.start[-1], self.stop[-1]))
        return along <= self._half_widths()[..., None]

    def _find_runs(self) -> Array:
        half = self._half_widths()
        used = half[half >= 0]
        return np.column_stack([np.argwhere(half >= 0), self.reach[-1] - used, 2 * used + 1])

    def _is_rounded(self) -> bool:
        return True

    def _transpose(self, axes: Shape) -> Footprint:
        return _ball(self.metric.transposed(axes), self.limit, layout.permuted(self.reach, axes))

    def _mirror(self) -> Footprint:
        return self


_ball = functools.lru_cache(maxsize=32)(Ball)


def extents(metric: Metric, limit: float) -> list[float]:
    """Return the semi-axes of a ball, in voxels."""
    return [math.sqrt(limit / weight) for weight in metric.weights]


def within(radius: float, metric: Metric, shape: Shape) -> Ball:
    """Return the offsets within `radius` that can join two voxels of an image of this shape."""
    limit = min(metric.limit(radius), 2 * metric.diagonal(shape) + 0.5)
    pairs = zip(extents(metric, limit), shape, strict=True)
    return _ball(metric, limit, tuple([int(min(r, max(size - 1, 0))) for r, size in pairs]))


def recognise(footprint: Footprint) -> Ball | None:
    """Return the same offsets as a `Ball`, if they are those of an upright, centred ellipsoid."""
    if isinstance(footprint, Ball):
        return footprint
    if not footprint.is_rounded:
        return None
    inner, outer = _boundary(footprint)
    # A round ball gets whole weights, which are the fastest. Flat axes only need large ones.
    for flat_weight in (1, max(footprint.reach) ** 2 * footprint.ndim + 1):
        weights = np.where(footprint.reach, 1.0, flat_weight)
        if (limit := times(inner, weights).max() + 0.5) < times(outer, weights).min():
            return Ball(Metric(tuple(weights.tolist()), 1, True), float(limit), footprint.reach)
    fitted = _separate(inner, outer, np.array(footprint.reach, float))
    if fitted is None:
        return None
    return Ball(Metric(tuple(fitted.tolist()), 1, False), 1, footprint.reach)


def _boundary(footprint: Footprint) -> tuple[Array, Array]:
    """Return the squared coordinates of the last offset in each row, and of the first outside.

    One orthant stands for all, since the footprint is rounded.
    """
    orthant = footprint.mask[tuple(slice(reach, None) for reach in footprint.reach)]
    lengths = np.count_nonzero(np.pad(orthant, (0, 1)), axis=-1, keepdims=True)
    outer = np.indices(lengths.shape, float).reshape(footprint.ndim, -1).T
    outer[:, -1] = lengths.ravel()
    inner = outer[outer[:, -1] > 0]
    inner[:, -1] -= 1
    return inner**2, outer**2


def _separate(inner: Array, outer: Array, reach: Array) -> Array | None:
    """Find weights with ``inner @ weights < 1 < outer @ weights``, by Khachiyan's method.

    An ellipsoid in the space of weights holds all solutions. Each round cuts away the side of it
    that breaks the worst constraint, until its centre is a solution or nothing is left.
    """
    n = len(reach)
    low, high = 1 / (reach + 1) ** 2, 1 / np.maximum(reach, 0.5) ** 2
    weights, axes = (low + high) / 2, np.diag((high - low) / 2 * math.sqrt(n))
    rows = np.concatenate([inner, -outer])
    bounds = np.repeat([1 - _CLEARANCE, -1 - _CLEARANCE], [len(inner), len(outer)])
    for _ in range(60 * n * (n + 1)):  # enough to shrink every axis below the clearance
        excess = times(rows, weights) - bounds
        worst = excess.argmax()
        if excess[worst] < 0:
            return np.asarray(weights)
        normal = times(axes.T, rows[worst])
        width = math.hypot(*normal)
        if excess[worst] >= width:
            break
        depth, normal = excess[worst] / width, normal / width
        weights = weights - (1 + n * depth) / (n + 1) * times(axes, normal)
        along = n * (1 - depth) / (n + 1)
        across = n * math.sqrt((1 - depth**2) / (n * n - 1))
        axes = across * axes + (along - across) * np.outer(times(axes, normal), normal)
    return None
