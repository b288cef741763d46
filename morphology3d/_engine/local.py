"""Run a local operator: the one place that deals with `out` and with Dask arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from morphology3d._engine import checks, layout, lazy, threads
from morphology3d._engine.types import Array, Shape


@dataclass(frozen=True)
class Halo:
    """How far, along each axis and either way, a result looks; and which axes wrap around."""

    reach: Shape
    wraps: tuple[bool, ...]


def apply(
    operator: Callable[..., None],
    image: Any,
    *others: Any,
    halo: Halo,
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
    """
    workers = threads.check_workers(workers)
    if lazy.is_lazy(image):
        image = lazy.load(image, "image")
    checks.check_out(out, image.shape, out_name)
    return apply_in_memory(operator, image, *others, dtype=dtype, out=out, workers=workers)


def total(function: Callable[..., Array], image: Any, *, halo: Halo, workers: int | None) -> Array:
    """Return the sum of ``function(block, core, workers=...)`` over blocks that cover `image`.

    `core`, a tuple of slices, is the part of the NumPy array `block` to account for; the rest is
    its halo. The function must pickle, and return arrays of one shape. A NumPy image is one block.
    """
    workers = threads.check_workers(workers)
    if lazy.is_lazy(image):
        image = lazy.load(image, "image")
    return function(image, tuple(slice(0, size) for size in image.shape), workers=workers)


def apply_in_memory(
    operator: Callable[..., None],
    image: Array,
    *others: Array,
    dtype: DTypeLike,
    out: Array | None,
    workers: int | None,
) -> Array:
    """Do the work of `apply` on NumPy arrays, given a checked `out`."""
    dtype = np.dtype(dtype)
    native = dtype if dtype.isnative else dtype.newbyteorder("=")
    inputs = (image, *others)
    direct = out is not None and _can_write_directly(out, native, inputs)
    result = np.asarray(out) if direct else layout.empty_like(image, native)
    if image.ndim == 0:
        raise ValueError("image must have at least one dimension, but is a scalar")
    if image.size:
        operator(*inputs, out=result, workers=workers)
    if out is None:
        return result if dtype.isnative else result.byteswap(inplace=True).view(dtype)
    if not direct:
        with np.errstate(invalid="ignore", over="ignore"):
            np.copyto(out, result, casting="unsafe")
    return out


def _can_write_directly(out: Array, dtype: np.dtype[Any], inputs: tuple[Array, ...]) -> bool:
    return (
        out.dtype == dtype
        and out.flags.aligned
        and out.transpose(layout.memory_order(inputs[0])).flags.c_contiguous
        and not any(np.may_share_memory(out, array) for array in inputs)
    )
