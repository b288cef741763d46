"""Threshold decomposition, and circular convolution of its level sets on `scipy.fft`.

Transforms go a slab at a time. That keeps the work in cache, leaves the spectrum as the only large
array, skips the planes that are cropped anyway, and lets Ctrl-C through.
"""

import functools
import math
from collections.abc import Iterator

import numpy as np

from morphology3d._engine import threads
from morphology3d._engine.types import Array, Shape

# Each level costs a convolution. Every 8-bit image is within the limit.
MAX_LEVELS = 256
TOO_MANY_LEVELS = f"image has over {MAX_LEVELS} levels, the limit, as each takes a transform"
# Seconds on one thread for each voxel of a convolution.
VOXEL_SECONDS = 12e-9

_SLAB_VOXELS = 2**18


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

    count = _threads(shape, workers)
    if len(shape) == 1:
        return np.asarray(scipy.fft.rfft(mask.astype(np.float64), shape[0]))
    result = _planes_transformed(mask, shape, count)
    for columns in _columns(result):
        result[columns] = scipy.fft.fft(result[columns], axis=0, overwrite_x=True, workers=count)
    return result


def overlaps(mask: Array, kernel: Array, keep: tuple[slice, ...], workers: int | None) -> Array:
    """Return where, in `keep`, the convolution of `mask` with a kernel's spectrum is over 1/2."""
    import scipy.fft

    shape, count = mask.shape, _threads(mask.shape, workers)
    if len(shape) == 1:
        sums = scipy.fft.irfft(spectrum(mask, shape, workers) * kernel, shape[0])
        return np.asarray(sums[keep] > 0.5)
    partial = _planes_transformed(mask, shape, count)
    for columns in _columns(partial):
        product = scipy.fft.fft(partial[columns], axis=0, workers=count)
        product *= kernel[columns]
        product = scipy.fft.ifft(product, axis=0, overwrite_x=True, workers=count)
        partial[columns][keep[0]] = product[keep[0]]
    result, partial = np.empty(mask[keep].shape, bool), partial[keep[0]]
    for planes in _planes(len(result), shape):
        slab = partial[planes]
        for axis in range(1, len(shape) - 1):
            slab = scipy.fft.ifft(slab, axis=axis, overwrite_x=True, workers=count)
            slab = slab[(*[slice(None)] * axis, keep[axis])]
        sums = scipy.fft.irfft(slab, shape[-1], workers=count)
        np.greater(sums[..., keep[-1]], 0.5, out=result[planes])
    return result


def _planes_transformed(mask: Array, shape: Shape, count: int) -> Array:
    """Return the transform along every axis but the first."""
    import scipy.fft

    result = np.zeros((*shape[:-1], shape[-1] // 2 + 1), np.complex128)
    for planes in _planes(len(mask), shape):
        if mask[planes].any():
            slab = scipy.fft.rfft(mask[planes].astype(np.float64), shape[-1], workers=count)
            for axis in range(len(shape) - 2, 0, -1):
                slab = scipy.fft.fft(slab, shape[axis], axis, overwrite_x=True, workers=count)
            result[planes] = slab
    return result


def _threads(shape: Shape, workers: int | None) -> int:
    return threads.threads_for(workers, min(math.prod(shape), _SLAB_VOXELS) * VOXEL_SECONDS / 2)


def _planes(count: int, shape: Shape) -> Iterator[slice]:
    step = max(_SLAB_VOXELS // math.prod(shape[1:]), 1)
    return (slice(first, min(first + step, count)) for first in range(0, count, step))


def _columns(array: Array) -> Iterator[tuple[slice, slice]]:
    step = max(_SLAB_VOXELS // 2 // array[:, 0].size, 1)
    return (np.s_[:, first : first + step] for first in range(0, array.shape[1], step))
