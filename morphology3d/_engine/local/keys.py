"""Tell the row kernels how to recode voxels as keys, and give them room to work."""

import functools
from typing import Any, NamedTuple

import numpy as np

from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.local.problem import MODES, Step, extreme
from morphology3d._kernels.base.dispatch import INSTRUCTION_SET

CACHE_LINE = 64
# The kernels round each stretch of keys up to a block of vectors: at most this many bytes.
BLOCK_BYTES = 256

# The cost models count loads of 32 bytes of keys from the second-level cache.
_LOAD_SECONDS = 0.26e-9
_SLOWDOWN = {"avx2": {8: 1.8}, "baseline": {0: 1.5, 1: 1.5, 2: 1.5, 4: 3.2, 8: 6.5}}


class Coding(NamedTuple):
    """The fields of ``Coding`` in ``rows.pxd``."""

    width: int  # bytes per key, or 0 for one bit
    swapped: bool
    flip: int  # XORed onto every 8 bytes of voxels
    infinity: int  # the bits of a float's infinity, above which lies NaN; 0 for other types
    neutral: bool  # whether the constant border can never win
    fill: bytes  # the constant border, stored as a voxel of the image is
    modes: Shape  # the border rule of each axis, as its place in `MODES`


def width(dtype: np.dtype[Any]) -> int:
    """Return the bytes in a key for this type, or 0 for a bit."""
    return 0 if dtype.kind == "b" else dtype.itemsize


def seconds_per_load(key_width: int) -> float:
    """Return the time of the cost models' unit."""
    return _LOAD_SECONDS * _SLOWDOWN[INSTRUCTION_SET].get(key_width, 1)


def coding(dtype: np.dtype[Any], step: Step, axes: Shape | None = None) -> Coding:
    """Return the coding under which `step` is a maximum, for ``layout.arranged(image, axes)``."""
    return _coding(dtype, step.maximum, np.array(step.fill, dtype).tobytes(), step.modes, axes)


@functools.lru_cache(maxsize=256)
def _coding(
    dtype: np.dtype[Any], maximum: bool, fill: bytes, modes: tuple[str, ...], axes: Shape | None
) -> Coding:
    order = range(len(modes)) if axes is None else axes
    bits = 8 * dtype.itemsize
    # One-byte keys are unsigned and wider ones signed: the maxima that every x86 has.
    other_sign = dtype.kind == ("i" if bits == 8 else "u")
    flip = (other_sign << bits - 1) ^ (0 if maximum else 2**bits - 1)
    floats = f"f{dtype.itemsize}"
    return Coding(
        width=width(dtype),
        swapped=not dtype.isnative,
        flip=sum(flip << shift for shift in range(0, 64, bits)),
        infinity=np.array(np.inf, floats).view(f"i{bits // 8}").item() if dtype.kind == "f" else 0,
        neutral=np.frombuffer(fill, dtype).item() == extreme(dtype, highest=not maximum),
        fill=fill,
        modes=tuple([MODES.index(modes[axis]) if axis < len(modes) else 0 for axis in order]),
    )


def scratch(threads: int, size: int) -> Array:
    """Return `size` bytes or more for each thread, starting on cache lines."""
    size += -size % CACHE_LINE
    memory = np.empty(threads * size + CACHE_LINE, np.uint8)
    skip = -memory.ctypes.data % CACHE_LINE
    return memory[skip : skip + threads * size].reshape(threads, size)


def row_axes(shape: Shape, key_width: int) -> Shape:
    """Return the axes that rows might run along: the last, and a longer one if that is short."""
    last = len(shape) - 1
    longer = max(reversed(range(last + 1)), key=lambda axis: min(shape[axis], 256))
    is_short = shape[last] * max(key_width, 1) < 64 and shape[longer] > 2 * shape[last]
    return (last, longer) if is_short else (last,)


def row_loads(columns: Any, key_width: int, stride: int) -> Any:
    """Return the cost of loading or storing a row of keys, whose voxels lie `stride` apart."""
    size = max(key_width, 1)
    return 55 + columns * (size * 5 / 32 if stride <= 1 else 1.5 + min(stride * size, 64) / 8)


def cache_penalty(size: Any) -> Any:
    """Return how much slower loads are when they range over `size` bytes."""
    return np.interp(np.log2(size), [14.5, 16, 18.5, 20, 22.5, 25], [0.7, 0.8, 0.85, 1, 1.2, 3])
