"""Distance transforms that know which voxel is nearest: its index, or its label.

The passes take the axes first to last, and square `steps` times an offset, as SciPy does. So with
no slack the squares have its rounding, and ties fall its way: to the first voxel in Fortran order.
"""

import math
from typing import NamedTuple

import numpy as np

from morphology3d._engine.base import layout, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.distance.passes import claimed, lines
from morphology3d._kernels.distance import distance_nearest

_SECONDS_PER_VOXEL = 5e-9  # of one pass, on one thread


class Rule(NamedTuple):
    """How the nearest voxel is chosen.

    Squares tie if they differ by less than the fraction `slack`; the lowest label wins if
    `by_label`. No voxel counts from as far as the square `limit`.
    """

    steps: tuple[float, ...]
    slack: float = 0
    by_label: bool = False
    limit: float = math.inf


def squares_to(site: bool, mask: Array, rule: Rule, workers: int | None) -> Array:
    """Return the squared distance to the nearest voxel at which `mask` equals `site`."""
    nothing = np.empty((0, *layout.permuted(mask.shape, layout.memory_order(mask))), np.int32)
    return _run_passes(site, mask, nothing, rule, workers, locate=False)


def locate(site: bool, mask: Array, indices: Array, rule: Rule, workers: int | None) -> Array:
    """Do as `squares_to`, and write that voxel's index along each axis to `indices`; -1 for none.

    `indices` is a C-contiguous stack of native arrays, each with its axes in the order that those
    of `mask` have in memory.
    """
    squares = _run_passes(site, mask, claimed(indices, workers), rule, workers, locate=True)
    if squares.size and squares.flat[0] == math.inf:
        indices.fill(-1)
    return squares


def spread_labels(labels: Array, rule: Rule, workers: int | None) -> Array:
    """Give each zero the nearest non-zero label, in place, and return the squared distances.

    `labels` is native, and laid out as `layout.empty_like` does.
    """
    values = layout.in_memory_order(labels, labels)[None]
    return _run_passes(True, layout.as_mask(labels), values, rule, workers, locate=False)


def _run_passes(
    site: bool, mask: Array, values: Array, rule: Rule, workers: int | None, *, locate: bool
) -> Array:
    """Return the squares, and carry along the arrays in `values`, which are in memory order.

    With `locate` there is one for each axis, which starts as the winner's position along it.
    """
    result = claimed(layout.empty_like(mask, np.float64), workers)
    if not mask.size:
        return result
    squares = layout.in_memory_order(result, mask)
    flags = layout.in_memory_order(mask, mask).view(np.uint8)
    sign = (values.dtype.kind == "i") << (8 * values.itemsize - 1)
    words = values.view(f"u{values.itemsize}")
    team = threads.threads_for(workers, _SECONDS_PER_VOXEL * mask.size)
    for axis, place in enumerate(layout.inverse(layout.memory_order(mask))):
        length = mask.shape[axis]
        if axis and length == 1:
            if locate:
                values[axis] = 0
            continue
        view = lines(squares, place)
        carried = words[: axis + 1] if locate else words
        distance_nearest.spread(
            None if axis else lines(flags, place),
            site,
            view,
            carried.reshape(len(carried), *view.shape),
            locate,
            rule.steps[axis],
            rule.limit,
            rule.slack,
            rule.by_label,
            sign,
            np.empty((min(team, mask.size // length), distance_nearest.scratch_size(length))),
        )
    return result
