"""The boundaries between labels, as operators for `blockwise.apply`."""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from morphology3d._engine.base import layout, neighbours, ordering, pieces, threads, transposing
from morphology3d._engine.base.types import Array
from morphology3d._engine.footprints import line_sums
from morphology3d._engine.local import flat
from morphology3d._engine.local.problem import DILATE, borderless
from morphology3d._kernels.segmentation import find_boundaries as kernel

_SECONDS_PER_BYTE_COMPARED = 0.04e-9


def _in_long_rows(operator: Callable[..., None]) -> Callable[..., None]:
    """Make an operator work on a transposed copy of labels whose rows are short."""

    @functools.wraps(operator)
    def run(labels: Array, *, out: Array, **options: Any) -> None:
        axes = layout.row_order(out)
        if out.transpose(axes).flags.c_contiguous:
            return operator(labels, out=out, **options)
        labels = transposing.in_order(labels, axes)
        operator(labels, out=(marks := layout.empty_like(labels, bool)), **options)
        return transposing.copy(marks, out)

    return run


@_in_long_rows
def thick(labels: Array, *, connectivity: float, out: Array, workers: int | None) -> None:
    """Mark the voxels that have a neighbour of another label."""
    _mark(_plain(labels), neighbours.around(labels.shape, connectivity), out, workers)


@_in_long_rows
def inner(
    labels: Array, *, connectivity: float, background: float, out: Array, workers: int | None
) -> None:
    """Do as `thick`, but leave the background unmarked."""
    offsets = neighbours.around(labels.shape, connectivity)
    _mark(_plain(labels), offsets, out, workers, unmarked=background)


@_in_long_rows
def outer(
    labels: Array, *, connectivity: float, background: float, out: Array, workers: int | None
) -> None:
    """Do as `thick`, but leave an object unmarked unless another touches it, even at a corner.

    As in scikit-image, objects whose label is below the background's are always marked.
    """
    plain = _plain(labels)
    _mark(plain, neighbours.around(labels.shape, connectivity), out, workers)
    touched = _touched(plain, background, workers)
    for marked, values, beside in pieces.in_step(out, plain, touched):
        marked &= beside | (values <= background)


def _touched(labels: Array, background: float, workers: int | None) -> Array:
    """Mark the objects' voxels that have another object in their box of side 3."""
    if labels.ndim <= 3:
        touched = layout.empty_like(labels, bool)
        offsets = neighbours.around(labels.shape, labels.ndim)
        _mark(labels, offsets, touched, workers, unseen=background)
        return touched
    # With so many neighbours, extremes are quicker, as they go axis by axis.
    keys = labels.view(ordering.key_dtype(labels.dtype))
    box = line_sums.box((-1,) * labels.ndim, (2,) * labels.ndim)
    steps, seen = borderless(box, [DILATE], keys.dtype), labels != background
    highest, lowest = (flat.result(k * seen, steps, "auto", workers) for k in (keys, ~keys))
    differ: Array = highest != ~lowest
    return differ


@_in_long_rows
def between(doubled: Array, *, out: Array, workers: int | None) -> None:
    """Mark where the box of side 2 that starts at a voxel holds more than one label."""
    offsets = np.array(list(itertools.product((0, 1), repeat=doubled.ndim))[1:], np.intp)
    _mark(_plain(doubled), offsets, out, workers)


def _plain(labels: Array) -> Array:
    """Return the labels packed in their memory order, with the same bits wherever equal."""
    packed = labels.transpose(layout.memory_order(labels)).flags.c_contiguous
    if labels.dtype.kind in "iu" and labels.dtype.isnative and labels.flags.aligned and packed:
        return labels
    is_bool = labels.dtype.kind == "b"
    plain = layout.empty_like(labels, np.uint8 if is_bool else labels.dtype.newbyteorder("="))
    with np.errstate(invalid="ignore"):
        for part, values in pieces.in_step(plain, labels):
            part[...] = values.view(np.uint8) != 0 if is_bool else values + 0  # -0.0 becomes 0.0
            if labels.dtype.kind == "f":
                part[np.isnan(part)] = np.nan  # whatever its sign and payload
    return plain


def _bits(label: float | None, dtype: np.dtype[Any]) -> int | None:
    """Return the bits of `label` in `dtype`, or None if no voxel can equal it."""
    if label is None or label != label:
        return None
    if dtype.kind != "f":
        limits = np.iinfo(dtype)
        if not limits.min <= label <= limits.max or label % 1:
            return None
    with np.errstate(over="ignore"):
        return int(dtype.type(label + 0).view(ordering.key_dtype(dtype)))


def _mark(
    labels: Array,
    offsets: Array,
    out: Array,
    workers: int | None,
    *,
    unmarked: float | None = None,
    unseen: float | None = None,
) -> None:
    axes = layout.memory_order(out)
    axes = tuple(sorted(axes, key=lambda axis: out.shape[axis] > 1))  # rows of 1 would be slow
    skipped = _bits(unmarked, labels.dtype), _bits(unseen, labels.dtype)
    kernel.mark(
        labels.transpose(axes).reshape(-1).view(ordering.key_dtype(labels.dtype)),
        out.transpose(axes).reshape(-1).view(np.uint8),
        np.array(layout.permuted(out.shape, axes), np.intp),
        np.ascontiguousarray(offsets[:, axes]),
        {
            "label": skipped[0] or skipped[1] or 0,
            "is_marked": skipped[0] is None,
            "is_seen": skipped[1] is None,
        },
        threads.threads_for(workers, labels.nbytes * len(offsets) * _SECONDS_PER_BYTE_COMPARED),
    )
