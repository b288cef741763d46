"""Memory order: problems are transposed so that Fortran order costs no copy."""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import DTypeLike

from morphology3d._engine.base.types import Array, Shape

T = TypeVar("T")

_SHORT_ROW = 16


def memory_order(array: Array) -> Shape:
    """Return the axes from the slowest in memory to the fastest."""
    axes = range(array.ndim)
    if array.flags.c_contiguous:
        return tuple(axes)
    if array.flags.f_contiguous:
        return tuple(reversed(axes))
    return tuple(sorted(axes, key=lambda axis: -abs(array.strides[axis]) or -np.inf))


def long_rows_last(shape: Shape, axes: Shape) -> Shape:
    """Return `axes`, with the longest one moved last if the rows would be too short to pay."""
    if shape[axes[-1]] >= _SHORT_ROW:
        return axes
    longest = max(reversed(axes), key=shape.__getitem__)
    return (*[axis for axis in axes if axis != longest], longest)


def row_order(array: Array) -> Shape:
    """Return the memory order, but with long rows last."""
    return long_rows_last(array.shape, memory_order(array))


def strides(shape: Shape) -> Array:
    """Return the distance, in voxels, of a step along each axis of a C-ordered array."""
    return np.array([math.prod(shape[axis + 1 :]) for axis in range(len(shape))], np.intp)


def permuted(values: Sequence[T], axes: Sequence[int]) -> tuple[T, ...]:
    """Return per-axis `values` as they stand after ``array.transpose(axes)``."""
    return tuple([values[axis] for axis in axes])


def inverse(axes: Sequence[int]) -> Shape:
    """Return the permutation that undoes ``array.transpose(axes)``."""
    return tuple(sorted(range(len(axes)), key=axes.__getitem__))


def arranged(array: Array, axes: Shape) -> Array:
    """Transpose; any of `axes` beyond the array's own are new, and of length 1."""
    return array[(..., *[None] * (len(axes) - array.ndim))].transpose(axes)


def in_memory_order(array: Array, like: Array) -> Array:
    """Return `array` as a C-contiguous one, with its axes in the memory order of `like`."""
    return np.ascontiguousarray(array.transpose(memory_order(like)))


def empty_like(array: Array, dtype: DTypeLike) -> Array:
    """Return a new array that is C-contiguous once transposed by ``memory_order(array)``."""
    if array.flags.c_contiguous:
        return np.empty(array.shape, dtype)
    axes = memory_order(array)
    return np.empty(permuted(array.shape, axes), dtype).transpose(inverse(axes))


def as_mask(image: Array) -> Array:
    """Return a bool array that is true where `image` is non-zero; a view, for one-byte dtypes.

    Kernels take any non-zero byte as true. NumPy's ``~``, ``==`` and ``^`` do so too.
    """
    if image.dtype.kind == "b":
        return image
    return image.view(bool) if image.itemsize == 1 else image.astype(bool)
