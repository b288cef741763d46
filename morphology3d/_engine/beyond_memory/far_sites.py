"""Measure from the voxels of a box to sites that lie any way off, without the space between."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from morphology3d._engine.base.types import Array, Shape
from morphology3d._kernels.beyond_memory import far_sites

_VOXELS_AT_ONCE = 2**17


class _Pass(NamedTuple):
    """Sites that differ only along the axes of this and earlier passes are a group, and merge."""

    positions: Array
    groups: Array


def squares_to(
    sites: Array,
    shape: Shape,
    weights: tuple[float, ...],
    names: Array | None = None,
    slack: float = 0,
) -> Iterator[tuple[slice, Array, Array | None]]:
    """Yield strips along axis 0 of a box, the squares to the nearest site there, and its name.

    `sites` has shape (ndim, count), counts from the corner of the box, and repeats none. The passes
    take the axes in turn. Of sites that tie within `slack`, the first in Fortran order wins.
    """
    order = np.lexsort(sites)
    passes = list(_passes(sites[:, order]))
    widest = max(
        math.prod(shape[1 : axis + 1]) * (len(each.groups) - 1) for axis, each in enumerate(passes)
    )
    # A strip starts by stacking all the sites, and must be thick enough to be worth that.
    thickness = max(_VOXELS_AT_ONCE, 8 * len(order), widest) // widest
    for start in range(0, shape[0], thickness):
        strip = (min(thickness, shape[0] - start), *shape[1:])
        squares, winners = np.zeros((1, len(order))), None if names is None else names[None, order]
        for axis, (positions, groups) in enumerate(passes):
            shifted = positions if axis else positions - start
            step = _Pass(shifted, groups)
            squares, winners = _extend(squares, winners, step, strip[axis], weights[axis], slack)
        cut = slice(start, start + strip[0])
        yield cut, squares.reshape(strip), None if winners is None else winners.reshape(strip)


def _passes(sites: Array) -> Iterator[_Pass]:
    """Yield the pass for each axis, given sites in Fortran order."""
    while len(sites):
        positions, sites = sites[0], sites[1:]
        starts = np.flatnonzero(np.append(True, (sites[:, 1:] != sites[:, :-1]).any(axis=0)))
        yield _Pass(positions.astype(float), np.append(starts, len(positions)).astype(np.int64))
        sites = sites[:, starts]


def _extend(
    squares: Array, names: Array | None, step: _Pass, length: int, weight: float, slack: float
) -> tuple[Array, Array | None]:
    """Turn a row per voxel of the earlier axes into `length` rows, and each group into a column."""
    width = len(step.groups) - 1
    out = np.empty((len(squares), length, width))
    winners = None if names is None else np.empty(out.shape, np.int64)
    far_sites.extend(far_sites.Sites(squares, names, *step), weight, slack, out, winners)
    return out.reshape(-1, width), None if winners is None else winners.reshape(-1, width)
