"""SciPy's sizes, footprints and structures as the engine's steps."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from morphology3d._engine.base import checks
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.footprints import line_sums
from morphology3d._engine.footprints.footprint import Footprint
from morphology3d._engine.local import differences, flat, nonflat
from morphology3d._engine.local.problem import Step, as_fill
from morphology3d.ndimage._arguments import (
    ArgumentError,
    Call,
    UnsafeArgumentError,
    as_mode,
    as_origin,
    centre_of,
    offsets,
    per_axis,
    placed,
    remembered,
)

# A box of more voxels is cut down to each image. Smaller ones keep one plan for all shapes.
_LARGE_BOX = 2**12


def erosion(
    call: Call, size: Any, footprint: Any, structure: Any, mode: Any, cval: Any, origin: Any
) -> Step:
    """Return the step of an erosion."""
    if size is None and footprint is None and structure is None:
        raise ArgumentError("no footprint provided; pass size, footprint or structure")
    if size is not None and footprint is not None:
        checks.warn("ignoring size because footprint is set", UserWarning)
    mask = None if footprint is None else checks.as_array(footprint, "footprint").astype(bool)
    if structure is not None:
        part = _structure(call, checks.as_array(structure, "structure"), mask, origin)
    elif mask is None:
        return _box(call, size, "size", mode, cval, origin)
    elif 0 < np.count_nonzero(mask) == mask.size:
        return _box(call, mask.shape, "footprint.shape", mode, cval, origin)
    elif (found := offsets(mask, call, origin, "footprint")) is None:
        raise checks.InputValueError(
            "footprint is empty or all zero; set at least one of its elements"
        )
    else:
        part = found
    return _step(call, part, _modes(mode, call.image.ndim, call.axes), cval)


def raised(step: Step) -> Step:
    """Return the maximum over the very offsets of an erosion."""
    return Step(step.footprint, True, step.modes, step.fill)


def dual(step: Step) -> Step:
    """Return the dilation that belongs to an erosion."""
    return Step(step.footprint.mirrored(), True, step.modes, step.fill)


def _step(call: Call, footprint: Footprint, modes: tuple[str, ...], cval: Any) -> Step:
    fill = as_fill(cval, call.image.dtype) if "constant" in modes else 0
    return Step(footprint, False, modes, fill)


@remembered
def _modes(mode: Any, ndim: int, axes: Shape) -> tuple[str, ...]:
    """Return a mode for each axis of the image. Those that are not filtered repeat the first."""
    given = dict(zip(axes, map(as_mode, per_axis(mode, len(axes), "mode")), strict=True))
    first = given[axes[0]] if axes else "reflect"
    return tuple([given.get(axis, first) for axis in range(ndim)])


def _structure(call: Call, heights: Array, mask: Array | None, origin: Any) -> Footprint:
    if mask is not None and mask.shape != heights.shape:
        raise UnsafeArgumentError(
            f"structure has shape {heights.shape} and footprint {mask.shape}; pass equal shapes"
        )
    heights, centre = placed(heights, call.image.ndim, call.axes, origin, "structure")
    used = np.ones(heights.shape, bool) if mask is None else mask.reshape(heights.shape)
    if not used.any():
        raise checks.HazardError("footprint is all zero; set at least one of its elements")
    return nonflat.from_heights(heights, used, centre, call.image.dtype, "structure")


def _box(call: Call, size: Any, name: str, mode: Any, cval: Any, origin: Any) -> Step:
    image = call.image
    box, modes = _box_and_modes(size, name, mode, as_origin(origin), image.ndim, call.axes)
    if box.volume > _LARGE_BOX:
        # Twice the image's length shows all there is to see, in any mode.
        start = [max(first, -2 * n) for first, n in zip(box.start, image.shape, strict=True)]
        stop = [min(last, 2 * n + 1) for last, n in zip(box.stop, image.shape, strict=True)]
        box = line_sums.box(tuple(start), tuple(stop))
    if "constant" in modes:
        _make_room_for(cval, call)
    return _step(call, box, modes, cval)


@remembered
def _box_and_modes(
    size: Any, name: str, mode: Any, origin: Any, ndim: int, axes: Shape
) -> tuple[Footprint, tuple[str, ...]]:
    sides, origins = per_axis(size, len(axes), name), per_axis(origin, len(axes), "origin")
    given = _modes(mode, ndim, axes)
    start, stop, modes = [0] * ndim, [1] * ndim, [given[axes[0]] if axes else "reflect"] * ndim
    for axis, side, shift in zip(axes, sides, origins, strict=True):
        if checks.as_non_negative(side, "size") == math.inf:
            raise checks.InputValueError("size must be finite")
        if side > 1:
            start[axis] = -centre_of(int(side), shift)
            stop[axis], modes[axis] = start[axis] + int(side), given[axis]
    return line_sums.box(tuple(start), tuple(stop)), tuple(modes)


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
        raise checks.InputTypeError(
            "the result cannot be bool; pass a numeric input, or a numeric output"
        )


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
