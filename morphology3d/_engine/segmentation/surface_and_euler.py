"""Surface area and Euler number, from the earlier neighbours that share a voxel's label.

Each voxel adds to eight tallies. Tally 0 is the change in Euler number when the voxel, a closed
cube, joins those before it. Tally k counts its pairs along the directions that move on the axes
whose bits are set in k.

A direction along which N voxels form P pairs crosses their surface 2 (N - P) times, and Crofton's
formula turns crossings into area: Ohser and Mücklich, "Statistical Analysis of Microstructures in
Materials Science" (2000).
"""

import functools
import itertools
import math

import numpy as np

from morphology3d._engine.base.types import Array, Shape

_Point = tuple[float, ...]

# The neighbour for each bit of the kernel's code.
_EARLIER = [(z, y, x) for z, y in [(-1, -1), (-1, 0), (-1, 1), (0, -1)] for x in (1, 0, -1)]
_EARLIER += [(0, 0, -1)]
_EULER_BIAS = 3  # the change is from -3 to 1, and a tally cannot be negative


@functools.cache
def tallies(axes: Shape) -> Array:
    """Return a word of eight tallies for each code, for an image transposed by `axes`."""
    codes = np.arange(2 ** len(_EARLIER))
    counts = np.zeros((len(codes), 8), np.int8)
    counts[:, 0] = _EULER_BIAS
    for cell in itertools.product((-1, 0, 1), repeat=3):  # the cube, its faces, edges and corners
        sharers = [
            1 << bit
            for bit, offset in enumerate(_EARLIER)
            if any(cell) and all(step in (0, side) for step, side in zip(offset, cell, strict=True))
        ]
        counts[codes & sum(sharers) == 0, 0] += (-1) ** cell.count(0)
    for bit, offset in enumerate(_EARLIER):
        moved = sum(1 << axis for axis, step in zip(axes, offset, strict=True) if step)
        counts[:, moved] += (codes >> bit & 1).astype(np.int8)
    return counts.view("<u8").ravel().astype(np.uint64)


def euler_numbers(counts: Array, tallied: Array) -> Array:
    """Return the Euler numbers of objects with these counts of voxels and these tallies."""
    return np.asarray(tallied[:, 0] - _EULER_BIAS * counts)


def surface_areas(counts: Array, tallied: Array, spacing: _Point) -> Array:
    """Return their surface areas or, in a plane, their perimeters."""
    areas = np.zeros(len(counts))
    for tally, directions, area in _crossing_areas(spacing):
        areas += 2 * (directions * counts - tallied[:, tally]) * area
    return areas


@functools.lru_cache(maxsize=16)
def _crossing_areas(spacing: _Point) -> list[tuple[int, int, float]]:
    """Return each tally, its number of directions, and the area that one crossing stands for.

    A direction's weight is the share of all orientations that are nearer to it than to another.
    Mirror images have the same share, so one octant tells all.
    """
    ndim = len(spacing)
    moves = list(itertools.product((0, 1), repeat=ndim))[1:]
    steps = [tuple(np.multiply(move, spacing).tolist()) for move in moves]
    units = [_unit(step) for step in steps]
    crofton = 2 if ndim == 3 else math.pi / 2
    found = []
    for move, step, unit in zip(moves, steps, units, strict=True):
        tally = sum(bit << axis for axis, bit in enumerate(move, 3 - ndim))
        directions = 2 ** (sum(move) - 1)
        share = _angle_nearest(unit, units) / (math.pi / 2) / directions
        found.append((tally, directions, crofton * share * math.prod(spacing) / math.hypot(*step)))
    return found


def _angle_nearest(unit: _Point, units: list[_Point]) -> float:
    """Return the angle, solid in 3-D, of the part of the first octant that is nearest to `unit`."""
    corners = [tuple(row) for row in np.eye(len(unit)).tolist()]
    for other in units:
        corners = _clipped(corners, tuple(a - b for a, b in zip(unit, other, strict=True)))
    if len(unit) == 2:
        angles = [math.atan2(*corner) for corner in corners]
        return max(angles, default=0) - min(angles, default=0)
    return sum(_solid_angle(corners[0], b, c) for b, c in itertools.pairwise(corners[1:]))


def _clipped(corners: list[_Point], normal: _Point) -> list[_Point]:
    """Return the part of a convex polygon, on the unit sphere, that `normal` points to."""
    kept = []
    for here, there in zip(corners, corners[1:] + corners[:1], strict=True):
        p, q = _dot(here, normal), _dot(there, normal)
        if p >= 0:
            kept.append(here)
        if min(p, q) < 0 < max(p, q):
            t = p / (p - q)
            kept.append(_unit(tuple(a + t * (b - a) for a, b in zip(here, there, strict=True))))
    return kept


def _solid_angle(a: _Point, b: _Point, c: _Point) -> float:
    """Return the area of a triangle on the unit sphere (van Oosterom and Strackee, 1983)."""
    volume = sum(a[k] * (b[k - 2] * c[k - 1] - b[k - 1] * c[k - 2]) for k in range(3))
    return 2 * math.atan2(abs(volume), 1 + _dot(a, b) + _dot(b, c) + _dot(c, a))


def _dot(a: _Point, b: _Point) -> float:
    return sum(x * y for x, y in zip(a, b, strict=True))


def _unit(vector: _Point) -> _Point:
    length = math.hypot(*vector)
    return tuple(x / length for x in vector)
