"""Reconstruction: spread a seed as far as a mask lets it.

A voxel takes its value from the voxels at `offsets` from it, as in a `problem.Step`.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from morphology3d._engine.base import checks, layout, neighbours, ordering, pieces, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.connected import labelling
from morphology3d._engine.footprints.footprint import as_footprint_array
from morphology3d._kernels.connected import reconstruction as kernel

_SECONDS_PER_BYTE_SWEPT = 0.3e-9
# The queue takes over once a pair of sweeps changes no more than this share of the blocks.
_SETTLED = 0.1
_MAX_SWEEPS = 24
# The queue may grow to this share of the keys' size, or to this many bytes: a block a bucket.
_QUEUE_SHARE = 0.75
_MIN_QUEUE = 2**21


class Frame:
    """An image as one long row, with enough zeros between its rows and at its ends for `offsets`.

    Each offset that can stay within the image becomes one of `distances`.
    """

    def __init__(self, image: Array, offsets: Array) -> None:
        self._axes = layout.memory_order(image)
        self._shape = shape = layout.permuted(image.shape, self._axes)
        offsets = neighbours.within(offsets[:, self._axes], shape)
        reach = np.abs(offsets).max(axis=0, initial=0)
        self._padded = (shape[0], *(np.add(shape, reach)[1:].tolist()))
        self.distances = offsets.astype(np.intp) @ layout.strides(self._padded)
        self.margin = int(np.abs(self.distances).max(initial=0))
        self.blocks = -(-math.prod(self._padded) // kernel.BLOCK)

    def blank(self, dtype: DTypeLike) -> tuple[Array, Array]:
        """Return a row of zeros, and the view of it that is the image."""
        row = np.zeros(self.blocks * kernel.BLOCK + 2 * self.margin, dtype)
        padded = row[self.margin :][: math.prod(self._padded)].reshape(self._padded)
        return row, padded[tuple(map(slice, self._shape))].transpose(layout.inverse(self._axes))


def neighbourhood(
    image: Array, footprint: ArrayLike | None, centre: Any = None, connectivity: Any = None
) -> Array:
    """Return the offsets of `footprint`, or else those of the `connectivity`."""
    ndim = image.ndim
    if footprint is None and centre is None:
        rank = (
            ndim if connectivity is None else checks.as_non_negative(connectivity, "connectivity")
        )
        return neighbours.around(image.shape, rank)
    mask = np.ones((3,) * ndim, bool) if footprint is None else as_footprint_array(footprint, ndim)
    if not mask.any():
        raise checks.InputValueError(
            "footprint is empty or all zero; set at least one of its elements"
        )
    if centre is None:
        if not all(side % 2 for side in mask.shape):
            raise checks.InputValueError(
                f"footprint has shape {mask.shape}; pass one whose sides are all odd"
            )
        return neighbours.of_mask(mask, tuple(side // 2 for side in mask.shape))
    index = checks.as_array(centre, "offset")
    is_index = index.shape == (ndim,) and index.dtype.kind in "iu"
    if not (is_index and ((index >= 0) & (index < mask.shape)).all()):
        raise checks.InputValueError(
            f"offset must be an index into a footprint of shape {mask.shape}"
        )
    return neighbours.of_mask(mask, tuple(index.tolist()))


def is_bounded(low: Array, high: Array) -> bool:
    """Whether ``low <= high`` everywhere, which NaN never is."""
    return all((below <= above).all() for below, above in pieces.in_step(low, high))


def reconstruct(
    seed: Array,
    mask: Array,
    offsets: Array,
    workers: int | None,
    *,
    erode: bool = False,
    dtype: DTypeLike,
) -> Array:
    """Return the reconstruction as `dtype`. Neither image holds NaN, and `mask` bounds `seed`."""
    out = layout.empty_like(mask, dtype)
    if out.size == 0:
        return out
    common = _common_dtype(seed.dtype, mask.dtype, out.dtype)
    if common.kind == "b" and neighbours.is_adjacency(offsets):
        seed, mask = (~seed, ~mask) if erode else (seed, mask)
        reached = labelling.propagate(seed, mask, offsets, workers, from_outside=False)
        return np.not_equal(reached, erode, out=out)

    frame = Frame(mask, offsets)
    work, levels = frame.blank(ordering.key_dtype(common))
    ceiling, limits = frame.blank(work.dtype)
    with np.errstate(over="ignore", invalid="ignore"):
        for image, framed in ((seed, levels), (mask, limits)):
            ordering.write_keys(image, framed, common, reverse=erode)
        _settle(frame, work, ceiling, workers)
        ordering.write_values(levels, out, common, reverse=erode)
    return out


def _common_dtype(seed: np.dtype[Any], mask: np.dtype[Any], out: np.dtype[Any]) -> np.dtype[Any]:
    """Return the dtype to work in. Rounding keeps the order, so it may as well come first."""
    common = np.promote_types(seed, mask)
    return out if out.kind == "f" and out.itemsize < common.itemsize else common


def _settle(frame: Frame, work: Array, ceiling: Array, workers: int | None) -> None:
    """Raise `work` to the reconstruction. A queue that overflows leaves work for the next."""
    distances = frame.distances
    if not distances.size:
        return
    halves = (distances[distances < 0], distances[distances > 0])
    sides = [np.append(half, 0) for half in halves if half.size]
    count = threads.threads_for(workers, work.nbytes * _SECONDS_PER_BYTE_SWEPT)
    queue_bytes = max(_MIN_QUEUE, int(work.nbytes * _QUEUE_SHARE))
    while True:
        for _ in range(_MAX_SWEEPS):
            changed = sum(kernel.sweep(work, ceiling, side, frame.margin, count) for side in sides)
            if changed <= _SETTLED * frame.blocks:
                break
        if kernel.finish(work, ceiling, np.append(distances, 0), frame.margin, queue_bytes):
            return


def propagate(
    seed: Array, mask: Array, offsets: Array, workers: int | None, *, from_outside: bool = False
) -> Array:
    """Return `seed` and all of `mask` that it, or else the outside, reaches. Zero is false."""
    if seed.size == 0:
        return np.zeros(seed.shape, bool)
    if neighbours.is_adjacency(offsets):
        return labelling.propagate(seed, mask, offsets, workers, from_outside=from_outside)
    seed, mask = layout.as_mask(seed), layout.as_mask(mask)
    if from_outside:
        seed = seed | (mask & rim(mask, offsets))
    return reconstruct(seed, seed | mask, offsets, workers, dtype=bool)


def fill_holes(image: Array, offsets: Array, workers: int | None) -> Array:
    """Return all but the zeros of `image` that the outside reaches."""
    if image.size and neighbours.is_adjacency(offsets):
        return labelling.fill_holes(image, offsets, workers)
    background = ~layout.as_mask(image)
    return ~propagate(np.zeros_like(background), background, offsets, workers, from_outside=True)


def fill_basins(image: Array, offsets: Array, workers: int | None) -> Array:
    """Raise each voxel to the lowest level at which it drains off the image. There is no NaN."""
    if image.size == 0:
        return image.copy()
    seed = np.full_like(image, image.max())
    np.copyto(seed, image, where=rim(image, offsets))
    return reconstruct(seed, image, offsets, workers, erode=True, dtype=image.dtype)


def rim(image: Array, offsets: Array) -> Array:
    """Return the mask of the voxels from which one of the offsets leads out of `image`."""
    before, after = -offsets.min(axis=0, initial=0), offsets.max(axis=0, initial=0)
    outer = np.ones_like(image, bool)
    outer[tuple(map(slice, before, np.maximum(image.shape - after, 0)))] = False
    return outer
