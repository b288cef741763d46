"""SciPy's conventions for axes, origins, modes and outputs."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from morphology3d._engine.base import checks
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.footprints.footprint import Footprint, cross, from_array
from morphology3d._engine.local.problem import MODES

T = TypeVar("T")

# A larger footprint takes longer to look up by its voxels than by their packed bits.
_MAX_REMEMBERED_VOXELS = 2**12
_SYNONYMS = {"grid-mirror": "reflect", "grid-constant": "constant", "grid-wrap": "wrap"}


class ArgumentError(checks.InputValueError, RuntimeError):
    """A bad argument for which SciPy raises `RuntimeError`. Code may catch either class."""


class UnsafeArgumentError(ArgumentError, checks.HazardError):
    """One that SciPy does not always notice, and then reads out of bounds."""


class AxisError(checks.RefusalError, np.exceptions.AxisError):
    """An axis that the input lacks."""


def remembered(function: Callable[..., T]) -> Callable[..., T]:
    """Cache a function of the user's arguments, for the calls in which all can be hashed."""
    cached = functools.lru_cache(maxsize=64, typed=True)(function)

    @functools.wraps(function)
    def lookup(*arguments: Any) -> T:
        try:
            return cached(*arguments)
        except TypeError:
            pass  # if the function itself raised it, it will again
        return function(*arguments)

    return lookup


def as_axes(axes: Any, ndim: int, name: str = "axes") -> Shape:
    """Return distinct axes, none negative and in the order given, from None, one or several."""
    if axes is None:
        return tuple(range(ndim))
    given = [checks.as_integer(axis, name) for axis in (axes if np.iterable(axes) else [axes])]
    for axis in given:
        if not -ndim <= axis < ndim:
            raise AxisError(f"{name}: {axis} is out of range for an input of {ndim} dimensions")
    result = tuple(axis % ndim for axis in given)
    if len(set(result)) < len(result):
        raise checks.InputValueError(f"{name} must be unique, but are {result}")
    return result


def per_axis(value: Any, count: int, name: str) -> list[Any]:
    """Return `count` values, from one or from as many."""
    if isinstance(value, (str, int)) or not np.iterable(value):
        return [value] * count
    values = list(value)
    if len(values) != count:
        raise ArgumentError(
            f"{name} has {len(values)} items for {count} axes; a sequence argument must have "
            "length equal to input rank, or to the number of axes given"
        )
    return values


def as_mode(mode: Any) -> str:
    """Return the engine's name for a border mode."""
    if not isinstance(mode, str) or _SYNONYMS.get(mode, mode) not in MODES:
        raise ArgumentError(f"mode must be one of {', '.join(map(repr, MODES))}; got {mode!r}")
    return _SYNONYMS.get(mode, mode)


def as_origin(origin: Any, name: str = "origin") -> int | Shape:
    """Return an origin as one Python int, or as a tuple of them."""
    if type(origin) is int:
        return origin
    if np.iterable(origin):
        return tuple([checks.as_integer(shift, name) for shift in origin])
    return checks.as_integer(origin, name)


def centre_of(side: int, origin: Any, name: str = "origin") -> int:
    """Return the index, along one side of a footprint, that lies on the voxel being computed."""
    centre = side // 2 + checks.as_integer(origin, name)
    if not 0 <= centre < side:
        raise checks.HazardError(
            f"invalid origin: for a side of {side}, {name} must be from {-(side // 2)} to "
            f"{(side - 1) // 2}, not {origin}"
        )
    return centre


def placed(
    element: Array, ndim: int, axes: Shape, origin: Any, name: str, origin_name: str = "origin"
) -> tuple[Array, Shape]:
    """Return a footprint or structure with a side for each of `ndim` axes, and its centre.

    As in SciPy its sides go to `axes` in ascending order, and so do the origins when `axes`
    names every axis; otherwise these go in the order given.
    """
    if element.ndim != len(axes):
        raise ArgumentError(
            f"{name}.ndim ({element.ndim}) must match len(axes) ({len(axes)}); "
            f"pass a {len(axes)}-D {name}"
        )
    if element.size == 0:
        raise ArgumentError(f"{name} has shape {element.shape}; pass one that is not empty")
    origins = per_axis(origin, len(axes), origin_name)
    if len(axes) < ndim:
        origins = [origins[axes.index(axis)] if axis in axes else 0 for axis in range(ndim)]
        element = np.expand_dims(element, [axis for axis in range(ndim) if axis not in axes])
    return element, tuple(map(centre_of, element.shape, origins, [origin_name] * ndim))


def offsets(
    mask: Array, call: "Call", origin: Any, name: str, origin_name: str = "origin"
) -> Footprint | None:
    """Return the offsets that an erosion by a bool array reads, or None if there are none."""
    find = _offsets if mask.size <= _MAX_REMEMBERED_VOXELS else _offsets.__wrapped__
    where = call.image.ndim, call.axes, as_origin(origin, origin_name), name, origin_name
    return find(mask.tobytes(), mask.shape, where)


@functools.lru_cache(maxsize=32)
def _offsets(voxels: bytes, shape: Shape, where: tuple[Any, ...]) -> Footprint | None:
    mask, centre = placed(np.ndarray(shape, bool, voxels), *where)
    return from_array(mask, centre) if mask.any() else None


def as_structure(structure: Any, call: "Call", name: str = "structure") -> Array:
    """Return a binary structure as a bool array. None stands for a cross."""
    if structure is None:
        return cross(len(call.axes))
    return checks.as_array(structure, name).astype(bool, copy=False)


def structure_offsets(structure: Any, call: "Call", origin: Any) -> Footprint | None:
    """Return the `offsets` of the arguments that SciPy calls `structure` and `origin`."""
    return offsets(as_structure(structure, call), call, origin, "structure")


def as_output(
    output: Any, shape: Sequence[int], default: np.dtype[Any]
) -> tuple[Array | None, np.dtype[Any]]:
    """Return the array to fill, if `output` is one, and the dtype of the result."""
    if output is None:
        return None, default if default.isnative else default.newbyteorder("=")
    if isinstance(output, np.ndarray):
        if output.shape != tuple(shape):
            raise ArgumentError(f"output has shape {output.shape}; pass an array of shape {shape}")
        checks.check_out(output, tuple(shape), "output")
        return output, output.dtype
    if not isinstance(output, type | np.dtype | str):
        raise checks.InputTypeError(
            f"output must be a NumPy array or a dtype, not {type(output).__name__}"
        )
    checks.check_dtype(np.dtype(output), "output")
    return None, np.dtype(output)


class Call:
    """The input, axes and output of a call. A scalar input is given one axis, for the engine."""

    def __init__(self, input: Any, axes: Any, output: Any, dtype: Any = None) -> None:
        image = checks.as_local_array(input, "input")
        self.shape: Shape = image.shape
        self.axes = as_axes(axes, image.ndim)
        self._given, self.dtype = as_output(output, image.shape, np.dtype(dtype or image.dtype))
        self.image = self.lifted(image)
        self.out = None if self._given is None else self.lifted(self._given)

    def lifted(self, array: Any) -> Any:
        """Return an array of the input's shape as the engine takes it."""
        return array if self.shape else array.reshape(1)

    def returned(self, result: Any) -> Any:
        """Return the engine's result as the caller expects it."""
        if self._given is not None:
            return self._given
        return result if self.shape else result.reshape(())
