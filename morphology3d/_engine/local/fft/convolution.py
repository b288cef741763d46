"""Threshold decomposition, and circular convolution of its level sets on `scipy.fft`.

Transforms go a slab at a time. That keeps the work in cache, leaves the spectrum as the only large
array, skips the planes that are cropped anyway, and lets Ctrl-C through.
"""

import functools
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from morphology3d._engine.base import threads
from morphology3d._engine.base.types import Array, Shape

# Each level costs a convolution. Every 8-bit image is within the limit.
MAX_LEVELS = 256
TOO_MANY_LEVELS = f"image has over {MAX_LEVELS} levels, the limit, as each takes a transform"
# Seconds on one thread for each voxel of a convolution.
VOXEL_SECONDS = 24e-9

_SLAB_VOXELS = 2**17


def levels(image: Array, *, maximum: bool = True, limit: float = math.inf) -> Array:
    """Return the values present, from the one that always loses to the one that always wins.

    The search ends as soon as more than `limit` are found. NaN is one level, and wins.
    """
    found = _distinct(image, limit)
    numbers = found == found
    return found if maximum else np.concatenate([found[numbers][::-1], found[~numbers]])


def _distinct(image: Array, limit: float) -> Array:
    if image.dtype.kind == "b":  # by value, whatever bytes stand for true
        return np.unique([image.all(), image.any()])
    found = np.empty(0, image.dtype.newbyteorder("="))
    for chunk in np.nditer(image, ["external_loop", "buffered"], buffersize=_SLAB_VOXELS):
        values = np.asarray(chunk)
        changed = values[1:][values[1:] != values[:-1]]  # far fewer to sort, where levels are few
        found = np.unique(np.concatenate([found, values[:1], changed]))
        if len(found) > limit:
            break
    return found


def level_set(image: Array, level: np.generic, *, maximum: bool) -> Array:
    """Return where the image is `level`, or a value that wins against it."""
    if level != level:
        return np.isnan(image)
    return ~(image < level if maximum else image > level)


@functools.lru_cache(maxsize=256)
def fast_length(size: int) -> int:
    """Return the least length from `size` up that has no prime factor above 5."""
    odd = (3**i * 5**j for i in range(size.bit_length()) for j in range(size.bit_length() // 2 + 1))
    return int(min(factor << ((size - 1) // factor).bit_length() for factor in odd))


def spectrum(mask: Array, shape: Shape, workers: int | None) -> Array:
    """Return the real transform, in float64, of a mask that is padded with zeros to `shape`."""
    import scipy.fft

    if len(shape) == 1:
        return np.asarray(scipy.fft.rfft(mask.astype(np.float64), shape[0]))
    result = _planes_transformed(mask, shape, workers)

    def transform(columns: slice) -> None:
        result[:, columns] = scipy.fft.fft(result[:, columns], axis=0)

    _in_slabs(transform, result.shape[1], 2 * result[:, 0].size, workers)
    return result


def overlaps(mask: Array, kernel: Array, keep: tuple[slice, ...], workers: int | None) -> Array:
    """Return where, in `keep`, the convolution of `mask` with a kernel's spectrum is over 1/2."""
    import scipy.fft

    shape = mask.shape
    if len(shape) == 1:
        sums = scipy.fft.irfft(spectrum(mask, shape, workers) * kernel, shape[0])
        return np.asarray(sums[keep] > 0.5)
    partial = _planes_transformed(mask, shape, workers)
    kept, result = partial[keep[0]], np.empty(mask[keep].shape, bool)

    def multiply(columns: slice) -> None:
        product = scipy.fft.fft(partial[:, columns], axis=0)
        product *= kernel[:, columns]
        kept[:, columns] = scipy.fft.ifft(product, axis=0, overwrite_x=True)[keep[0]]

    def threshold(planes: slice) -> None:
        slab = kept[planes]
        for axis in range(1, len(shape) - 1):
            slab = scipy.fft.ifft(slab, axis=axis, overwrite_x=True)
            slab = slab[(*[slice(None)] * axis, keep[axis])]
        np.greater(scipy.fft.irfft(slab, shape[-1])[..., keep[-1]], 0.5, out=result[planes])

    _in_slabs(multiply, partial.shape[1], 2 * partial[:, 0].size, workers)
    _in_slabs(threshold, len(result), mask[0].size, workers)
    return result


def _planes_transformed(mask: Array, shape: Shape, workers: int | None) -> Array:
    """Return the transform along every axis but the first."""
    import scipy.fft

    result = np.zeros((*shape[:-1], shape[-1] // 2 + 1), np.complex128)

    def transform(planes: slice) -> None:
        if mask[planes].any():
            slab = scipy.fft.rfft(mask[planes].astype(np.float64), shape[-1])
            for axis in range(len(shape) - 2, 0, -1):
                slab = scipy.fft.fft(slab, shape[axis], axis, overwrite_x=True)
            result[planes] = slab

    _in_slabs(transform, len(mask), math.prod(shape[1:]), workers)
    return result


def _in_slabs(work: Callable[[slice], None], layers: int, voxels: int, workers: int | None) -> None:
    """Share out `layers` of `voxels` each among threads.

    The threads of `scipy.fft` itself gain nothing on a slab, and leave NumPy's part to one core.
    """
    step = max(_SLAB_VOXELS // voxels, 1)
    slabs = [slice(first, min(first + step, layers)) for first in range(0, layers, step)]
    count = min(threads.threads_for(workers, layers * voxels * VOXEL_SECONDS / 10), len(slabs))
    if count == 1:
        for slab in slabs:
            work(slab)
    else:
        with ThreadPoolExecutor(count) as pool:
            try:
                results = pool.map(work, slabs)
            except RuntimeError as error:
                raise MemoryError("no room to start a thread; pass workers=1") from error
            list(results)  # an exception or Ctrl-C cancels the rest
