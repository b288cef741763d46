"""Generated volumes, and the peers. The suite needs no data files."""

import importlib
import os
import tracemalloc

import numpy as np
from scipy import ndimage as ndi

# Set to run every benchmark quickly, to see that it works. The figures then mean nothing.
SMALL = os.environ.get("MORPHOLOGY3D_BENCH") == "small"


def optional(name):
    """Import a peer, or skip the benchmark where it is not installed."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise NotImplementedError(f"{name} is not installed") from None


def skip_if(condition, reason):
    """Call from `setup`."""
    if condition:
        raise NotImplementedError(reason)


def traced_peak(call):
    """The most bytes that `call` holds at once. All scratch space comes from NumPy, and counts."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def tiled(tile, shape):
    """Fill `shape` with copies of a tile, with no temporary that would spoil a peak of memory."""
    result = np.empty(shape, tile.dtype)
    counts = [-(-size // side) for size, side in zip(shape, tile.shape, strict=True)]
    for index in np.ndindex(*counts):
        part = result[
            tuple(np.s_[i * n : (i + 1) * n] for i, n in zip(index, tile.shape, strict=True))
        ]
        part[...] = tile[tuple(map(slice, part.shape))]
    return result


def _field(shape, grain):
    """Smooth periodic noise of unit variance, at most 96 voxels a side in 3-D."""
    sides = [min(size, round(96 ** (3 / max(len(shape), 2)))) for size in shape]
    noise = np.random.default_rng(0).standard_normal(sides, np.float32)
    field = ndi.gaussian_filter(noise, grain, mode="wrap")
    return (field - field.mean()) / field.std()


def gray(shape, dtype="uint8", grain=2):
    """A textured gray image with values from 0 to 255."""
    return tiled(np.clip(128 + 40 * _field(shape, grain), 0, 255).astype(dtype), shape)


def porous(shape, fraction=0.25, grain=3):
    """A binary image of which `fraction` is set, in blobs a few times `grain` across."""
    field = _field(shape, grain)
    return tiled(field < np.quantile(field, fraction), shape)
