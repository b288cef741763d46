"""The watershed from markers.

`watershed` lays the arrays out in the memory order of the image, and `_grow` then goes through
four stages:

1. `kernel.start` labels the markers, and gives each voxel a byte of state (watershed_image.pxd).
2. `watershed_seeds.in_c_order` lists the markers' voxels.
3. `kernel.last_tie` says whether the order of equal markers can matter. If so, one thread follows
   scikit-image's heap up to that level (watershed_ties.pxd). If not, `watershed_seeds.share_out`
   gives the components of the mask to several.
4. `kernel.grow` takes voxels from a queue by rising level (base/level_queue.pxd), and each claims
   its neighbours (watershed_steps.pxd).
"""

from typing import Any, NamedTuple

import numpy as np

from morphology3d._engine.base import checks, layout, neighbours, ordering, pieces, threads
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.segmentation import watershed_seeds
from morphology3d._kernels.segmentation import watershed as kernel

_SECONDS_PER_BYTE_STARTED = 0.4e-9
# With a marker among so many voxels, the heap takes far longer than it does to rank the levels.
_DENSE = 16


class Rules(NamedTuple):
    """How basins grow. With `scan`, equal markers go in C order, and lines also cut markers."""

    offsets: Array  # the neighbours, in the order in which they are queued
    scan: bool
    compactness: float = 0.0
    lines: bool = False


class _Arrays(NamedTuple):
    """The arrays of a call, transposed by `axes` into the memory order of the image."""

    values: Array
    markers: Array
    mask: Array | None
    labels: Array
    axes: Shape


def nearest_first(offsets: Array) -> Array:
    """Return offsets that are in C order in the order in which scikit-image visits them."""
    return offsets[np.argsort(np.square(offsets, dtype=float).sum(axis=1), kind="stable")]


def watershed(
    image: Array, markers: Array, mask: Array | None, rules: Rules, workers: int | None
) -> Array:
    """Return the basins, in the dtype of `markers`. The arrays have one shape; `mask` is bool."""
    labels = layout.empty_like(image, markers.dtype.newbyteorder("="))
    if image.size == 0:
        return labels
    axes = layout.memory_order(image)
    values = _packed(image.transpose(axes), _value_dtype(image.dtype, rules))
    rules = rules._replace(offsets=neighbours.within(rules.offsets[:, axes], values.shape))
    inside = None if mask is None else mask.transpose(axes)
    arrays = _Arrays(values, markers.transpose(axes), inside, labels.transpose(axes), axes)
    outcome = _grow(arrays, rules, workers, heap=None if rules.scan else "narrow")
    if outcome == kernel.HEAP_TOO_NARROW:
        outcome = _grow(arrays, rules, workers, heap="wide")
    if outcome == kernel.HEAP_TOO_LONG:
        checks.warn(
            "scikit-image's queue grows exponentially on these watershed lines, so equal markers "
            "were taken in scan order; pass ties='scan' to save the attempt",
            RuntimeWarning,
        )
        outcome = _grow(arrays, rules, workers, heap=None)
    if outcome == kernel.MET_NAN:
        raise checks.nan_error(advice="replace it, or leave it out with mask")
    return labels


def _grow(arrays: _Arrays, rules: Rules, workers: int | None, *, heap: str | None) -> int:
    """Write the labels, and return the kernel's outcome. With no `heap`, ties go in C order."""
    state, label_bits = _start(arrays, workers)
    # A marker voxel that cannot spread still bears on lines, and on scikit-image's heap.
    only_borders = rules.scan and not rules.lines
    seeds = watershed_seeds.in_c_order(state, arrays.axes, rules.offsets if only_borders else None)
    values = arrays.values
    if len(seeds) == state.size and not rules.lines and not np.isnan(values.min()):
        return kernel.DONE  # there is nothing to grow into
    is_long = heap and values.itemsize == 8 and not rules.compactness > 0 and state.size < 2**26
    is_slow = heap == "wide" or _DENSE * len(seeds) > state.size
    if is_long and is_slow and not np.isnan(values.min()):
        values, heap = _ranks(values), "wide" if rules.lines and heap == "wide" else "narrow"
    relief = kernel.Relief(values, arrays.labels, state.reshape(-1), label_bits, rules)
    if heap and (tie := kernel.last_tie(relief, seeds)) is not None:
        return kernel.grow(relief, [seeds], tie, heap == "narrow")
    return kernel.grow(
        relief, watershed_seeds.share_out(seeds, arrays.mask, rules.offsets, workers)
    )


def _ranks(values: Array) -> Array:
    """Return levels in the same order that are short enough for the narrow heap."""
    order, ranks = np.argsort(values, axis=None), np.zeros(values.shape, np.uint32)
    rising = values.take(order)
    ranks.put(order[1:], np.cumsum(rising[1:] != rising[:-1], dtype=np.uint32))
    return ranks


def _start(arrays: _Arrays, workers: int | None) -> tuple[Array, int]:
    """Label the markers within the mask. Return each voxel's state, and the bits of a label."""
    markers, mask, labels = arrays.markers, arrays.mask, arrays.labels
    state = np.empty(labels.shape, np.uint8)
    if markers.dtype.kind == "b" or not _is_packed(markers, labels.dtype):
        markers = _copy(markers, labels)
    if mask is None:
        state.fill(1)
        mask = state
    elif not mask.flags.c_contiguous:
        mask = _copy(mask, state)
    unsigned = ordering.key_dtype(labels.dtype)
    label_bits = kernel.start(
        markers.reshape(-1).view(unsigned),
        mask.reshape(-1).view(np.uint8),
        labels.reshape(-1).view(unsigned),
        state.reshape(-1),
        threads.threads_for(workers, labels.nbytes * _SECONDS_PER_BYTE_STARTED),
    )
    return state, label_bits


def _value_dtype(dtype: np.dtype[Any], rules: Rules) -> np.dtype[Any]:
    """scikit-image works in float64, where large 64-bit integers merge."""
    if rules.compactness > 0 or (dtype.itemsize == 8 and not rules.scan):
        return np.dtype(np.float64)
    return dtype.newbyteorder("=")


def _is_packed(array: Array, dtype: np.dtype[Any]) -> bool:
    return bool(array.dtype == dtype and array.flags.c_contiguous and array.flags.aligned)


def _copy(source: Array, target: Array) -> Array:
    for part, values in pieces.in_step(target, source):
        part[...] = values.view(np.uint8) if values.dtype.kind == "b" else values
    return target


def _packed(image: Array, dtype: np.dtype[Any]) -> Array:
    """Return the image as the kernel reads it. A bool is copied, as true may be any byte."""
    if image.dtype.kind == "b":
        return _copy(image, np.empty(image.shape, bool)).astype(dtype, copy=False)
    return image if _is_packed(image, dtype) else _copy(image, np.empty(image.shape, dtype))
