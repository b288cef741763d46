"""Change the memory order of an array, by tiles that fit the cache."""

import numpy as np

from morphology3d._engine.base import layout, threads
from morphology3d._engine.base.types import Array, Shape
from morphology3d._kernels.base import transpose

_SECONDS_PER_VOXEL = 1e-9
_FEW_VOXELS = 4096  # for which NumPy's own copy is as fast


def in_order(array: Array, axes: Shape) -> Array:
    """Return `array`, or else a copy, such that it is C-contiguous once transposed by `axes`."""
    source = array.transpose(axes)
    if source.flags.c_contiguous:
        return array
    target = np.empty(source.shape, source.dtype)
    _copy(source.squeeze(), target.squeeze())
    return target.transpose(layout.inverse(axes))


def packed(array: Array, axes: Shape | None = None) -> Array:
    """Return ``array.transpose(axes)`` as kernels read it: C-contiguous, aligned and native.

    A bool becomes uint8 of 0 and 1, and float16 becomes float32.
    """
    axes = tuple(range(array.ndim)) if axes is None else axes
    dtype = np.dtype({"?": "u1", "e": "f4"}.get(array.dtype.char, array.dtype))
    if dtype != array.dtype or not (dtype.isnative and array.flags.aligned):
        array = array.astype(dtype.newbyteorder("="))
    return in_order(array, axes).transpose(axes)


def copy(source: Array, target: Array) -> None:
    """Copy to an array that is packed in another memory order."""
    axes = layout.memory_order(target)
    _copy(source.transpose(axes).squeeze(), target.transpose(axes).squeeze())


def _copy(source: Array, target: Array) -> None:
    fastest = layout.memory_order(source)[-1]
    is_plain = source.dtype.kind in "biuf" and source.itemsize <= 8 and source.flags.aligned
    if not is_plain or source.size < _FEW_VOXELS or fastest == source.ndim - 1:
        np.copyto(target, source)
        return
    if source.ndim > 2 and fastest == 0 and np.moveaxis(source, 0, -1).flags.c_contiguous:
        source, target = (array.reshape(len(array), -1) for array in (source, target))
    elif source.ndim > 2 and np.moveaxis(source, -1, 0).flags.c_contiguous:
        source, target, fastest = *(a.reshape(-1, a.shape[-1]) for a in (source, target)), 0
    # The kernel takes a stack of planes, whose rows are the source's columns.
    source, target = (
        np.moveaxis(array.view(f"u{array.itemsize}"), fastest, -2)[(None,) * (array.ndim < 3)]
        for array in (source, target)
    )
    count = threads.threads_for(None, np.prod(source.shape[-3:]) * _SECONDS_PER_VOXEL)
    for stack in np.ndindex(source.shape[:-3]):
        transpose.copy(source[stack], target[stack], count)
