"""Footprints that are Minkowski sums of lines: boxes, octagons, zonohedra, and lines themselves."""

import functools
import itertools
import operator
from collections import Counter
from typing import NamedTuple

import numpy as np

from morphology3d._engine.base import algebra, layout
from morphology3d._engine.base import bits as packing
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.footprints.footprint import MAX_CACHED_VOXELS, Drawn, Footprint


class Line(NamedTuple):
    """The offsets ``k * direction`` for k from 0 to `steps`."""

    direction: Shape  # of -1, 0 and 1, with at most three that are not 0
    steps: int


class LineSum(Footprint):
    """The sum of `lines`, with its bounding box at `start`, or else centred."""

    def __init__(self, lines: tuple[Line, ...], ndim: int, start: Shape | None = None) -> None:
        self.lines = tuple(line for line in lines if line.steps)
        spread = [sum(abs(d[axis]) * steps for d, steps in lines) for axis in range(ndim)]
        centred = tuple(-(side // 2) for side in spread)
        super().__init__(tuple(side + 1 for side in spread), centred if start is None else start)

    def _draw(self) -> Array:
        return _swept(np.ones((1,) * self.ndim, bool), self.lines)

    def _is_rounded(self) -> bool:
        if is_box(self.lines):
            return self.is_centred
        return super()._is_rounded()

    def _transpose(self, axes: Shape) -> Footprint:
        lines = tuple(Line(layout.permuted(d, axes), steps) for d, steps in self.lines)
        return LineSum(lines, self.ndim, layout.permuted(self.start, axes))

    def _mirror(self) -> Footprint:
        start = tuple(1 - stop for stop in self.stop)
        return self if start == self.start else LineSum(self.lines, self.ndim, start)


def _swept(mask: Array, lines: tuple[Line, ...]) -> Array:
    """Return the sum of a mask and some lines, in its bounding box.

    The box is the bits of one integer, along which each line grows by doubling.
    """
    moves = np.array([np.multiply(*line) for line in lines], np.intp).reshape(-1, mask.ndim)
    canvas = np.zeros(mask.shape + np.abs(moves).sum(axis=0), bool)
    corner = np.maximum(-moves, 0).sum(axis=0)
    canvas[tuple(map(slice, corner, corner + mask.shape))] = mask
    bits = packing.as_integer(canvas)
    for direction, steps in lines:
        stride, done = sum(map(operator.mul, direction, canvas.strides)), 0
        while shift := min(done + 1, steps - done):
            bits |= bits << shift * stride if stride > 0 else bits >> shift * -stride
            done += shift
    return packing.from_integer(bits, canvas.size).reshape(canvas.shape)


@functools.cache
def directions(ndim: int) -> tuple[Shape, ...]:
    """Return the directions to a voxel's neighbours, one of each opposite pair: 13 in 3-D."""
    return tuple(d for d in itertools.product((-1, 0, 1), repeat=ndim) if d > (0,) * ndim)


def _axis_lines(steps: Shape) -> tuple[Line, ...]:
    ndim = len(steps)
    return tuple(
        Line(tuple(int(a == axis) for a in range(ndim)), steps[axis]) for axis in range(ndim)
    )


@functools.lru_cache(maxsize=64)
def box(start: Shape, stop: Shape) -> LineSum:
    """Return the offsets from `start` up to `stop`."""
    steps = tuple(b - a - 1 for a, b in zip(start, stop, strict=True))
    return LineSum(_axis_lines(steps), len(start), start)


def is_box(lines: tuple[Line, ...]) -> bool:
    """Whether all lines follow the axes."""
    return all(sum(map(abs, direction)) == 1 for direction, _ in lines)


def cube_within(footprint: Footprint, lines: tuple[Line, ...]) -> int:
    """Return the reach of a centred cube that lies in a zonohedron; 0 for other sums of lines."""
    steps = dict(lines)
    kinds = {(sum(map(abs, d)), steps.get(d, steps.get(_negated(d), 0))) for d in directions(3)}
    if footprint.ndim != 3 or len(kinds) != 3 or not footprint.is_centred:
        return 0
    a1, a2, a3 = (length for _, length in sorted(kinds))
    return a1 // 2 + a2 + a3 if a1 >= 2 else 0


def _negated(direction: Shape) -> Shape:
    return tuple(-step for step in direction)


def lines_of(footprint: Footprint) -> tuple[Line, ...] | None:
    """Return the lines whose sum is `footprint`, or None. Slanted ones are found up to 3-D."""
    return footprint.lines if isinstance(footprint, LineSum) else footprint.derived(_recognise)


def _recognise(footprint: Footprint) -> tuple[Line, ...] | None:
    if not isinstance(footprint, Drawn):
        return None
    mask, ndim = footprint.mask, footprint.ndim
    if mask.all():
        return box(footprint.start, footprint.stop).lines
    if ndim > 3 or mask.tobytes() != mask.tobytes()[::-1]:  # every sum is its own mirror image
        return None
    # A sum's width in any direction is the sum of its lines' widths: as many equations as lines.
    normals = np.array(directions(ndim))
    *index, lengths = footprint.runs.T
    ends = np.einsum("ij,jk->ik", normals, np.array(index))
    ends[normals[:, -1] > 0] += lengths - 1
    widths = 2 * ends.max(axis=1) - normals @ np.subtract(mask.shape, 1)
    solution = algebra.solve(np.abs(normals @ normals.T), widths)
    steps = np.rint(solution).astype(int)
    if steps.min() < 0 or np.abs(solution - steps).max() > 1e-3:
        return None
    if (np.maximum(-normals.T * steps, 0).sum(axis=1) != footprint.runs[0, :-1]).any():
        return None  # the sum would begin at another voxel, as it does for a ball: do not draw it
    candidate = LineSum(tuple(map(Line, directions(ndim), steps.tolist())), ndim)
    return candidate.lines if np.array_equal(candidate.mask, mask) else None


def merged(parts: list[Footprint]) -> list[Footprint]:
    """Return a sequence of footprints as one sum of lines, if that gives the same in every mode.

    It does when all parts are rounded: any offset of their sum is then reached by steps that
    never turn back, and so never leave the image on the way to a voxel inside it.
    """
    if len(parts) < 2:
        return parts
    repeats = Counter(parts)
    is_small = sum([part.volume for part in repeats]) <= MAX_CACHED_VOXELS
    whole = (_merge if is_small else _merge.__wrapped__)(tuple(repeats.items()))
    return [whole] if whole else parts


@functools.lru_cache(maxsize=32)
def _merge(repeats: tuple[tuple[Footprint, int], ...]) -> LineSum | None:
    ndim = repeats[0][0].ndim
    cube = dict(_axis_lines((2,) * ndim))
    total: Counter[Shape] = Counter()
    filled = False
    for part, times in repeats:
        if not part.is_rounded:
            return None
        if (lines := lines_of(part)) is not None:
            total.update({direction: times * steps for direction, steps in lines})
        elif (lines := _lines_beside_cube(part)) is not None:
            total.update({d: times * (steps - cube.get(d, 0)) for d, steps in lines})
            filled = True
        else:
            return None
    if filled and any(total[direction] < 2 for direction in cube):
        return None
    return LineSum(tuple(Line(*item) for item in sorted(total.items())), ndim)


def _lines_beside_cube(part: Footprint) -> tuple[Line, ...] | None:
    """Return the lines of the sum of `part` and a cube of side 3, if they hold that cube.

    A cross is no sum of lines: two diagonals leave out its centre. But in a sum that has a cube
    to fill such holes, it acts as they do.
    """
    if part.volume > 125 or part.ndim > 3:
        return None
    cube = box((-1,) * part.ndim, (2,) * part.ndim)
    lines = lines_of(Drawn(_swept(part.mask, cube.lines), part.start))
    holds_cube = lines is not None and all(dict(lines).get(d, 0) >= 2 for d, _ in cube.lines)
    return lines if holds_cube else None
