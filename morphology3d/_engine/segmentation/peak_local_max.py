"""Peaks as coordinates: find the voxels that top their neighbourhood, rank them and thin them out.

Coordinates are arrays with a row for each peak.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from morphology3d._engine.base import checks, layout, neighbours, threads
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.footprints import line_sums
from morphology3d._engine.footprints.footprint import Footprint, cross, from_array
from morphology3d._engine.local import flat
from morphology3d._engine.local.problem import DILATE, ERODE, Step
from morphology3d._engine.statistics import find_objects
from morphology3d._kernels.segmentation import peak_local_max as kernel

_SECONDS_PER_VOXEL = 1e-9
# The search by blocks pays from this size of image and of block on.
_MIN_VOXELS = 2**14
_MIN_BLOCK = 4
# It gives way to the filter at this many reads per voxel, or with this share of voxels as peaks.
_MAX_READS = 2
_MAX_PEAKS = 1 / 64
_TRIED_PER_PEAK = 32
NAN_ADVICE = "replace it, or pass labels that leave it out and threshold_abs"


class Search(NamedTuple):
    """What a peak is, and how far apart two must be. `footprint` None lets any voxel be one."""

    footprint: Footprint | None
    threshold: Any
    spacing: float
    p_norm: float
    workers: int | None


def find(image: Array, search: Search, inside: Array | None = None) -> Array:
    """Return the voxels above the threshold that no neighbour exceeds, in C order.

    If that holds for all of the image, or all that is `inside`, it is flat and has no peaks, but
    for the parts of `inside` that are too thin to show it. Voxels outside have the lowest value.
    """
    if search.footprint is None or image.size == 1:
        return _coordinates(image > search.threshold)
    if inside is None or not _lowest(image.dtype) > search.threshold:
        found = _by_blocks(image, search.footprint, search)
        if found is not None:
            return found
    peaks = _highest_around(image, search.footprint, search.workers) == image
    if inside is None and peaks.all():
        peaks[...] = False
    elif inside is not None and np.array_equal(peaks & inside, inside):
        peaks = inside ^ _opened(inside, search.workers)
    peaks &= image > search.threshold
    return _coordinates(peaks)


def _lowest(dtype: np.dtype[Any]) -> Any:
    """Return the lowest finite value of a numeric dtype."""
    return dtype.type(np.finfo(dtype).min if dtype.kind == "f" else np.iinfo(dtype).min)


def _highest_around(image: Array, footprint: Footprint, workers: int | None) -> Array:
    step = Step(footprint, DILATE, ("nearest",) * image.ndim, 0)
    return flat.result(image, [step], "auto", workers)


def _opened(mask: Array, workers: int | None) -> Array:
    footprint = from_array(cross(mask.ndim), (1,) * mask.ndim)
    steps = [Step.constant(footprint, maximum, 0) for maximum in (ERODE, DILATE)]
    return flat.result(mask, steps, "auto", workers)


def _coordinates(mask: Array) -> Array:
    axes = layout.memory_order(mask)
    if 16 * np.count_nonzero(mask) > mask.size:  # sorting so many would cost more
        return np.argwhere(mask)
    return _in_c_order(np.flatnonzero(mask.transpose(axes)), mask.shape, axes)


def _in_c_order(indices: Array, shape: Shape, axes: Shape) -> Array:
    """Return the coordinates for rising flat indices into ``image.transpose(axes)``."""
    position = np.unravel_index(indices, layout.permuted(shape, axes))
    if axes != tuple(sorted(axes)):
        indices = np.ravel_multi_index(layout.permuted(position, layout.inverse(axes)), shape)
        position = np.unravel_index(np.sort(indices), shape)
    return np.stack(position, axis=1)


def _by_blocks(image: Array, footprint: Footprint, search: Search) -> Array | None:
    """Do as `find` in one pass over the image, if the footprint is a wide box with few peaks.

    Blocks are so small that the box of any voxel covers the blocks next to its own. So only a
    block that tops those can hold a peak.
    """
    is_box = isinstance(footprint, line_sums.LineSum) and line_sums.is_box(footprint.lines)
    if not (is_box and footprint.is_centred and image.ndim <= 3 and image.size >= _MIN_VOXELS):
        return None
    axes, flat_axes = layout.memory_order(image), 3 - image.ndim
    volume = image.transpose(axes)[(None,) * flat_axes]
    reach = (0,) * flat_axes + layout.permuted(footprint.reach, axes)
    reach = tuple(min(far, size - 1) for far, size in zip(reach, volume.shape, strict=True))
    sides = tuple(max(1, (far + 1) // 2) for far in reach)
    if math.prod(sides) < _MIN_BLOCK or image.dtype.char == "e":
        return None
    volume = np.require(volume, image.dtype.newbyteorder("="), ["C", "A"])
    tops = _block_maxima(volume, sides, search.workers)
    beside = line_sums.box(tuple(-min(r, 1) for r in reach), tuple(min(r, 1) + 1 for r in reach))
    high = tops > search.threshold
    chosen = np.flatnonzero(high & (_highest_around(tops, beside, search.workers) == tops))
    found = np.empty(int(image.size * _MAX_PEAKS) + 1, np.intp)
    count = kernel.search_blocks(volume, tops, sides, reach, chosen, found, _MAX_READS * image.size)
    if not 0 <= count < np.count_nonzero(high):  # or else the image may be flat
        return None
    return _in_c_order(np.sort(found[:count]), image.shape, axes)


def _block_maxima(volume: Array, sides: Shape, workers: int | None) -> Array:
    shape = tuple(-(-size // side) for size, side in zip(volume.shape, sides, strict=True))
    tops = np.empty(shape, volume.dtype)
    count = threads.threads_for(workers, volume.size * _SECONDS_PER_VOXEL)
    kernel.block_maxima(volume, tops, sides, count)
    return tops


def strongest(image: Array, peaks: Array, most: int, search: Search) -> Array:
    """Return up to `most` peaks, the highest first, without any that is close to an earlier one.

    The order is scikit-image's, that of the negated values: stable, and with wrap-around.
    """
    order = np.argsort(-image[(*peaks.T,)], kind="stable")
    if not (search.spacing > 1 and len(peaks) > 1):
        return peaks.take(order[:most], axis=0)
    count = _TRIED_PER_PEAK * (most + 1)
    while True:  # the first few often hold enough
        first = peaks.take(order[:count], axis=0)
        cells, around = _cells(first, image.shape, search.spacing)
        kept = kernel.keep_apart(first, cells, around, search.spacing, search.p_norm, most)
        if len(kept) >= most or count >= len(peaks):
            return first.take(kept[:most], axis=0)
        count *= _TRIED_PER_PEAK


def _cells(points: Array, shape: Shape, spacing: float) -> tuple[Array, Array]:
    """Return each point's cell of a grid, and the steps to the cells that can hold a close one.

    The grid follows up to three of the longest axes, and has a margin.
    """
    axes = sorted(range(len(shape)), key=shape.__getitem__)[-3:]
    side = math.ceil(min(spacing, max(shape)))
    strides = layout.strides(tuple(shape[axis] // side + 2 for axis in axes))
    around = neighbours.adjacent(len(axes), len(axes)) @ strides
    return (points[:, axes] // side + 1) @ strides, np.append(0, around)


def within(peaks: Array, core: tuple[slice, ...]) -> Array:
    """Return the peaks that lie in a box."""
    inside = np.ones(len(peaks), bool)
    for column, cut in zip(peaks.T, core, strict=True):
        inside &= (column >= cut.start) & (column < cut.stop)
    return peaks.compress(inside, axis=0)


def by_label(
    image: Array, labels: Array, core: tuple[slice, ...], most_each: int, most: int, search: Search
) -> Array:
    """Return the strongest peaks of each label in turn; if too many, the highest of them all."""
    found, outside = [], _lowest(image.dtype)
    for label, box in _regions(labels, core):
        inside = labels[box] == label
        part = np.where(inside, image[box], outside)
        if (least := part.min()) != least:
            raise checks.nan_error(advice=NAN_ADVICE)
        peaks = strongest(part, find(part, search, inside), most_each, search)
        found.append(peaks + [cut.start for cut in box])
    if not found:
        return np.zeros((0, image.ndim), np.intp)
    peaks = np.concatenate(found)
    if len(peaks) <= most:
        return peaks
    return strongest(image, np.unique(peaks, axis=0), most, search._replace(spacing=0))


def _regions(labels: Array, core: tuple[slice, ...]) -> Iterator[tuple[Any, tuple[slice, ...]]]:
    """Yield the positive labels in rising order, each with the box of its voxels within `core`."""
    inner = labels[core].astype(labels.dtype.newbyteorder("="), copy=False)
    highest = int(inner.max(initial=0))
    present: Any = range(1, highest + 1)
    if highest > inner.size:  # the boxes take a table of that length
        present = np.unique(inner[inner > 0])
        inner = np.searchsorted(present, inner, side="right")
    boxes = find_objects.slices(inner, len(present), 1) if highest else []
    for label, box in zip(present, boxes, strict=True):
        if box is not None:
            moved = zip(box, (cut.start for cut in core), strict=True)
            yield label, tuple(slice(cut.start + shift, cut.stop + shift) for cut, shift in moved)
