"""Run a local operator: the one place that deals with `out` and with Dask arrays."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from morphology3d._engine.base import checks, layout, lazy, threads
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.tiling import chunked


@dataclass(frozen=True)
class Halo:
    """How far, along each axis and either way, a result looks; and which axes wrap around."""

    reach: Shape
    wraps: tuple[bool, ...]


def apply(
    operator: Callable[..., None],
    image: Any,
    *others: Any,
    halo: Halo | Callable[[], Halo],
    dtype: DTypeLike,
    out: Array | None,
    workers: int | None,
    out_name: str = "out",
) -> Any:
    """Return the result of ``operator(image, *others, out=..., workers=...)``, of type `dtype`.

    `image` and `others` have one shape and come from `checks.as_local_image`. The operator must
    pickle (a `functools.partial` of a module's function does), and must not write to its inputs.
    It sees NumPy arrays, never empty or 0-D, and an `out` that is as `layout.empty_like` makes
    it: in native byte order, and sharing no memory with the inputs.

    If any input is a Dask array, so is the result, and the operator will see a chunk and its halo
    at a time: what it gives at a voxel must depend on nothing beyond the `halo`. Only then is
    that needed, so it may be given as a function.
    """
    count = threads.check_workers(workers)
    if not (lazy.is_lazy(image) or (others and any(map(lazy.is_lazy, others)))):
        checks.check_out(out, image.shape, out_name)
        return _apply_to_arrays(operator, (image, *others), np.dtype(dtype), out, count)
    checks.check_no_out(out, out_name)
    lazy.check_shape(image, "image")
    dtype, halo = np.dtype(dtype), halo if isinstance(halo, Halo) else halo()
    task = functools.partial(_apply_to_block, operator, dtype, threads.task_workers(workers))
    return chunked.map_chunks(task, (image, *others), halo.reach, halo.wraps, dtype)


def total(function: Callable[..., Array], image: Any, *, halo: Halo, workers: int | None) -> Array:
    """Return the sum of ``function(block, core, workers=...)`` over blocks that cover `image`.

    `core`, a tuple of slices, is the part of the NumPy array `block` to account for; the rest is
    its halo. The function must pickle, and return arrays of one shape. A NumPy image is one block.
    """
    count = threads.check_workers(workers)
    if lazy.is_lazy(image):
        lazy.check_shape(image, "image")
        if image.size:
            task = functools.partial(function, workers=threads.task_workers(workers))
            return chunked.sum_chunks(task, image, halo.reach, halo.wraps)
    return function(np.asarray(image), tuple(slice(0, size) for size in image.shape), workers=count)


def deliver(result: Array, out: Array | None) -> Array:
    """Return the result of an operator: in the checked `out`, if there is one."""
    if out is None:
        return result
    with np.errstate(invalid="ignore", over="ignore"):
        np.copyto(out, result, casting="unsafe")
    return out


def _apply_to_arrays(
    operator: Callable[..., None],
    inputs: tuple[Array, ...],
    dtype: np.dtype[Any],
    out: Array | None,
    workers: int | None,
) -> Array:
    """Do the work of `apply` on NumPy arrays, given a checked `out`."""
    image, native = inputs[0], dtype if dtype.isnative else dtype.newbyteorder("=")
    direct = out is not None and _can_write_directly(out, native, inputs)
    result = np.asarray(out) if direct else layout.empty_like(image, native)
    if image.size:
        operator(*inputs, out=result, workers=workers)
    if out is None:
        return result if dtype.isnative else result.byteswap(inplace=True).view(dtype)
    return out if direct else deliver(result, out)


def _apply_to_block(
    operator: Callable[..., None], dtype: np.dtype[Any], workers: int, *arguments: Any
) -> Array:
    *blocks, core = arguments
    count = threads.check_workers(workers)
    result = _apply_to_arrays(operator, tuple(blocks), dtype, None, count)
    inner: Array = result[core]
    return inner if inner.size == result.size else inner.copy(order="K")  # lets go of the halo


def _can_write_directly(out: Array, dtype: np.dtype[Any], inputs: tuple[Array, ...]) -> bool:
    return (
        out.dtype == dtype
        and out.flags.aligned
        and out.transpose(layout.memory_order(inputs[0])).flags.c_contiguous
        and not any(np.may_share_memory(out, array) for array in inputs)
    )
