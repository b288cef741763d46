"""SciPy's sizes, footprints and structures as the engine's steps."""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from morphology3d._engine.base import checks
from morphology3d._engine.base.types import Array
from morphology3d._engine.footprints import line_sums
from morphology3d._engine.footprints.footprint import Footprint, from_array
from morphology3d._engine.local import differences, flat, nonflat
from morphology3d._engine.local.problem import Step, as_fill
from morphology3d.ndimage._arguments import (
    ArgumentError,
    Call,
    as_mode,
    centre_of,
    per_axis,
    placed,
)


def erosion(
    call: Call, size: Any, footprint: Any, structure: Any, mode: Any, cval: Any, origin: Any
) -> Step:
    """Return the step of an erosion."""
    if size is None and footprint is None and structure is None:
        raise ArgumentError("no footprint provided; pass size, footprint or structure")
    if size is not None and footprint is not None:
        warnings.warn("ignoring size because footprint is set", UserWarning, stacklevel=3)
    mask = None if footprint is None else checks.as_image(footprint, "footprint").astype(bool)
    if structure is not None:
        part = _structure(call, checks.as_image(structure, "structure"), mask, origin)
    elif mask is None or 0 < np.count_nonzero(mask) == mask.size:
        sides = (size, "size") if mask is None else (mask.shape, "footprint.shape")
        return _box(call, per_axis(sides[0], len(call.axes), sides[1]), mode, cval, origin)
    else:
        part = from_array(*placed(mask, call.image.ndim, call.axes, origin, "footprint"))
    if not isinstance(mode, str) and np.iterable(mode):
        raise ArgumentError("mode can be a sequence only for a full, flat box; pass one mode")
    return _step(call, part, [as_mode(mode)] * call.image.ndim, cval)


def dual(step: Step) -> Step:
    """Return the dilation that belongs to an erosion."""
    return Step(step.footprint.mirrored(), True, step.modes, step.fill)


def _step(call: Call, footprint: Footprint, modes: Sequence[str], cval: Any) -> Step:
    fill = as_fill(cval, call.image.dtype) if "constant" in modes else 0
    return Step(footprint, False, tuple(modes), fill)


def _structure(call: Call, heights: Array, mask: Array | None, origin: Any) -> Footprint:
    if mask is not None and mask.shape != heights.shape:
        raise ArgumentError(
            f"structure has shape {heights.shape} and footprint {mask.shape}; pass equal shapes"
        )
    heights, centre = placed(heights, call.image.ndim, call.axes, origin, "structure")
    used = np.ones(heights.shape, bool) if mask is None else mask.reshape(heights.shape)
    name = "structure" if used.any() else "footprint"
    return nonflat.from_heights(heights, used, centre, call.image.dtype, name)


def _box(call: Call, sides: Sequence[Any], mode: Any, cval: Any, origin: Any) -> Step:
    ndim, count = call.image.ndim, len(call.axes)
    origins = per_axis(origin, count, "origin")
    given = [as_mode(name) for name in per_axis(mode, count, "mode")]
    start, stop, modes = [0] * ndim, [1] * ndim, (given or ["reflect"])[:1] * ndim
    for axis, side, shift, name in zip(call.axes, sides, origins, given, strict=True):
        if checks.as_non_negative(side, "size") == math.inf:
            raise ValueError("size must be finite")
        if side > 1:
            # Twice the image's length shows all there is to see, in any mode.
            enough, centre = 2 * call.image.shape[axis], centre_of(int(side), shift)
            before, after = min(centre, enough), min(int(side) - 1 - centre, enough)
            start[axis], stop[axis], modes[axis] = -before, after + 1, name
    if "constant" in modes:
        _make_room_for(cval, call)
    return _step(call, line_sums.box(tuple(start), tuple(stop)), modes, cval)


def _make_room_for(cval: Any, call: Call) -> None:
    """Widen the image if only the output can hold `cval`, as SciPy's box filters let it through."""
    value, own = checks.as_real(cval, "cval"), call.image.dtype
    wider = np.promote_types(own, call.dtype)
    if wider != own.newbyteorder("=") and (value != value or as_fill(value, own) != value):
        call.image = call.image.astype(wider)


def array_or_none(output: Any) -> Any:
    """Return `output` unless it names a dtype, which SciPy's gradient and Laplacian ignore."""
    return None if isinstance(output, type | np.dtype | str) else output


def check_not_bool(call: Call) -> None:
    """Refuse a bool result, for an operator that has no meaning there."""
    if call.dtype == bool:
        raise TypeError("the result cannot be bool; pass a numeric input, or a numeric output")


def apply(
    call: Call,
    steps: Sequence[Step],
    workers: int | None,
    operator: Callable[..., None] | None = None,
) -> Any:
    """Return the result of `steps`, or that of an `operator` that builds on them."""
    result = flat.apply(
        call.image,
        steps,
        out=call.out,
        method="auto",
        workers=workers,
        operator=operator or differences.chain,
        dtype=call.dtype,
        out_name="output",
    )
    return call.returned(result)
