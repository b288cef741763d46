"""Distance transforms that know which voxel is nearest: its index, or its label.

The passes take the axes first to last, and square `steps` times an offset, as SciPy does. So with
no slack the squares have its rounding, and ties fall its way: to the first voxel in Fortran order.
"""

import math
from typing import NamedTuple

import numpy as np

from morphology3d._engine.base import layout, threads
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.distance.passes import claimed, lines
from morphology3d._kernels.distance import feature_transform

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

    @property
    def whole(self) -> bool:
        """Whether every square is a whole number."""
        return all(map(float.is_integer, self.steps))


def squares_to(site: bool, mask: Array, rule: Rule, workers: int | None) -> Array:
    """Return the squared distance to the nearest voxel at which `mask` equals `site`."""
    squares = _new_squares(mask, workers)
    nothing = np.empty((0, *layout.permuted(mask.shape, layout.memory_order(mask))), np.int32)
    _run_passes(site, mask, squares, nothing, rule, workers, locate=False)
    return squares


def locate(
    site: bool, mask: Array, indices: Array, rule: Rule, workers: int | None, *, with_squares: bool
) -> Array | None:
    """Write that voxel's index along each axis to `indices`, or -1. Return the squares if asked.

    `indices` is a C-contiguous stack of native arrays, each with its axes in the order that those
    of `mask` have in memory.
    """
    claimed(indices, workers)
    if not with_squares and indices.itemsize == 4 and _float32_is_exact(mask.shape, rule):
        # The last array is not needed until the last pass has read the squares.
        squares = indices[-1].view(np.float32).transpose(layout.inverse(layout.memory_order(mask)))
    else:
        squares = _new_squares(mask, workers)
    _run_passes(site, mask, squares, indices, rule, workers, locate=True)
    if not mask.any() if site else mask.all():
        indices.fill(-1)
    return squares if with_squares else None


def spread_labels(labels: Array, rule: Rule, workers: int | None) -> Array:
    """Give each zero the nearest non-zero label, in place, and return the squared distances.

    `labels` is native, and laid out as `layout.empty_like` does.
    """
    squares, values = _new_squares(labels, workers), layout.in_memory_order(labels, labels)[None]
    _run_passes(True, layout.as_mask(labels), squares, values, rule, workers, locate=False)
    return squares


def _new_squares(image: Array, workers: int | None) -> Array:
    return claimed(layout.empty_like(image, np.float64), workers)


def _float32_is_exact(shape: Shape, rule: Rule) -> bool:
    diagonal = sum([(step * size) ** 2 for step, size in zip(rule.steps, shape, strict=True)])
    return rule.whole and diagonal < 2**24


def _run_passes(
    site: bool,
    mask: Array,
    result: Array,
    values: Array,
    rule: Rule,
    workers: int | None,
    *,
    locate: bool,
) -> None:
    """Write the squares to `result`, and carry along the arrays in `values`, in memory order.

    With `locate` there is one for each axis, which starts as the winner's position along it.
    """
    if not mask.size:
        return
    squares = layout.in_memory_order(result, mask)
    flags = layout.in_memory_order(mask, mask).view(np.uint8)
    sign = (values.dtype.kind == "i") << (8 * values.itemsize - 1)
    words, whole = values.view(f"u{values.itemsize}"), rule.whole
    team = threads.threads_for(workers, _SECONDS_PER_VOXEL * mask.size)
    for axis, place in enumerate(layout.inverse(layout.memory_order(mask))):
        length = mask.shape[axis]
        if axis and length == 1:
            if locate:
                values[axis] = 0
            continue
        view = lines(squares, place)
        carried = words[: axis + 1] if locate else words
        feature_transform.spread(
            None if axis else lines(flags, place),
            site,
            view,
            carried.reshape(len(carried), *view.shape),
            locate,
            {
                "step": rule.steps[axis],
                "limit": rule.limit,
                "slack": rule.slack,
                "whole": whole,
                "by_label": rule.by_label,
                "sign": sign,
            },
            np.empty((min(team, mask.size // length), feature_transform.scratch_size(length))),
        )
