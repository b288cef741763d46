"""Grow labels by a small ball, with keys of 32 bits in place of a distance transform.

The squares must be whole, and leave bits enough for what settles ties. Each function returns
whether it could serve; if not, `out` holds nothing of use. Both take native labels, and an `out`
as `layout.empty_like` makes it.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from morphology3d._engine.base import layout, threads
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.distance.metric import Metric
from morphology3d._kernels.distance import nearest_window

# Beyond this sum of the radii in voxels, a distance transform is as fast.
MAX_TOTAL_REACH = 90
_SECONDS_PER_VOXEL = 2e-9


def grow_lowest(
    labels: Array, metric: Metric, limit: float, reach: Shape, out: Array, workers: int | None
) -> bool:
    """Write the nearest label whose square is below `limit`; of several, the lowest."""
    if not _is_small(metric, limit, reach):
        return False
    spare = (nearest_window.MAX_KEY // math.ceil(limit)).bit_length() - 1
    # A negative label must not fit, for its bits are not in order.
    bits = min(spare, 8 * labels.itemsize - (labels.dtype.kind == "i"))
    costs = _costs(metric.weights, reach, bits, (0,) * labels.ndim)
    return _run(labels, costs, limit, bits, None, out, workers)


def grow_first(
    labels: Array, metric: Metric, limit: float, reach: Shape, out: Array, workers: int | None
) -> bool:
    """Do as `grow_lowest`, but of several labels take the first in Fortran order.

    The low bits of a key number the offsets within `reach` in that order, from 1.
    """
    sides = [2 * steps + 1 for steps in reach]
    bits = math.prod(sides).bit_length()
    if not _is_small(metric, limit * 2**bits + 2**bits, reach):
        return False
    places = tuple([math.prod(sides[:axis]) for axis in range(labels.ndim)])
    first, *others = _costs(metric.weights, reach, bits, places)
    moves = [
        np.arange(-steps, steps + 1) * (stride // out.itemsize)
        for steps, stride in zip(reach, out.strides, strict=True)
    ]
    jumps = np.zeros(2**bits, np.intp)
    jumps[1 : 1 + math.prod(sides)] = functools.reduce(np.add.outer, moves[::-1]).ravel()
    return _run(labels, [first + 1, *others], limit, bits, jumps, out, workers)


def _is_small(metric: Metric, highest_key: float, reach: Shape) -> bool:
    fits = metric.whole and highest_key < nearest_window.MAX_KEY
    return fits and len(reach) <= 3 and sum(reach) <= MAX_TOTAL_REACH


@functools.lru_cache(maxsize=32)
def _costs(weights: tuple[float, ...], reach: Shape, bits: int, places: Shape) -> list[Array]:
    """Return what each step along each axis adds to a key: its square, and its digit's value."""
    return [
        np.array([(int(weight) * k * k << bits) + (k + r) * place for k in range(-r, r + 1)], "i4")
        for weight, r, place in zip(weights, reach, places, strict=True)
    ]


def _run(
    labels: Array,
    costs: Sequence[Array],
    limit: float,
    bits: int,
    jumps: Array | None,
    out: Array,
    workers: int | None,
) -> bool:
    missing, word = 3 - labels.ndim, f"u{labels.itemsize}"
    source = np.require(layout.in_memory_order(labels, out), requirements="A")
    source = source.view(word)[(None,) * missing]
    target = layout.in_memory_order(out, out).view(word)[(None,) * missing]
    z, y, x = [np.zeros(1, np.int32)] * missing + [costs[a] for a in layout.memory_order(out)]
    size = nearest_window.scratch_size(source.shape, [len(axis) // 2 for axis in (z, y, x)])
    team = threads.threads_for(workers, _SECONDS_PER_VOXEL * labels.size)
    scratch = np.empty((team, size), np.int32)
    return nearest_window.grow(source, target, (z, y, x), math.ceil(limit), bits, jumps, scratch)
